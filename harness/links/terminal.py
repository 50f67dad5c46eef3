"""The client's end of a pty, and its settings.

The settings belong to the client. `tcsetattr` replaces all of them, so reading them, changing one and writing them back
would undo whatever the client set in between. Each change that is made here avoids that in a way of its own.
"""

import contextlib
import ctypes
import fcntl
import os
import re
import struct
import sys
import termios
import tty
from array import array
from typing import Any, ClassVar, NamedTuple

_BAUDS = {code: int(name[1:]) for name, code in vars(termios).items() if re.fullmatch(r"B[1-9]\d*", name)}
_CODES = {baud: code for code, baud in _BAUDS.items()}
STAND_IN_BAUD = 50  # what a pty is set to for a device whose speed has no code

# Linux's struct termios2, which also holds speeds that have no code. A few old architectures lay it out otherwise.
_TCGETS2, _TCSETS2 = 0x802C542A, 0x402C542B
_TERMIOS2 = struct.Struct("4IB19s2I")
_BLANK = bytes(_TERMIOS2.size)
_OFF = struct.pack("i", 0)
HAS_TERMIOS2 = sys.platform == "linux" and not os.uname().machine.startswith(("ppc", "mips", "sparc", "alpha", "pari"))

_ioctl_holding_the_interpreter = ctypes.PyDLL(None).ioctl


def nearest_settable(baud: int) -> int:
    """The speed that a pty shows for a device at this one."""
    return baud if baud in _CODES else STAND_IN_BAUD


def _identity(descriptor: int) -> tuple[int, int]:
    status = os.fstat(descriptor)
    return status.st_dev, status.st_ino


class Settings(NamedTuple):
    """All settings of a terminal, in the order of Linux's struct termios2."""

    input_flags: int
    output_flags: int
    control_flags: int
    local_flags: int
    discipline: int
    characters: bytes
    input_baud: int
    baud: int

    @property
    def never_waits(self) -> bool:
        """A read returns at once, even with nothing. pyserial leaves a port so, and `cat` takes that for the end."""
        is_raw = not self.local_flags & termios.ICANON
        return is_raw and not self.characters[termios.VMIN] and not self.characters[termios.VTIME]

    def waiting(self) -> "Settings":
        """The same, but a read waits for a byte. CLOCAL is off for the reason that `Terminal.allow_repeat` gives."""
        characters = bytearray(self.characters)
        characters[termios.VMIN] = 1
        return self._replace(characters=bytes(characters), control_flags=self.control_flags & ~termios.CLOCAL)

    def at(self, baud: int) -> "Settings":
        """The same at another speed, which must have a code."""
        flags = self.control_flags & ~(termios.CBAUD | termios.CIBAUD) | _CODES[baud]
        return self._replace(control_flags=flags, input_baud=baud, baud=baud)


class Terminal:
    """Our own descriptor of a new pty's slave, which is made raw and set to `baud`."""

    _all: ClassVar[dict[tuple[int, int], "Terminal"]] = {}

    def __init__(self, descriptor: int, baud: int) -> None:
        self.descriptor = descriptor
        self._words = array("I", _BLANK)  # the speed is asked for with each message, and this is the quickest way
        self.set_up_at: int | None = None  # the speed that a client of this process began with
        tty.setraw(descriptor)
        attributes = termios.tcgetattr(descriptor)
        attributes[tty.IFLAG] |= termios.IGNBRK  # clients clear this, so their first call always changes something
        attributes[tty.ISPEED] = attributes[tty.OSPEED] = _CODES[baud]
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
        self._all[_identity(descriptor)] = self

    @classmethod
    def behind(cls, file: Any) -> "Terminal | None":
        """The one that a client's descriptor or file leads to, if it is ours."""
        try:
            return cls._all.get(_identity(file if isinstance(file, int) else file.fileno()))
        except (OSError, AttributeError, ValueError):
            return None

    def close(self) -> None:
        """Give up the descriptor."""
        del self._all[_identity(self.descriptor)]
        os.close(self.descriptor)

    def note_setup(self, code: int) -> None:
        """A client is about to set the port up, with the speed of this code."""
        self.set_up_at = _BAUDS.get(code)

    def settings(self) -> Settings:
        """The present settings. Without termios2, only the speed is filled in."""
        if HAS_TERMIOS2:
            return Settings(*_TERMIOS2.unpack(fcntl.ioctl(self.descriptor, _TCGETS2, _BLANK)))
        baud = self.baud()
        return Settings(0, 0, 0, 0, 0, b"", baud, baud)

    def baud(self) -> int:
        """The present speed, or 0 if there is none."""
        if HAS_TERMIOS2:
            fcntl.ioctl(self.descriptor, _TCGETS2, self._words)
            return self._words[-1]
        return _BAUDS.get(termios.tcgetattr(self.descriptor)[tty.OSPEED], 0)

    def replace_unless_opened(self, settings: Settings, news: int) -> bool:
        """Replace the settings, unless the inotify descriptor `news` has something to tell. Return whether it did.

        The kernel reports an open before the client can set anything. So a client is overwritten only if it both opens
        and configures the port between our two calls. Those follow each other within microseconds, and no other thread
        of this process gets to run in between.
        """
        unread = ctypes.c_int()
        look = news, ctypes.c_ulong(termios.FIONREAD), ctypes.byref(unread)
        change = self.descriptor, ctypes.c_ulong(_TCSETS2), _TERMIOS2.pack(*settings)
        _ioctl_holding_the_interpreter(*look)
        if unread.value:
            return False
        _ioctl_holding_the_interpreter(*change)
        return True

    def allow_repeat(self) -> None:
        """Let a client ask for parity again.

        A pty drops parity, and libc fails a call that has changed nothing else. Clients set CLOCAL, which means nothing
        on a pty and is the only flag that the kernel can clear without touching the rest.
        """
        if sys.platform == "linux":
            fcntl.ioctl(self.descriptor, termios.TIOCSSOFTCAR, _OFF)

    def unlock(self) -> None:
        """Undo TIOCEXCL. On a pty it outlasts the client that has set it, and would lock that very client out."""
        with contextlib.suppress(OSError):
            fcntl.ioctl(self.descriptor, termios.TIOCNXCL)

    def drop_unread(self) -> None:
        """Forget what no client has read."""
        termios.tcflush(self.descriptor, termios.TCIFLUSH)
