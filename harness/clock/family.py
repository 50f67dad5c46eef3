"""A process with all its threads and descendants, as /proc shows them."""

import contextlib
import enum
import os
import signal
import time
from collections.abc import Collection, Iterator
from pathlib import Path

_AWAKE = frozenset(b"RD")  # running, or waiting for a disk, which takes no virtual time
_DEAD = frozenset(b"ZX")
# Fields of /proc/PID/stat, counted from the one behind the name.
_THREAD_COUNT, _STACK_START = 17, 25
_TIME_TO_DECIDE = 0.0002  # seconds; where we cannot ask, this is far longer than it usually takes


class Activity(enum.IntEnum):
    """What a look at some threads has shown, in rising order."""

    NONE = 0  # all are asleep, and none has run since the last look
    PAST = 1  # all are asleep, but not all at once for certain
    PRESENT = 2


class Thread:
    """Its files stay open, so they can never be those of a later thread with the same id."""

    def __init__(self, process: int, thread: int) -> None:
        self.process = process
        self.id = thread
        self.folder = f"/proc/{process}/task/{thread}"
        self.is_dead = False
        self.stat = b""
        self._schedule = b""  # its time on a CPU, its time waiting for one, and how often it got one
        self._descriptors: list[int] = []
        try:
            for name in ("stat", "schedstat", "children"):
                self._descriptors.append(os.open(f"{self.folder}/{name}", os.O_RDONLY))
        except OSError:
            self.close()
            raise
        with contextlib.suppress(OSError):  # a kernel may lack it, or keep it from us
            self._descriptors.append(os.open(f"{self.folder}/syscall", os.O_RDONLY))

    @property
    def name(self) -> str:
        """The program's, unless the thread has chosen one."""
        return self.stat[self.stat.find(b"(") + 1 : self.stat.rfind(b")")].decode(errors="replace")

    def look(self) -> Activity:
        """Raises ProcessLookupError once it is gone."""
        self.stat = os.pread(self._descriptors[0], 1024, 0)
        state = self.stat[self.stat.rindex(b")") + 2]
        if state in _AWAKE:
            return Activity.PRESENT
        self.is_dead = state in _DEAD
        schedule = os.pread(self._descriptors[1], 128, 0)
        if schedule == self._schedule:
            return Activity.NONE
        if self._is_only_about_to_sleep():
            return Activity.PRESENT
        self._schedule = schedule
        return Activity.PAST

    def children(self) -> list[int]:
        """The processes that it has started, and not yet waited for."""
        return [int(child) for child in os.pread(self._descriptors[2], 1 << 16, 0).split()]

    def cpu_seconds(self) -> float:
        """How long it has computed, or 0 if it is gone."""
        with contextlib.suppress(ProcessLookupError):
            return int(os.pread(self._descriptors[1], 128, 0).split()[0]) / 1e9
        return 0.0

    def close(self) -> None:
        """Give up its files."""
        while self._descriptors:
            os.close(self._descriptors.pop())

    def _is_only_about_to_sleep(self) -> bool:
        """A thread counts as asleep before it looks whether it has to sleep. This file waits until that is decided."""
        try:
            return os.pread(self._descriptors[3], 8, 0).startswith(b"running")
        except (IndexError, PermissionError):
            time.sleep(_TIME_TO_DECIDE)
            return False


class Family:
    """It follows births and deaths as it looks. The processes in `strangers` and their descendants are left out.

    Threads in `strangers` are waited for like any other, since they can hold a lock, but do not count as its work.
    """

    def __init__(self, root: int, strangers: Collection[int] = ()) -> None:
        self.root = root
        self.threads: dict[int, Thread] = {}
        self.new_programs: set[int] = set()  # processes that are new, or have called exec; the caller empties it
        self.has_lost_threads = False  # likewise
        self.has_worked = False  # likewise
        self._strangers = strangers
        self._images: dict[int, tuple[str, bytes]] = {}  # by process
        self._thread_counts: dict[int, int] = {}
        self._last_awake: Thread | None = None
        self.adopt(root)

    def adopt(self, process: int) -> None:
        """Follow all threads of a process from now on."""
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            ids = [int(name) for name in os.listdir(f"/proc/{process}/task")]
            self._thread_counts[process] = len(ids)
            for thread in ids:
                if thread not in self.threads:
                    self.threads[thread] = Thread(process, thread)

    def look(self) -> Activity:
        """One pass over the threads."""
        if self._last_awake and self._look_at(self._last_awake) is Activity.PRESENT:
            return Activity.PRESENT
        activity = Activity.PAST if self._last_awake else Activity.NONE
        self._last_awake = None
        for thread in list(self.threads.values()):
            own = self._look_at(thread)
            if own is Activity.PRESENT:
                self._last_awake = thread
                return own
            if own is Activity.PAST:
                activity = own
        return activity

    def living(self) -> Iterator[Thread]:
        """The threads that had not ended at the last look."""
        return (thread for thread in self.threads.values() if not thread.is_dead)

    def kill(self) -> None:
        """End every process of it that is still there."""
        for thread in self.threads.values():
            with contextlib.suppress(ProcessLookupError, PermissionError):
                thread.look()  # which fails if the id is no longer this thread's
                os.kill(thread.process, signal.SIGKILL)

    def close(self) -> None:
        """Stop following it."""
        while self.threads:
            _, thread = self.threads.popitem()
            thread.close()
        self._last_awake = None

    def _look_at(self, thread: Thread) -> Activity:
        try:
            activity = thread.look()
            if activity is not Activity.NONE and thread.id not in self._strangers:
                self.has_worked = True
            if activity is Activity.PAST:
                self._follow_changes(thread)
        except ProcessLookupError:
            self._bury(thread)
            return Activity.PAST
        return activity

    def _follow_changes(self, thread: Thread) -> None:
        """A thread that has run may have started threads, started processes, called exec, or ended."""
        if thread.is_dead:
            _await_notice_of_death()
        fields = thread.stat[thread.stat.rindex(b")") + 2 :].split()
        if int(fields[_THREAD_COUNT]) != self._thread_counts.get(thread.process):
            self.adopt(thread.process)
        for child in thread.children():
            if child not in self.threads and child not in self._strangers:
                self.adopt(child)
        image = thread.name, fields[_STACK_START]
        if thread.id == thread.process and self._images.get(thread.process) != image:
            self._images[thread.process] = image
            self.new_programs.add(thread.process)

    def _bury(self, thread: Thread) -> None:
        del self.threads[thread.id]
        thread.close()
        self.has_lost_threads = self.has_worked = True
        _await_notice_of_death()
        if thread.id == thread.process:
            self._images.pop(thread.process, None)
            self._thread_counts.pop(thread.process, None)
        elif thread.process in self.threads:
            self.adopt(thread.process)  # it may have started another in its place


def _await_notice_of_death() -> None:
    """The kernel shows a death just before it tells the parent, and holds a lock for both that this call takes too."""
    os.killpg(0, 0)


def is_awake(process: int) -> bool:
    """Whether its first thread is running. One that is gone is not."""
    with contextlib.suppress(OSError, IndexError):
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b") ")[2][0] in _AWAKE
    return False


def children_of(process: int) -> list[int]:
    """The processes that any of its threads has started."""
    lists = Path(f"/proc/{process}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_text().split()]
