"""From a client's bytes to commands: one line, then an empty line."""

import re
from enum import Enum, auto

MAX_LINE = 1024

# Telnet negotiates with IAC and a verb. WILL, WONT, DO and DONT take one option byte, and SB runs until IAC SE.
_IAC, _SB, _SE = 255, 250, 240
_WILL_TO_DONT = range(251, 255)
# For Ctrl-C a client sends IP and DO TIMING-MARK, and hides all that it gets until the mark is answered.
_INTERRUPT, _DO, _TIMING_MARK = 244, 253, 6
TIMING_MARK_REPLY = bytes((_IAC, 251, _TIMING_MARK))
_PLAIN_COMMAND = re.compile(rb"([!-~][ -~]{0,80}(?<! ))\r\n\r\n")
# A token is a run of ordinary bytes, or one byte that has a meaning of its own.
_TOKEN = re.compile(rb"[^\x00\x08\n\r\x7f\xff]+|.", re.DOTALL)
_ERASERS = (b"\x08", b"\x7f")


class _Telnet(Enum):
    """What the next byte of a negotiation is."""

    VERB = auto()
    OPTION = auto()
    SUB_DATA = auto()
    SUB_VERB = auto()


def _after(state: _Telnet | None, byte: int) -> _Telnet | None:
    """The state that a byte of a negotiation leads to. None is ordinary text."""
    match state:
        case None:
            return _Telnet.VERB
        case _Telnet.VERB if byte == _SB:
            return _Telnet.SUB_DATA
        case _Telnet.VERB if byte in _WILL_TO_DONT:
            return _Telnet.OPTION
        case _Telnet.SUB_DATA if byte == _IAC:
            return _Telnet.SUB_VERB
        case _Telnet.SUB_VERB if byte == _SE:
            return None
        case _Telnet.SUB_DATA | _Telnet.SUB_VERB:
            return _Telnet.SUB_DATA
    return None


class CommandReader:
    """Lines may end in CR LF, LF or CR NUL. Telnet negotiation is skipped, and backspace erases.

    `marks_owed` counts the timing marks that the client has asked for. Whoever answers them resets it.
    """

    def __init__(self) -> None:
        self.marks_owed = 0
        self._verb = 0
        self._line = bytearray()
        self._command: bytes | None = None
        self._refused = False  # the command in progress has been answered already
        self._negotiated = 0  # bytes of the Telnet negotiation in progress
        self._after_cr = False
        self._telnet: _Telnet | None = None

    def feed(self, data: bytes) -> list[bytes | None]:
        """Return the commands that `data` completes, with None for each that is too long or has several lines."""
        is_between_commands = not (self._line or self._command or self._refused or self._telnet)
        if is_between_commands and (plain := _PLAIN_COMMAND.fullmatch(data)):  # as a program sends them
            self._after_cr = False
            return [plain[1]]
        commands: list[bytes | None] = []
        for token in _TOKEN.findall(data):
            if self._telnet is not None or token[0] == _IAC:
                token = self._skip_telnet(token, commands)
                if not token:
                    continue
            after_cr = self._after_cr
            self._after_cr = token == b"\r"
            if token == b"\r" or (token == b"\n" and not after_cr):
                self._end_line(commands)
            elif token in _ERASERS:
                del self._line[-1:]
            elif token not in (b"\n", b"\x00"):
                if len(self._line) + len(token) > MAX_LINE:
                    self._refuse(commands)
                self._line += token[: MAX_LINE - len(self._line)]
        return commands

    def _end_line(self, commands: list[bytes | None]) -> None:
        line = bytes(self._line).strip()
        self._line.clear()
        if line:
            if self._command:
                self._refuse(commands)
            self._command = line
            return
        if self._command and not self._refused:
            commands.append(self._command)
        self._command = None
        self._refused = False

    def _refuse(self, commands: list[bytes | None]) -> None:
        if not self._refused:
            commands.append(None)
        self._refused = True

    def _skip_telnet(self, token: bytes, commands: list[bytes | None]) -> bytes:
        """What is left of the token once the negotiation in progress has ended."""
        for index, byte in enumerate(token):
            self._negotiated = 0 if self._telnet is None else self._negotiated + 1
            if self._negotiated > MAX_LINE:
                self._refuse(commands)
                self._telnet = None
                self._line = bytearray(b"?")  # the rest is an overlong line like any other
            if self._telnet is None and byte != _IAC:
                return token[index:]
            self._heed(byte)
            self._telnet = _after(self._telnet, byte)
        return b""

    def _heed(self, byte: int) -> None:
        if self._telnet is _Telnet.VERB:
            self._verb = byte
            if byte == _INTERRUPT:  # the user has given up the command that was being typed
                self._line.clear()
                self._command = None
                self._refused = False
        elif self._telnet is _Telnet.OPTION and (self._verb, byte) == (_DO, _TIMING_MARK):
            self.marks_owed += 1
