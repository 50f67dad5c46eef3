"""Many records at once, of any mix of rates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dryport.decoders.maccs import layout
from dryport.decoders.maccs.layout import DATA, LENGTH, OVERHEAD, SAMPLE_SIZE

Array = NDArray[Any]

IMPOSSIBLE = -(1 << 40)  # in place of a time stamp


class Records(NamedTuple):
    offsets: Array  # in the file
    heads: Array  # a row for each byte before the samples, and a column for each record
    stamps: Array  # seconds since 1970
    data: Array  # the bytes of all samples, nine for each

    @classmethod
    def of(cls, offsets: Array, heads: bytes, data: bytes) -> Records:
        rows = np.ascontiguousarray(np.frombuffer(heads, np.uint8).reshape(-1, DATA).T)
        return cls(offsets, rows, _stamps(rows), np.frombuffer(data, np.uint8))

    @classmethod
    def join(cls, parts: Sequence[Records]) -> Records:
        parts = [part for part in parts if part.size]
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(NO_RECORDS, *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.offsets)

    @property
    def rates(self) -> Array:
        """How many samples each record has."""
        rates: Array = (self.heads[LENGTH] - np.uint8(OVERHEAD)) // np.uint8(SAMPLE_SIZE)
        return rates

    @property
    def leap_seconds(self) -> Array:
        """The indices of the records of 23:59:60, whose stamps repeat 23:59:59."""
        return _leap_seconds(self.heads)

    def since(self, index: int) -> Records:
        if index == self.size - 1:
            skipped = len(self.data) - (self.heads.item(LENGTH, index) - OVERHEAD)
        else:
            skipped = int(self.heads[LENGTH, :index].sum()) - OVERHEAD * index
        return Records(self.offsets[index:], self.heads[:, index:], self.stamps[index:], self.data[skipped:])

    def select(self, wanted: Array) -> Records:
        if wanted.all():
            return self
        data = self.data.reshape(-1, SAMPLE_SIZE)[np.repeat(wanted, self.rates)].ravel()
        return Records(self.offsets[wanted], self.heads[:, wanted], self.stamps[wanted], data)

    def irregular(self) -> dict[int, bool]:
        """The records that are not one second and one sequence number after the one before, and if each is stale."""
        seconds, steps = np.diff(self.stamps), np.diff(self.heads[layout.SEQUENCE])
        found = dict.fromkeys((np.flatnonzero((seconds != 1) | (steps != 1)) + 1).tolist(), False)
        suspects = [index for index in found if not steps[index - 1] and 0 <= seconds[index - 1] < 256]
        if suspects:
            edges = np.concatenate(([0], np.cumsum(self.rates, dtype=np.int64))) * SAMPLE_SIZE

            def frame(index: int) -> bytes:
                return (
                    self.heads[layout.PREFIX :, index].tobytes() + self.data[edges[index] : edges[index + 1]].tobytes()
                )

            found |= {index: frame(index) == frame(index - 1) for index in suspects}
        return found

    def for_samples(self, values: Array) -> Array:
        """Each record's value, once for each of its samples."""
        rates = self.rates
        if len(self.data) == 2 * SAMPLE_SIZE * self.size and (rates == 2).all():
            return np.stack((values, values), axis=-1).ravel()  # several times as fast as repeat
        return np.repeat(values, rates)

    def milliseconds(self) -> Array:
        """The time of each sample: the middle of its share of the second, rounded down."""
        rates = self.rates
        if self.size and (rates == rates[0]).all():
            times = np.empty((self.size, int(rates[0])), np.int64)
            for place, part in enumerate(sample_times(int(rates[0]))):
                np.add(self.stamps * 1000, part, out=times[:, place])
            return times.ravel()
        rates = rates.astype(np.int64)
        places = np.arange(rates.sum()) - np.repeat(np.cumsum(rates) - rates, rates)
        mixed: Array = np.repeat(self.stamps * 1000, rates) + (1000 * places + 500) // np.repeat(rates, rates)
        return mixed

    def counts(self) -> list[Array]:
        """X, Y and Z of each sample."""
        if not self.size:
            return [np.empty(0, np.int32)] * 3
        # Each count is read with a neighbour's byte as a 32-bit word, and that byte is shifted out.
        shape, data = len(self.data) // SAMPLE_SIZE, np.ascontiguousarray(self.data).data
        x, y, z = (np.ndarray(shape, ">i4", data, at, SAMPLE_SIZE).astype(np.int32) for at in (0, 3, 5))
        return [x >> 8, y >> 8, z << 8 >> 8]

    def columns(self) -> dict[str, Array]:
        columns = {"time": self.milliseconds().view("datetime64[ms]")}
        for name, counts in zip(("x_nt", "y_nt", "z_nt"), self.counts(), strict=True):
            columns[name] = counts / layout.COUNTS_PER_NT
        for at, names in ((layout.STATUS, layout.STATUS_FLAGS), (layout.HOUSEKEEPING, layout.HOUSEKEEPING_FLAGS)):
            word = self.for_samples(self.heads[at])
            columns |= {name: word & np.uint8(1 << bit) != 0 for bit, name in enumerate(names)}
        return columns | {name: self.for_samples(self.heads[at]) for name, at in layout.RAW_BYTES.items()}


def sample_times(rate: int) -> list[int]:
    return [(1000 * place + 500) // rate for place in range(rate)]


def _leap_seconds(heads: Array) -> Array:
    hour, minute, second = heads[4:7]
    found = np.flatnonzero(second == 60)
    leaps: Array = found[(hour[found] == 23) & (minute[found] == 59)]
    return leaps


def _stamps(heads: Array) -> Array:
    if not heads.size:
        return np.empty(0, np.int64)
    changes = np.flatnonzero(np.concatenate(([True], (heads[:4, 1:] != heads[:4, :-1]).any(axis=0), [True])))
    days = [layout.day_number(heads[:4, at].tobytes()) for at in changes[:-1]]
    midnights = np.array([2 * IMPOSSIBLE if day is None else 86400 * day for day in days], np.int64)
    hour, minute, second = heads[4:7]
    stamps: Array = np.repeat(midnights, np.diff(changes))
    stamps += hour.astype(np.int32) * 3600 + minute.astype(np.int32) * 60 + second
    stamps[_leap_seconds(heads)] -= 1
    stamps[(hour > 23) | (minute > 59) | (second > 60) | (stamps < IMPOSSIBLE)] = IMPOSSIBLE
    return stamps


NO_RECORDS = Records.of(np.empty(0, np.int64), b"", b"")
