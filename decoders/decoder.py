"""What every decoder is: bytes in any pieces go in, rows and problems come out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from msgspec import Struct

if TYPE_CHECKING:
    from numpy.typing import NDArray

OptionsT = TypeVar("OptionsT", bound=Struct)

# A value is None, bool, int, float, str, datetime (aware for UTC, naive for local time), or a list or dict of these.
Row = dict[str, Any]


class DecodeError(ValueError):
    """The input cannot be read at all. Damage that a decoder can read past is a Problem instead."""


class Problem(NamedTuple):
    offset: int
    kind: str
    message: str
    line: int | None = None


class Decoder(Generic[OptionsT]):
    """Any split of the input gives the same rows and problems."""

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

    @classmethod
    def recognise(cls, head: bytes) -> float:
        """How sure it is, from 0 to 1, that a file which starts with `head` (up to 256 KiB) has this format."""
        raise NotImplementedError

    def feed(self, data: bytes) -> list[Row]:
        raise NotImplementedError

    def finish(self) -> list[Row]:
        """The input has ended: return what was held back, and report what is incomplete."""
        raise NotImplementedError

    @property
    def records(self) -> int:
        return sum(self.counts.values())

    def details(self) -> dict[str, Any]:
        """What else the summary should say about the file, as JSON values."""
        return {}

    def report(self, offset: int, kind: str, message: str, *, skipped: int = 0, line: int | None = None) -> None:
        self.problems.append(Problem(offset, kind, message, line))
        self.skipped_bytes += skipped

    def rows(self, chunks: Iterable[bytes]) -> Iterator[Row]:
        for chunk in chunks:
            yield from self.feed(chunk)
        yield from self.finish()

    def scan(self, chunks: Iterable[bytes]) -> None:
        """Read everything for the counts and problems alone. A format with a faster way overrides this."""
        for _ in self.rows(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, NDArray[Any]]:
        """One NumPy array a column, with the same values as `rows`. A format with a faster way overrides this."""
        rows = list(self.rows(chunks))
        return {name: _array([row.get(name) for row in rows], kind) for name, kind in self.columns.items()}


def _array(values: list[Any], kind: type) -> NDArray[Any]:
    import numpy as np

    if kind is datetime:
        return np.array([value and value.replace(tzinfo=None) for value in values], dtype="datetime64[ms]")
    if kind in (bool, int, float):
        return np.array(values, dtype=float if None in values else kind)
    return np.fromiter(values, dtype=object, count=len(values))
