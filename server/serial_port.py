"""A pyserial port, by path or URL, for asyncio. It is the one way in which a host opens a port."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import io
import os
import socket
import stat
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlsplit

from msgspec import Meta

from dryport.server import peers
from dryport.server.files import unlock
from dryport.server.machine import RETRY_SECONDS, HostError
from dryport.server.port_identity import PortIdentity

if TYPE_CHECKING:
    import serial

Baud = Annotated[int, Meta(ge=50, le=4_000_000)]

BITS_PER_BYTE = 10  # with the start bit and the stop bit

_POLL_SECONDS = 0.005
_MAX_UNREAD = 1 << 20
_WRITE_SIZE = 2048
_READ_SIZE = 4096
_MAX_PIECE = 65536  # read in one turn, so that a flood leaves time for the rest of the loop
_LATE_SECONDS = 0.05
_SILENT_SECONDS = 20.0
_NETWORK_SCHEMES = ("socket", "rfc2217")


class PortError(HostError):
    """The port cannot be opened, or has gone away."""


class WrongPort(PortError):
    """Something else has taken the port's name."""


class SerialPort:
    """Bytes go to `on_data` as they arrive if it is given, and otherwise wait for `read`.

    Unless it is `shared`, it holds the lock that pyserial's `exclusive=True` and picocom take.
    """

    def __init__(
        self, url: str, baud: int, on_data: Callable[[bytes], None] | None = None, *, shared: bool = False
    ) -> None:
        self.url = url
        self._scheme = url.partition("://")[0].lower() if "://" in url else ""
        self._shared = shared
        self._serial = self._unopened(baud)
        self._on_data = on_data
        self._identity = PortIdentity()
        self._is_first_try = True
        self._unread = bytearray()
        self._file: io.FileIO | None = None
        self._spy: Any = getattr(self._serial, "formatter", None)
        self._connection: socket.socket | None = None
        self._has_heard = False  # since it was opened
        self._poller: asyncio.TimerHandle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._waiter: asyncio.Future[None] | None = None
        self._lost = f"{url} is not open"

    @property
    def can_set_baud(self) -> bool:
        """Behind socket:// the speed is the converter's own, and `set_baud` has no effect."""
        return self._scheme != "socket"

    @property
    def is_open(self) -> bool:
        """This is true from a successful `open` until the port is closed or found to be gone."""
        return not self._lost

    async def open(self) -> None:
        """Start receiving, with nothing left over from an earlier opening, or raise PortError.

        If the very first try finds that the port is in use or is no port, waiting will not help. That is a HostError
        which is no PortError, so that it ends a host.
        """
        is_first_try, self._is_first_try = self._is_first_try, False
        if not self._spy and self._scheme:  # the last one may still be closing, and hwgrep:// must search again
            self._serial = self._unopened(self._serial.baudrate)
        if self._scheme == "hwgrep":  # whatever fits the pattern is meant
            self._identity = PortIdentity()
        if self._is_local and (objection := self._identity.objection(self._serial.portstr or "")):
            raise WrongPort(f"cannot open {self.url}: {objection}")
        try:
            if self._is_local:
                self._serial.open()
            else:  # pyserial blocks for seconds on network ports
                await asyncio.to_thread(self._serial.open)
        except Exception as error:  # pyserial's URL handlers raise all kinds
            raise self._explain(error, is_first_try) from None
        self._lost = ""
        self._unread.clear()
        self._has_heard = False
        self._start_receiving()

    def close(self) -> None:
        """Release the port if it is open. A `read` that is waiting raises PortError."""
        self._lose(f"{self.url} is not open")

    def write(self, data: bytes) -> None:
        """Send a command that is short enough for the port's own buffer."""
        if self.write_some(data) < len(data):
            self._lose(f"lost {self.url}: its output buffer stays full")
            raise PortError(self._lost)

    async def send(self, data: bytes) -> None:
        """Send any amount, waiting for room."""
        while True:
            written = self.write_some(data[:_WRITE_SIZE])
            data = data[written:]
            if not data:
                return
            await asyncio.sleep(_POLL_SECONDS)

    def write_some(self, data: bytes) -> int:
        """Send as much as there is room for, and return how much that was."""
        if self._lost:
            raise PortError(self._lost)
        try:
            count = (self._file or self._serial).write(data) or 0
        except OSError as error:
            self._hang_up(str(error))
            raise PortError(self._lost) from None
        if self._spy:
            self._show("tx", data[:count])
        return count

    async def read(self, timeout: float | None) -> bytes:
        """Return all that has arrived as soon as there is any, or nothing after the time-out."""
        if not self._unread and not self._lost:
            loop = asyncio.get_running_loop()
            self._waiter = loop.create_future()
            if timeout is not None:
                due = loop.time() + timeout
                self._timer = loop.call_at(due, self._time_out, due)
            try:
                await self._waiter
            finally:
                if self._timer:
                    self._timer.cancel()
        if self._lost and not self._unread:
            raise PortError(self._lost)
        return self.take()

    def take(self) -> bytes:
        """Return all that has arrived, without waiting."""
        data = bytes(self._unread)
        self._unread.clear()
        return data

    def set_baud(self, baud: int) -> None:
        """Change the speed at once, even for bytes that have not left yet, or raise PortError."""
        try:
            self._serial.baudrate = baud
        except Exception as error:  # termios has an error of its own
            raise PortError(f"cannot set {self.url} to {baud} baud: {error}") from None

    async def listen(
        self, report: Callable[[str], None], on_gap: Callable[[], None] = lambda: None, *, streams: bool = True
    ) -> None:
        """Feed `on_data` until cancelled, opening the port again whenever it goes away.

        If an instrument that `streams` falls silent, a network port is connected anew, once. The far end may have
        restarted behind a tunnel, which keeps our connection alive.
        """
        told: set[type[PortError]] = set()
        try:
            while True:
                try:
                    if not self.is_open:
                        await self.open()
                    if told:
                        report(f"{self.url} is back")
                        told.clear()
                    await self.read(1.0 if self._connection else None)
                    if streams and self._has_fallen_silent:
                        self._lose(f"lost {self.url}: nothing has come for {_SILENT_SECONDS:g} s")
                        raise PortError(self._lost)
                except PortError as error:
                    if not told:
                        report(f"{error}; trying again")
                        on_gap()
                    elif type(error) not in told:
                        report(str(error))
                    told |= {PortError, type(error)}
                    await asyncio.sleep(RETRY_SECONDS)
        finally:
            self.close()

    @property
    def _is_local(self) -> bool:
        return self._scheme in ("", "spy", "hwgrep", "alt")

    @property
    def _has_fallen_silent(self) -> bool:
        return bool(self._connection and self._has_heard) and peers.silent_seconds(self._connection) > _SILENT_SECONDS

    def _unopened(self, baud: int) -> serial.Serial:
        import serial  # it needs termios, and commands that open no port load this module too

        try:
            if self._scheme in _NETWORK_SCHEMES and not urlsplit(self.url).port:
                raise ValueError(f"the TCP port is missing; write {self._scheme}://HOST:PORT")
            url = os.path.expanduser(self.url)
            port = serial.serial_for_url(url, baud, timeout=0, exclusive=not self._shared or None, do_not_open=True)
            if self._scheme in _NETWORK_SCHEMES:
                _check_options(port, self.url)
        except Exception as error:  # pyserial's URL handlers raise all kinds
            raise PortError(f"cannot use {self.url}: {error}") from None
        if self._scheme == "socket":
            # A new connection holds nothing stale, and this uses select(), which fails on descriptors above 1023.
            port.reset_input_buffer = lambda: None  # type: ignore[method-assign]
        return port

    def _explain(self, error: Exception, is_first_try: bool) -> HostError:
        number = error.errno if isinstance(error, OSError) else None
        lasting = HostError if is_first_try else PortError
        if number in (errno.EWOULDBLOCK, errno.EBUSY):
            return lasting(f"cannot open {self.url}: it is in use by another program, which has locked it")
        with contextlib.suppress(OSError):
            if self._is_local and not stat.S_ISCHR(os.stat(self._serial.portstr or "").st_mode):
                return lasting(f"cannot open {self.url}: it is not a serial port")
        return PortError(f"cannot open {self.url}: {os.strerror(number) if number else error}")

    def _start_receiving(self) -> None:
        self._connection = getattr(self._serial, "_socket", None)
        if self._connection:
            peers.keep_alive(self._connection)
            if hasattr(socket, "TCP_USER_TIMEOUT"):  # nothing is probed while a command is unacknowledged
                self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, peers.DEAD_SECONDS * 1000)
        try:
            # pyserial's own read and write use select() too.
            self._file = io.FileIO(self._serial.fileno(), "r+", closefd=False)
        except (OSError, AttributeError):  # rfc2217:// and loop:// have no descriptor
            self._poll()
        else:
            asyncio.get_running_loop().add_reader(self._file.fileno(), self._receive, self._file)

    def _receive(self, file: io.FileIO) -> None:
        data = b""
        try:
            # Reading until dry makes the pieces independent of the kernel's scheduling.
            while more := file.read(_READ_SIZE):
                data += more
                if len(data) >= _MAX_PIECE:
                    break
            if not data and more is not None:
                raise OSError("it was unplugged or closed")
        except OSError as error:
            self._hang_up(error.strerror or str(error))
        if self._spy:
            self._show("rx", data)
        self._deliver(data)

    def _show(self, direction: str, data: bytes) -> None:
        """Do what spy:// does in the read and write that we pass by."""
        if data:
            with contextlib.suppress(OSError, ValueError):
                getattr(self._spy, direction)(data)

    def _time_out(self, due: float) -> None:
        loop = asyncio.get_running_loop()
        if loop.time() - due > _LATE_SECONDS:  # this process was held up, so the silence may be our own doing
            self._timer = loop.call_later(_LATE_SECONDS, self._wake)
        else:
            self._wake()

    def _poll(self) -> None:
        self._poller = asyncio.get_running_loop().call_later(_POLL_SECONDS, self._poll)
        try:
            # With a zero time-out, rfc2217:// returns one byte a call. It raises once its connection is gone.
            data = b"".join(self._serial.read(1) for _ in range(max(self._serial.in_waiting, 1)))
        except OSError as error:
            self._hang_up(str(error))
        else:
            self._deliver(data)

    def _deliver(self, data: bytes) -> None:
        if not data:
            return
        self._has_heard = True
        if self._on_data:
            self._on_data(data)
        else:
            self._unread += data
            del self._unread[:-_MAX_UNREAD]
            self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def _hang_up(self, cause: str) -> None:
        self._identity.note_hang_up()
        self._lose(f"lost {self.url}: {cause}")

    def _lose(self, reason: str) -> None:
        if self._lost:
            return
        self._lost = reason
        loop = asyncio.get_running_loop()
        if self._file:
            loop.remove_reader(self._file.fileno())
            if self._is_local:
                unlock(self._file.fileno())
        if self._poller:
            self._poller.cancel()
        self._file = self._poller = self._connection = None
        if self._is_local:
            _close_quietly(self._serial)
        else:
            loop.run_in_executor(None, _close_quietly, self._serial)
        self._wake()


def _check_options(port: Any, url: str) -> None:
    """pyserial looks at them only when it opens the port, where a typing error would be tried again for ever."""
    try:
        port.from_url(url)
    except (OSError, KeyError, ValueError):
        raise ValueError(f"pyserial does not know the option {urlsplit(url).query!r}") from None


def _close_quietly(port: serial.Serial) -> None:
    with contextlib.suppress(OSError):
        port.close()
