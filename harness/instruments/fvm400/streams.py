"""The readings that an FVM400 delivered, and the samples in the FM300 server's logs.

The line has no checksum, so whatever has the shape of a reading counts as intact.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from dryport.decoders.fmd import FmdDecoder, FmdOptions
from dryport.harness.audit.arrivals import arrivals, finder
from dryport.harness.audit.host import NotAuditable
from dryport.harness.audit.streams import Allowances, Delivery, Excuse, Rate, Source, Stored, Stream, Worth
from dryport.harness.clock.span import Span
from dryport.harness.instruments.fvm400.coordinates import COLUMNS
from dryport.harness.links.tape import Tape, time_of_request
from dryport.simulators.fvm400.instrument import FVM400, Mode

_READING = re.compile(rb"A\x04%b\r\n?D\x04" % b",".join([rb"[ \t]*([-+]?\d{1,6})[ \t]*"] * 3))
_TOLERANCE = 4  # counts, for the sensor's noise and rounding
_ROUNDING = 0.05  # a stamp has six decimals of a day
_GRACE = 0.5  # how long after its stamp a sample may be asked for
_VERIFYING = 1.2  # how long the server may take to confirm the coordinates of a reading
_EXCHANGE_BYTES = 40  # a reading and that confirmation
_DUMP_BYTES = 1000  # only a dump of the buffer is longer


class Sample(NamedTuple):
    """Three values as the instrument counts them: in nT, and angles in hundredths of a degree."""

    polar: bool
    values: tuple[int, ...]

    def __str__(self) -> str:
        return f"the {'polar' if self.polar else 'rectangular'} sample {list(self.values)}"


class Duty(NamedTuple):
    """What the server is meant to do from a time on."""

    since: float
    interval: float | None  # None while it is not logging
    polar: bool


def log_stream(
    source: Source, folder: Path, duties: Sequence[Duty], controllers: Sequence[Tape], lateness: float
) -> Stream:
    """`controllers` are the connections of the clients that may operate the instrument."""
    device = source.running.device
    if not isinstance(device, FVM400):
        raise NotAuditable(f"{source.running.name} is no FVM400")
    wishes = b"".join(passage.data for tape in controllers for passage in tape.to_device).lower()
    readings = _Readings(source, device, duties, relative_is_wanted=b"mode" in wishes)
    stored, flaws = _read_logs(folder)
    exchange = _EXCHANGE_BYTES * device.lines[0].byte_time
    intervals = [duty.interval for duty in duties if duty.interval] or [1.0]
    allowances = Allowances(
        settling=1.5 + 2 * exchange + max(intervals),
        storing=_VERIFYING + exchange,
        patience=min(0.1, min(intervals) / 10),
        silence=1.0 + exchange,
        distrust=exchange,  # the answer to a damaged command can stand in front of the next one
    )
    rates = list(_rates(duties, readings.usable_times(), exchange))
    pauses = [*instrument_pauses(source, device), *_client_pauses(controllers, duties)]
    delivered = list(readings.deliveries(lateness))
    return Stream(source.running.name, delivered, stored, source, rates, allowances, pauses, flaws=flaws)


def mode_at(device: FVM400, time: float) -> Mode:
    """The state that the instrument was in."""
    return device.modes[max(bisect_right(device.modes, time, key=lambda mode: mode.since) - 1, 0)]


def duty_at(duties: Sequence[Duty], time: float) -> Duty:
    """What the server was meant to do."""
    return duties[max(bisect_right(duties, time, key=lambda duty: duty.since) - 1, 0)]


def _counts(values: dict[str, float], polar: bool) -> list[float]:
    return [values[name] * (100 if name.endswith("deg") else 1) for name in COLUMNS[polar]]


class _Readings:
    """The readings on a tape, each judged by the state that the instrument was in and was meant to be in."""

    def __init__(self, source: Source, device: FVM400, duties: Sequence[Duty], relative_is_wanted: bool) -> None:
        self._tape = source.tape
        self._device = device
        self._duties = duties
        self._relative_is_wanted = relative_is_wanted
        passages = (*self._tape.to_client, *self._tape.to_device)
        self._strikes = sorted(passage.time for passage in passages if passage.sent is not None)

    def usable_times(self) -> list[float]:
        sent = (message for message in self._tape.from_device if _READING.fullmatch(message.data))
        return [message.time for message in sent if not self._is_spoiled(message.time)]

    def deliveries(self, lateness: float) -> Iterator[Delivery]:
        for arrival in arrivals(self._tape.to_client, finder(_READING)):
            made, duty = arrival.made, duty_at(self._duties, arrival.made)
            match = _READING.fullmatch(arrival.data)
            assert match
            sample = Sample(duty.polar, tuple(map(int, match.groups())))
            grace = min(_GRACE, duty.interval or _GRACE)
            asked = time_of_request(self._tape, made)
            stamps = Span(asked - grace, made).widened(_ROUNDING + lateness, _ROUNDING + lateness)
            worth = self._worth(sample, made) if arrival.genuine else Worth.FORGED
            yield Delivery(sample, made, Span(asked, arrival.span.end), stamps, worth)

    def _worth(self, sample: Sample, made: float) -> Worth:
        if self._is_spoiled(made):
            # Damage to the answer about the coordinates can make the wrong ones pass for the right ones.
            struck = bisect_left(self._strikes, made) < bisect_right(self._strikes, made + _VERIFYING)
            return Worth.FORGED if struck else Worth.SPOILED
        truth = _counts(self._device.truth(made), sample.polar)
        is_true = all(abs(value - true) <= _TOLERANCE for value, true in zip(sample.values, truth, strict=True))
        return Worth.TRUE if is_true else Worth.UNTRUE

    def _is_spoiled(self, made: float) -> bool:
        mode = mode_at(self._device, made)
        return mode.polar != duty_at(self._duties, made).polar or (mode.relative and not self._relative_is_wanted)


def _read_logs(folder: Path) -> tuple[list[Stored], list[str]]:
    logs, flaws = [], []
    for path in sorted(folder.glob("*.fmd")):
        decoder = FmdDecoder(FmdOptions())
        samples = []
        for row in decoder.rows([path.read_bytes()]):
            polar = "f_nt" in row
            sample = Sample(polar, tuple(map(round, _counts(row, polar))))
            samples.append(Stored(sample, row["time"].timestamp(), path.name))
        logs.append(samples)
        damage = (problem for problem in decoder.problems if problem.kind != "backward_time")  # the audit names that
        flaws += [f"{path.name}: {problem.message}" for problem in damage]
    logs.sort(key=lambda samples: (samples[0].stamp or 0.0) if samples else 0.0)  # names have two digits of the year
    return [sample for samples in logs for sample in samples], flaws


def _rates(duties: Sequence[Duty], made: Sequence[float], exchange: float) -> Iterator[Rate]:
    ends = [*(duty.since for duty in duties[1:]), math.inf]
    for duty, end in zip(duties, ends, strict=True):
        if duty.interval is None:
            continue
        if exchange < duty.interval / 2:
            yield Rate(duty.interval, made=made, during=Span(duty.since, end), polled=True)
        else:  # the line is too slow for the interval
            yield Rate(duty.interval + 2 * exchange, made=made, during=Span(duty.since, end))


def instrument_pauses(source: Source, device: FVM400) -> Iterator[Excuse]:
    """Noise can spell the commands that start a recording or a dump, and a client can give them."""
    name = source.running.name
    never = Mode(math.inf, polar=False, relative=False, deaf=False)
    for mode, following in pairwise([*device.modes, never]):
        if mode.deaf:
            yield Excuse(Span(mode.since, following.since), "recording or local operation", name)
    for message in source.tape.from_device:
        if len(message.data) > _DUMP_BYTES:
            seconds = len(message.data) * device.lines[0].byte_time
            yield Excuse(Span(message.time, message.time + seconds), "dump", name)


def _client_pauses(controllers: Sequence[Tape], duties: Sequence[Duty]) -> Iterator[Excuse]:
    """LOG OFF drops the sample that is under way, and a DEV command keeps the instrument busy."""
    for duty in duties[1:]:
        if duty.interval is None:
            yield Excuse(Span(duty.since, duty.since), "LOG OFF")
    for tape in controllers:
        for passage in tape.to_device:
            if b"dev" in passage.data.lower():
                yield Excuse(Span(passage.time, passage.time), "a DEV command")
