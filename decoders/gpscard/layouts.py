"""These are the fields of each NovAtel log. The ASCII form has them in the order of the binary one."""

import math
import re
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from itertools import cycle, repeat
from operator import call
from typing import Any

from dryport.decoders.decoder import Row

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_INTEGER = re.compile(r"[-+]?\d{1,10}")
_WORD = re.compile(r"[0-9A-Fa-f]{1,8}")
_HEX_PAIR = "(?:[0-9A-Fa-f]{2})"
_TYPES = {"i": int, "I": int, "d": float, "f": float, "s": str}
_TEXTS = ("version", "text")
# For each code, the texts that are surely right, and what converts them. An exponent below 100 cannot overflow.
_PLAIN_REAL = r"-?\d{1,20}+(?:\.\d*+)?+(?:E[-+]0\d\d)?+", float
_PLAIN: dict[str, tuple[str, Callable[[str], object]]] = {
    "i": (_INTEGER.pattern, int),
    "I": (_WORD.pattern, partial(int, base=16)),
    "d": _PLAIN_REAL,
    "f": _PLAIN_REAL,
}


class Fields:
    """Fields are given as words such as week:i, in the codes of `struct`. I is for flags, which ASCII has in hex."""

    def __init__(self, text: str) -> None:
        pairs = [word.split(":") for word in text.split()]
        self.names = [name for name, _ in pairs]
        self.codes = [code for _, code in pairs]
        self.struct = struct.Struct("<" + "".join(self.codes))
        self.is_numeric = all(code in _PLAIN for code in self.codes)
        plain = [_PLAIN[code] for code in self.codes if code in _PLAIN]
        self._plain_pattern = ",".join(pattern for pattern, _ in plain)
        self.converters = [convert for _, convert in plain]

    @cached_property
    def plain_text(self) -> re.Pattern[str]:
        """It matches the ASCII form of all the fields, if that is surely right."""
        return re.compile(self._plain_pattern)

    @cached_property
    def _plain_list(self) -> re.Pattern[str]:
        return re.compile(f"(?:{self._plain_pattern},)++")

    def named(self, values: Sequence[Any]) -> Row:
        """Name the values from a frame. Raise ValueError for NaN or infinity, which the ASCII form cannot hold."""
        row = dict(zip(self.names, values, strict=True))
        if self.is_numeric and math.isfinite(sum(values)):
            return row
        for name, value in row.items():
            if isinstance(value, bytes):
                row[name] = _bytes_as_text(name, value)
            elif not math.isfinite(value):
                raise ValueError(f"its {name} cannot be {value}")
        return row

    def unpack_all(self, data: bytes) -> list[Row]:
        """Name the values of each item in a list. One sum shows that all are finite, which is the usual case."""
        items = list(self.struct.iter_unpack(data))
        if not math.isfinite(sum(map(sum, items))):
            return [self.named(item) for item in items]
        return self._rows(items)

    def read(self, texts: Sequence[str]) -> Row:
        """Convert one text for each field. A ValueError says what does not fit."""
        if len(texts) != len(self.names):
            raise ValueError(f"it has {len(texts)} fields where {len(self.names)} belong")
        if self.is_numeric and self.plain_text.fullmatch(",".join(texts)):  # one match in place of one a field
            return dict(zip(self.names, map(call, self.converters, texts), strict=True))
        return dict(zip(self.names, map(_read, self.names, self.codes, texts), strict=True))

    def read_all(self, texts: Sequence[str]) -> list[Row]:
        """Convert the texts of each item in a list."""
        size = len(self.names)
        if not self._plain_list.fullmatch(",".join(texts) + ","):
            return [self.read(texts[at : at + size]) for at in range(0, len(texts), size)]
        values = map(call, cycle(self.converters), texts)
        return self._rows(zip(*[values] * size, strict=True))

    def _rows(self, items: Iterable[Sequence[Any]]) -> list[Row]:
        return list(map(dict, map(zip, repeat(self.names), items)))


class Layout:
    """A log has a head of fixed fields. Behind it may come a list of `count` items, or a tail of `count` bits."""

    def __init__(self, head: str, items: str = "", item: str = "", filler: int = 0, tail: str = "") -> None:
        self.head = Fields(head)
        self.item = Fields(item)
        self.items = items  # the column of the list
        self.filler = filler  # unused bytes at the end of the binary form
        self.tail = tail  # the column of the bits
        self.columns: dict[str, type] = {
            name: _TYPES[code[-1]] for name, code in zip(self.head.names, self.head.codes, strict=True)
        }
        if items:
            self.columns[items] = list
        elif tail:
            self.columns[tail] = str

    def fits(self, size: int) -> bool:
        """Say whether a binary body can be this long."""
        rest = size - self.head.struct.size - self.filler
        if rest < 0:
            return False
        if self.items:
            return rest % self.item.struct.size == 0
        return rest == 0 or bool(self.tail)

    def from_binary(self, body: bytes) -> Row:
        """Unpack a frame's body, whose size must fit. Raise ValueError if a number in it, or its count, is wrong."""
        row = self.head.named(self.head.struct.unpack_from(body))
        if not self.items and not self.tail:
            return row
        rest = body[self.head.struct.size :]
        if self.items:
            row[self.items] = self.item.unpack_all(rest)
        else:
            row[self.tail] = rest.hex()
        return self._checked(row)

    def from_ascii(self, texts: list[str]) -> Row:
        """Read the fields that follow a log's name. Raise ValueError if one of them, or their number, is wrong."""
        size = len(self.head.names)
        step = len(self.item.names)
        if self.head.names[-1] in _TEXTS:  # free text may have commas of its own
            texts = [*texts[: size - 1], ",".join(texts[size - 1 :])]
        elif texts[-1:] == [""]:  # the manual's REPA has the checksum of a line that ends in a comma
            texts = texts[:-1]
        if not self.items and not self.tail:
            return self.head.read(texts)
        row = self.head.read(texts[:size])
        if self.items:
            items = self.item.read_all(texts[size:])
            row[self.items] = items if step > 1 else [item["prn"] for item in items]
        else:
            row[self.tail] = _read(self.tail, "s", ",".join(texts[size:]))
        return self._checked(row)

    def _checked(self, row: Row) -> Row:
        if self.items and len(row[self.items]) != row["count"]:
            raise ValueError(f"it counts {row['count']} {self.items} but holds {len(row[self.items])}")
        if self.tail:
            held = len(row[self.tail]) // 2  # two hex digits a byte
            needed = (row["count"] + 7) // 8
            if held != needed:
                raise ValueError(f"it counts {row['count']} bits but holds {held} bytes")
        return row


class _Traffic(Layout):
    """CDSA has 27 counters. They are grouped, so that they do not each add a column to the table of all logs."""

    _PORT = ("xoff", "cts", "parity_errors", "overruns", "framing_errors", "received", "sent")
    _CORRECTIONS = (
        *("rtca_crc_errors", "rtcaa_failed", "rtca_good", "rtcm_parity_errors", "rtcma_failed", "rtcm_good"),
        *("dcsa_failed", "dcsa_good", "dcsb_failed", "dcsb_good", "cmr_failed", "cmr_good", "reserved"),
    )

    def __init__(self) -> None:
        counters = [f"com{port}_{name}" for port in (1, 2) for name in self._PORT] + list(self._CORRECTIONS)
        super().__init__(_TIME + " ".join(f"{name}:i" for name in counters))
        self.columns = {"week": int, "seconds": float, "ports": list, "corrections": dict}

    def from_ascii(self, texts: list[str]) -> Row:
        flat = super().from_ascii(texts)
        return {
            "week": flat["week"],
            "seconds": flat["seconds"],
            "ports": [{name: flat[f"com{port}_{name}"] for name in self._PORT} for port in (1, 2)],
            "corrections": {name: flat[name] for name in self._CORRECTIONS},
        }


def _bytes_as_text(name: str, value: bytes) -> str:
    if name not in _TEXTS:
        return value.hex()
    text, _, _ = value.partition(b"\0")
    return text.decode("latin-1").rstrip()


def _read(name: str, code: str, text: str) -> str | int | float:
    if name in _TEXTS:
        return text
    if code[-1] == "s":
        size = code[:-1]
        count = "{" + size + "}" if size else "*"
        if re.fullmatch(_HEX_PAIR + count, text):
            return text.lower()
    elif code in "df":
        if _NUMBER.fullmatch(text):
            value = float(text)
            if math.isfinite(value):
                return value
    elif code == "I":
        if _WORD.fullmatch(text):
            return int(text, 16)
    elif _INTEGER.fullmatch(text):
        return int(text)
    raise ValueError(f"its {name} cannot be {text[:20]!r}")


_TIME = "week:i seconds:d "
_PLACE = "latitude:d longitude:d height_m:d undulation_m:d datum:i sigma_north_m:d sigma_east_m:d sigma_up_m:d "
_POSITION = Layout(_TIME + _PLACE + "solution_status:i")
_CLOCK = Layout(_TIME + "clock_offset_s:d clock_sigma_s:d utc_offset_s:d clock_status:i")
_VELOCITY = "speed_m_s:d track_deg:d climb_m_s:d solution_status:i "

LAYOUTS = {
    "POS": _POSITION,
    "MKP": _POSITION,
    "TM1": _CLOCK,
    "MKT": _CLOCK,
    "SPH": Layout(_TIME + _VELOCITY),
    "VLH": Layout(_TIME + "latency_s:d age_s:d " + _VELOCITY + "velocity_status:i"),
    "SAT": Layout(
        _TIME + "solution_status:i count:i",
        "satellites",
        "prn:i azimuth_deg:d elevation_deg:d residual_m:d reject_code:i",
    ),
    "DOP": Layout(_TIME + "gdop:d pdop:d htdop:d hdop:d tdop:d count:i", "prns", "prn:i"),
    "VER": Layout(_TIME + "version:80s"),
    "CLK": Layout(
        _TIME + "clock_offset_s:d clock_drift:d sa_state:d clock_sigma_s:d drift_sigma:d clock_status:i",
    ),
    "PXY": Layout(_TIME + "x_m:d y_m:d z_m:d sigma_x_m:d sigma_y_m:d sigma_z_m:d solution_status:i quality:i age_s:d"),
    "RTK": Layout(
        f"{_TIME}count:i count_high:i count_l2:i {_PLACE}solution_status:i rtk_status:i "
        "position_type:i dynamics:i station:i"
    ),
    "RVS": Layout(_TIME + "channels:i signal_channels:i cards:i idle_percent:d receiver_status:I"),
    "GGA": Layout(
        "utc_seconds:d latitude:d longitude:d quality:i count:i hdop:d height_m:d undulation_m:d age_s:d station:i"
    ),
    "RGE": Layout(
        _TIME + "count:i receiver_status:I",
        "observations",
        "prn:i range_m:d range_sigma_m:f adr_cycles:d adr_sigma_cycles:f doppler_hz:f cn0_dbhz:f lock_s:f "
        "tracking_status:I",
    ),
    "REP": Layout("prn:i subframe1:30s subframe2:30s subframe3:30s", filler=2),
    "RAL": Layout("channel:i prn:i bits:30s", filler=2),
    "FRM": Layout(_TIME + "prn:i tracking_status:I count:i", tail="bits"),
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
    "PRTK": Layout(
        f"{_TIME}lag_s:d count:i count_high:i count_l2:i {_PLACE}solution_status:i rtk_status:i "
        "position_type:i idle_percent:i station:i"
    ),
    "CDS": _Traffic(),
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
    63: "PRTKB",
    65: "RGED",
}
NAMED_IDS = {
    13: "RCSB",
    33: "RGEC",
    49: "PVAB",
    50: "PAVB",
    51: "CLMB",
    60: "RPSB",
    66: "RASB",
    81: "WALB",
    82: "WUTCB",
}
PASS_THROUGH_BYTES = 80
PASS_THROUGH_TIME = Fields(_TIME)  # what comes before those bytes

_RGED_HEAD = struct.Struct("<HHII")
_RGED_ITEM_SIZE = 20
_L2_FLAG = 1 << 20  # in the tracking status
_RANGE_SIGMAS = (0.05, 0.075, 0.113, 0.169, 0.253, 0.38, 0.57, 0.854, 1.281, 2.375, 4.75, 9.5, 19.0, 38.0, 76.0, 152.0)
_L1_WAVELENGTH = 0.1902936727984
_L2_WAVELENGTH = 0.2442102134246
_ADR_ROLL = 8388608  # cycles


def frame_name(message_id: int) -> str:
    """Return the name of a binary log, or one such as ID99 if its id is not known."""
    return DECODED_IDS.get(message_id) or NAMED_IDS.get(message_id) or f"ID{message_id}"


def body_fits(message_id: int, size: int) -> bool:
    """Say whether this log's body can have so many bytes. A log that is not decoded can have any number."""
    name = DECODED_IDS.get(message_id)
    if name in ("COM1B", "COM2B"):
        carried = size - PASS_THROUGH_TIME.struct.size
        return 0 <= carried <= PASS_THROUGH_BYTES
    if name == "RGED":
        return size % _RGED_ITEM_SIZE == _RGED_HEAD.size
    return size >= 0 and (name is None or LAYOUTS[name[:-1]].fits(size))


def compressed_ranges(body: bytes) -> Row:
    """Unpack RGED into the columns of RGEB. A range's sigma is the upper bound of its class."""
    count, week, hundredths, status = _RGED_HEAD.unpack_from(body)
    if len(body) != _RGED_HEAD.size + _RGED_ITEM_SIZE * count:
        raise ValueError(f"it counts {count} observations but holds {len(body) // _RGED_ITEM_SIZE}")
    starts = range(_RGED_HEAD.size, len(body), _RGED_ITEM_SIZE)
    observations = [_observation(body[at : at + _RGED_ITEM_SIZE]) for at in starts]
    head = {"week": week, "seconds": hundredths / 100, "count": count, "receiver_status": status}
    return {**head, "observations": observations}


def _observation(item: bytes) -> Row:
    packed = int.from_bytes(item, "little")

    def bits(first: int, width: int, signed: bool = False) -> int:
        limit = 1 << width
        value = (packed >> first) & (limit - 1)
        if signed and value >= limit // 2:
            return value - limit
        return value

    distance = ((bits(64, 4) << 32) | bits(96, 32)) / 128
    tracking = bits(136, 24)
    wavelength = _L2_WAVELENGTH if tracking & _L2_FLAG else _L1_WAVELENGTH
    # The carrier phase wraps. Its true value is the one nearest to minus the range in cycles.
    adr = bits(32, 32, signed=True) / 256
    rolls = round((distance / wavelength + adr) / _ADR_ROLL)
    return {
        "prn": bits(0, 6),
        "range_m": distance,
        "range_sigma_m": _RANGE_SIGMAS[bits(132, 4)],
        "adr_cycles": adr - _ADR_ROLL * rolls,
        "adr_sigma_cycles": (bits(128, 4) + 1) / 512,
        "doppler_hz": bits(68, 28, signed=True) / 256,
        "cn0_dbhz": bits(6, 5) + 20.0,
        "lock_s": bits(11, 21) / 32,
        "tracking_status": tracking,
    }
