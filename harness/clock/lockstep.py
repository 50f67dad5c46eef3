"""Other programs in step with virtual time.

A program is started with a small library preloaded (lockstep.c), which it hands on to its children. The library gives
it the time from a page of memory that we write, and notes there when each of its timed waits is to end. Everything else
is real: the program reads real ptys and sockets, and the kernel puts it to sleep and wakes it as ever.

The rule is that we and the programs never work at once. Whenever we have done something that could wake one, we wait
until all their threads are asleep again. Only then do we look at our descriptors, so we always see all that a program
had to say. If there is nothing, time jumps to our next timer or to their next deadline, whichever is first. For a
deadline we send that one thread a signal, which cannot be missed since the thread is known to be asleep. Computing thus
takes no time, and neither the speed of the machine nor its load can change the order of events.

/proc says whether a thread is asleep, but one at a time, and a thread that we have yet to look at can wake one that we
have passed. So we look again until a whole pass finds that no thread has been on a CPU since the pass before.

Two threads that the program itself makes runnable at one instant still race, as they do anywhere.
"""

import contextlib
import ctypes
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dryport.harness.clock.family import Activity, Family, Thread, is_awake
from dryport.harness.clock.library import ADVICE, find_library, why_out_of_reach
from dryport.harness.clock.page import NAME, NEVER, Page
from dryport.harness.clock.processes import allow_many_descriptors
from dryport.harness.clock.waits import wait_of
from dryport.harness.config.errors import InputError

CPU_SECONDS = 15.0  # that a program may compute for at one instant
WALL_SECONDS = 90.0  # the same, for one whose work is in short-lived children or on a disk

_WAKE_SIGNAL = 61
_FIRST_YEAR, _LAST_YEAR = 1971, 2200  # nanoseconds since 1970 have to fit in 63 bits
_YEAR = 365.2425 * 86400
_STILL_SECONDS = 2.0  # of virtual time without a stir, before we ask whether a program is deadlocked
_OUTSIDE_SECONDS = 1.0  # of real time, for something outside the rig to wake a program when nothing inside can
_EXEC_SECONDS = 5.0  # of real time, for a process to load our library

_YIELDING_SECONDS = 0.001
_SHORTEST_NAP, _LONGEST_NAP = 0.00002, 0.002
_CROWDED_SECONDS = 0.5


class Trouble(NamedTuple):
    """Why a program cannot go on in virtual time."""

    message: str
    is_its_fault: bool  # it hangs; otherwise it is of a kind that cannot be held to the clock


@dataclass
class Member:
    """One program, with all that it has started."""

    name: str
    family: Family
    on_trouble: Callable[[Trouble], None]
    last_stirred: float  # in virtual time
    known_to_be_waiting: bool = False  # since then, and for something that may yet come


class Lockstep:
    """The programs that share one virtual clock, which begins at the UTC time `start`."""

    def __init__(self, start: float) -> None:
        self.library = find_library()
        check_start(start)
        allow_many_descriptors()  # we keep four open for each thread
        self.page = Page(round(start * 1000_000) * 1000)
        self.is_interrupted = False  # while it is set, we do not wait for a program that is at work
        self._members: list[Member] = []
        self._time = 0.0
        self._is_disturbed = False
        self._idle_since: float | None = None  # in real time
        self._crowded_until = 0.0
        self._library_file = os.open(self.library, os.O_RDONLY)
        self._tgkill = ctypes.CDLL(None).tgkill

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """The variables that bring a program and its children into step."""
        path = str(self.library)
        if " " in path or ":" in path:  # both part the names in LD_PRELOAD
            path = f"/proc/{os.getpid()}/fd/{self._library_file}"
        return {
            "LD_PRELOAD": f"{inherited.get('LD_PRELOAD', '')} {path}".strip(),
            "DRYPORT_CLOCK": self.page.path,
            "PYTHONHASHSEED": inherited.get("PYTHONHASHSEED", "0"),
            # The address sanitizer refuses to start unless it is the first library.
            "ASAN_OPTIONS": f"verify_asan_link_order=0:{inherited.get('ASAN_OPTIONS', '')}".rstrip(":"),
        }

    def join(
        self, name: str, process: int, on_trouble: Callable[[Trouble], None], strangers: Collection[int] = ()
    ) -> Member:
        """Hold time for a process and its descendants from now on. `on_trouble` must end it, or wake it."""
        member = Member(name, Family(process, strangers), on_trouble, self._time)
        self._members.append(member)
        return member

    def leave(self, member: Member) -> None:
        """Stop holding time for a program, and forget its deadlines."""
        if member in self._members:
            self._members.remove(member)
            member.family.close()
            self._free_slots()

    def release_all(self) -> None:
        """Virtual time is over. Whatever still runs goes on in real time, and its waits end at once."""
        self.page.retire()
        for thread in self.page.sleepers():
            self.wake(thread)
        for member in list(self._members):
            self.leave(member)

    def close(self) -> None:
        """Give up the page, and stop following the programs."""
        self.release_all()
        self.page.close()
        os.close(self._library_file)

    def show_time(self, seconds: float) -> None:
        """Let the programs see that it is so many seconds after the start."""
        self._time = seconds
        self.page.advance(round(seconds * 1e9))

    def next_deadline(self) -> float:
        """When the first thread is to be woken, in seconds after the start."""
        deadline = self.page.earliest_deadline()
        return math.inf if deadline == NEVER else deadline / 1e9

    def wake_next(self) -> None:
        """Wake the thread whose deadline that is."""
        self.wake(self.page.take_earliest())

    def wake(self, thread_id: int) -> None:
        """End the timed wait of one of our threads."""
        for member in self._members:
            if thread := member.family.threads.get(thread_id):
                self._tgkill(thread.process, thread.id, _WAKE_SIGNAL)

    def before_disturbing(self) -> None:
        """Call this before each write that a program may be waiting for, so that it has dealt with the one before."""
        if self._is_disturbed:
            self.settle()
        self._is_disturbed = True

    @contextlib.contextmanager
    def delivering(self) -> Iterator[None]:
        """Around a write that takes the kernel more than one step. No program gets to act on a part of it."""
        self.before_disturbing()
        self.page.set_delivering(True)
        try:
            yield
        finally:
            self.page.set_delivering(False)

    def settle(self) -> bool:
        """Wait until every thread is asleep. False if a signal has made us give up first."""
        self._is_disturbed = False
        activity = self._look()
        if activity is Activity.NONE:
            return True
        return self._await_sleep(activity)

    def may_idle_until(self, next_timer: float) -> bool:
        """Nothing is to happen before our next timer. False if that has shown a program to be hung, and it was told."""
        for member in self._members:
            if next_timer - member.last_stirred > _STILL_SECONDS and not member.known_to_be_waiting:
                member.known_to_be_waiting = True
                if self._is_deadlocked(member):
                    self._report(member, f"is deadlocked: {self.describe_waits(member)}")
                    return False
        return next_timer < math.inf or not self._report_endless_wait()

    def describe_waits(self, member: Member) -> str:
        """What each of its threads does, with equal ones counted together."""
        sleepers = self.page.sleepers()
        doings: Counter[tuple[str, str]] = Counter()
        for thread in list(member.family.living()):
            with contextlib.suppress(ProcessLookupError):
                doing = _doing(thread, sleepers.get(thread.id))
                doings[f"{thread.name} (process {thread.process})", doing] += 1
        return "; ".join(
            f"{'a thread' if count == 1 else f'each of {count} threads'} of {name} {doing}"
            for (name, doing), count in doings.items()
        )

    def has_deadline(self, member: Member) -> bool:
        """Whether any of its threads will wake by itself."""
        return any(thread in member.family.threads for thread in self.page.sleepers())

    def _await_sleep(self, activity: Activity) -> bool:
        watch = _Stopwatch(self._threads)
        while activity is not Activity.NONE or self._refuse_newcomers():
            if activity is Activity.PRESENT:
                self._give_way(watch.wall_seconds())
                if self.is_interrupted:
                    return False
                if watch.is_up():
                    self._report_computing()
                    watch = _Stopwatch(self._threads)
            activity = self._look()
        if any(member.family.has_lost_threads for member in self._members):
            self._free_slots()
        return True

    def _threads(self) -> Iterator[Thread]:
        return (thread for member in self._members for thread in member.family.threads.values())

    def _look(self) -> Activity:
        activity = Activity.NONE
        for member in self._members:
            activity = max(activity, member.family.look())
            if member.family.has_worked:
                member.family.has_worked = member.known_to_be_waiting = False
                member.last_stirred = self._time
                self._idle_since = None
        if activity is Activity.NONE and self._adopt_orphans():
            return Activity.PAST
        return activity

    def _adopt_orphans(self) -> bool:
        """A process whose parent has ended is nobody's child, but it has put its id on the page."""
        adopted = False
        for process in self.page.newcomers():
            is_known = any(process in member.family.threads for member in self._members)
            if self._members and not is_known and self._has_joined(process):
                self._kin_of(process).family.adopt(process)
                adopted = True
        return adopted

    def _has_joined(self, process: int) -> bool:
        """In the middle of an exec it has let go of the page, and must be given the time to take it again."""
        deadline = time.monotonic() + _EXEC_SECONDS
        while True:
            was_awake = is_awake(process)
            if self._maps_page(process):
                return True
            if not was_awake or time.monotonic() > deadline:
                return False
            time.sleep(_SHORTEST_NAP)

    def _kin_of(self, process: int) -> Member:
        with contextlib.suppress(ProcessLookupError):
            session = os.getsid(process)
            return next((member for member in self._members if member.family.root == session), self._members[0])
        return self._members[0]

    def _maps_page(self, process: int) -> bool | None:
        """None if there is no telling."""
        try:
            with open(f"/proc/{process}/maps", encoding="latin-1") as file:
                lines = file.readlines()
        except OSError:
            return None
        return any(NAME in line and f" {self.page.inode} " in line for line in lines) if lines else None

    def _refuse_newcomers(self) -> bool:
        """A process that sleeps out of step would see the rig's time race past. True if one was found."""
        for member in self._members:
            while member.family.new_programs:
                process = member.family.new_programs.pop()
                thread = member.family.threads.get(process)
                reason = self._why_out_of_step(process) if thread and not thread.is_dead else None
                if thread and reason:
                    who = member.name if process == member.family.root else f"{thread.name}, a child of {member.name},"
                    member.on_trouble(Trouble(out_of_step(who, reason), is_its_fault=False))
                    return True
        return False

    def _why_out_of_step(self, process: int) -> str | None:
        reason = why_out_of_reach(f"/proc/{process}/exe")
        if not reason and self._maps_page(process) is False:
            return "it has not loaded our library, perhaps because its environment was cleared"
        return reason

    def _free_slots(self) -> None:
        self.page.free_slots_except({thread.id for thread in self._threads()})
        for member in self._members:
            member.family.has_lost_threads = False

    def _give_way(self, waited: float) -> None:
        """Yielding notices the end of a short piece of work soonest. On a crowded CPU it costs us our whole turn."""
        now = time.monotonic()
        if waited > _YIELDING_SECONDS or now < self._crowded_until:
            time.sleep(min(max(waited / 8, _SHORTEST_NAP), _LONGEST_NAP))
            return
        os.sched_yield()
        if time.monotonic() - now > _YIELDING_SECONDS:
            self._crowded_until = now + _CROWDED_SECONDS

    def _is_deadlocked(self, member: Member) -> bool:
        threads = list(member.family.living())
        if not threads or self.has_deadline(member):
            return False
        return all(wait_of(thread).is_for_its_own_kin() for thread in threads)

    def _report_endless_wait(self) -> bool:
        if self._idle_since is None:
            self._idle_since = time.monotonic()
        if time.monotonic() - self._idle_since < _OUTSIDE_SECONDS:
            return False
        self._idle_since = None
        if any(wait_of(thread).may_be_for_the_user() for thread in self._threads()):
            return False
        for member in list(self._members):
            self._report(member, f"waits for ever, since nothing more will happen: {self.describe_waits(member)}")
        return bool(self._members)

    def _report_computing(self) -> None:
        for member in list(self._members):
            if member.family.look() is Activity.PRESENT:
                doings = self.describe_waits(member)
                self._report(member, f"computes without ever waiting, so virtual time cannot move: {doings}")

    def _report(self, member: Member, what: str) -> None:
        member.on_trouble(Trouble(f"at {self._time:.3f}s {member.name} {what}", is_its_fault=True))


def check_start(start: float) -> None:
    """Raise InputError unless programs can be given that UTC time."""
    if not _FIRST_YEAR <= 1970 + start / _YEAR < _LAST_YEAR:
        raise InputError(f"programs in virtual time need a start in the years {_FIRST_YEAR} to {_LAST_YEAR}")


def out_of_step(who: str, reason: str) -> str:
    """The message for a program that cannot be held to the clock."""
    return f"{who} cannot run in virtual time, because {reason}; {ADVICE}"


def _doing(thread: Thread, deadline: int | None) -> str:
    if thread.look() is Activity.PRESENT:
        return "computes"
    if deadline is not None:
        return f"waits until {deadline / 1e9:.3f}s"
    return f"waits for {wait_of(thread)}"


class _Stopwatch:
    """How long some threads have been at work. Their CPU time is looked at only once they have taken a while."""

    def __init__(self, threads: Callable[[], Iterator[Thread]]) -> None:
        self._threads = threads
        self._began = time.monotonic()
        self._cpu_before: dict[int, float] = {}

    def wall_seconds(self) -> float:
        return time.monotonic() - self._began

    def is_up(self) -> bool:
        if self.wall_seconds() < CPU_SECONDS / 100:
            return False
        now = {thread.id: thread.cpu_seconds() for thread in self._threads()}
        used = sum(seconds - self._cpu_before.setdefault(thread, seconds) for thread, seconds in now.items())
        return used > CPU_SECONDS or self.wall_seconds() > WALL_SECONDS
