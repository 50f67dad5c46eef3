"""What arrives on the ports: sentences cut from the stream, and the readings in a console's."""

import re
from typing import NamedTuple

from dryport.decoders import nmea

MAX_SENTENCE = 250
_BOUNDARY = re.compile(rb"([\r\n])|(?=\$)")
_ONE_LINE = re.compile(rb"\$[^\r\n$]{0,%d}\r\n" % (MAX_SENTENCE - 1))
_READING = re.compile(rb"\$PBAR, *([-+]?\d{1,6}) *(?:,(?: *([-+]?\d{1,6}))? *)?(?P<checksum>\*[0-9A-Fa-f]{2})?")
_CHECKSUM = re.compile(rb"\*[0-9A-F]{2}\Z")
_PRINTABLE = re.compile(rb"[ -~]*")
_PROOF = 3  # sentences in a row without a checksum show that this console sends none


class Splitter:
    """A sentence runs from $ to the line end or the next $. Whatever lies between sentences is dropped."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[tuple[bytes, bool]]:
        """Return each sentence that `data` completes, and whether it had a line end."""
        if not self._partial and _ONE_LINE.fullmatch(data):  # as nearly always
            return [(data[:-2], True)]
        *whole, partial = _BOUNDARY.split(self._partial + data)
        self._partial = partial if _may_be_sentence(partial) else b""
        pieces, line_ends = whole[::2], whole[1::2]
        return [(piece, bool(end)) for piece, end in zip(pieces, line_ends, strict=True) if _may_be_sentence(piece)]

    def clear(self) -> None:
        """Forget an unfinished sentence, so that it is not joined to what comes after a gap."""
        self._partial = b""


def _may_be_sentence(piece: bytes) -> bool:
    return piece.startswith(b"$") and len(piece) <= MAX_SENTENCE


def is_intact(sentence: bytes) -> bool:
    """Tell whether the checksum holds and all is printable. A stray NUL does not change a checksum."""
    return nmea.checked_fields(sentence) is not None and _PRINTABLE.fullmatch(sentence) is not None


class Reading(NamedTuple):
    """One console's values, the left sensor's first, with the recorder's stamp in milliseconds."""

    values: list[int]
    stamp: int


class ConsoleReader:
    """Whether a real console sends checksums is unknown, so both forms are read, but not a mixture of them.

    A sentence that has lost its * looks like one without a checksum, with two more digits in its last value. So at
    first, sentences without a checksum are held in doubt. A few in a row show that this console sends none, and are
    then released. One intact sentence with a checksum shows that it does send them, and from then on all without one
    are damage.
    """

    def __init__(self) -> None:
        self.refused = 0
        self._sends_checksums: bool | None = None
        self._doubtful: list[Reading] = []

    def read(self, sentence: bytes, stamp: int, ended: bool) -> list[Reading]:
        """Return the readings that can be believed now, which may include earlier ones that were in doubt."""
        match = _READING.fullmatch(sentence)
        if match and is_intact(sentence):
            self._sends_checksums = True
            self._refuse_doubtful()
            return [_reading(match, stamp)]
        if self._sends_checksums is None and _CHECKSUM.search(sentence):
            self._sends_checksums = True
        # With neither checksum nor line end, a sentence may be the stump of a longer one.
        if not match or not ended or match["checksum"] or self._sends_checksums:
            self._refuse_doubtful()
            self.refused += 1
            return []
        self._doubtful.append(_reading(match, stamp))
        if len(self._doubtful) >= _PROOF:
            self._sends_checksums = False
        return [] if self._sends_checksums is None else self._release()

    def finish(self) -> list[Reading]:
        """What is still in doubt is believed if nothing has spoken against it."""
        readings = self._release()
        return [] if self.refused else readings

    def _refuse_doubtful(self) -> None:
        self.refused += len(self._doubtful)
        self._doubtful.clear()

    def _release(self) -> list[Reading]:
        readings = self._doubtful
        self._doubtful = []
        return readings


def _reading(match: re.Match[bytes], stamp: int) -> Reading:
    left, right = match.group(1, 2)
    return Reading([int(left), int(right)] if right else [int(left)], stamp)
