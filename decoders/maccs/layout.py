"""Where things are in a record, and the checks that one record allows."""

import re
from collections.abc import Iterator
from datetime import date
from functools import reduce
from operator import xor

PREFIX = 9  # the time stamp and the GPS status, which no checksum covers
GPS_FIX, SATELLITES, HEADER_AT, LENGTH, STATUS, HOUSEKEEPING, SEQUENCE = range(7, 14)
DATA = 18
HEADER, TRAILER = 0x01, 0x04
OVERHEAD = 11  # the bytes of a frame that are not samples
SAMPLE_SIZE = 9
COUNTS_PER_NT = 40.0
MAX_FIX, MAX_SATELLITES = 9, 64
YEARS = range(1900, 2501)

LENGTHS = bytes(range(OVERHEAD + SAMPLE_SIZE, 256, SAMPLE_SIZE))
FRAME_START = re.compile(b"%c[%s]" % (HEADER, re.escape(LENGTHS)))

# From bit 0 up. The maker's page has no_1hz and initialising the wrong way round.
STATUS_FLAGS = (
    "alarm",
    "x_ranging",
    "y_ranging",
    "z_ranging",
    "x_out_of_range",
    "y_out_of_range",
    "z_out_of_range",
    "no_1hz",
)
HOUSEKEEPING_FLAGS = ("initialising", "rom_error", "active_ram_error", "inactive_ram_error")
RAW_BYTES = {
    "gps_fix": GPS_FIX,
    "satellites": SATELLITES,
    "sequence": SEQUENCE,
    "head_temperature": 14,
    "electronics_temperature": 15,
    "tilt_1": 16,
    "tilt_2": 17,
}

_EPOCH = date(1970, 1, 1).toordinal()


def checksum(data: bytes) -> int:
    return reduce(xor, data, 0)


def is_intact(frame: bytes) -> bool:
    """The trailer and the checksum hold, in a frame that was cut to the length that it states."""
    return frame[-1] == TRAILER and checksum(frame[:-2]) == frame[-2]


def day_number(fields: bytes) -> int | None:
    """Days since 1970 from a stamp's first four bytes, or None if there is no such date."""
    century, year, month, day = fields
    try:
        found = date(100 * century + year, month, day)
    except ValueError:
        return None
    return found.toordinal() - _EPOCH if year < 100 and found.year in YEARS else None


def is_possible_time(prefix: bytes) -> bool:
    """Second 60 is a leap second."""
    return day_number(prefix[:4]) is not None and prefix[4] < 24 and prefix[5] < 60 and prefix[6] <= 60


def whole_records(data: bytes) -> Iterator[tuple[int, int]]:
    """Where each record that passes its own checks begins and ends, for a quick look at part of a file."""
    for match in FRAME_START.finditer(data, PREFIX):
        begin, end = match.start() - PREFIX, match.start() + match[0][1]
        if end <= len(data) and is_intact(data[match.start() : end]) and is_possible_time(data[begin : begin + PREFIX]):
            yield begin, end
