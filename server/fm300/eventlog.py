"""EVENTLOG.0DD: one dated line for each event."""

import time
from pathlib import Path

from dryport.server.fm300.replies import date_text
from dryport.server.machine import AppendFile, Machine


class EventLog:
    """A log that cannot be written is reported, and never stops the server."""

    def __init__(self, machine: Machine, folder: Path | None, show_clients: bool = False) -> None:
        self._machine = machine
        self._folder = folder
        self._show_clients = show_clients
        self._file: AppendFile | None = None
        self._second = self._day = -1
        self._date = ""
        self._failing = False

    def server(self, text: str) -> None:
        self._write(text, show=True)

    def client(self, address: str, text: str) -> None:
        self._write(f"{address} {text}", self._show_clients)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file, self._day = None, -1

    def _write(self, text: str, show: bool) -> None:
        second = int(self._machine.now())
        if second != self._second:
            self._second, self._date = second, date_text(second)
        if not text.isprintable():
            text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
        if self._folder:
            try:
                if second // 86400 != self._day:
                    self._open(self._folder, second)
                assert self._file
                self._file.append(f"{self._date} {text}\r\n".encode())
                self._failing = False
            except OSError as error:
                if not self._failing:
                    self._machine.report(f"cannot write the event log in {self._folder}: {error.strerror}")
                self._failing = True
        if show:
            self._machine.report(f"{self._date} {text}")

    def _open(self, folder: Path, second: int) -> None:
        self.close()
        folder.mkdir(parents=True, exist_ok=True)
        self._file = AppendFile(self._machine.disk, folder / f"EVENTLOG.0{time.gmtime(second).tm_mday:02d}")
        self._day = second // 86400
        if not self._file.size():
            self.server(f"created new event log file: {self._file.path}")
