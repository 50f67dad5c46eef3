"""A base station's day files, which take records in any order and any number of times.

A day is held as a list of records for each second. A record is new if its second has fewer copies of it than the
article has. Merging an article twice therefore changes nothing, and the day file itself says what has been stored: no
crash can leave it at odds with a second file.

New records usually belong at the end, and are appended. Otherwise the whole file is replaced in one step.
"""

import contextlib
import fcntl
import itertools
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from dryport.decoders.maccs.layout import SEQUENCE, SEQUENCE_RANGE
from dryport.server.files import sync
from dryport.server.maccs.hop import LONGEST_RECORD, STAMP, split_records
from dryport.server.machine import AppendFile, HostError, Machine
from dryport.server.news.files import replace_file

_Seconds = dict[bytes, list[bytes]]  # by their stamps


class DayFile:
    """One day of one station, in the order of time. It is read again if anybody else has changed it."""

    def __init__(self, path: Path, machine: Machine) -> None:
        self.path = path
        self._machine = machine
        self._seconds: _Seconds = {}
        self._newest = b""
        self._version: tuple[int, int, int] | None = None

    def merge(self, records: Iterable[bytes]) -> int:
        """Return the number of new records once they are on the disk. OSError leaves the file as it was."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise HostError(f"a collector is writing {self.path}; give the base a folder of its own") from None
            if self._version != self._version_on_disk():
                self._load()
            changed = {}
            for stamp, offered in _by_second(records).items():
                held = self._seconds.get(stamp, [])
                merged = _merge_second(held, offered)
                if len(merged) > len(held):
                    changed[stamp] = merged
            new = sum(len(merged) - len(self._seconds.get(stamp, [])) for stamp, merged in changed.items())
            if changed:
                self._store(changed)
            sync(self.path)  # also if nothing is new, as the run that stored it may have died before this
            self._version = self._version_on_disk()
        return new

    def _store(self, changed: _Seconds) -> None:
        oldest = min(changed)
        held = b"".join(self._seconds.get(oldest, []))
        tail = _in_order(changed)
        if oldest >= self._newest and tail.startswith(held):
            with contextlib.closing(AppendFile(self._machine.disk, self.path)) as file:
                file.append(tail[len(held) :])
            if not self._seconds:
                sync(self.path.parent)
        else:
            replace_file(self._machine.disk, self.path, _in_order(self._seconds | changed))
        self._seconds |= changed
        self._newest = max(self._newest, *changed)

    def _load(self) -> None:
        data = self.path.read_bytes()
        records = [record for _, record in split_records(data)]
        sound = b"".join(records)
        if sound != data:
            self._mend(data, sound)
        self._seconds = _by_second(records)
        self._newest = max(self._seconds, default=b"")

    def _mend(self, data: bytes, sound: bytes) -> None:
        """Keep only the whole records. Anything worse than an unfinished end is not ours, so a copy keeps it."""
        damaged = len(data) - len(sound)
        rest = data[len(sound) :].rstrip(b"\0")
        if sound and data.startswith(sound) and len(rest) < LONGEST_RECORD:
            os.truncate(self.path, len(sound))
            self._machine.report(f"{self.path}: removed {damaged} bytes of an unfinished record from its end")
            return
        names = (self.path.with_name(f"{self.path.name}.damaged{number or ''}") for number in itertools.count())
        copy = next(name for name in names if not name.exists() or name.read_bytes() == data)
        replace_file(self._machine.disk, copy, data)
        replace_file(self._machine.disk, self.path, sound)
        self._machine.report(f"{self.path}: {damaged} bytes were no whole records; the file as it was is {copy.name}")

    def _version_on_disk(self) -> tuple[int, int, int]:
        status = self.path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns


def _by_second(records: Iterable[bytes]) -> _Seconds:
    seconds: _Seconds = {}
    for record in records:
        seconds.setdefault(record[STAMP], []).append(record)
    return seconds


def _in_order(seconds: _Seconds) -> bytes:
    return b"".join(record for stamp in sorted(seconds) for record in seconds[stamp])


def _merge_second(held: list[bytes], offered: list[bytes]) -> list[bytes]:
    """Our own articles bring a second from its first record on. For others, the sequence number tells the order."""
    if not held:
        return offered
    unmatched = Counter(held)
    new = []
    for record in offered:
        if unmatched[record]:
            unmatched[record] -= 1
        else:
            new.append(record)
    leads_up_to_it = offered[0] not in held and new and (new[-1][SEQUENCE] + 1) % SEQUENCE_RANGE == held[0][SEQUENCE]
    return new + held if leads_up_to_it else held + new
