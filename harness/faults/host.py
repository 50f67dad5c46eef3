"""Faults of the computer that a host runs on."""

import errno
import os
from collections.abc import Callable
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


class WatchedDisk(Disk):
    """A disk that can fill up, and that remembers what was stored so that a loss can be shown."""

    def __init__(self) -> None:
        self._rooms: dict[object, int] = {}
        self._stored: dict[Path, tuple[int, int, blake2b]] = {}

    def limit(self, room: int) -> Callable[[], None]:
        """Leave room for this many bytes, until the returned function is called."""
        key = object()
        self._rooms[key] = room
        return lambda: self._rooms.__delitem__(key)

    def write(self, path: Path, descriptor: int, data: bytes) -> int:
        fits = min([len(data), *self._rooms.values()])
        if not fits:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = os.write(descriptor, data[:fits])
        for key in self._rooms:
            self._rooms[key] -= written
        if written == len(data):
            begin, size, digest = self._stored.get(path) or (os.fstat(descriptor).st_size - written, 0, blake2b())
            digest.update(data)
            self._stored[path] = begin, size + written, digest
        return written

    def losses(self) -> list[str]:
        """The files that no longer hold what was appended to them."""
        return [
            f"{path.name} no longer holds the {size} bytes that were stored in it"
            for path, (begin, size, digest) in self._stored.items()
            if size
            and not (path.exists() and blake2b(path.read_bytes()[begin : begin + size]).digest() == digest.digest())
        ]

    def forget(self, path: Path) -> None:
        self._stored.pop(path, None)
