"""EVENTLOG.0DD: one dated line for each event."""

import asyncio
import os
import time
from pathlib import Path

from dryport.decoders.text import printable
from dryport.server.fm300.replies import date_text
from dryport.server.machine import AppendFile, Machine

# Beyond this many events in a second, a write for each would be a third of the server's work, so they are gathered.
_WRITTEN_AT_ONCE = 100
_GATHER_SECONDS = 0.02


class EventLog:
    """A log that cannot be written is reported, and never stops the server."""

    def __init__(self, machine: Machine, folder: Path | None, show_clients: bool = False) -> None:
        self._machine = machine
        self._folder = folder
        self._show_clients = show_clients
        self._file: AppendFile | None = None
        self._second = self._day = -1
        self._count = 0  # of this second's events
        self._date = ""
        self._unwritten: list[str] = []  # all of this second
        self._failing = False

    def server(self, text: str) -> None:
        self._add(text, show=True)

    def client(self, address: str, text: str) -> None:
        self._add(f"{address} {text}", self._show_clients)

    def close(self) -> None:
        self._flush()
        if self._file:
            self._file.close()
        self._file, self._day = None, -1

    def _add(self, text: str, show: bool) -> None:
        second = int(self._machine.now())
        if second != self._second:
            self._flush()
            self._second, self._date, self._count = second, date_text(second), 0
        text = printable(text)
        self._count += 1
        self._unwritten.append(text)
        if self._count <= _WRITTEN_AT_ONCE:
            self._flush()
        elif len(self._unwritten) == 1:
            asyncio.get_running_loop().call_later(_GATHER_SECONDS, self._flush)
        if show:
            self._machine.report(f"{self._date} {text}")

    def _flush(self) -> None:
        texts, self._unwritten = self._unwritten, []
        if not texts or not self._folder:
            return
        try:
            if not self._file or self._second // 86400 != self._day:
                self._file = self._open(self._folder)
                if not self._file.size():
                    texts.insert(0, f"created new event log file: {self._file.path}")
                    self._machine.report(f"{self._date} {texts[0]}")
                elif _ends_in_mid_line(self._file.path):
                    self._file.append(b"\r\n")
            self._file.append("".join([f"{self._date} {text}\r\n" for text in texts]).encode(errors="replace"))
            self._failing = False
        except OSError as error:
            if not self._failing:
                self._machine.report(f"cannot write the event log in {self._folder}: {error.strerror}")
            self._failing = True

    def _open(self, folder: Path) -> AppendFile:
        self.close()
        folder.mkdir(parents=True, exist_ok=True)
        self._day = self._second // 86400
        return AppendFile(self._machine.disk, folder / f"EVENTLOG.0{time.gmtime(self._second).tm_mday:02d}")


def _ends_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() != b"\n"
