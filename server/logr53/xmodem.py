"""An XMODEM receiver for asyncio: CRC or checksum, and blocks of 128 or 1024 bytes."""

import asyncio
from binascii import crc_hqx
from collections.abc import Callable

from dryport.server.machine import HostError
from dryport.server.serial_port import SerialPort

EOT, ACK, NAK, CAN = b"\x04", b"\x06", b"\x15", b"\x18"
CANCEL = CAN * 5

_WANT_CRC = b"C"
_BLOCK_SIZES = {1: 128, 2: 1024}
_CRC_REQUESTS = 3
_MAX_ERRORS = 10
_MAX_SILENCES = 5
_REPLY_SECONDS = 2.0
_GAP_SECONDS = 0.25  # a longer pause ends a frame
_MAX_FRAME = 8192
_WARY_BLOCKS = 32


class LineError(HostError):
    """An exchange has failed in a way that another try may mend."""


class Receiver:
    def __init__(self, port: SerialPort) -> None:
        self.repeats = 0  # blocks that had to be asked for again
        self._port = port
        self._buffer = b""
        self._crc = True
        self._wary_for = 0

    async def receive(self, store: Callable[[bytes], None]) -> None:
        """Hand each block to `store` once, in order. After an error, the caller cancels the transfer."""
        self._buffer, self._crc = b"", True
        count = errors = silences = 0
        heard = end_seen = block_owed = False
        candidate = None
        answer = _WANT_CRC
        while True:
            self._port.write(answer)
            frame = await self._frame()
            heard, silences = heard or bool(frame), 0 if frame else silences + 1
            if block := self._unpack(frame):
                number, data = block
                end_seen = block_owed = False
                if number == (count + 1) % 256:
                    # A checksum passes one damaged block in 256, and a CRC one in 65,536. So with a checksum, and
                    # for a while after any damage, only two copies that agree count.
                    if data == candidate or (self._crc and not self._wary_for):
                        store(data)
                        self._wary_for = max(self._wary_for - 1, 0)
                        count, errors, candidate, answer = count + 1, 0, None, ACK
                        continue
                    candidate, answer, block_owed = data, NAK, True
                elif count and number == count % 256:
                    answer = ACK
                else:
                    raise LineError(f"XMODEM block {number} came in place of block {(count + 1) % 256}")
            elif end_seen and frame in (EOT, b"") and not block_owed:
                self._port.write(ACK)
                return
            elif frame.startswith(CAN * 2):
                raise LineError("the logger cancelled the transfer")
            else:
                # Noise can look like EOT, so the first is refused.
                end_seen = frame == EOT
                if len(frame) > 32:
                    block_owed, self._wary_for = True, _WARY_BLOCKS
                self.repeats += heard and not end_seen
                self._crc = self._crc and (heard or silences < _CRC_REQUESTS)
                answer = _WANT_CRC if self._crc and not heard else NAK
            errors += 1
            if silences >= _MAX_SILENCES:
                raise LineError("the logger fell silent during the transfer")
            if errors > _MAX_ERRORS:
                raise LineError(f"an XMODEM block was still damaged after {_MAX_ERRORS} tries")

    async def _frame(self) -> bytes:
        """A sound block as soon as it is whole; otherwise all that comes until the line is quiet."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + 15 * _REPLY_SECONDS
        self._buffer = self._buffer or await self._port.read(_REPLY_SECONDS)
        size = self._frame_size(self._buffer)
        while self._buffer and not self._unpack(self._buffer[:size]):
            more = await self._port.read(_GAP_SECONDS)
            self._buffer += more
            if not more or len(self._buffer) > _MAX_FRAME or loop.time() > deadline:
                size = len(self._buffer)
                break
        frame, self._buffer = self._buffer[:size], self._buffer[size:]
        return frame

    def _frame_size(self, frame: bytes) -> int:
        return 4 + self._crc + _BLOCK_SIZES[frame[0]] if frame and frame[0] in _BLOCK_SIZES else 0

    def _unpack(self, frame: bytes) -> tuple[int, bytes] | None:
        if not frame or len(frame) != self._frame_size(frame) or frame[1] + frame[2] != 255:
            return None
        data = frame[3 : -1 - self._crc]
        check = crc_hqx(data, 0).to_bytes(2) if self._crc else bytes([sum(data) % 256])
        return (frame[1], data) if frame.endswith(check) else None
