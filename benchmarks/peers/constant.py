"""The least that a sinstruments device can do: one constant reply."""

from sinstruments.simulator import BaseDevice


class Constant(BaseDevice):
    newline = b"\r\n"  # with a bare LF it would read its socket one byte at a time

    def handle_message(self, message: bytes) -> bytes:
        return b"A\x04 20000,-1500, 45000\rD\x04"
