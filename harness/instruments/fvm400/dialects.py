"""The rows that another program may make of an FVM400's readings, or of the FM300 server's samples."""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from dryport.harness.audit.arrivals import finder
from dryport.harness.audit.dialect import Dialect, Sample
from dryport.harness.audit.streams import Source, Worth
from dryport.harness.instruments.fvm400.coordinates import COLUMNS, in_both_systems, named
from dryport.harness.instruments.fvm400.streams import instrument_pauses, mode_at
from dryport.harness.links.tape import Tape
from dryport.harness.links.wire import Passage
from dryport.simulators.fvm400.instrument import FVM400

# Wider than what our own driver takes, since a plain parser reads all of these without complaint.
_NUMBER = rb"\s*([-+]?\d[\d_]{0,11})\s*"
_READING = re.compile(rb"A\x04%b,%b,%bD\x04" % (_NUMBER, _NUMBER, _NUMBER))
_ROW = re.compile(rb" *(\d+\.?\d*) *" + rb",[ \t]*([-+]?\d{1,12})[ \t]*" * 3 + rb"(?=[\r\n])")
_COORD = re.compile(rb"^coord ([01])", re.MULTILINE)
_DAYS_TO_1970 = 25569


def dialects(source: Source, columns: Collection[str]) -> list[Dialect]:
    """A row for each reading."""
    device = source.running.device
    assert isinstance(device, FVM400)

    is_disturbed = any(passage.sent is not None for passage in source.tape.to_device)
    first_reading = next((sent.time for sent in source.tape.from_device if _READING.fullmatch(sent.data)), 0.0)
    chose_polar = mode_at(device, first_reading).polar

    def samples(reading: bytes, made: float) -> list[Sample]:
        match = _READING.fullmatch(reading)
        assert match
        counts = [int(field.replace(b"_", b"")) for field in match.groups()]
        polar = mode_at(device, made).polar
        names_only_others = not {*COLUMNS[polar]} & {*columns} and {*COLUMNS[not polar]} & {*columns}
        # A reading does not say its coordinates. If they were changed behind the program's back, it cannot know.
        if names_only_others and (is_disturbed or polar != chose_polar):
            return [Sample(named(counts, not polar), made, worth=Worth.FORGED)]
        return [Sample(in_both_systems(counts, polar), made)]

    pauses = list(instrument_pauses(source, device))
    return [Dialect(finder(_READING), samples, asked_for=True, pauses=pauses)]


def client_dialects(source: Source, tapes: Sequence[Tape]) -> list[Dialect]:
    """A row for each sample. A client that asks faster than the server logs gets the same one again."""
    passages = (passage for tape in tapes for passage in tape.to_client)
    coords = sorted((written, coord == b"1") for written, text in _messages(passages) for coord in _COORD.findall(text))

    def samples(row: bytes, made: float) -> list[Sample]:
        match = _ROW.match(row + b"\n")
        assert match
        stamp, *values = match.groups()
        announced = bisect_right(coords, made, key=lambda coord: coord[0])
        is_polar = bool(announced) and coords[announced - 1][1]
        time = (float(stamp) - _DAYS_TO_1970) * 86400
        return [Sample(in_both_systems([int(value) for value in values], is_polar), time)]

    device = source.running.device
    pauses = list(instrument_pauses(source, device)) if isinstance(device, FVM400) else []
    return [Dialect(finder(_ROW), samples, asked_for=True, owed_copy="first", identity=_stamp_of, pauses=pauses)]


def _stamp_of(row: bytes) -> bytes:
    return row.partition(b",")[0].strip()


def _messages(passages: Iterable[Passage]) -> Iterator[tuple[float, bytes]]:
    for written, pieces in groupby(passages, key=lambda passage: passage.written):
        yield written, b"".join(piece.data for piece in pieces)
