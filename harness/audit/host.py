"""A host that can be audited."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from dryport.harness.audit.dialect import Dialect
from dryport.harness.audit.excuses import History, strikes_on
from dryport.harness.audit.streams import Excuse, Source, Stream
from dryport.harness.clock.loop import ClockLoop
from dryport.harness.faults.injector import Episode
from dryport.harness.faults.link import ByteFault
from dryport.harness.links.tape import Tape
from dryport.harness.rig.host import Host, OptionsT
from dryport.harness.rig.layout import is_real_port

RECOVERY_SECONDS = 15
_VIRTUAL_LATENESS = 0.001
_REAL_LATENESS = 0.5


def lateness_on(clock: ClockLoop) -> float:
    """How long after its arrival a byte may lie unread, because the computer is busy."""
    return _VIRTUAL_LATENESS if clock.virtual else _REAL_LATENESS


class NotAuditable(Exception):
    """There is nothing to hold the host's files against, for the reason given."""


class Ending(NamedTuple):
    """What a campaign does after its faults, in a rig that has no steps of its own."""

    wait: float
    recovery: float
    reruns: tuple[float, ...] = ()  # for a host that ends by itself: it is run again after each of these waits


class Habits(NamedTuple):
    """What a program does when nothing is wrong."""

    periods: Mapping[str, float | None]  # each kind of record that it stores, and the longest time between two
    unwritten: int  # the most rows that were seen to be in its buffer
    first_write: float  # seconds until its first row showed


class Terms(NamedTuple):
    """What the scenario knows that bears on an audit."""

    recovery: float | None = None
    habits: Habits | None = None

    @property
    def period(self) -> float:
        """The longest that a program usually takes from one record to the next. It has that beside `recovery`."""
        return max(filter(None, self.habits.periods.values()), default=0.0) if self.habits else 0.0


class Feed(NamedTuple):
    """What another program gets its records from: a device's port, or the connections of a server with the device."""

    source: Source
    tapes: Sequence[Tape]
    dialects: Callable[[Collection[str]], list[Dialect]]  # from the columns that the program names
    server: str | None = None

    @property
    def name(self) -> str:
        """As reports call the stream."""
        return self.server or self.source.running.name

    def pauses(self, episodes: Sequence[Episode]) -> Iterator[Excuse]:
        """The faults of the server and of its connections."""
        if not self.server:
            return
        for target, fault, span in episodes:
            if target == self.server and not isinstance(fault, ByteFault):
                yield Excuse(span, fault.kind, target)
        for tape in self.tapes:
            yield from strikes_on(tape, self.server)


class AuditedHost(Host[OptionsT]):
    """A subclass says what was delivered and what is stored. The verdict is not its business."""

    @classmethod
    def is_audited(cls, options: OptionsT) -> bool:
        """Whether its options allow an audit."""
        return True

    @classmethod
    def has_habits(cls, options: OptionsT) -> bool:
        """Whether a rehearsal has to show what can be expected of it. If so, it overrides `observe`."""
        return False

    @classmethod
    def ending(cls, options: OptionsT) -> Ending:
        """The time that it needs to show that it has recovered."""
        return Ending(RECOVERY_SECONDS, RECOVERY_SECONDS)

    @property
    def lateness(self) -> float:
        """That of its clock."""
        return lateness_on(self.context.clock)

    def streams(self) -> list[Stream]:
        """One for each port that it records. Raises NotAuditable."""
        raise NotImplementedError

    async def testify(self, terms: Terms, history: History) -> list[Stream]:
        """Its streams, for a host that needs the terms or needs time to tell them."""
        return self.streams()

    async def observe(self, history: History) -> Habits:
        """Watch it in a rehearsal, for as long as that takes."""
        raise NotImplementedError

    def served(self) -> Feed | None:
        """What it gives to programs that are its clients, if it is a server."""
        return None

    def source(self, reference: str) -> Source:
        """The emulated port that one of its options names."""
        if is_real_port(reference):
            raise NotAuditable(f"{reference} is a real port, so what it delivered is not known")
        return Source.of(self.context.equipment, reference)
