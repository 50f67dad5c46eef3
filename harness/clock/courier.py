"""Waiting for the kernel to carry bytes across a pty, without falling asleep.

A worker thread carries them, on an idle core if there is one. `poll` sleeps until that is done, so two cores have to
be woken for each message. In a virtual machine that takes as long as all else that the message costs. Watching for the
bytes keeps our own core awake, and saves one of the two.

Watching costs system calls, so it is done only where it pays. While no core is idle the worker needs ours, and on some
machines the worker is so quick that we seldom have to sleep. Every so often we stop watching, and count our sleeps.

We know when we have written to a master. That a host has written to a slave we learn from epoll: the end of each write
wakes those who wait for room there. So does our own read from the master, which is why we must be told of it.

All this changes only the speed. Whether bytes have arrived is still for `poll` to say.
"""

import contextlib
import fcntl
import os
import resource
import select
import termios
import time

_NOTHING = bytes(4)
_PATIENCE = 0.0002  # real seconds
_MESSAGES_PER_LOOK = 100  # between two looks at how many cores are busy
_LOOKS_PER_COUNT = 16  # the messages before one of these looks go unwatched, so that our sleeps can be counted


class Courier:
    """It serves the ptys of one loop in virtual time. Call `wait` before each poll, while `is_worthwhile`."""

    def __init__(self) -> None:
        self.is_worthwhile = False
        self._masters: dict[int, int] = {}  # by their slaves
        self._writes = select.epoll()
        self._awaited: int | None = None
        self._messages = 0
        self._sleeps = _sleeps_so_far()
        self._sleeps_often = False

    def add(self, master: int, slave: int) -> None:
        """Serve a pty."""
        self._masters[slave] = master
        self._writes.register(slave, select.EPOLLOUT | select.EPOLLET)

    def remove(self, slave: int) -> None:
        """Call this before the pty is closed."""
        del self._masters[slave]
        self._writes.unregister(slave)
        self._awaited = None

    def before_writing_to(self, slave: int) -> None:
        """We are about to write to this one's master."""
        self._messages += 1
        if self._messages % _MESSAGES_PER_LOOK == 0:
            self._reconsider()
        self._awaited = slave if self.is_worthwhile else None

    def after_reading(self) -> None:
        """We have read from a master. Discard the wake-up that this has caused, since it is no host's write."""
        if self.is_worthwhile:
            self._writes.poll(0, len(self._masters))

    def wait(self) -> None:
        """Return when the newest message has arrived, or when it has been waited for long enough."""
        if self._awaited is not None:
            _watch(self._awaited)
            self._awaited = None
        elif written := self._writes.poll(0, 1):
            _watch(self._masters[written[0][0]])

    def close(self) -> None:
        """Give up its own descriptor."""
        self._writes.close()

    def _reconsider(self) -> None:
        before, self._sleeps = self._sleeps, _sleeps_so_far()
        if not self.is_worthwhile:
            self._sleeps_often = self._sleeps - before > _MESSAGES_PER_LOOK / 2
        is_time_to_count = self._messages % (_MESSAGES_PER_LOOK * _LOOKS_PER_COUNT) == 0
        self.is_worthwhile = self._sleeps_often and not is_time_to_count and _has_idle_core()


def _watch(descriptor: int) -> None:
    deadline = time.clock_gettime(time.CLOCK_MONOTONIC) + _PATIENCE
    while fcntl.ioctl(descriptor, termios.FIONREAD, _NOTHING) == _NOTHING:
        if time.clock_gettime(time.CLOCK_MONOTONIC) > deadline:
            return


def _sleeps_so_far() -> int:
    return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw


def _has_idle_core() -> bool:
    with contextlib.suppress(OSError, ValueError, IndexError), open("/proc/loadavg", "rb") as file:
        running = int(file.read().split()[3].partition(b"/")[0])
        return running < (os.cpu_count() or 1)
    return False
