"""The collector: ports in, day files out."""

import asyncio
import contextlib
import math
import re
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from dryport.decoders.maccs.stations import CODES, station_named
from dryport.server.maccs import hop
from dryport.server.maccs.archive import Archive, make_record
from dryport.server.maccs.backlog import BacklogStamps
from dryport.server.maccs.frames import FrameFinder, downsample
from dryport.server.maccs.gps import GpsStatus
from dryport.server.maccs.stamps import ClockStamps, CountedStamps
from dryport.server.machine import HostError, Machine
from dryport.server.news.client import Address
from dryport.server.news.protocol import check_group_name
from dryport.server.serial_port import Baud, PortError, SerialPort

_WATCH_SECONDS = 10.0


def station_code(station: str | None) -> str:
    """The two letters that begin a station's file names. Raises ValueError if it has none."""
    known = station_named(station or "AU")
    code = known.code if known else (station or "").strip().upper()
    if not re.fullmatch("[A-Z]{2}", code):
        raise ValueError(f"unknown station {(station or '')[:40]!r}; choose from {CODES}, or any two letters")
    return code


class Settings(Struct):
    """Which ports a MACCS collector reads, and how it names and fills the day files."""

    device: Annotated[str, Meta(description="the magnetometer's port")]
    gps: Annotated[str | None, Meta(description="a port with NMEA GGA; without one, records say no lock")] = None
    station: Annotated[
        str | None, Meta(description="names the files: a station, or any two letters; the test site AU if unset")
    ] = None
    rate: Annotated[Literal[2, 8], Meta(description="samples a second to store")] = 2
    baud: Annotated[Baud, Meta(description="of the magnetometer; the default is ASSUMED")] = 9600
    gps_baud: Annotated[Baud, Meta(description="of the GPS receiver")] = 9600
    news: Annotated[str | None, Meta(description="a news server to post the records to, as HOST[:PORT]")] = None
    group: Annotated[str, Meta(description="the newsgroup")] = hop.GROUP
    post_interval: Annotated[hop.Interval, Meta(description="from one post to the next")] = hop.USUAL_INTERVAL

    def __post_init__(self) -> None:
        station_code(self.station)
        check_group_name(self.group)
        if self.news is not None:
            Address.parse(self.news)
        if self.gps == self.device:
            raise ValueError("the magnetometer and the GPS receiver need a port each")

    @property
    def code(self) -> str:
        """These two letters begin each file's name, whether the station was given by its name or by its code."""
        return station_code(self.station)


class Collector:
    """Stamps each good frame, adds the GPS status and stores it. It must be made inside a running loop."""

    def __init__(
        self,
        settings: Settings,
        folder: Path,
        machine: Machine,
        stamps: ClockStamps | CountedStamps | None = None,
        speed: float = 1.0,
    ) -> None:
        """`speed` is the clock's. A sped-up one must not take a busy computer's pauses for a silent line."""
        self._speed = max(speed, 1.0)
        self._watch_seconds = _WATCH_SECONDS * self._speed
        self.archive = Archive(folder, settings.code, settings.rate, machine)
        self._settings = settings
        self._folder = folder
        self._machine = machine
        self._backlog = BacklogStamps(machine.report)
        self._stamps = stamps or self._backlog
        self._watch_due = math.inf
        self._finder = FrameFinder()
        self._frames = 0
        self._loop = asyncio.get_running_loop()
        self._gps = GpsStatus(self._loop.time)
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._port = SerialPort(settings.device, settings.baud, self._receive)
        self._gps_port = SerialPort(settings.gps, settings.gps_baud, self._gps.feed) if settings.gps else None

    async def run(self) -> None:
        """Collect until cancelled."""
        self.archive.prepare()
        report = self._machine.report
        with contextlib.suppress(PortError):  # `listen` says why, and tries again
            await self._port.open()
            report(f"reading {self._port.url} at {self._settings.baud} baud")
        jobs = [self._port.listen(report, self._forget_partial_frame), self._watch()]
        if self._gps_port:
            jobs.append(self._gps_port.listen(report))
        if self._settings.news:
            jobs.append(self._post(Address.parse(self._settings.news)))
        tasks = [asyncio.ensure_future(job) for job in jobs]
        try:
            done, _ = await asyncio.wait([*tasks, self._failure], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            self._port.close()
            self.archive.close()
            await asyncio.wait(tasks)

    def state(self) -> dict[str, object]:
        """Sum up the records, the port and the GPS status in values that JSON can hold."""
        fix, satellites = self._gps.current()
        return {
            "stored": self.archive.stored,
            "waiting": len(self.archive.waiting),
            "connected": self._port.is_open,
            "gps_fix": fix,
            "satellites": satellites,
        }

    async def _post(self, server: Address) -> None:
        from dryport.server.maccs.poster import Poster  # its e-mail modules are slow to load

        settings = self._settings
        poster = Poster(self._folder, settings.code, settings.rate, server, settings.group, self._machine)
        self._machine.report(f"posting to {settings.group} on {server}")
        await hop.keep_trying(lambda: poster.catch_up(self._speed), settings.post_interval, self._machine.report)

    def _receive(self, data: bytes) -> None:
        frames = self._finder.feed(data)
        if not frames or self._failure.done():
            return
        self._frames += len(frames)
        self._notice_hold_up()
        seconds = self._stamps.of(frames, self._machine.now())
        try:
            for second, frame in zip(seconds, frames, strict=True):
                if second is None:
                    continue
                stored = downsample(frame) if self._settings.rate == 2 else frame
                self.archive.add(second, make_record(second, self._gps.current(), stored))
        except HostError as error:
            self._failure.set_exception(error)

    def _notice_hold_up(self) -> None:
        """A timer that is long overdue shows that the process was stopped, or starved, with its port unread."""
        overdue = self._loop.time() - self._watch_due
        if overdue > self._watch_seconds:
            self._watch_due = math.inf
            self._machine.report(f"the collector was held up for at least {overdue:.0f} s; frames may be lost")
            self._backlog.note_hold_up(self._machine.now())

    def _forget_partial_frame(self) -> None:
        self._finder = FrameFinder()

    async def _watch(self) -> None:
        """Trouble on the line is summed up at intervals, and a lasting one is told once."""
        url = self._port.url
        quiet = False  # the lack of frames has been told
        while True:
            self._watch_due = self._loop.time() + self._watch_seconds
            await asyncio.sleep(self._watch_seconds)
            self._notice_hold_up()
            frames = self._frames
            skipped = self._finder.skipped
            self._frames = self._finder.skipped = 0
            if frames and quiet:
                self._machine.report(f"{url} sends frames again")
                quiet = False
            elif frames and skipped:
                self._machine.report(f"{url}: skipped {skipped} bytes that were no good frame")
            elif not frames and not quiet and self._port.is_open:
                hint = f"{skipped} bytes but no good frame; is {self._settings.baud} baud right?"
                found = hint if skipped else "no frame has arrived"
                self._machine.report(f"{url}: in {self._watch_seconds:g} s, {found}")
                quiet = True
