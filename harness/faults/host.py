"""Faults of the computer that a host runs on."""

import errno
import os
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from dryport.server.machine import Disk
from dryport.simulators.faults import Fault
from dryport.simulators.options import about


class Crash(Fault):
    """The host dies without tidying up, and starts again at the repair."""

    kind = "crash"


class DiskFull(Fault):
    """Writes fail with "No space left on device"."""

    kind = "disk_full"
    room: Annotated[int, Meta(ge=0), about("bytes that still fit")] = 0


@dataclass(slots=True)
class _Appended:
    """The stretch of a file that a host has written."""

    begin: int
    size: int
    digest: blake2b

    def is_intact(self, path: Path) -> bool:
        if not path.exists():
            return False
        content = path.read_bytes()[self.begin : self.begin + self.size]
        return blake2b(content).digest() == self.digest.digest()


class WatchedDisk(Disk):
    """A disk that can fill up, and that remembers what was stored so that a loss can be shown."""

    def __init__(self) -> None:
        self._rooms: dict[object, int] = {}
        self._stored: dict[Path, _Appended] = {}

    def limit(self, room: int) -> Callable[[], None]:
        """Leave room for this many bytes, until the returned function is called."""
        key = object()
        self._rooms[key] = room

        def lift() -> None:
            del self._rooms[key]

        return lift

    def write(self, path: Path, descriptor: int, data: bytes) -> int:
        """Write as much as the tightest limit allows. Only a write that fits whole counts as stored."""
        fits = min(len(data), *self._rooms.values()) if self._rooms else len(data)
        if not fits:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = os.write(descriptor, data[:fits])
        for key in self._rooms:
            self._rooms[key] -= written
        if written == len(data):
            self._remember(path, descriptor, data)
        return written

    def losses(self) -> list[str]:
        """The files that no longer hold what was appended to them."""
        return [
            f"{path.name} has lost or changed some of the {appended.size} bytes that were stored in it"
            for path, appended in self._stored.items()
            if appended.size and not appended.is_intact(path)
        ]

    def forget(self, path: Path) -> None:
        """Stop watching a file, so that a change to it is no loss."""
        self._stored.pop(path, None)

    def _remember(self, path: Path, descriptor: int, data: bytes) -> None:
        appended = self._stored.get(path)
        if appended is None:
            appended = self._stored[path] = _Appended(os.fstat(descriptor).st_size - len(data), 0, blake2b())
        appended.digest.update(data)
        appended.size += len(data)
