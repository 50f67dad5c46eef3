"""The NMEA sentences, under the same column names as the card's own logs."""

from collections.abc import Callable
from datetime import UTC, datetime

from dryport.decoders import nmea
from dryport.decoders.decoder import Row

_KNOT = 1852 / 3600

COLUMNS: dict[str, dict[str, type]] = {
    "GGA": {
        **dict.fromkeys(("utc_seconds", "latitude", "longitude"), float),
        "quality": int,
        "count": int,
        **dict.fromkeys(("hdop", "height_m", "undulation_m", "age_s"), float),
        "station": int,
    },
    "GLL": {**dict.fromkeys(("utc_seconds", "latitude", "longitude"), float), "quality": int},
    "GSA": {"dimensions": int, "count": int, "prns": list, **dict.fromkeys(("pdop", "hdop", "vdop"), float)},
    "RMC": {
        **dict.fromkeys(("utc_seconds", "latitude", "longitude"), float),
        "quality": int,
        **dict.fromkeys(("speed_m_s", "track_deg", "variation_deg"), float),
    },
    "ZDA": {"utc_seconds": float},
}

Dated = tuple[Row, datetime | None]  # with the midnight of its own date


def _whole(text: str) -> int | None:
    if text and not (text.isdecimal() and len(text) < 10):
        raise ValueError(f"{text[:20]!r} is not a whole number")
    return int(text) if text else None


def _gll(fields: list[str]) -> Dated:
    fix = nmea.parse_fix(fields)
    assert fix
    return {
        "utc_seconds": fix.seconds,
        "latitude": fix.latitude,
        "longitude": fix.longitude,
        "quality": fix.quality,
    }, None


def _gga(fields: list[str]) -> Dated:
    row = _gll(fields)[0] | {"count": _whole(fields[7])}
    places = {"hdop": 8, "height_m": 9, "undulation_m": 11, "age_s": 13}
    return row | {name: nmea.number(fields[at]) for name, at in places.items()} | {"station": _whole(fields[14])}, None


def _gsa(fields: list[str]) -> Dated:
    prns = [_whole(text) for text in fields[3:15] if text]
    row = {"dimensions": _whole(fields[2]), "count": len(prns), "prns": prns}
    return row | dict(zip(("pdop", "hdop", "vdop"), map(nmea.number, fields[15:18]), strict=True)), None


def _rmc(fields: list[str]) -> Dated:
    knots, variation = nmea.number(fields[7]), nmea.number(fields[10])
    row = {
        "utc_seconds": nmea.seconds_of_day(fields[1]),
        "latitude": nmea.degrees(fields[3], fields[4]),
        "longitude": nmea.degrees(fields[5], fields[6]),
        "quality": int(fields[2] == "A"),
        "speed_m_s": knots and knots * _KNOT,
        "track_deg": nmea.number(fields[8]),
        "variation_deg": variation and (-variation if fields[11] == "W" else variation),
    }
    if (date := _whole(fields[9])) is None:
        return row, None
    return row, _midnight(1980 + (date - 80) % 100, date // 100 % 100, date // 10000)


def _zda(fields: list[str]) -> Dated:
    day, month, year = map(_whole, fields[2:5])
    midnight = None if year is None else _midnight(year, month or 0, day or 0)
    return {"utc_seconds": nmea.seconds_of_day(fields[1])}, midnight


def _midnight(year: int, month: int, day: int) -> datetime:
    if not 1980 <= year <= 2400:
        raise ValueError(f"{year} is no year of GPS time")
    return datetime(year, month, day, tzinfo=UTC)


_READERS: dict[str, tuple[Callable[[list[str]], Dated], int]] = {
    "GGA": (_gga, 14),
    "GLL": (_gll, 4),
    "GSA": (_gsa, 17),
    "RMC": (_rmc, 11),
    "ZDA": (_zda, 4),
}


def read(fields: list[str]) -> Dated:
    """The fields begin with the name, which ends in one of COLUMNS. ValueError names what is wrong."""
    reader, least = _READERS[fields[0][2:]]
    if len(fields) <= least:
        raise ValueError(f"it has {len(fields) - 1} fields where {least} belong")
    return reader(fields)
