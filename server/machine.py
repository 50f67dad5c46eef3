"""What host software is given by whoever starts it: a clock, a disk and somewhere to report."""

import contextlib
import os
import stat
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dryport.server.files import sync_folder, try_lock, unlock

RETRY_SECONDS = 0.5  # between tries to open a port that has gone
SYNC_SECONDS = 10.0


class HostError(Exception):
    """The host cannot do its job, for a reason that the message gives to the user."""


class Disk:
    """Every byte that a host stores goes through here.

    What has been written is forced on to the medium within `sync_seconds` of real time: at once for 0, and for None
    whenever the system likes.
    """

    sync_seconds: float | None = SYNC_SECONDS

    def __init__(self, sync_seconds: float | None = SYNC_SECONDS) -> None:
        self.sync_seconds = sync_seconds

    def write(self, path: Path, descriptor: int, data: bytes) -> int:
        """Write as `os.write` does. The path is there for a subclass that watches the files or makes them fail."""
        return os.write(descriptor, data)

    def sync(self, path: Path, descriptor: int) -> None:
        """Sync as `os.fsync` does. This may be called from another thread."""
        os.fsync(descriptor)

    def forget(self, path: Path) -> None:
        """The host is about to remove or rename a file on purpose."""


class Machine(NamedTuple):
    """Delays and time-outs come from the running asyncio loop."""

    now: Callable[[], float]  # UTC seconds since 1970
    report: Callable[[str], None]
    disk: Disk = Disk()


class AppendFile:
    """A file that grows by whole records. Nothing is buffered, so a killed process loses nothing it appended.

    A power cut loses what the system has not written yet. So the first record after a sync sets a timer for the next.
    That sync runs in a thread, because a memory card can take a second over it, and samples must be stamped meanwhile.
    """

    def __init__(self, disk: Disk, path: Path, *, exclusive: bool = False) -> None:
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
        if exclusive:
            flags |= os.O_EXCL
        self.path = path
        self._name = os.fsencode(path)  # it is looked up for each record
        self._disk = disk
        self._descriptor = os.open(path, flags, 0o666)
        self._opened = self.status()
        self._is_ordinary = stat.S_ISREG(self._opened.st_mode)
        self._timer: threading.Timer | None = None  # set while there are records that no sync has begun on
        self._syncing = threading.Lock()
        self._sync_error: OSError | None = None
        self._is_name_synced = False
        self._is_closed = False

    def lock(self, *, shared: bool = False) -> bool:
        """Keep other writers out until it is closed, or return False if one has the file already."""
        return not self._is_ordinary or try_lock(self._descriptor, shared=shared)

    @property
    def is_gone(self) -> bool:
        """The file or its folder has been deleted, moved or replaced, so the path no longer leads to it."""
        try:
            return self._is_ordinary and not os.path.samestat(os.stat(self._name), self._opened)
        except OSError:
            return True

    def append(self, record: bytes) -> None:
        """Store all of the record, or raise OSError and store none of it."""
        if self._sync_error:
            error, self._sync_error = self._sync_error, None
            raise error
        written = 0
        try:
            while written < len(record):
                written += self._disk.write(self.path, self._descriptor, record[written:])
        except OSError:
            if written:
                with contextlib.suppress(OSError):
                    os.ftruncate(self._descriptor, self.size() - written)
            raise
        self._plan_sync()

    def status(self) -> os.stat_result:
        """Describe the open file itself, even if it has since been renamed or deleted."""
        return os.fstat(self._descriptor)

    def size(self) -> int:
        """Return the file's present length in bytes, with whatever others have appended."""
        return self.status().st_size

    def close(self) -> None:
        """Sync what is left, and release the lock and the descriptor. Call this only once."""
        if timer := self._timer:
            timer.cancel()
            self._sync()
        with self._syncing:
            self._is_closed = True
            unlock(self._descriptor)
            os.close(self._descriptor)

    def _plan_sync(self) -> None:
        seconds = self._disk.sync_seconds
        if self._timer or seconds is None or not self._is_ordinary:
            return
        if not seconds:
            self._sync()
            return
        timer = self._timer = threading.Timer(seconds, self._sync)
        timer.daemon = True
        timer.start()

    def _sync(self) -> None:
        with self._syncing:
            if self._is_closed:
                return
            self._timer = None
            try:
                self._disk.sync(self.path, self._descriptor)
            except OSError as error:
                self._sync_error = error  # the next append raises it
            if not self._is_name_synced:
                sync_folder(self.path.parent)
                self._is_name_synced = True
