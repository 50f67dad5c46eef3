"""Who opens and closes our ptys, from inotify. One watcher serves a whole rig, as a user gets only 128."""

import ctypes
import io
import os
import struct
import sys
from collections.abc import Callable
from enum import Enum

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.config.output import say

_EVENT = struct.Struct("iIII")
_OVERFLOW = 0x4000
_READ_SIZE = 1 << 16


class Visit(Enum):
    """What a client has done, with inotify's bit for it."""

    OPEN = 0x20
    WRITER_LEFT = 0x08  # it had the port open for writing
    READER_LEFT = 0x10


_VISITS = {visit.value: visit for visit in Visit}
_ALL_VISITS = sum(_VISITS)

# Closing an inotify instance takes the kernel as long as a whole scenario can, so in virtual time one is used again.
# It is kept under the id of its process, since a forked child must not share it.
_spare: dict[int, int] = {}


class OpenWatcher:
    """`descriptor` is readable while there is news that `sync` has not delivered."""

    def __init__(self, clock: ClockLoop) -> None:
        self._clock = clock
        self._listeners: dict[int, Callable[[list[Visit]], None]] = {}
        self._folder_watches: set[int] = set()
        self._has_warned = False
        self.descriptor = -1
        if sys.platform == "linux":
            self._libc = ctypes.CDLL(None)
            self.descriptor = _spare.pop(os.getpid(), -1)
            if self.descriptor < 0:
                self.descriptor = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self.descriptor >= 0:
            self._file = io.FileIO(self.descriptor, closefd=False)  # eventlet and mocks replace os.read
            clock.add_reader(self.descriptor, self.sync)

    def watch(self, path: str, listener: Callable[[list[Visit]], None]) -> int | None:
        """The listener is told of each open and close. Returns None where those cannot be known."""
        if self.descriptor < 0:
            self._warn("max_user_instances")
            return None
        # The kernel merges equal events that follow each other. The folder's events fall between, and keep the count.
        folder = os.fsencode(os.path.dirname(path))
        self._folder_watches.add(self._libc.inotify_add_watch(self.descriptor, folder, _ALL_VISITS))
        handle: int = self._libc.inotify_add_watch(self.descriptor, os.fsencode(path), _ALL_VISITS)
        if handle < 0:
            self._warn("max_user_watches")
            return None
        self._listeners[handle] = listener
        return handle

    def forget(self, handle: int) -> None:
        """Stop watching a path."""
        del self._listeners[handle]
        self._libc.inotify_rm_watch(self.descriptor, handle)

    def sync(self) -> None:
        """Deliver all that has happened so far."""
        if self.descriptor < 0:
            return
        data = self._file.read(_READ_SIZE)
        if not data:
            return
        changes: dict[int, list[Visit]] = {}
        offset = 0
        while offset < len(data):
            handle, mask, _, length = _EVENT.unpack_from(data, offset)
            offset += _EVENT.size + length
            if mask & _OVERFLOW:  # the count is lost, and to assume a client is the harmless mistake
                for each in self._listeners:
                    changes.setdefault(each, []).append(Visit.OPEN)
            elif mask in _VISITS:
                changes.setdefault(handle, []).append(_VISITS[mask])
        for handle, visits in changes.items():
            if listener := self._listeners.get(handle):
                listener(visits)

    def close(self) -> None:
        """Give the inotify instance back."""
        if self.descriptor < 0:
            return
        self._clock.remove_reader(self.descriptor)
        for handle in (*self._listeners, *self._folder_watches):
            self._libc.inotify_rm_watch(self.descriptor, handle)
        while self._file.read(_READ_SIZE):
            pass
        if not self._clock.virtual or _spare.setdefault(os.getpid(), self.descriptor) != self.descriptor:
            os.close(self.descriptor)
        self.descriptor = -1

    def _warn(self, limit: str) -> None:
        if sys.platform == "linux" and not self._has_warned:
            say(
                "dryport: inotify is used up, so a client may read bytes from before it opened the port; "
                f"raise fs.inotify.{limit} with sysctl"
            )
        self._has_warned = True
