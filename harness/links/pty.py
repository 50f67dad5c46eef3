"""A pseudo-terminal that behaves as a serial port does while clients come and go.

A real port drops what arrives while it is closed. A pty does not by itself. We have to hold its slave end open, or the
master would read EIO for ever; so the kernel never sees a last close, and keeps one client's unread bytes for the next.

The hand-over is therefore ours. inotify tells of each open and close of the slave, from which we count the clients.
While there are none, the device's output is dropped. When the count falls to zero we flush what the client left unread,
drop the replies that were queued for it, and pass its last words on to the device.

That news comes a moment after the fact, and by then the next client may be there. So the count is brought up to date
before each read and again after it: if somebody has come, what looks like last words may be their first.

Settings stay from one client to the next, as on a port, with two exceptions that `_tidy` makes. It runs only once the
port has been left alone for a moment, so a client that closes and opens at once never meets it.
"""

from __future__ import annotations

import asyncio
import contextlib
import io
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from dryport.harness.clock.poller import has_epoll
from dryport.harness.config.errors import InputError
from dryport.harness.links.access import Access
from dryport.harness.links.serial import MAX_OUTPUT_BACKLOG, Endpoint, SerialLink
from dryport.harness.links.speed import ChangeOrder, speed_of
from dryport.harness.links.symlink import StableLink
from dryport.harness.links.terminal import HAS_TERMIOS2, STAND_IN_BAUD, Terminal, nearest_settable
from dryport.harness.links.watcher import OpenWatcher, Visit
from dryport.simulators.device import Line

if TYPE_CHECKING:
    from dryport.harness.links.in_step import PtyInStep

_READ_SIZE = 4096
_MOMENT = 0.002  # real seconds
_UNLOCK_AFTER = (0.002, 0.02, 0.2)  # real seconds from an open, for a client that passes no data


class Pty(Endpoint):
    """One pty at the far end of a link, with a symlink to it if `symlink` is given.

    Those in `on_replug` are called whenever it has gone or come back.
    """

    def __init__(
        self, link: SerialLink, watcher: OpenWatcher, symlink: str | None, access: Access | None = None
    ) -> None:
        self.device_path = ""
        self.on_replug: list[Callable[[], None]] = []
        self._link = link
        self._clock = link.clock
        self._courier = link.clock.courier
        self._watcher = watcher
        self._symlink = StableLink(symlink) if symlink else None
        self._access = access or Access()
        self._master = -1
        self._watch: int | None = None
        self._clients = 0
        self._is_reading = False
        self._in_hand = b""  # read from the clients, and not passed on yet
        self._baud_in_hand: int | None = None
        self._unsent = bytearray()
        self._gathered = bytearray()
        self._in_step: PtyInStep | None = None
        self._order: ChangeOrder | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._last_write = 0.0
        link.endpoints.append(self)
        self._open()

    @property
    def path(self) -> str:
        """The name that survives an unplug, where there is one."""
        return self._symlink.path if self._symlink else self.device_path

    @property
    def is_plugged(self) -> bool:
        """While it is not, `device_path` may be somebody else's terminal."""
        return self._master >= 0

    def write(self, data: bytes, when: float, line: Line) -> None:
        """Give the device's bytes to the clients, as they hear them at their speed. Without one they are lost."""
        if not self._clients:
            self._watcher.sync()
            if not self._clients:
                return
        baud = self._terminal.baud()
        if baud != self._seen_baud and not self._order and not self._clock.virtual:
            self._clock.call_soon(self._on_news)
        data = self._link.as_heard(data, line.baud, self._chosen(baud))
        if not self._in_step:
            self._send(data, when)
            return
        # All that arrives at one instant goes in one write, or a program would take the first piece by itself.
        if not self._gathered:
            self._clock.call_soon(self._send_gathered, when)
        self._gathered += data

    @property
    def clients(self) -> list[str]:
        """We know only how many there are, and the speed that they have set."""
        if self._watch is None or not self.is_plugged:
            return []
        return [f"a program on {self.device_path}, at {self._terminal.baud()} baud"] * self._clients

    def set_plugged(self, plugged: bool) -> None:
        """Close the pty, or make a new one with the same mode and group."""
        if plugged:
            self._open()
        else:
            self.close()
        for listener in self.on_replug:
            listener()

    def set_reading(self, reading: bool) -> None:
        """While we do not read, the client's writes fill the pty and then block."""
        self._is_reading = reading
        if self.is_plugged and reading:
            self._clock.add_reader(self._master, self._on_readable)
        elif self.is_plugged:
            self._clock.remove_reader(self._master)

    def line_changed(self) -> None:
        """An idle pty follows the device's speed."""
        if self.is_plugged and self._watch is not None:
            self._watcher.sync()
            if not self._clients:
                self._tidy_soon()

    def hand_over_now(self) -> None:
        """Finish with the clients that have left, for a caller that is about to open the port."""
        if self.is_plugged and self._watch is not None:
            self._watcher.sync()
            if self._timer and not self._clients:
                self._tidy()

    def close(self) -> None:
        """The clients see an unplug, and the symlink goes."""
        if not self.is_plugged:
            return
        slave = self._terminal.descriptor
        if self._symlink:
            self._symlink.remove()
        if self._watch is not None:
            self._watcher.forget(self._watch)
        if self._in_step:
            self._in_step.close()
        if self._courier:
            self._courier.remove(slave)
        self._access = Access.of(slave)
        self._set_timer(None)
        self._stop_watching_order()
        self._clock.remove_reader(self._master)
        self._forget_unsent()
        self._clock.private_descriptors -= {self._master, slave}
        self._terminal.close()
        os.close(self._master)
        self._master = -1
        self._watch = None

    def _open(self) -> None:
        try:
            # Holding the slave keeps the master from reading EIO for ever when no client is there.
            self._master, slave = os.openpty()
        except OSError as error:
            raise InputError(f"cannot open a pty for {self._link.name}: {error.strerror}") from None
        self._clock.private_descriptors |= {self._master, slave}
        os.set_blocking(self._master, False)
        self._file = io.FileIO(self._master, "r+", closefd=False)  # eventlet and mocks replace os.read and os.write
        self._own_baud = self._seen_baud = nearest_settable(self._link.line.baud)  # the last that we set, and saw
        self._terminal = Terminal(slave, self._own_baud)
        self._fresh = self._as_left = self._terminal.settings()
        self._a_writer_has_left = self._has_been_written_to = False  # since it was last tidied
        self.device_path = os.ttyname(slave)
        if self._courier:
            self._courier.add(self._master, slave)
        self._access.apply(self.device_path)
        if self._clock.lockstep:
            from dryport.harness.links import in_step

            self._in_step = in_step.PtyInStep(self._clock.lockstep, self._clock.start, slave)
        self._watch = self._watcher.watch(self.device_path, self._on_visits)
        self._clients = int(self._watch is None)
        self.set_reading(True)
        if self._symlink:
            self._symlink.point_to(self.device_path)

    def _chosen(self, baud: int) -> int | None:
        """None if the client has not chosen a speed."""
        return None if not baud or baud == self._own_baud == STAND_IN_BAUD != self._link.line.baud else baud

    # From the device to the clients.

    def _send_gathered(self, when: float) -> None:
        data = bytes(self._gathered)
        self._gathered.clear()
        if data:
            self._send(data, when)

    def _send(self, data: bytes, when: float) -> None:
        if not self._unsent:
            data = data[self._write(data) :]
        # A paced line overruns a client that does not read. Without pacing, or at the end of a stall, so much comes in
        # one instant that it would overrun any client.
        at_once = when == self._last_write or not self._link.outward.paced
        self._last_write = when
        if data and (at_once or self._unsent) and len(self._unsent) < MAX_OUTPUT_BACKLOG:
            self._unsent += data
            self._clock.add_writer(self._master, self._flush)

    def _write(self, data: bytes | bytearray) -> int:
        if self._in_step:
            return self._in_step.deliver(lambda: self._file.write(data) or 0)
        if self._courier:
            self._courier.before_writing_to(self._terminal.descriptor)
        return self._file.write(data) or 0

    def _flush(self) -> None:
        del self._unsent[: self._write(self._unsent)]
        if not self._unsent:
            self._clock.remove_writer(self._master)

    def _forget_unsent(self) -> None:
        self._unsent.clear()
        self._gathered.clear()
        self._clock.remove_writer(self._master)

    # From the clients to the device.

    def _on_readable(self) -> None:
        if self._watch is not None:
            self._watcher.sync()  # so that a newcomer's reply is not flushed with its predecessor's leavings
        self._in_hand, baud = self._take(_READ_SIZE)
        if self._courier:
            self._courier.after_reading()
        if self._in_hand and not self._clock.virtual:
            self._baud_in_hand = baud
            self._watcher.sync()  # the clients may have changed meanwhile, and a hand-over then takes these bytes
        data, self._in_hand = self._in_hand, b""
        self._pass_on(data, baud)

    def _on_news(self) -> None:
        if self._is_reading and self.is_plugged:
            self._on_readable()
        elif self._order:
            self._order.look()

    def _take(self, enough: float) -> tuple[bytes, int | None]:
        """What the clients have written, and the speed at which they did.

        Reading until dry makes the pieces independent of the kernel's scheduling. It also means that all bytes from
        before the last look at the speed are among these.
        """
        data = self._read()
        while True:
            if self._order:
                self._order.look()
            baud = self._terminal.baud()
            if self._order and baud != self._seen_baud:
                self._order.note_change()
            more = self._read() if len(data) < enough else b""
            if not more:
                break
            data += more
        wrote_first = self._order.conclude() if self._order else None
        before, self._seen_baud = self._seen_baud, baud
        if baud == before or self._clock.virtual:  # there a client's wait for its bytes to leave really waits
            return data, self._chosen(baud)
        if wrote_first is None and self._terminal.set_up_at == baud:
            wrote_first = False
        self._terminal.set_up_at = None
        self._terminal.unlock()
        self._clock.call_soon(self._link.client_changed_speed, self._chosen(baud))
        return data, self._chosen(speed_of(data, before, baud, wrote_first))

    def _read(self) -> bytes:
        return self._file.read(_READ_SIZE) or b""

    def _pass_on(self, data: bytes, baud: int | None) -> None:
        if not data:
            return
        if self._in_step or not self._clock.virtual:  # our own hosts need neither
            self._terminal.allow_repeat()
            self._terminal.unlock()
        self._has_been_written_to = True
        self._link.from_client(data, baud)
        if self._in_step:
            self._in_step.note_transmission(self._link.inward.free_at, Line(baud or self._link.line.baud).byte_time)

    # The hand-over.

    def _on_visits(self, visits: list[Visit]) -> None:
        emptied = False
        for visit in visits:
            self._clients = max(self._clients + (1 if visit is Visit.OPEN else -1), 0)
            emptied = emptied or not self._clients
            self._link.remark(f"a client has {'opened' if visit is Visit.OPEN else 'closed'} the port")
        self._a_writer_has_left |= Visit.WRITER_LEFT in visits
        self._terminal.unlock()
        if emptied:
            self._hand_over()
        if self._clients:
            self._welcome()

    def _welcome(self) -> None:
        if self._clock.virtual:
            return
        self._unlock_later(*_UNLOCK_AFTER)
        if not self._order and has_epoll():
            is_configured = not self._a_writer_has_left and self._terminal.settings() != self._as_left
            with contextlib.suppress(OSError):
                self._order = ChangeOrder(self._clock, self._terminal.descriptor, self._on_news, is_configured)
                self._clock.call_soon(self._on_news)  # it may have set its speed already

    def _hand_over(self) -> None:
        self._terminal.drop_unread()
        self._forget_unsent()
        if self._clients:
            self._stop_watching_order()
            self._link.drop_queued_replies()
            return
        if self._in_step:
            self._in_step.client_left()
        last_words, baud = self._take(MAX_OUTPUT_BACKLOG)
        if self._in_hand:
            last_words, baud, self._in_hand = self._in_hand + last_words, self._baud_in_hand, b""
        self._watcher.sync()
        if self._clients:  # a newcomer was quick, and these may be its first words
            self._link.drop_queued_replies()
            self._pass_on(last_words, baud)
            return
        self._has_been_written_to |= bool(last_words)
        self._stop_watching_order()
        self._link.last_client_left(last_words, baud)
        self._tidy_soon()

    def _tidy_soon(self) -> None:
        if self._clock.virtual:  # no client is awake
            self._tidy()
        else:
            self._set_timer(_MOMENT, self._tidy)

    def _tidy(self) -> None:
        """Undo what pyserial leaves behind, and follow the device's speed unless a client has chosen another."""
        self._set_timer(None)
        while HAS_TERMIOS2 and not self._clients:
            wanted = found = self._terminal.settings()
            device_baud = nearest_settable(self._link.line.baud)
            if self._a_writer_has_left and found.never_waits:
                wanted = self._fresh.at(device_baud) if self._has_been_written_to else found.waiting()
            if wanted.baud == self._own_baud:
                wanted = wanted.at(device_baud)
            if wanted == found or self._terminal.replace_unless_opened(wanted, self._watcher.descriptor):
                self._as_left = wanted
                self._seen_baud = wanted.baud
                if wanted.baud == device_baud:
                    self._own_baud = device_baud
                self._a_writer_has_left = self._has_been_written_to = False
                return
            self._watcher.sync()

    def _unlock_later(self, delay: float, *further: float) -> None:
        def unlock() -> None:
            self._terminal.unlock()
            if further:
                self._unlock_later(*further)

        self._set_timer(delay, unlock)

    def _set_timer(self, real_seconds: float | None, callback: Callable[[], None] | None = None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
        if real_seconds and callback:
            self._timer = self._clock.call_later(real_seconds * self._clock.speed, callback)

    def _stop_watching_order(self) -> None:
        if self._order:
            self._order.close()
        self._order = None
