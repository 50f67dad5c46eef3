"""NMEA sentences are read into the same columns as the card's own logs."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache

from dryport.decoders import nmea
from dryport.decoders.decoder import Row

YEARS = range(1980, 2401)  # that GPS time can be in
_KNOT = 1852 / 3600
_KILOMETRE_AN_HOUR = 1000 / 3600
_MAX_DIGITS = 9
_ERRORS = (
    *("range_sigma_m", "sigma_major_m", "sigma_minor_m", "major_axis_deg"),
    *("sigma_north_m", "sigma_east_m", "sigma_up_m"),
)
_FIELDS_A_SATELLITE = 4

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
    "GST": dict.fromkeys(("utc_seconds", *_ERRORS), float),
    "GSV": {"sentences": int, "sentence": int, "in_view": int, "satellites": list},
    "VTG": dict.fromkeys(("track_deg", "magnetic_track_deg", "speed_m_s"), float),
}

Dated = tuple[Row, datetime | None]  # with the midnight of its own date


@lru_cache(maxsize=1024)
def _whole(text: str) -> int | None:
    if not text:
        return None
    if not text.isdecimal() or len(text) > _MAX_DIGITS:
        raise ValueError(f"{text[:20]!r} is not a whole number")
    return int(text)


def _gll(fields: list[str]) -> Dated:
    fix = nmea.parse_fix(fields)
    assert fix
    row = {"utc_seconds": fix.seconds, "latitude": fix.latitude, "longitude": fix.longitude, "quality": fix.quality}
    return row, None


def _gga(fields: list[str]) -> Dated:
    quality, _, hdop, height = map(nmea.number, fields[6:10])
    latitude = nmea.degrees(fields[2], fields[3])
    longitude = nmea.degrees(fields[4], fields[5])
    row = {
        "utc_seconds": nmea.seconds_of_day(fields[1]),
        "latitude": latitude,
        "longitude": longitude,
        "quality": int(quality or 0),
        "count": _whole(fields[7]),
        "hdop": hdop,
        "height_m": height,
        "undulation_m": nmea.number(fields[11]),
        "age_s": nmea.number(fields[13]),
        "station": _whole(fields[14]),
    }
    return row, None


def _gsa(fields: list[str]) -> Dated:
    prns = [_whole(text) for text in fields[3:15] if text]
    row = {
        "dimensions": _whole(fields[2]),
        "count": len(prns),
        "prns": prns,
        "pdop": nmea.number(fields[15]),
        "hdop": nmea.number(fields[16]),
        "vdop": nmea.number(fields[17]),
    }
    return row, None


def _gst(fields: list[str]) -> Dated:
    errors = zip(_ERRORS, map(nmea.number, fields[2:]), strict=False)
    return {"utc_seconds": nmea.seconds_of_day(fields[1]), **dict(errors)}, None


def _gsv(fields: list[str]) -> Dated:
    """A receiver may fill its last sentence with empty fields, and a newer one names the signal behind them."""
    sentences, sentence, in_view = map(_whole, fields[1:4])
    rest = fields[4:]
    size = _FIELDS_A_SATELLITE
    if len(rest) % size > 1 and any(rest[-(len(rest) % size) :]):
        raise ValueError(f"its last satellite has {len(rest) % size} fields where {size} belong")
    satellites = []
    for at in range(0, len(rest) - size + 1, size):
        prn, elevation, azimuth, strength = rest[at : at + size]
        if prn:
            satellites.append(
                {
                    "prn": _whole(prn),
                    "elevation_deg": nmea.number(elevation),
                    "azimuth_deg": nmea.number(azimuth),
                    "cn0_dbhz": nmea.number(strength),
                }
            )
    return {"sentences": sentences, "sentence": sentence, "in_view": in_view, "satellites": satellites}, None


def _vtg(fields: list[str]) -> Dated:
    """Each number is followed by a letter for its unit, except in the oldest form, which has four fields."""
    texts = fields[1:] if len(fields) == 5 else fields[1:9:2]
    if len(texts) < 4:
        raise ValueError(f"it has {len(fields) - 1} fields where 8 belong")
    track, magnetic_track, knots, kilometres = map(nmea.number, texts)
    speed = None
    if kilometres is not None:
        speed = kilometres * _KILOMETRE_AN_HOUR
    elif knots is not None:
        speed = knots * _KNOT
    return {"track_deg": track, "magnetic_track_deg": magnetic_track, "speed_m_s": speed}, None


def _rmc(fields: list[str]) -> Dated:
    knots = nmea.number(fields[7])
    variation = nmea.number(fields[10])
    if variation and fields[11] == "W":
        variation = -variation
    row = {
        "utc_seconds": nmea.seconds_of_day(fields[1]),
        "latitude": nmea.degrees(fields[3], fields[4]),
        "longitude": nmea.degrees(fields[5], fields[6]),
        "quality": int(fields[2] == "A"),
        "speed_m_s": None if knots is None else knots * _KNOT,
        "track_deg": nmea.number(fields[8]),
        "variation_deg": variation,
    }
    ddmmyy = _whole(fields[9])
    if ddmmyy is None:
        return row, None
    ddmm, year = divmod(ddmmyy, 100)
    day, month = divmod(ddmm, 100)
    century = 1900 if year >= 80 else 2000  # GPS time began in 1980
    return row, _midnight(century + year, month, day)


def _zda(fields: list[str]) -> Dated:
    day, month, year = map(_whole, fields[2:5])
    midnight = None if year is None else _midnight(year, month or 0, day or 0)
    return {"utc_seconds": nmea.seconds_of_day(fields[1])}, midnight


@lru_cache(maxsize=16)
def _midnight(year: int, month: int, day: int) -> datetime:
    if year not in YEARS:
        raise ValueError(f"{year} is no year of GPS time")
    return datetime(year, month, day, tzinfo=UTC)


# Each with the least number of fields that it needs after the name.
_READERS: dict[str, tuple[Callable[[list[str]], Dated], int]] = {
    "GGA": (_gga, 14),
    "GLL": (_gll, 4),
    "GSA": (_gsa, 17),
    "GST": (_gst, 8),
    "GSV": (_gsv, 3),
    "RMC": (_rmc, 11),
    "VTG": (_vtg, 4),
    "ZDA": (_zda, 4),
}


def read(fields: list[str]) -> Dated:
    """The fields begin with the name, which ends in one of COLUMNS. ValueError names what is wrong."""
    reader, least = _READERS[fields[0][2:]]
    if len(fields) <= least:
        raise ValueError(f"it has {len(fields) - 1} fields where {least} belong")
    return reader(fields)
