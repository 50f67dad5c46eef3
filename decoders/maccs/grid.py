"""A second of its own for each record, because readers of IAGA-2002 discard a row whose time repeats."""

from collections.abc import Iterable, Iterator

import numpy as np

from dryport.decoders.maccs.layout import SEQUENCE
from dryport.decoders.maccs.records import NO_RECORDS, Records

_MAX_SHIFT = 10  # seconds; a clock that goes back further is believed


def on_grid(batches: Iterable[Records]) -> Iterator[Records]:
    """Clock slips are undone by the sequence numbers, and leap seconds and a stale frame's repeats are left out."""
    last, shift = NO_RECORDS, 0
    for batch in batches:
        records = Records.join([last, batch])
        changes, wanted = np.zeros(records.size, np.int64), np.ones(records.size, bool)
        changes[0], wanted[: last.size] = shift, False
        leaps = set(records.leap_seconds.tolist())
        for index, is_stale in records.irregular().items():
            if index in leaps:
                continue
            # The shift that would put this record on the second of the one before.
            taken = records.stamps.item(index - 1) + shift - records.stamps.item(index)
            step = (records.heads.item(SEQUENCE, index) - records.heads.item(SEQUENCE, index - 1)) % 256
            new = taken if is_stale else _shift(taken, step)
            changes[index], wanted[index], shift = new - shift, not is_stale, new
        wanted[list(leaps)] = False
        last = records.since(records.size - 1)
        if wanted.any():
            yield records._replace(stamps=records.stamps + np.cumsum(changes)).select(wanted)


def _shift(taken: int, step: int) -> int:
    counted = (taken + step + 128) % 256 - 128
    if abs(counted) <= 1 and counted > taken:
        return counted
    return taken + 1 if 0 <= taken < _MAX_SHIFT else 0
