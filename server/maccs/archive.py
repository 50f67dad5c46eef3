"""One file for each UTC day, which only ever grows by whole records."""

import contextlib
import errno
import fcntl
import os
import time
from collections import deque
from datetime import date, timedelta
from pathlib import Path

from dryport.decoders.maccs.layout import DATA, FRAME_START, HEADER_AT, LENGTH, PREFIX, whole_records
from dryport.decoders.maccs.stations import file_name
from dryport.server.machine import AppendFile, HostError, Machine

MAX_WAITING = 86_400  # records that are kept in memory while the disk refuses them
_TAIL = 1 << 16


def make_record(second: int, gps: bytes, frame: bytes) -> bytes:
    when = time.gmtime(second)
    return bytes((*divmod(when.tm_year, 100), *when[1:6])) + gps + frame


def _torn_bytes(tail: bytes) -> int:
    """How much of a file's end is an unfinished record, or the zeros that a power cut leaves."""
    rest = tail[max((end for _, end in whole_records(tail)), default=0) :]
    written = rest.rstrip(b"\0")
    is_cut = len(written) <= DATA or (FRAME_START.match(written, HEADER_AT) and len(written) < PREFIX + written[LENGTH])
    return len(rest) if is_cut and len(rest) < _TAIL else 0


class Archive:
    def __init__(self, folder: Path, code: str, rate: int, machine: Machine) -> None:
        self.stored = 0
        self.waiting: deque[tuple[int, bytes]] = deque(maxlen=MAX_WAITING)
        self._folder = folder
        self._code = code
        self._rate = rate
        self._machine = machine
        self._day: int | None = None
        self._file: AppendFile | None = None
        self._open_files = contextlib.ExitStack()
        self._failing = False

    def prepare(self) -> None:
        """Refuse a folder that will never do, and mend the file that the last run was writing, of whatever day."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self._folder, os.W_OK | os.X_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
                raise HostError(f"cannot write to {self._folder}: {cause}") from None
        with contextlib.suppress(OSError), self._open_files:
            if earlier := list(self._folder.glob(f"{self._code}{'[0-9]' * 5}.{self._rate}hz")):
                self._claim(max(earlier, key=os.path.getmtime))

    def add(self, second: int, record: bytes) -> None:
        self.waiting.append((second // 86400, record))
        self._flush()

    def close(self) -> None:
        self._flush()
        if self.waiting:
            self._machine.report(f"{len(self.waiting)} records could not be stored, and are lost")
        self._open_files.close()

    def _flush(self) -> None:
        try:
            while self.waiting:
                day, record = self.waiting[0]
                (self._file if self._file and day == self._day else self._open(day)).append(record)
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

    def _open(self, day: int) -> AppendFile:
        self._open_files.close()
        self._file = None
        path = self._folder / file_name(self._code, date(1970, 1, 1) + timedelta(day), self._rate)
        self._folder.mkdir(parents=True, exist_ok=True)
        file = AppendFile(self._machine.disk, path)
        self._open_files.callback(file.close)
        self._claim(path)
        self._file, self._day = file, day
        self._machine.report(f"writing {path}")
        return file

    def _claim(self, path: Path) -> None:
        """Keep other collectors out, and cut off what would stand between the old records and the new."""
        file = self._open_files.enter_context(path.open("r+b", buffering=0))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.waiting.clear()
            raise HostError(f"another collector is writing {path}; give this one its own station or folder") from None
        size = os.fstat(file.fileno()).st_size
        if torn := _torn_bytes(os.pread(file.fileno(), _TAIL, max(size - _TAIL, 0))):
            file.truncate(size - torn)
            self._machine.report(f"{path}: removed {torn} bytes of an unfinished record from its end")
