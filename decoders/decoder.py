"""Every decoder takes bytes in pieces of any size, and gives rows and problems."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from msgspec import Struct

if TYPE_CHECKING:
    from numpy.typing import NDArray

OptionsT = TypeVar("OptionsT", bound=Struct)

HEAD_BYTES = 1 << 18  # of a file, from which its format is told
MAX_PROBLEMS = 100_000  # that are listed for one input; junk can have millions

# Tables, reports and pictures may quote a recording, and must not be taken for one.
_DOCUMENTS = (b"time,", b'{"', b"{\n", b"<?xml", b"<!doctype", b"<!DOCTYPE", b"PAR1", b"\x89PNG", b"%PDF")

# A value is None, bool, int, float, str, datetime (aware for UTC, naive for local time), or a list or dict of these.
Row = dict[str, Any]


class DecodeError(ValueError):
    """The input cannot be read at all. Damage that a decoder can read past is a Problem instead."""


class Problem(NamedTuple):
    """Something is wrong at this byte offset of the input. Only text formats give a line number too."""

    offset: int
    kind: str
    message: str
    line: int | None = None


class Decoder(Generic[OptionsT]):
    """A decoder reads one input, and gives the same rows and problems however that input is split.

    To keep that promise, it decides nothing that bytes still to come could change, and holds the undecided part back.
    Damage does not stop it. It reports the offset and the kind, looks for the next record that passes the format's
    checks, and goes on from there.
    """

    name: ClassVar[str]
    Options: ClassVar[type[Struct]]  # each field becomes a flag of `decode` and `plot`
    record_types: ClassVar[tuple[str, ...]] = ()  # the keys that `counts` can have, if that is a closed list

    def __init__(self, options: OptionsT, file_name: str = "") -> None:
        self.options = options
        self.file_name = file_name
        self.columns: Mapping[str, type] = {}  # final by the time that the first row is returned
        self.counts: Counter[str] = Counter()  # by record type
        self.problems: list[Problem] = []  # the caller may empty this between feeds
        self.skipped_bytes = 0
        self.senseless: list[tuple[int, int]] = []  # offset and size of each skipped record whose checksum holds
        self.unlisted = 0  # problems beyond MAX_PROBLEMS
        self._listed = 0

    @classmethod
    def recognise(cls, head: bytes) -> float:
        """Say how likely it is, from 0 to 1, that a file which starts with `head` (up to 256 KiB) has this format."""
        raise NotImplementedError

    def feed(self, data: bytes) -> list[Row]:
        """Take the next piece of the input, and return the rows that no later byte can change."""
        raise NotImplementedError

    def finish(self) -> list[Row]:
        """The input has ended: return what was held back, and report what is incomplete."""
        raise NotImplementedError

    def next_file(self) -> None:
        """What is fed from now on is another file, joined to the last. Few formats need to know."""

    @property
    def records(self) -> int:
        """This many records have been read so far, of all types together."""
        return sum(self.counts.values())

    def details(self) -> dict[str, Any]:
        """Return what else the summary should say about the file, as JSON values."""
        return {}

    def report(self, offset: int, kind: str, message: str, *, skipped: int = 0, line: int | None = None) -> None:
        """Add a problem to the list. `skipped` is the number of bytes that were given up because of it.

        Beyond MAX_PROBLEMS they are only counted, in one last problem of the kind `more_problems`.
        """
        self.skipped_bytes += skipped
        if self._listed < MAX_PROBLEMS:
            self._listed += 1
            self.problems.append(Problem(offset, kind, message, line))
            return
        if self.unlisted and self.problems:
            offset = self.problems.pop().offset
        self.unlisted += 1
        self.problems.append(Problem(offset, "more_problems", f"{self.unlisted} further problems are not listed"))

    def rows(self, chunks: Iterable[bytes]) -> Iterator[Row]:
        """Feed every chunk and then finish, yielding the rows as they come."""
        for chunk in chunks:
            yield from self.feed(chunk)
        yield from self.finish()

    def scan(self, chunks: Iterable[bytes]) -> None:
        """Read everything for the counts and problems alone. A format with a faster way overrides this."""
        for _ in self.rows(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, NDArray[Any]]:
        """Return a NumPy array for each column, with the values of `rows`. A format may have a faster way."""
        rows = list(self.rows(chunks))
        return arrays_of(rows, self.columns)


def arrays_of(rows: Sequence[Row], columns: Mapping[str, type]) -> dict[str, NDArray[Any]]:
    """A NumPy array for each column. One with a gap is of floats, with NaN there."""
    return {name: array_of([row.get(name) for row in rows], kind) for name, kind in columns.items()}


def rows_of(columns: Mapping[str, NDArray[Any]]) -> list[Row]:
    """A row for each index of the arrays. The first of them holds the time, in UTC."""
    times, *others = (column.tolist() for column in columns.values())
    times = [time.replace(tzinfo=UTC) for time in times]
    return [dict(zip(columns, values, strict=True)) for values in zip(times, *others, strict=True)]


def likeliest(decoders: Iterable[type[Decoder[Any]]], head: bytes) -> type[Decoder[Any]] | None:
    """The decoder that is surest of a file's first bytes, or the last of several. None if they all disown it."""
    if head.startswith(_DOCUMENTS):
        return None
    scores = {decoder: decoder.recognise(head) for decoder in decoders}
    best = max(reversed(scores), key=scores.__getitem__)
    return best if scores[best] > 0 else None


def array_of(values: Sequence[Any], kind: type) -> NDArray[Any]:
    """The array of one column."""
    import numpy as np

    if kind is datetime:
        naive = [None if value is None else value.replace(tzinfo=None) for value in values]
        return np.array(naive, dtype="datetime64[ms]")
    if kind in (bool, int, float):
        return np.array(values, dtype=float if None in values else kind)
    return np.fromiter(values, dtype=object, count=len(values))
