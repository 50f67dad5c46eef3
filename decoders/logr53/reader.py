"""The decoder, which finds the layout by itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, Struct

from dryport.decoders.decoder import Decoder, Row
from dryport.decoders.logr53 import layout
from dryport.decoders.logr53.fields import COLUMNS, SIZE
from dryport.decoders.logr53.sample import SAMPLE_COLUMNS, parse_log_line
from dryport.decoders.logr53.slots import SlotScanner
from dryport.decoders.text import LineReader

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from dryport.decoders.logr53.batch import Batch, Continuity

MAX_PROBLEMS = 100_000  # a card has room for millions, and a summary holds them all in memory


class LOGR53Options(Struct):
    layout: Annotated[
        Literal["dat", "cf", "pcmcia", "log"] | None,
        Meta(description="of a LOGR53 file; told from the content if unset"),
    ] = None


class LOGR53Decoder(Decoder[LOGR53Options]):
    name = "logr53"
    Options = LOGR53Options
    record_types = ("record", "torn", "sample")

    def __init__(self, options: LOGR53Options, file_name: str = "") -> None:
        super().__init__(options, file_name)
        self.layout = ""
        self.columns = COLUMNS
        self._head = bytearray()
        self._lines = LineReader()
        self._scanner = SlotScanner(0)
        self._continuity: Continuity | None = None
        self._problem_count = 0
        self._last_listed = 0
        if options.layout:
            self._choose(options.layout)

    @classmethod
    def recognise(cls, head: bytes) -> float:
        return layout.likelihood(head)

    def feed(self, data: bytes) -> list[Row]:
        return self._rows(self._detect(data, final=False), final=False)

    def finish(self) -> list[Row]:
        return self._rows(self._detect(b"", final=True), final=True)

    def details(self) -> dict[str, Any]:
        if self.layout == "log":
            return {"layout": self.layout}
        scanner = self._scanner
        return {
            "layout": "xmodem" if self.layout == "dat" and scanner.padding_bytes else self.layout,
            "erased_slots": scanner.erased_bytes // SIZE,
            "padding_bytes": scanner.padding_bytes,
        }

    def prime(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Read until `layout` is known, and return the input as it was."""
        rest = iter(chunks)
        head = b""
        while not self.layout:
            chunk = next(rest, None)
            head = self._detect(chunk or b"", final=chunk is None)
        return chain([head], rest)

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        """The records of a primed card, without making a row of each."""
        for chunk in chunks:
            if batch := self._batch(chunk, final=False):
                yield batch
        if batch := self._batch(b"", final=True):
            yield batch

    def scan(self, chunks: Iterable[bytes]) -> None:
        chunks = self.prime(chunks)
        for _ in self.rows(chunks) if self.layout == "log" else self.batches(chunks):
            pass

    def arrays(self, chunks: Iterable[bytes]) -> dict[str, NDArray[Any]]:
        from dryport.decoders.logr53.batch import to_arrays

        chunks = self.prime(chunks)
        return super().arrays(chunks) if self.layout == "log" else to_arrays(list(self.batches(chunks)))

    def _detect(self, data: bytes, final: bool) -> bytes:
        """Hold the input back until the layout is known."""
        if self.layout:
            return data
        self._head += data
        if not (final or len(self._head) >= layout.HEAD_SIZE or layout.RECORD.match(self._head)):
            return b""
        head, self._head = bytes(self._head), bytearray()
        self._choose(layout.detect(head))
        return head

    def _choose(self, name: str) -> None:
        self.layout = name
        if name == "log":
            self.columns = SAMPLE_COLUMNS
        else:
            self._scanner = SlotScanner(layout.FIRST_RECORD[name])

    def _rows(self, data: bytes, final: bool) -> list[Row]:
        if self.layout == "log":
            return list(self._samples(data, final))
        batch = self._batch(data, final) if self.layout else None
        return batch.rows() if batch else []

    def _samples(self, data: bytes, final: bool) -> Iterator[Row]:
        for line in self._lines.feed(data, final):
            try:
                if row := parse_log_line(line.text):
                    self.counts["sample"] += 1
                    yield row
            except ValueError as error:
                self.report(line.offset, "bad_row", str(error), skipped=line.size, line=line.number)

    def _batch(self, data: bytes, final: bool) -> Batch | None:
        from dryport.decoders.logr53.batch import Batch, Continuity

        runs = self._scanner.feed(data, final)
        problems, self._scanner.problems = self._scanner.problems, []
        self.skipped_bytes = self._scanner.skipped_bytes
        room = max(MAX_PROBLEMS - self._problem_count, 0)
        self._problem_count += len(problems)
        batch = Batch(runs) if runs else None
        if batch:
            self._continuity = self._continuity or Continuity()
            found, total = self._continuity.check(batch, room)
            problems += found
            self._problem_count += total
            self.counts += Counter(record=len(batch) - batch.torn, torn=batch.torn)
        if listed := sorted(problems)[:room]:
            self.problems += listed
            self._last_listed = listed[-1].offset
        if final and (unlisted := self._problem_count - MAX_PROBLEMS) > 0:
            self.report(self._last_listed, "more_problems", f"{unlisted} further problems are not listed")
        return batch
