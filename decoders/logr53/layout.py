"""Telling from a file's first bytes where its records begin."""

import contextlib
import re

from dryport.decoders.logr53.fields import SIZE, USED
from dryport.decoders.logr53.sample import parse_log_line
from dryport.decoders.text import decode_text

FIRST_RECORD = {"dat": 0, "pcmcia": 131072, "cf": 164864}
HEAD_SIZE = FIRST_RECORD["cf"] + 64 * SIZE

STAMP = re.compile(rb"[\x00-\x17][\x00-\x3b][\x01-\x1f][\x01-\x0c]")
RECORD = re.compile(STAMP.pattern + rb".{58}\xa5\xa5", re.DOTALL)
# Led by the `used` word, a search is many times faster.
RECORD_END = re.compile(rb"\xa5\xa5(?<=" + STAMP.pattern + rb".{60})", re.DOTALL)

_STRAYS = 3  # a reserved area may hold fewer than this many things that look like records


def _record_offsets(head: bytes) -> list[int]:
    return [found.end() - SIZE for found in RECORD_END.finditer(head)]


def _is_log(head: bytes) -> bool:
    samples = 0
    lines = [line for line in decode_text(head[:16384]).split("\n") if line.strip()]
    for line in lines:
        with contextlib.suppress(ValueError):
            samples += parse_log_line(line) is not None
    return samples > 0 and samples >= len(lines) // 10


def _has_boot_sector(head: bytes) -> bool:
    return head[510:512] == b"\x55\xaa"


def _is_blank_image(head: bytes) -> bool:
    return len(head) >= FIRST_RECORD["cf"] and not head[FIRST_RECORD["cf"] : HEAD_SIZE].strip(b"\xff\0")


def detect(head: bytes) -> str:
    """One of FIRST_RECORD, or "log". Give it HEAD_SIZE bytes or the whole file, unless a record comes first."""
    if RECORD.match(head):
        return "dat"
    head = head[:HEAD_SIZE]
    offsets = _record_offsets(head)
    if not offsets:
        if _is_log(head):
            return "log"
        offsets = [end - SIZE for end in range(SIZE, len(head) + 1, SIZE) if head.endswith(USED, 0, end)]
    for layout in ("pcmcia", "cf"):
        if FIRST_RECORD[layout] in offsets[:_STRAYS] and offsets[0]:
            return layout
    if offsets:
        return [layout for layout, first in FIRST_RECORD.items() if first <= offsets[0]][-1]
    return "cf" if _has_boot_sector(head) and len(head) >= FIRST_RECORD["cf"] else "dat"


def likelihood(head: bytes) -> float:
    offsets = _record_offsets(head)
    if not set(offsets).isdisjoint(offset + SIZE for offset in offsets) or _is_log(head):
        return 0.95
    if any(first in offsets for first in FIRST_RECORD.values()):
        return 0.7
    if any(head.endswith(USED, first, first + SIZE) and len(head) >= first + SIZE for first in FIRST_RECORD.values()):
        return 0.3
    erased = len(head) >= SIZE and not head.lstrip(b"\0").strip(b"\xff") and head.endswith(b"\xff")
    return 0.1 if erased or (b"LGR53" in head and _has_boot_sector(head) and _is_blank_image(head)) else 0.0
