"""Cutting bytes into records, and finding the next one after damage."""

import math

import numpy as np

from dryport.decoders.decoder import Problem
from dryport.decoders.maccs import layout
from dryport.decoders.maccs.layout import DATA, FRAME_START, HEADER, HEADER_AT, LENGTH, PREFIX, TRAILER
from dryport.decoders.maccs.records import Array, Records

# Checking many records at once pays only if they are good, so the reach grows with the run of good ones.
_RUN_BEFORE_BULK = 12
_GROWTH = 16
_MAX_REACH = 16384
_DATE = 4  # bytes


class _Undecided(Exception):
    """The answer depends on bytes that have not come yet."""


class Framer:
    def __init__(self) -> None:
        self.damage: list[tuple[Problem, int]] = []  # each with the size of its stretch
        self._buffer = b""
        self._base = 0  # the buffer's offset in the file
        self._final = False
        self._stretch: Problem | None = None  # damage whose end has not been found yet
        self._run = 0
        self._offsets: list[Array] = []
        self._heads: list[bytes] = []
        self._data: list[bytes] = []

    @property
    def reached(self) -> float:
        """No record that is still to come has a smaller offset."""
        return math.inf if self._final else self._base

    def feed(self, data: bytes, final: bool) -> Records:
        self._buffer += data
        self._final = final
        at = 0
        try:
            while at < len(self._buffer):
                at = self._advance(at)
        except _Undecided:
            pass
        self._buffer, self._base = self._buffer[at:], self._base + at
        if final:
            self._end_stretch(0)
        records = Records.of(
            np.concatenate([np.empty(0, np.int64), *self._offsets]), b"".join(self._heads), b"".join(self._data)
        )
        self._offsets, self._heads, self._data = [], [], []
        return records

    def _advance(self, at: int) -> int:
        size = self._size(at)
        if not size or (not self._size(at + size) and self._is_false(at, size)):
            self._stretch = self._stretch or Problem(self._base + at, *self._cause(at))
            self._run = 0
            found = FRAME_START.search(self._buffer, at + 1 + HEADER_AT)
            return found.start() - HEADER_AT if found else max(at + 1, len(self._buffer) - LENGTH)
        self._end_stretch(at)
        count = self._take_many(at, size) if self._run >= _RUN_BEFORE_BULK else 0
        if not count:
            count, self._run = 1, self._run % _RUN_BEFORE_BULK + 1
            self._heads.append(self._buffer[at : at + DATA])
            self._data.append(self._buffer[at + DATA : at + size - 2])
        self._offsets.append(np.arange(self._base + at, self._base + at + count * size, size))
        return at + count * size

    def _size(self, at: int) -> int:
        """Of the record that begins here, or 0 unless its frame passes every check."""
        if not self._reaches(at + LENGTH + 1) or not FRAME_START.match(self._buffer, at + HEADER_AT):
            return 0
        size = PREFIX + self._buffer[at + LENGTH]
        return size if self._reaches(at + size) and layout.is_intact(self._buffer[at + PREFIX : at + size]) else 0

    def _reaches(self, end: int) -> bool:
        if end > len(self._buffer) and not self._final:
            raise _Undecided
        return end <= len(self._buffer)

    def _is_false(self, at: int, size: int) -> bool:
        """A record that has lost bytes may pass its checks by borrowing from the next, which then begins inside it."""
        for inner in range(at + 1, at + size):
            if length := self._size(inner):
                # A record that has lost the start of its stamp also begins inside its neighbour, but with a wrong date.
                self._reaches(inner + length + _DATE)
                date, *neighbours = (self._buffer[begin : begin + _DATE] for begin in (inner, at, inner + length))
                if date in neighbours and layout.day_number(date) is not None:
                    return True
        return False

    def _take_many(self, at: int, size: int) -> int:
        """Take the records from here on that are good and have a good one after them."""
        count = min(self._run * _GROWTH, _MAX_REACH, (len(self._buffer) - at) // size)
        table = np.frombuffer(self._buffer, np.uint8, count * size, at).reshape(count, size)
        bad = (table[:, HEADER_AT] != HEADER) | (table[:, LENGTH] != size - PREFIX) | (table[:, -1] != TRAILER)
        bad |= self._parity(at + PREFIX, size - PREFIX - 1, count, size) != 0
        count = (int(bad.argmax()) if bad.any() else count) - 1
        for pieces, begin, end in ((self._heads, 0, DATA), (self._data, DATA, size - 2)) if count else ():
            pieces.append(np.ndarray(count, f"V{end - begin}", self._buffer, at + begin, size).tobytes())
        self._run += count
        return count

    def _parity(self, at: int, length: int, count: int, stride: int) -> Array:
        """The XOR of `length` bytes in each of `count` records, taken in words as wide as will fit."""
        total = np.zeros(count, np.uint64)
        for width in (8, 4, 2, 1):
            while length >= width:
                total ^= np.ndarray(count, f"u{width}", self._buffer, at, stride)
                at, length = at + width, length - width
        for shift in (32, 16, 8):
            total ^= total >> np.uint64(shift)
        return total.astype(np.uint8)

    def _cause(self, at: int) -> tuple[str, str]:
        frame = self._buffer[at + PREFIX : at + PREFIX + 256]
        if frame and frame[0] != HEADER:
            return "bad_header", f"the frame begins with {frame[0]:02X}, not {HEADER:02X}"
        if len(frame) > 1 and frame[1] not in layout.LENGTHS:
            return "bad_length", f"no frame has a length of {frame[1]}"
        if len(frame) < 2 or len(frame) < frame[1]:
            return "truncated", "the file ends inside the record"
        *_, stated, trailer = frame = frame[: frame[1]]
        if trailer != TRAILER:
            return "bad_trailer", f"the frame ends with {trailer:02X}, not {TRAILER:02X}"
        if (found := layout.checksum(frame[:-2])) != stated:
            return "bad_checksum", f"the checksum is {stated:02X}, but the bytes give {found:02X}"
        return "truncated", "the next record begins inside this one"

    def _end_stretch(self, at: int) -> None:
        if self._stretch:
            size = self._base + at - self._stretch.offset
            self.damage.append((self._stretch._replace(message=f"{self._stretch.message}; {size} bytes skipped"), size))
            self._stretch = None
