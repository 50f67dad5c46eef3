"""The spans in which a fault explains missing records.

An excuse is as narrow as its cause. A fault that strikes one byte in a thousand does not excuse the minute for which it
is switched on, but only the moments at which it struck. Each span is then widened by what a sound host needs to get
going again, which the stream's allowances say.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from dryport.harness.audit.streams import Excuse, Source, Stream
from dryport.harness.clock.span import Span
from dryport.harness.faults.host import DiskFull
from dryport.harness.faults.injector import Episode
from dryport.harness.faults.link import PortFault, SteadyFault, Unplug
from dryport.harness.links.tape import Tape
from dryport.harness.rig.host import Run
from dryport.simulators.faults import SensorFault

# A record that trouble destroys was asked for, or began to arrive, up to this long before the trouble.
_LEAD_SECONDS = 1.0


class History(NamedTuple):
    """What happened to a rig up to the audit."""

    start: float
    now: float
    lateness: float  # how long after its arrival a busy computer may leave a byte unread
    episodes: Sequence[Episode]
    host: str
    runs: Sequence[Run]

    def moment(self, time: float) -> str:
        """A time as the transcript shows it."""
        return f"{time - self.start:.2f}s"


class Cover:
    """Excuses laid end to end, each widened by the margin. Where two overlap, the one that began first stands."""

    def __init__(self, excuses: Iterable[Excuse], margin: float) -> None:
        self._begins: list[float] = []
        self._ends: list[float] = []
        self._excuses: list[Excuse] = []
        reach = -math.inf
        for excuse in sorted(excuses):
            begin, end = excuse.span
            if end + margin > reach:
                self._begins.append(max(begin - margin, reach))
                reach = end + margin
                self._ends.append(reach)
                self._excuses.append(excuse)

    def touching(self, span: Span) -> Excuse | None:
        """The first excuse that shares a moment with the span."""
        index = bisect_left(self._ends, span.begin)
        if index < len(self._ends) and self._begins[index] <= span.end:
            return self._excuses[index]
        return None

    def clear_stretches(self, within: Span) -> Iterator[Span]:
        """The parts of a span that nothing excuses."""
        begin = within.begin
        for excused_from, excused_until in zip(self._begins, self._ends, strict=True):
            end = min(excused_from, within.end)
            if end > begin:
                yield Span(begin, end)
            begin = max(begin, excused_until)
        if within.end > begin:
            yield Span(begin, within.end)


class Excuses:
    """All that may be said for one stream. `stored_at` is when each of its stored records arrived, in order."""

    def __init__(self, stream: Stream, history: History, stored_at: Sequence[float]) -> None:
        allowances = stream.allowances
        absences: list[Excuse] = []
        unplugs: list[Excuse] = []
        strikes: list[Excuse] = []
        troubles: list[Excuse] = []
        refusals: list[Excuse] = []
        if stream.source:
            unplugs = list(_unplugs(stream, stream.source, history))
            absences = [*_downtimes(stream, history), *unplugs, *stream.pauses]
            strikes = list(strikes_on(stream.source.tape, stream.source.running.name))
            troubles = [*strikes, *_other_troubles(stream, stream.source, history)]
            refusals = list(_full_disks(stream, history, stored_at))
        unsettled = _widened([*absences, *troubles], _LEAD_SECONDS + allowances.storing, allowances.settling)
        losses = [*_widened([*absences, *refusals], allowances.storing, 0.0), *stream.spared]
        if allowances.distrust is not None:
            doubts = (each for each in (*absences, *troubles) if each.cause != "start")
            losses += _widened(doubts, _LEAD_SECONDS + allowances.storing, allowances.distrust)

        def cover(excuses: list[Excuse]) -> Cover:
            return Cover(excuses, history.lateness)

        self.for_loss = cover(losses)  # what is delivered in these need not be stored
        self.for_rate = cover(unsettled)  # in these, records need not come at the full rate
        self.for_silence = cover(_widened(absences, 0.0, allowances.settling))  # a polling host need not even ask
        self.for_errands = cover([*unplugs, *troubles])
        self.for_saving = cover([*unplugs, *troubles, *refusals])
        self._by_weight = [
            cover([*absences, *refusals, *stream.spared]),
            cover(strikes),
            cover(troubles),
            cover(_widened(troubles, _LEAD_SECONDS, allowances.settling)),
            self.for_rate,
        ]

    def likeliest(self, span: Span) -> Excuse | None:
        """The best explanation of why a record that was due in the span is missing."""
        for cover in self._by_weight:
            if excuse := cover.touching(span):
                return excuse
        return None


def _widened(excuses: Iterable[Excuse], before: float, after: float) -> list[Excuse]:
    return [Excuse(span.widened(before, after), cause, target) for span, cause, target in excuses]


def _downtimes(stream: Stream, history: History) -> Iterator[Excuse]:
    """When the host was not running. One that gave up by itself has no excuse."""
    starting = stream.allowances.starting
    never = Run(math.inf)
    runs = [*history.runs, never]
    yield Excuse(Span(-math.inf, runs[0].begin + starting), "start", history.host)
    for run, following in pairwise(runs):
        if run.ending and run.ending != "itself":
            yield Excuse(Span(run.end, following.begin + starting), run.ending, history.host)


def _unplugs(stream: Stream, source: Source, history: History) -> Iterator[Excuse]:
    for target, fault, span in _episodes_on(source, history):
        if isinstance(fault, Unplug):
            yield Excuse(span.widened(0.0, stream.allowances.reopening), fault.kind, target)


def strikes_on(tape: Tape, target: str) -> Iterator[Excuse]:
    """When a fault changed or removed bytes, in either direction."""
    for passage in (*tape.to_client, *tape.to_device):
        if passage.sent is not None:
            yield Excuse(Span(passage.due, passage.time), passage.struck_by, target)


def _other_troubles(stream: Stream, source: Source, history: History) -> Iterator[Excuse]:
    """When the line was slow, the instrument misbehaved, or somebody else was at it. A bad sensor costs no record."""
    name = source.running.name
    for target, fault, span in _episodes_on(source, history):
        is_slow = isinstance(fault, SteadyFault) and fault.longest_delay() > stream.allowances.patience
        if is_slow or not isinstance(fault, PortFault | SensorFault):
            yield Excuse(span, fault.kind, target)
    for time in source.running.operated_at:
        yield Excuse(Span(time, time), "operation", name)
    for link in source.running.links:
        if link.tape and link.tape is not source.tape:
            for passage in link.tape.to_device:
                yield Excuse(Span(passage.time, passage.time), "input", link.name)


def _episodes_on(source: Source, history: History) -> Iterator[Episode]:
    for episode in history.episodes:
        port = episode.fault.port if isinstance(episode.fault, PortFault) else None
        if episode.target in (source.running.name, source.reference) and (port or source.port).lower() == source.port:
            yield episode


def _full_disks(stream: Stream, history: History, stored_at: Sequence[float]) -> Iterator[Excuse]:
    """A host that spools has lost such records only if it ended before it could store a later one."""
    spooling = stream.allowances.spooling
    for target, fault, span in history.episodes:
        if target != history.host or not isinstance(fault, DiskFull):
            continue
        if spooling is None:
            yield Excuse(span, fault.kind, target)
            continue
        for run in history.runs:
            stored_by_then = bisect_left(stored_at, run.end)
            last_stored = stored_at[stored_by_then - 1] if stored_by_then else -math.inf
            begin = max(span.begin, run.begin, last_stored)
            end = min(span.end + spooling, run.end)
            if begin <= end:
                yield Excuse(Span(begin, end), fault.kind, target)
