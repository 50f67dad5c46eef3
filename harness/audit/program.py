"""Another program, audited.

We know less of a stranger's program than of our own hosts: not how often it asks, which logs it wants, or how many rows
it keeps in a buffer. A rehearsal without faults shows all that, and the program is then held to its own habits.
"""

import asyncio
import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

from dryport.harness.audit.dialect import Dialects, times_sent
from dryport.harness.audit.excuses import History
from dryport.harness.audit.host import RECOVERY_SECONDS, AuditedHost, Ending, Feed, Habits, NotAuditable, Terms
from dryport.harness.audit.reading import CONTRACT, Reading, best_of, feed_of_port, readings, sample_of
from dryport.harness.audit.records import Records, read_files, read_output
from dryport.harness.audit.streams import Allowances, Delivery, Excuse, Rate, Stream, Worth
from dryport.harness.clock.span import Span
from dryport.harness.config.table import Table
from dryport.harness.datafiles.format import Formats
from dryport.harness.rig.child import Launch
from dryport.harness.rig.host import HostContext, Run
from dryport.harness.rig.program import ProgramHost, ProgramOptions

_STORING = 2.0  # seconds from a record's arrival to its row
_PATIENCE = 0.02  # we do not know the program's time-outs, so any but the slightest delay excuses it
_FIRST_LOOK, _LOOK_GROWTH = 3.7, 1.15  # odd, so that the looks fall at any point of the program's own rhythm
_SHORTEST_REHEARSAL, _LONGEST_REHEARSAL = 60.0, 1800.0
_ENOUGH_RECORDS, _ENOUGH_WRITES = 8, 3


class AuditedProgram(ProgramHost, AuditedHost[ProgramOptions]):
    """another program, run without a shell in the host's folder"""

    dialects: ClassVar[Table[Dialects]]  # by the kind of device
    formats: ClassVar[Formats]

    def __init__(self, options: ProgramOptions, context: HostContext) -> None:
        super().__init__(options, context)
        self._outputs: list[bytearray] = []  # of each run, whole

    @classmethod
    def is_audited(cls, options: ProgramOptions) -> bool:
        """Only if it says what it records, and where."""
        return options.records is not None

    @classmethod
    def has_habits(cls, options: ProgramOptions) -> bool:
        """Nothing in its options tells its rate."""
        return cls.is_audited(options)

    @classmethod
    def ending(cls, options: ProgramOptions) -> Ending:
        """After its time to recover, there must be as long again to show that it stays recovered."""
        return Ending(2 * RECOVERY_SECONDS, RECOVERY_SECONDS)

    def launch(self) -> Launch:
        """An audited program runs in UTC, and on a terminal if its records are what it prints."""
        launch = super().launch()
        if not self.is_audited(self.options):
            return launch
        launch = launch._replace(variables={"TZ": "UTC"})
        if not self._prints_its_records or not self.context.is_audited:
            return launch
        self._outputs.append(bytearray())
        return launch.printing_lines_to(self._outputs[-1].extend)

    async def observe(self, history: History) -> Habits:
        """Watch it, in a rig without faults, until it has shown its rates and how much it keeps in a buffer."""
        clock, pause = self.context.clock, _FIRST_LOOK
        counts, most_unwritten, first_write = {0}, 0, math.inf
        while True:
            await asyncio.sleep(pause)
            pause *= _LOOK_GROWTH
            reading = self._read(history._replace(now=clock.now()))
            kinds = {delivery.kind for _, delivery in reading.pairs}
            if reading.pairs:
                first_write = min(first_write, clock.time())
            most_unwritten = max(most_unwritten, len(_behind(reading, kinds, Run(-math.inf))))
            counts.add(len(reading.pairs))
            has_shown_enough = len(counts) > _ENOUGH_WRITES and max(counts) >= _ENOUGH_RECORDS
            if not self.running or clock.time() > (_SHORTEST_REHEARSAL if has_shown_enough else _LONGEST_REHEARSAL):
                break
        sent = times_sent(reading.dialect, self._feed().tapes)
        periods = {kind: _longest_usual_gap(sent.get(kind, [])) for kind in sorted(kinds)}
        return Habits(periods, most_unwritten, first_write)

    async def testify(self, terms: Terms, history: History) -> list[Stream]:
        """If all its rows are still in its buffer, this waits for as long as they took to show in the rehearsal."""
        clock = self.context.clock
        habits = terms.habits
        if terms.period > RECOVERY_SECONDS / 2:  # the steps were written without knowing how slow it is
            await asyncio.sleep(2 * terms.period)
        reading = self._read(history._replace(now=clock.now()))
        if habits and habits.first_write < math.inf:
            patience = clock.time() + 2 * habits.first_write
            while self.running and not reading.stream.stored and habits.unwritten and clock.time() < patience:
                await asyncio.sleep(_FIRST_LOOK)
                reading = self._read(history._replace(now=clock.now()))
            if not reading.stream.stored:
                raise NotAuditable("it has stored no row at all, although it does when there are no faults")
        if not reading.stream.stored:
            columns = dict.fromkeys(name for each in reading.stream.delivered for name in sample_of(each).values)
            known = f"; here those are time, {', '.join(columns)}" if columns else ""
            raise NotAuditable(f"it has stored no row that can be read in {self.options.records}. {CONTRACT}{known}")
        return [self._with_excuses(reading, terms, history)]

    @property
    def _prints_its_records(self) -> bool:
        return (self.options.records or "").lower() == "stdout"

    def _feed(self) -> Feed:
        """What it is fed by: a server, if it names one or is given the port of the one that has its device."""
        reference, hosts = self.options.device or "", self.context.hosts
        for name, host in hosts.items():
            served = host.served() if isinstance(host, AuditedHost) else None
            if served and (
                name == reference or (self._mentions(f"{name}.port") and served.source.reference == reference)
            ):
                others = (each for each in hosts.values() if isinstance(each, AuditedProgram) and each is not self)
                if any(other._mentions(f"{name}.port") for other in others):
                    raise NotAuditable(f"another program is a client of {name} too, and we cannot tell them apart")
                return served
        if reference in hosts:
            raise NotAuditable(f"{reference} is no server of ours")
        source = self.source(reference)
        kind = source.running.device.name
        if kind not in self.dialects.names():
            raise NotAuditable(f"the records of a {kind} are not known")
        return feed_of_port(source, self.dialects.get(kind))

    def _mentions(self, placeholder: str) -> bool:
        return any(f"{{{placeholder}}}" in argument for argument in self.options.argv)

    def _read(self, history: History) -> Reading:
        return best_of(readings(self._feed(), self._records, history))

    def _records(self, columns: Collection[str], decoder_options: Mapping[str, object]) -> Records:
        if self._prints_its_records:
            return read_output(self.name, self._outputs, columns)
        (wildcard,) = self.context.fill_placeholders([self.options.records or ""])
        was_killed = any(run.ending in ("crash", "stop") for run in self.runs)
        return read_files(self.folder, wildcard, columns, self.formats, decoder_options, was_killed, self._feed().tapes)

    def _with_excuses(self, reading: Reading, terms: Terms, history: History) -> Stream:
        recovery = terms.period + (RECOVERY_SECONDS if terms.recovery is None else terms.recovery)
        habits = terms.habits
        kinds = {delivery.kind for _, delivery in reading.pairs} | set(habits.periods if habits else ())
        delivered = [
            delivery if delivery.kind in kinds else delivery._replace(worth=Worth.OPTIONAL)
            for delivery in reading.stream.delivered
        ]
        allowances = Allowances(
            reopening=0.0,
            settling=recovery,
            storing=_STORING if habits else recovery,
            patience=_PATIENCE,
            distrust=recovery,
        )
        pauses = [*reading.dialect.pauses, *self._feed().pauses(history.episodes)]
        ends = list(self._ends_of_runs(reading, kinds, habits.unwritten if habits else 0, recovery))
        rates = list(self._rates(reading, kinds, habits))
        return replace(
            reading.stream, delivered=delivered, rates=rates, allowances=allowances, pauses=pauses, spared=ends
        )

    def _rates(self, reading: Reading, kinds: Collection[str], habits: Habits | None) -> Iterator[Rate]:
        sent = times_sent(reading.dialect, self._feed().tapes)
        for kind in sorted(kinds):
            made = sent.get(kind, [])
            if habits and kind in habits.periods:
                period = habits.periods[kind]
            else:  # without a rehearsal, what it does most of the time has to stand for what it means to do
                period = statistics.median(_gaps(made)) if len(made) > _ENOUGH_RECORDS else None
            if period and reading.dialect.asked_for:
                yield Rate(period, kind, made, is_steady=habits is not None)

    def _ends_of_runs(self, reading: Reading, kinds: set[str], unwritten: int, recovery: float) -> Iterator[Excuse]:
        """It takes a while to open its port, and what is in its buffer is lost with it, or has yet to be written."""
        is_a_dump = reading.dialect.is_a_dump
        for run in self.runs:
            stored = [each.arrival.end for _, each in reading.pairs if run.begin <= each.arrival.end <= run.end]
            if not is_a_dump:
                first_stored = min(stored, default=math.inf) - self.lateness - _STORING / 1000
                yield Excuse(Span(run.begin, min(first_stored, run.begin + recovery)), "start", self.name)
            tail = _behind(reading, kinds, run)
            may_be_buffered = is_a_dump or len(tail) <= 2 * unwritten
            if tail and may_be_buffered and run.ending != "finish":
                yield Excuse(Span(tail[0].arrival.end, run.end), run.ending or "buffer", self.name)


def _behind(reading: Reading, kinds: Collection[str], run: Run) -> list[Delivery]:
    """What was delivered during a run after the last record of it that is stored."""
    stored = [each.arrival.end for _, each in reading.pairs if each.arrival.end <= run.end]
    since = max([run.begin, *stored])
    wanted = (each for each in reading.stream.delivered if each.worth.is_owed and (each.kind in kinds or not kinds))
    return [each for each in wanted if since < each.arrival.end <= run.end]


def _gaps(times: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise(times)]


def _longest_usual_gap(times: Sequence[float]) -> float | None:
    """None if there are too few to tell."""
    return max(_gaps(times)) if len(times) > _ENOUGH_WRITES else None
