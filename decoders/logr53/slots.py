"""Cutting a card into records, erased slots and damage. No decision depends on how the input was split."""

import re
from typing import NamedTuple

from dryport.decoders.decoder import Problem
from dryport.decoders.logr53.fields import SIZE, USED
from dryport.decoders.logr53.layout import RECORD_END, STAMP

_PADDING = b"\x1a"
_ERASED = (b"\xff" * SIZE, b"\0" * SIZE)
_BLANK_RUNS = {fill * SIZE: re.compile(re.escape(fill) + b"*") for fill in (b"\xff", b"\0", _PADDING)}
_MARKS = re.compile(b"\xa5*")
_WINDOW = 4096  # each search is this short, so that much damage takes no more than linear time
_STAMP_SIZE = 5
_MIDNIGHT = (b"\0", b"\0\0")  # the beginning of a record, not blank


class Run(NamedTuple):
    """Whole records in a row, or one torn record of which `written` bytes can be trusted."""

    offset: int
    data: memoryview
    written: int = SIZE


class SlotScanner:
    def __init__(self, first_record: int) -> None:
        self.problems: list[Problem] = []
        self.skipped_bytes = 0
        self.erased_bytes = 0
        self.padding_bytes = 0
        self._to_skip = first_record
        self._offset = first_record  # of the first byte that is held
        self._held = b""
        self._blank_since: int | None = None
        self._junk_since: int | None = None
        self._runs: list[Run] = []

    def feed(self, data: bytes, final: bool = False) -> list[Run]:
        skip = min(self._to_skip, len(data))
        self._to_skip -= skip
        data = self._held + data[skip:]
        at = 0
        while len(data) - at >= SIZE and (after := self._step(data, at, final)) is not None:
            at = after
        self._held, self._offset = data[at:], self._offset + at
        if final:
            self._finish()
        runs, self._runs = self._runs, []
        return runs

    def _step(self, data: bytes, at: int, final: bool) -> int | None:
        """Where to go on from, or None if that depends on bytes that have not come yet."""
        if self._junk_since is not None:
            return self._cross_junk(data, at)
        slot = data[at : at + SIZE]
        if slot.endswith(USED):
            return self._take_records(data, at)
        if run := _BLANK_RUNS.get(slot):
            return self._pass_blank(data, at, _length(run, data, at) // SIZE * SIZE)
        if len(data) - at < 2 * SIZE and not final:
            return None
        following = data[at + SIZE : at + 2 * SIZE]
        in_step = not following or following[SIZE - 2 :] == USED or following in _BLANK_RUNS
        if not in_step and (found := RECORD_END.search(data, at + SIZE - 1, at + 2 * SIZE - 1)):
            begin = found.end() - SIZE  # bytes were lost or added, and the slots have moved
            if not data[at:begin].strip(b"\xff") or not data[at:begin].strip(b"\0"):
                return self._pass_blank(data, at, begin - at)
            self._begin_junk(at)
            self._end_junk(begin)
            return begin
        written = min(len(slot.rstrip(b"\xff")), len(slot.rstrip(b"\0")))
        has_stamp = written >= _STAMP_SIZE and STAMP.match(slot) is not None
        # Out of step, added bytes may have shifted the fields; only an unwritten `used` word rules that out.
        if (has_stamp and (in_step or slot.endswith(b"\xff\xff"))) or (in_step and written < _STAMP_SIZE):
            self._take_torn(data, at, min(written, SIZE - 2), has_stamp)
        elif in_step and following.endswith(USED):
            self._begin_junk(at)
            self._end_junk(at + SIZE)
        else:
            self._begin_junk(at)
        return at + SIZE

    def _take_records(self, data: bytes, at: int) -> int:
        end, reach = at, _WINDOW
        while True:
            limit = min(end + reach, len(data))
            count = min(_length(_MARKS, data[end + index : limit : SIZE]) for index in (SIZE - 2, SIZE - 1))
            end += count * SIZE
            if count * SIZE < reach:
                break
            reach *= 8
        self._end_blank(at)
        self._runs.append(Run(self._offset + at, memoryview(data)[at:end]))
        return end

    def _take_torn(self, data: bytes, at: int, written: int, keep: bool) -> None:
        self._end_blank(at)
        word = data[at + SIZE - 2 : at + SIZE].hex().upper()
        fate = f"the fields in its first {written} bytes are kept" if keep else "not even its time was written"
        self._report(
            self._offset + at, "torn_record", f"its used word is {word}, not A5A5; {fate}", 0 if keep else SIZE
        )
        if keep:
            self._runs.append(Run(self._offset + at, memoryview(data)[at : at + SIZE], written))

    def _pass_blank(self, data: bytes, at: int, size: int) -> int:
        if self._blank_since is None:
            self._blank_since = self._offset + at
        if data.startswith(_PADDING, at):
            self.padding_bytes += size
        else:
            self.erased_bytes += size
        return at + size

    def _end_blank(self, at: int) -> None:
        if self._blank_since is not None:
            size = self._offset + at - self._blank_since
            self._report(self._blank_since, "hole", f"{size} blank bytes, with more records after them", size)
            self._blank_since = None

    def _begin_junk(self, at: int) -> None:
        self._blank_since, self._junk_since = None, self._offset + at

    def _cross_junk(self, data: bytes, at: int) -> int:
        limit = min(at + _WINDOW, len(data))
        found = RECORD_END.search(data, at + SIZE - 2, limit)
        ends = [found.end() - SIZE] if found else []
        ends += [begin for slot in _ERASED if (begin := data.find(slot, at, limit)) >= 0]
        if not ends:
            return limit - SIZE + 1
        self._end_junk(min(ends))
        return min(ends)

    def _end_junk(self, at: int) -> None:
        assert self._junk_since is not None
        size = self._offset + at - self._junk_since
        self._report(self._junk_since, "junk", f"{size} bytes are neither records nor erased", size)
        self._junk_since = None

    def _finish(self) -> None:
        rest = self._held
        if self._junk_since is not None:
            self._end_junk(len(rest))
        elif rest[:1] * SIZE in _BLANK_RUNS and not rest.strip(rest[:1]) and rest not in _MIDNIGHT:
            self._pass_blank(rest, 0, len(rest))
        elif rest:
            self._report(self._offset, "truncated", f"the file ends {len(rest)} bytes into a record", len(rest))
        self._held = b""

    def _report(self, offset: int, kind: str, message: str, skipped: int) -> None:
        self.problems.append(Problem(offset, kind, message))
        self.skipped_bytes += skipped


def _length(run: re.Pattern[bytes], data: bytes, at: int = 0) -> int:
    found = run.match(data, at)
    assert found
    return found.end() - at
