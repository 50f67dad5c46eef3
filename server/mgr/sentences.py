"""What arrives on the ports: sentences cut from the stream, and the readings in a console's."""

import re
from typing import NamedTuple

from dryport.decoders import nmea

MAX_SENTENCE = 250
_BOUNDARY = re.compile(rb"([\r\n])|(?=\$)")
_READING = re.compile(rb"\$PBAR, *([-+]?\d{1,6}) *(?:,(?: *([-+]?\d{1,6}))? *)?(\*[0-9A-Fa-f]{2})?")
_CHECKSUM = re.compile(rb"\*[0-9A-F]{2}\Z")
_PRINTABLE = re.compile(rb"[ -~]*")
_PROOF = 3  # sentences in a row without a checksum show that this console sends none


class Splitter:
    """A sentence runs from $ to the line end or the next $. Whatever lies between sentences is dropped."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[tuple[bytes, bool]]:
        """Each sentence, and whether it had a line end."""
        *whole, partial = _BOUNDARY.split(self._partial + data)
        self._partial = partial if _may_be_sentence(partial) else b""
        return [
            (piece, bool(end)) for piece, end in zip(whole[::2], whole[1::2], strict=True) if _may_be_sentence(piece)
        ]

    def clear(self) -> None:
        self._partial = b""


def _may_be_sentence(piece: bytes) -> bool:
    return piece.startswith(b"$") and len(piece) <= MAX_SENTENCE


def is_intact(sentence: bytes) -> bool:
    """A stray NUL does not change a checksum, hence the second test."""
    return nmea.checked_fields(sentence) is not None and _PRINTABLE.fullmatch(sentence) is not None


class Reading(NamedTuple):
    values: list[int]
    stamp: int


class ConsoleReader:
    """Whether a real console sends checksums is unknown, so both forms are read, but not a mixture of them.

    A sentence that has lost its * looks like one without a checksum, with two more digits in its last value.
    """

    def __init__(self) -> None:
        self.refused = 0
        self._checks: bool | None = None
        self._doubtful: list[Reading] = []

    def read(self, sentence: bytes, stamp: int, ended: bool) -> list[Reading]:
        match = _READING.fullmatch(sentence)
        checked = match is not None and is_intact(sentence)
        match = match if checked or ended else None  # with neither checksum nor line end, it may be the stump of one
        if checked or (self._checks is None and _CHECKSUM.search(sentence)):
            self._checks = True
        if not match or checked or match[3] or self._checks:
            self.refused += len(self._release()) + (not checked)
            return [_reading(match, stamp)] if match and checked else []
        self._doubtful.append(_reading(match, stamp))
        if len(self._doubtful) >= _PROOF:
            self._checks = False
        return [] if self._checks is None else self._release()

    def finish(self) -> list[Reading]:
        """What is still in doubt is believed if nothing has spoken against it."""
        readings = self._release()
        return [] if self.refused else readings

    def _release(self) -> list[Reading]:
        readings, self._doubtful = self._doubtful, []
        return readings


def _reading(match: re.Match[bytes], stamp: int) -> Reading:
    return Reading([int(value) for value in match.group(1, 2) if value], stamp)
