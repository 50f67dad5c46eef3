"""Edge files: small data files that go to the limits of a format, with the rows that a right decoder finds in them.

An instrument's package builds them from chosen values, by the maker's description. No decoder has a part in that.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dryport.harness.audit.dialect import plain
from dryport.harness.datafiles.format import Piece
from dryport.harness.grade.findings import Rule

Truth = Mapping[str, Any]  # under the columns that `decode` gives; those that are left out are not judged


class Part(NamedTuple):
    """A stretch of an edge file."""

    data: bytes
    rows: Sequence[Truth] = ()
    is_optional: bool = False  # a decoder may rightly print these rows or leave them out
    kind: str = ""  # a decoder may know some kinds of record and not others


class EdgeFile(NamedTuple):
    """One case for a decoder."""

    rule: Rule
    file_name: str
    parts: Sequence[Part]
    time_slack: float = 0.002  # seconds by which a right time may differ

    @property
    def data(self) -> bytes:
        """The whole file."""
        return b"".join(part.data for part in self.parts)

    def pieces(self) -> Iterator[Piece]:
        """As `generate` writes them. A row that a decoder may leave out says so."""
        for part in self.parts:
            rows = [{name: plain(value) for name, value in row.items()} for row in part.rows]
            yield Piece(part.data, [row | {"optional": True} if part.is_optional else row for row in rows])


EdgeFiles = Mapping[str, EdgeFile]  # by name. The first is a plain file, and shows what the decoder can do.
