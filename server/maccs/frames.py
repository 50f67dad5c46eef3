"""Finding the magnetometer's frames in a noisy stream, and averaging them."""

from dryport.decoders.maccs.layout import HEADER, OVERHEAD, SAMPLE_SIZE, TRAILER, checksum, is_intact

SIZE = OVERHEAD + 8 * SAMPLE_SIZE
_START = bytes((HEADER, SIZE))
_HALVED_START = bytes((HEADER, OVERHEAD + 2 * SAMPLE_SIZE))
# All 24 counts are averaged at once, as the lanes of one integer. These hold the same value in every lane.
_SIGNS, _QUARTERS, _RESTS, _HALVES = (int.from_bytes(lane.to_bytes(3) * 24) for lane in (0x800000, 0x3FFFFF, 3, 2))


class FrameFinder:
    """The two bytes that begin a frame also occur in samples, so every place where they stand is tried."""

    def __init__(self) -> None:
        self.skipped = 0
        self._buffer = b""
        self._taken = 0  # how many bytes at the front of the buffer belong to the last frame

    def feed(self, data: bytes) -> list[bytes]:
        if len(data) == self._taken == len(self._buffer) == SIZE and data.startswith(_START) and is_intact(data):
            self._buffer = data  # nearly always: just the next frame
            return [data]
        self._buffer += data
        frames = []
        while frame := self._next_in_step() or self._search():
            frames.append(frame)
        return frames

    def _next_in_step(self) -> bytes | None:
        frame = self._buffer[SIZE : 2 * SIZE]
        if self._taken == SIZE == len(frame) and frame.startswith(_START) and is_intact(frame):
            self._buffer = self._buffer[SIZE:]
            return frame
        return None

    def _search(self) -> bytes | None:
        if self._taken == SIZE:
            if len(self._buffer) < 2 * SIZE and _START.startswith(self._buffer[SIZE : SIZE + 2]):
                return None
            # One false frame in 256 passes the checksum, so a true one may begin inside the last.
            self._discard(1)
        while (at := self._buffer.find(_START)) >= 0:
            self._discard(at)
            frame = self._buffer[:SIZE]
            if len(frame) < SIZE:
                return None
            has_rival = self._taken or _START in frame[1:]
            if is_intact(frame) and (not has_rival or _has_usual_status(frame)):
                self._taken = SIZE
                return frame
            self._discard(len(_START))
        self._discard(max(len(self._buffer) - 1, 0))
        return None

    def _discard(self, count: int) -> None:
        self._buffer = self._buffer[count:]
        self.skipped += max(count - self._taken, 0)
        self._taken = max(self._taken - count, 0)


def _has_usual_status(frame: bytes) -> bool:
    """As in every recorded frame: the alarm follows its causes, and the unused housekeeping bits are clear."""
    status, housekeeping = frame[2:4]
    return status & 1 == (status >= 0x10) and housekeeping < 0x10


def downsample(frame: bytes) -> bytes:
    """The frame with the mean of each half second, rounded half up, and with its new length and checksum."""
    counts = int.from_bytes(frame[9:-2]) ^ _SIGNS
    # Quarters and remainders are summed apart, so that no lane overflows into the next.
    quarters, rests = counts >> 2 & _QUARTERS, counts & _RESTS
    quarters += quarters >> 72
    rests += rests >> 72
    means = quarters + (quarters >> 144) + (rests + (rests >> 144) + _HALVES >> 2 & _RESTS)
    running = (means ^ _SIGNS).to_bytes(72)  # each sample is now the mean of itself and the three before it
    body = _HALVED_START + frame[2:9] + running[27:36] + running[63:]
    return body + bytes((checksum(body), TRAILER))
