"""Records by the thousand: their times, the checks between them, and their columns."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dryport.decoders.decoder import Problem, Row
from dryport.decoders.logr53.fields import COLUMNS, FIELDS, SIZE, STATUS_FIELDS, STATUS_NAMES
from dryport.decoders.logr53.slots import Run

_DTYPE = np.dtype(
    {
        "names": list(FIELDS),
        "formats": [field.dtype for field in FIELDS.values()],
        "offsets": [field.offset for field in FIELDS.values()],
    }
)
_STATUS_NAMES = np.array(STATUS_NAMES, dtype=object)
_MONTH_STARTS = (np.datetime64("2000-01") + np.arange(256 * 12 + 1)).astype("datetime64[D]").astype(np.int64)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)


class Batch:
    def __init__(self, runs: Sequence[Run]) -> None:
        self.counts = np.frombuffer(runs[0].data if len(runs) == 1 else b"".join(run.data for run in runs), _DTYPE)
        self.offsets = np.concatenate([np.arange(run.offset, run.offset + len(run.data), SIZE) for run in runs])
        self.written = np.repeat([run.written for run in runs], [len(run.data) // SIZE for run in runs])
        self.torn = sum(run.written < SIZE for run in runs)
        hour, minute, day, mon, year = (self.counts[name].astype(np.int64) for name in list(FIELDS)[:5])
        month = year * 12 + np.clip(mon, 1, 12) - 1
        self.dated = (hour < 24) & (minute < 60) & (mon > 0) & (mon < 13) & (day > 0) & (day <= _MONTH_LENGTHS[month])
        self.minutes = (_MONTH_STARTS[month] + day - 1) * 1440 + hour * 60 + minute

    def __len__(self) -> int:
        return len(self.counts)

    def missing(self, name: str) -> NDArray[np.bool_]:
        """The records in which a field was never written."""
        return self.written < FIELDS[name].end

    def times(self) -> NDArray[Any]:
        times: NDArray[Any] = (self.minutes * 60_000).view("datetime64[ms]")
        times[~self.dated] = np.datetime64("NaT")
        return times

    def rows(self) -> list[Row]:
        columns = [[when and when.replace(tzinfo=UTC) for when in self.times().tolist()]]
        columns += [physical(name, self.counts[name]).tolist() for name in FIELDS]
        rows = [dict(zip(COLUMNS, values, strict=True)) for values in zip(*columns, strict=True)]
        for index in np.flatnonzero(self.written < SIZE):
            written = int(self.written[index])
            rows[index].update({name: None for name, field in FIELDS.items() if field.end > written})
        return rows


def physical(name: str, counts: NDArray[Any]) -> NDArray[Any]:
    if name in STATUS_FIELDS:
        return _STATUS_NAMES.take(counts)
    field = FIELDS[name]
    values: NDArray[Any] = counts.astype(np.int64 if field.divisor == 1 else np.float64)
    if field.bias:
        values += field.bias
    if field.divisor != 1:
        values /= field.divisor
    return values


def to_arrays(batches: Sequence[Batch]) -> dict[str, NDArray[Any]]:
    """As in every format, a column of integers becomes floats if some are missing."""
    total = sum(map(len, batches))
    shortest = min((int(batch.written.min()) for batch in batches if batch.torn), default=SIZE)
    arrays: dict[str, NDArray[Any]] = {"time": np.empty(total, "datetime64[ms]")}
    for name, field in FIELDS.items():
        kind = object if name in STATUS_FIELDS else float if field.end > shortest else COLUMNS[name]
        arrays[name] = np.empty(total, kind)
    begin = 0
    for batch in batches:  # one at a time, so that its bytes stay in the processor's cache
        part = slice(begin, begin := begin + len(batch))
        arrays["time"][part] = batch.times()
        for name, field in FIELDS.items():
            arrays[name][part] = physical(name, batch.counts[name])
            if batch.torn and field.end > shortest:
                arrays[name][part][batch.missing(name)] = None if name in STATUS_FIELDS else np.nan
    return arrays


class Continuity:
    """Finds impossible dates, restarts and backward time, from one batch to the next too."""

    def __init__(self) -> None:
        self._numbered: tuple[int, int] | None = None  # the offset and number of the last whole record
        self._minute = 0

    def check(self, batch: Batch, limit: int) -> tuple[list[Problem], int]:
        """The first `limit` problems of each kind, and how many there are in all."""
        problems, total = [], 0
        for kind, offsets, messages in (self._dates(batch), self._restarts(batch), self._backward(batch)):
            total += len(offsets)
            problems += [Problem(at, kind, text) for at, text in zip(offsets[:limit].tolist(), messages, strict=False)]
        return problems, total

    def _dates(self, batch: Batch) -> tuple[str, NDArray[Any], Iterator[str]]:
        found = np.flatnonzero(~batch.dated)
        stamps = (batch.counts[index].item()[:5] for index in found)
        messages = (
            f"{2000 + y}-{mo:02}-{d:02} {h:02}:{m:02} is no time; kept without one" for h, m, d, mo, y in stamps
        )
        return "impossible_date", batch.offsets[found], messages

    def _restarts(self, batch: Batch) -> tuple[str, NDArray[Any], Iterator[str]]:
        offsets, numbers = batch.offsets, batch.counts["record"].astype(np.int64)
        if batch.torn:
            offsets, numbers = offsets[batch.written == SIZE], numbers[batch.written == SIZE]
        if self._numbered:
            offsets, numbers = np.append(self._numbered[0], offsets), np.append(self._numbered[1], numbers)
        if len(offsets):
            self._numbered = int(offsets[-1]), int(numbers[-1])
        falls = np.flatnonzero(numbers[1:] <= numbers[:-1])
        # A wrap is no restart, even if it happened in a hole.
        slots = (offsets[falls + 1] - offsets[falls] + SIZE - 1) // SIZE
        falls = falls[numbers[falls + 1] + 65536 - numbers[falls] > slots]
        messages = (f"the record number goes from {numbers[index]} to {numbers[index + 1]}" for index in falls)
        return "restart", offsets[falls + 1], messages

    def _backward(self, batch: Batch) -> tuple[str, NDArray[Any], Iterator[str]]:
        minutes = np.append(self._minute, batch.minutes[batch.dated])
        self._minute = int(minutes[-1])
        falls = np.flatnonzero(minutes[1:] < minutes[:-1])
        times = minutes.view("datetime64[m]")
        messages = (f"{times[index + 1]} follows {times[index]}; kept" for index in falls)
        return "backward_time", batch.offsets[batch.dated][falls], messages
