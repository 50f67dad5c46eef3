"""The fields of each NovAtel log. The ASCII form has them in the order of the binary one."""

import math
import re
import struct
from collections.abc import Sequence
from typing import Any

from dryport.decoders.decoder import Row

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_INTEGER = re.compile(r"[-+]?\d{1,10}")
_WORD = re.compile(r"[0-9A-Fa-f]{1,8}")
_TYPES = {"i": int, "I": int, "d": float, "f": float, "s": str}
_TEXTS = ("version", "text")


class Fields:
    """From words such as week:i, with the codes of the struct module. I is a word of flags, which ASCII has in hex."""

    def __init__(self, text: str) -> None:
        pairs = [word.split(":") for word in text.split()]
        self.names = [name for name, _ in pairs]
        self.codes = [code for _, code in pairs]
        self.struct = struct.Struct("<" + "".join(self.codes))

    def read(self, texts: Sequence[str]) -> Row:
        if len(texts) != len(self.names):
            raise ValueError(f"it has {len(texts)} fields where {len(self.names)} belong")
        return dict(zip(self.names, map(_read, self.names, self.codes, texts), strict=True))


class Layout:
    """A log with a list has `count` items behind its head. One with a tail has `count` bits there."""

    def __init__(self, head: str, items: str = "", item: str = "", filler: int = 0, tail: str = "") -> None:
        self.head, self.item = Fields(head), Fields(item)
        self.items, self.filler, self.tail = items, filler, tail
        self.columns: dict[str, type] = {
            name: _TYPES[code[-1]] for name, code in zip(self.head.names, self.head.codes, strict=True)
        }
        self.columns |= {items: list} if items else {tail: str} if tail else {}
        self._has_bytes = any(code[-1] == "s" for code in self.head.codes)

    def fits(self, size: int) -> bool:
        """Whether a binary body can be this long."""
        rest = size - self.head.struct.size - self.filler
        return rest >= 0 and (rest % self.item.struct.size == 0 if self.items else bool(self.tail) or rest == 0)

    def from_binary(self, body: bytes) -> Row:
        row = dict(zip(self.head.names, self.head.struct.unpack_from(body), strict=True))
        for name, value in row.items() if self._has_bytes else ():
            if isinstance(value, bytes):
                row[name] = value.partition(b"\0")[0].decode("latin-1").rstrip() if name in _TEXTS else value.hex()
        rest = body[self.head.struct.size :]
        if self.items:
            names = self.item.names
            row[self.items] = [dict(zip(names, item, strict=True)) for item in self.item.struct.iter_unpack(rest)]
        elif self.tail:
            row[self.tail] = rest.hex()
        return self._checked(row)

    def from_ascii(self, texts: list[str]) -> Row:
        size, step = len(self.head.names), len(self.item.names)
        if self.head.names[-1] in _TEXTS:
            texts = [*texts[: size - 1], ",".join(texts[size - 1 :])]
        elif texts[-1:] == [""]:  # the manual's REPA has the checksum of a line that ends in a comma
            texts = texts[:-1]
        row = self.head.read(texts[:size] if self.items or self.tail else texts)
        if self.items:
            items = [self.item.read(texts[at : at + step]) for at in range(size, len(texts), step)]
            row[self.items] = items if step > 1 else [item["prn"] for item in items]
        elif self.tail:
            row[self.tail] = _read(self.tail, "s", ",".join(texts[size:]))
        return self._checked(row)

    def _checked(self, row: Row) -> Row:
        if self.items and len(row[self.items]) != row["count"]:
            raise ValueError(f"it counts {row['count']} {self.items} but holds {len(row[self.items])}")
        if self.tail and len(row[self.tail]) != (row["count"] + 7) // 8 * 2:
            raise ValueError(f"it counts {row['count']} bits but holds {len(row[self.tail]) // 2} bytes")
        return row


def _read(name: str, code: str, text: str) -> Any:
    if name in _TEXTS:
        return text
    if code[-1] == "s":
        if re.fullmatch(f"(?:[0-9A-Fa-f]{{2}}){{{code[:-1] or '0,'}}}", text):
            return text.lower()
    elif code in "df":
        if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
            return value
    elif (_WORD if code == "I" else _INTEGER).fullmatch(text):
        return int(text, 16 if code == "I" else 10)
    raise ValueError(f"its {name} cannot be {text[:20]!r}")


_T = "week:i seconds:d "
_PLACE = "latitude:d longitude:d height_m:d undulation_m:d datum:i sigma_north_m:d sigma_east_m:d sigma_up_m:d "
_POSITION = Layout(_T + _PLACE + "solution_status:i")
_CLOCK = Layout(_T + "clock_offset_s:d clock_sigma_s:d utc_offset_s:d clock_status:i")
_VELOCITY = "speed_m_s:d track_deg:d climb_m_s:d solution_status:i "

LAYOUTS = {
    "POS": _POSITION,
    "MKP": _POSITION,
    "TM1": _CLOCK,
    "MKT": _CLOCK,
    "SPH": Layout(_T + _VELOCITY),
    "VLH": Layout(_T + "latency_s:d age_s:d " + _VELOCITY + "velocity_status:i"),
    "SAT": Layout(
        _T + "solution_status:i count:i", "satellites", "prn:i azimuth_deg:d elevation_deg:d residual_m:d reject_code:i"
    ),
    "DOP": Layout(_T + "gdop:d pdop:d htdop:d hdop:d tdop:d count:i", "prns", "prn:i"),
    "VER": Layout(_T + "version:80s"),
    "CLK": Layout(
        _T + "clock_offset_s:d clock_drift:d sa_state:d clock_sigma_s:d drift_sigma:d clock_status:i",
    ),
    "PXY": Layout(_T + "x_m:d y_m:d z_m:d sigma_x_m:d sigma_y_m:d sigma_z_m:d solution_status:i quality:i age_s:d"),
    "RTK": Layout(
        f"{_T}count:i count_high:i count_l2:i {_PLACE}solution_status:i rtk_status:i "
        "position_type:i dynamics:i station:i"
    ),
    "RVS": Layout(_T + "channels:i signal_channels:i cards:i idle_percent:d receiver_status:I"),
    "GGA": Layout(
        "utc_seconds:d latitude:d longitude:d quality:i count:i hdop:d height_m:d undulation_m:d age_s:d station:i"
    ),
    "RGE": Layout(
        _T + "count:i receiver_status:I",
        "observations",
        "prn:i range_m:d range_sigma_m:f adr_cycles:d adr_sigma_cycles:f doppler_hz:f cn0_dbhz:f lock_s:f "
        "tracking_status:I",
    ),
    "REP": Layout("prn:i subframe1:30s subframe2:30s subframe3:30s", filler=2),
    "RAL": Layout("channel:i prn:i bits:30s", filler=2),
    "FRM": Layout(_T + "prn:i tracking_status:I count:i", tail="bits"),
    "ION": Layout("alpha0:d alpha1:d alpha2:d alpha3:d beta0:d beta1:d beta2:d beta3:d"),
    "UTC": Layout(
        "a0:d a1:d reference_seconds:i reference_week:i leap_week:i leap_seconds:i future_leap_seconds:i leap_day:i"
    ),
    "ALM": Layout(
        "prn:i eccentricity:d toa_s:d reference_week:i omega_dot:d right_ascension:d perigee:d mean_anomaly:d "
        "af0:d af1:d mean_motion:d semi_major_axis_m:d inclination:d health4:i health5:i health:i"
    ),
    "RCC": Layout("text:s"),
    "RCS": Layout("text:s"),
    "ERR": Layout("code:i severity:i text:s"),
    "MSG": Layout("code:i text:s"),
}

# The binary logs that are decoded, and those of which only the name is known.
DECODED_IDS = {
    1: "POSB",
    2: "CLKB",
    3: "TM1B",
    4: "MKTB",
    5: "MKPB",
    6: "SPHB",
    12: "SATB",
    14: "REPB",
    15: "RALB",
    16: "IONB",
    17: "UTCB",
    18: "ALMB",
    27: "GGAB",
    30: "COM1B",
    31: "COM2B",
    32: "RGEB",
    34: "VLHB",
    54: "FRMB",
    58: "VERB",
    65: "RGED",
}
NAMED_IDS = {
    13: "RCSB",
    33: "RGEC",
    49: "PVAB",
    50: "PAVB",
    51: "CLMB",
    60: "RPSB",
    63: "PRTKB",
    66: "RASB",
    81: "WALB",
    82: "WUTCB",
}
PASS_THROUGH_BYTES = 80

_RANGE_SIGMAS = (0.05, 0.075, 0.113, 0.169, 0.253, 0.38, 0.57, 0.854, 1.281, 2.375, 4.75, 9.5, 19.0, 38.0, 76.0, 152.0)
_WAVELENGTHS = (0.1902936727984, 0.2442102134246)
_ADR_ROLL = 8388608


def frame_name(message_id: int) -> str:
    return DECODED_IDS.get(message_id) or NAMED_IDS.get(message_id) or f"ID{message_id}"


def body_fits(message_id: int, size: int) -> bool:
    name = DECODED_IDS.get(message_id)
    if name in ("COM1B", "COM2B"):
        return 12 <= size <= 12 + PASS_THROUGH_BYTES
    if name == "RGED":
        return size % 20 == 12
    return size >= 0 and (name is None or LAYOUTS[name[:3]].fits(size))


def compressed_ranges(body: bytes) -> Row:
    """RGED, with the columns of RGEB. A range's sigma is the upper bound of its class."""
    count, week, hundredths, status = struct.unpack_from("<HHII", body)
    if len(body) != 12 + 20 * count:
        raise ValueError(f"it counts {count} observations but holds {len(body) // 20}")
    observations = [_observation(int.from_bytes(body[at : at + 20], "little")) for at in range(12, len(body), 20)]
    head = {"week": week, "seconds": hundredths / 100, "count": count, "receiver_status": status}
    return {**head, "observations": observations}


def _observation(packed: int) -> Row:
    def bits(first: int, width: int, signed: bool = False) -> int:
        value = packed >> first & (1 << width) - 1
        return value - (1 << width) if signed and value >> width - 1 else value

    distance, tracking, adr = (bits(64, 4) << 32 | bits(96, 32)) / 128, bits(136, 24), bits(32, 32, True) / 256
    return {
        "prn": bits(0, 6),
        "range_m": distance,
        "range_sigma_m": _RANGE_SIGMAS[bits(132, 4)],
        "adr_cycles": adr - _ADR_ROLL * round((distance / _WAVELENGTHS[tracking >> 20 & 1] + adr) / _ADR_ROLL),
        "adr_sigma_cycles": (bits(128, 4) + 1) / 512,
        "doppler_hz": bits(68, 28, True) / 256,
        "cn0_dbhz": bits(6, 5) + 20.0,
        "lock_s": bits(11, 21) / 32,
        "tracking_status": tracking,
    }
