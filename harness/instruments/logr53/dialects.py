"""The rows that another program may make of what a LOGR53 sends: replies to #D, or a dump of its card."""

import contextlib
import re
from binascii import crc_hqx
from collections.abc import Collection, Iterator

from dryport.decoders.logr53 import LOGR53Decoder, LOGR53Options
from dryport.decoders.logr53.fields import SIZE
from dryport.decoders.logr53.sample import parse_sample
from dryport.harness.audit.arrivals import Found, finder
from dryport.harness.audit.dialect import Dialect, Either, Sample
from dryport.harness.audit.streams import Source

_VALUE = rb"(?:[-+]?\d*\.?\d+\.?|Na)"
_SAMPLE_LINE = re.compile(rb"(?:%b[ \t]+){11}%b(?=[ \t]*[\r\n])" % (_VALUE, _VALUE))
_BLOCK_START = re.compile(rb"(?=\x01(.)(.))", re.DOTALL)
_HEAD, _BLOCK = 3, 128
_STATUS_BYTES = {"ird_stat": 56, "wmo_stat": 57}
_USED = b"\xa5\xa5"


def dialects(source: Source, columns: Collection[str]) -> list[Dialect]:
    """A dump can be repeated in whole or in part, and the program may keep only what its last try has brought."""
    return [
        Dialect(finder(_SAMPLE_LINE), _line_samples, asked_for=True),
        Dialect(_find_slots, _slot_samples, owed_copy="last"),
    ]


def _line_samples(line: bytes, made: float) -> list[Sample]:
    """The line has no checksum, and a value that has lost its point still reads as a number."""
    words = [word if word == "Na" else f"{float(word):.9f}" for word in line.decode().split()]
    with contextlib.suppress(ValueError):
        return [Sample(parse_sample(" ".join(words)), made)]
    return []


def _find_slots(data: bytes) -> Iterator[Found]:
    """The records in each XMODEM block whose CRC or checksum holds."""
    for match in _BLOCK_START.finditer(data):
        begin = match.start() + _HEAD
        block, check = data[begin : begin + _BLOCK], data[begin + _BLOCK : begin + _BLOCK + 2]
        if match[1][0] + match[2][0] != 255 or not check:
            continue
        if check == crc_hqx(block, 0).to_bytes(2) or check[0] == sum(block) % 256:
            for offset in (0, SIZE):
                if block[offset : offset + SIZE].endswith(_USED):
                    yield Found(block[offset : offset + SIZE], begin + offset, begin + _BLOCK + 1)


def _slot_samples(slot: bytes, made: float) -> list[Sample]:
    samples = []
    for row in LOGR53Decoder(LOGR53Options("dat")).rows([slot]):
        time = row.pop("time")
        row |= {name: Either(row[name], slot[offset]) for name, offset in _STATUS_BYTES.items()}
        samples.append(Sample(row, time.timestamp() if time else made, "record"))
    return samples
