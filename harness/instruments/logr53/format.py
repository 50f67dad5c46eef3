"""The LOGR53's cards and dumps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, BinaryIO, Literal

from msgspec import Struct

from dryport.decoders.decoder import Row
from dryport.decoders.logr53 import LOGR53Decoder
from dryport.decoders.logr53.fields import COLUMNS, STATUS_FIELDS, STATUS_NAMES
from dryport.harness.config.errors import InputError
from dryport.harness.config.located import place, prefixed
from dryport.harness.datafiles.format import Export, Format, Job, Piece
from dryport.harness.datafiles.plotting import draw_series
from dryport.harness.datafiles.tables import (
    Columns,
    to_json,
    write_csv,
    write_jsonl,
    write_parquet,
    write_parquet_columns,
)
from dryport.simulators.logr53 import record
from dryport.simulators.options import OptionError, about

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dryport.decoders.logr53.batch import Batch

_LABELS = {
    "speed": "wind (m/s)",
    "bp": "pressure (mbar)",
    "th": "air (°C)",
    "sct": "sea (°C)",
    "rh": "humidity (%)",
    "sr": "shortwave (W/m²)",
    "lwflux": "longwave (W/m²)",
    "prlev": "rain gauge (mm)",
    "bat1": "battery 1 (V)",
}
_XMODEM_BLOCK = 128
_XMODEM_PAD = b"\x1a"
_COUNTER_WRAP = -65535  # the step of the record number as it runs over, which is no restart
_FILL_SIZE = 1 << 20
_EMULATOR_ONLY = {"card": "-o", "history": "--start and --duration", "card_type": "--set layout=..."}


class CardOptions(Struct):
    """The layout decides what surrounds the records, which are the same in each."""

    layout: Annotated[
        Literal["dat", "fat", "cf", "pcmcia", "xmodem"], about("a bare file, a card for a PC, a raw image or a dump")
    ] = "dat"


def generate(job: Job) -> Iterator[Piece]:
    """Yield a record for each minute that begins in the job's time, and whatever the layout puts around them."""
    from dryport.simulators.logr53.card import ERASED, FIRST_RECORD, reserved_area
    from dryport.simulators.logr53.fat_volume import SECTOR
    from dryport.simulators.logr53.instrument import LOGR53

    for key, other in _EMULATOR_ONLY.items():
        if key in job.settings:
            raise InputError(prefixed(place(job.settings, key), f"{key} is for the emulator; here, use {other}"))
    options, device = job.setup(CardOptions, LOGR53)
    first = math.ceil(job.world.start / 60)
    count = math.ceil((job.world.start + job.duration) / 60) - first
    capacity = device.options.capacity
    before = reserved_area(options.layout) if options.layout in FIRST_RECORD else b""
    if options.layout == "fat":
        capacity, before = _fat_card(capacity, count, (first + count - 1) * 60, device.seed)
    size = len(before) + count * record.SIZE
    if first + count - 1 > record.LAST_MINUTE:
        raise InputError("a LOGR53 can only record the years 2000 to 2255")
    if capacity and size > capacity:
        raise InputError(f"{count} records need a capacity of {size} bytes, not {capacity}")
    if device.replay:
        device.replay.first_minute = first

    if before:
        yield Piece(before)
    for batch in device.archive(first, count):
        if job.want_truth:
            slots = (batch[begin : begin + record.SIZE] for begin in range(0, len(batch), record.SIZE))
            yield from (Piece(slot, [_true_row(slot)]) for slot in slots)
        else:
            yield Piece(batch)
    if options.layout == "xmodem":
        yield Piece(_XMODEM_PAD * _padding(size, _XMODEM_BLOCK))
    if before:
        rest = capacity - size if capacity else _padding(size, SECTOR)
        for begin in range(0, rest, _FILL_SIZE):
            yield Piece(ERASED * min(rest - begin, _FILL_SIZE))


def _fat_card(wanted: int | None, count: int, written: float, seed: int) -> tuple[int, bytes]:
    """The capacity of a FAT card with this many records, and what stands before the first of them."""
    from dryport.simulators.logr53.fat_format import fitting_capacity, system_area

    capacity = fitting_capacity(wanted, count * record.SIZE)
    try:
        return capacity, system_area(capacity, count * record.SIZE, written, seed)
    except OptionError as error:
        raise InputError(str(error)) from None


def _padding(size: int, block: int) -> int:
    """This many more bytes fill the last block."""
    return -size % block


def _true_row(slot: bytes) -> Row:
    row: Row = {}
    for (name, member), count in zip(record.MEMBERS.items(), record.LAYOUT.unpack(slot), strict=True):
        row[name] = STATUS_NAMES[count] if name in STATUS_FIELDS else member.value(count)
    return {"time": datetime(row["year"], row["mon"], row["day"], row["hour"], row["min"], tzinfo=UTC), **row}


def _export(fast: Callable[[Iterator[Batch], BinaryIO], None], plain: Export) -> Export:
    """Make an export that takes the fast way for binary records, and the plain one for a text log."""

    def export(decoder: LOGR53Decoder, chunks: Iterable[bytes], out: BinaryIO) -> None:
        chunks = decoder.prime(chunks)
        if decoder.layout == "log":
            plain(decoder, chunks, out)
        else:
            fast(decoder.batches(chunks), out)

    return export


def _fast_csv(batches: Iterator[Batch], out: BinaryIO) -> None:
    from dryport.harness.instruments.logr53.to_csv import write_batches

    write_batches(batches, out)


def _fast_parquet(batches: Iterator[Batch], out: BinaryIO) -> None:
    import numpy as np

    from dryport.decoders.logr53.batch import to_arrays

    def columns(batch: Batch) -> Columns:
        """What a torn record lacks is NaN in the arrays, and null in the file."""
        arrays = to_arrays([batch])
        if batch.torn:
            arrays |= {name: np.ma.masked_invalid(each) for name, each in arrays.items() if each.dtype == float}
        return arrays

    write_parquet_columns(COLUMNS, map(columns, batches), out)


def export_jsonl(decoder: LOGR53Decoder, chunks: Iterable[bytes], out: BinaryIO) -> None:
    """Write what `write_jsonl` would, without holding all the rows of a FAT card."""
    chunks = decoder.prime(chunks)
    if decoder.layout == "fat":
        out.writelines(to_json(row).encode() + b"\n" for row in decoder.rows(chunks))
    else:
        write_jsonl(decoder, chunks, out)


export_csv = _export(_fast_csv, write_csv)
export_parquet = _export(_fast_parquet, write_parquet)


def draw(decoder: LOGR53Decoder, chunks: Iterable[bytes], figure: Figure) -> None:
    """Draw the weather and the battery, and shade restarts, torn records and times that run backwards."""
    import numpy as np

    arrays = decoder.arrays(chunks)
    arrays["speed"] = np.hypot(arrays["we"], arrays["wn"])
    dated = ~np.isnat(arrays["time"])
    times = arrays["time"][dated]
    flags = {"backward time": np.diff(times, prepend=times[:1]).astype(int) < 0}
    if "record" in arrays:
        steps = np.diff(arrays["record"][dated], prepend=-1)
        flags["restart"] = (steps <= 0) & (steps > _COUNTER_WRAP)
        flags["torn record"] = np.isnan(arrays["used"][dated])
    series = {label: arrays[name][dated] for name, label in _LABELS.items() if name in arrays}
    draw_series(figure, times, series, flags)


_EXPORTS = {"csv": export_csv, "jsonl": export_jsonl, "parquet": export_parquet}

FORMAT = Format(LOGR53Decoder, generate, CardOptions, draw, _EXPORTS, usual_duration=86400.0)
