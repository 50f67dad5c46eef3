"""One file for each UTC day, which only ever grows by whole records."""

import contextlib
import errno
import os
import time
from collections import deque
from datetime import date, timedelta
from pathlib import Path

from dryport.decoders.maccs.layout import DATA, FRAME_START, HEADER_AT, LENGTH, PREFIX, whole_records
from dryport.decoders.maccs.stations import file_name
from dryport.server.files import make_writable_folder
from dryport.server.machine import HostError, Machine
from dryport.server.recordings import Recording, Refused

MAX_WAITING = 86_400  # records that are kept in memory while the disk refuses them
_TAIL = 1 << 16  # how much of a file's end is searched for the last whole record
_SECONDS_PER_DAY = 86400


def make_record(second: int, gps: bytes, frame: bytes) -> bytes:
    """Put the seven bytes of a UTC time stamp and the two of the GPS status in front of a frame."""
    when = time.gmtime(second)
    century, year = divmod(when.tm_year, 100)
    stamp = bytes((century, year, when.tm_mon, when.tm_mday, when.tm_hour, when.tm_min, when.tm_sec))
    return stamp + gps + frame


def _torn_bytes(tail: bytes) -> int:
    """How much of a file's end is an unfinished record, or the zeros that a power cut leaves."""
    last_end = max((end for _, end in whole_records(tail)), default=0)
    rest = tail[last_end:]
    if len(rest) < _TAIL and _is_unfinished(rest.rstrip(b"\0")):
        return len(rest)
    return 0


def _is_unfinished(record: bytes) -> bool:
    if len(record) <= DATA:
        return True
    return FRAME_START.match(record, HEADER_AT) is not None and len(record) < PREFIX + record[LENGTH]


class Archive:
    """One station's day files. While the disk refuses them, records wait in memory, in order."""

    def __init__(self, folder: Path, code: str, rate: int, machine: Machine) -> None:
        self.stored = 0
        self.waiting: deque[tuple[int, bytes]] = deque(maxlen=MAX_WAITING)
        self._folder = folder
        self._full_folder = folder.absolute()  # a deleted working folder can be made again only by its full name
        self._code = code
        self._rate = rate
        self._machine = machine
        self._day: int | None = None
        self._file: Recording | None = None
        self._open_files = contextlib.ExitStack()
        self._failing = False

    def prepare(self) -> None:
        """Refuse a folder that will never do, and mend the file that the last run was writing, of whatever day."""
        try:
            make_writable_folder(self._folder)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
                raise HostError(f"cannot write to {self._folder}: {cause}") from None
        with contextlib.suppress(OSError), self._open_files:
            year_and_day = "[0-9]" * 5
            earlier = list(self._folder.glob(f"{self._code}{year_and_day}.{self._rate}hz"))
            if earlier:
                self._claim(max(earlier, key=os.path.getmtime))

    def add(self, second: int, record: bytes) -> None:
        """Store a record in the file of its second's day. This raises HostError if that file is somebody else's."""
        self.waiting.append((second // _SECONDS_PER_DAY, record))
        self._flush()

    def close(self) -> None:
        """Try once more to store the records that wait, and report those that are lost."""
        self._flush()
        if self.waiting:
            self._machine.report(f"{len(self.waiting)} records could not be stored, and are lost")
        self._open_files.close()

    def _flush(self) -> None:
        try:
            while self.waiting:
                day, record = self.waiting[0]
                file = self._file
                if file is None or day != self._day:
                    file = self._open(day)
                file.append(record)
                self.waiting.popleft()
                self.stored += 1
        except OSError as error:
            if not self._failing:
                self._machine.report(f"cannot write to {self._folder}: {error.strerror}; keeping records in memory")
            self._failing = True
        else:
            if self._failing:
                self._machine.report(f"{self._folder} takes records again")
            self._failing = False

    def _open(self, day: int) -> Recording:
        self._open_files.close()
        self._file = None
        name = file_name(self._code, date(1970, 1, 1) + timedelta(day), self._rate)
        try:
            self._file = self._claim(self._full_folder / name)
        except Refused as refusal:
            self.waiting.clear()
            raise HostError(f"cannot write {self._folder / name}: {refusal.strerror}") from None
        self._day = day
        self._machine.report(f"writing {self._folder / name}")
        return self._file

    def _claim(self, path: Path) -> Recording:
        """Keep other collectors out, and cut off what would stand between the old records and the new."""
        try:
            recording = Recording(self._machine.disk, self._machine.report, path, "maccs")
        except Refused as refusal:
            if refusal.errno != errno.EBUSY:
                raise
            self.waiting.clear()
            raise HostError(f"another collector is writing {path}; give this one its own station or folder") from None
        self._open_files.callback(recording.close)
        size = recording.size()
        with path.open("r+b") as file:
            file.seek(max(size - _TAIL, 0))
            if torn := _torn_bytes(file.read(_TAIL)):
                file.truncate(size - torn)
                self._machine.report(f"{path}: removed {torn} bytes of an unfinished record from its end")
        return recording
