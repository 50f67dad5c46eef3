"""Decoding with plain Python loops. As a program it converts: plain.py DAY.2hz OUT.sec."""

import struct
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

LOGR53_CODES = "BBBBBHBhhHHHhhHhHhHHhhhHHhhhhIBBHHH"
# Divisor and offset of each field from `we` to `bat4`.
LOGR53_SCALES = [(100, 0)] * 5 + [(10, 0)] * 2 + [(100, 900), (100, 0), (1000, -20), (10, 0), (100, 0), (100, 0)]
LOGR53_SCALES += [(10, 0), (10, 0), (100, 0), (1000, -5), (10000, 0)] + [(1000, 0)] * 4


def maccs(data: bytes) -> Iterator[tuple[object, ...]]:
    for at in range(0, len(data), 38):
        record, check = data[at : at + 38], 0
        for byte in record[9:37]:
            check ^= byte
        if check or record[9:11] != b"\x01\x1d" or record[37] != 4:
            continue
        second = datetime(record[0] * 100 + record[1], *record[2:7], tzinfo=UTC)
        flags = [bool(record[11] >> bit & 1) for bit in range(8)]
        for half, begin in enumerate((18, 27)):
            x, y, z = (int.from_bytes(record[n : n + 3], signed=True) / 40 for n in range(begin, begin + 9, 3))
            yield second + timedelta(seconds=0.25 + half / 2), x, y, z, *flags, record[7], record[8], *record[12:18]


def logr53(data: bytes) -> Iterator[tuple[object, ...]]:
    for fields in struct.iter_unpack(">" + LOGR53_CODES, data):
        if fields[-1] == 0xA5A5:
            hour, minute, day, month, year = fields[:5]
            values = [
                raw / divisor + offset for raw, (divisor, offset) in zip(fields[7:29], LOGR53_SCALES, strict=True)
            ]
            yield datetime(2000 + year, month, day, hour, minute, tzinfo=UTC), *fields[5:7], *values, *fields[29:]


if __name__ == "__main__":
    with open(sys.argv[2], "w") as out:
        for when, x, y, z, *_ in maccs(Path(sys.argv[1]).read_bytes()):
            stamp = f"{when:%Y-%m-%d %H:%M:%S}.{when.microsecond // 1000} {when:%j}"
            out.write(f"{stamp}   {x:10.2f}{y:10.2f}{z:10.2f}  88888.00\n")
