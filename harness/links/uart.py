"""What a receiver makes of bytes that were sent at another speed."""

from functools import lru_cache

_BITS = [(0, *((byte >> bit) & 1 for bit in range(8)), 1) for byte in range(256)]
_TOLERANCE = 0.03


def misread(data: bytes, sent_baud: int, read_baud: int | None) -> bytes:
    """Sample the sender's waveform as a UART at `read_baud` would. A receiver without a speed reads it right."""
    if read_baud is None or abs(read_baud - sent_baud) <= _TOLERANCE * sent_baud:
        return data
    return b"".join(_resample(data[n : n + 64], sent_baud / read_baud) for n in range(0, len(data), 64))


@lru_cache(maxsize=1024)
def _resample(data: bytes, bit_length: float) -> bytes:
    levels = [level for byte in data for level in _BITS[byte]]
    result = bytearray()
    edge = 0
    while edge < len(levels):
        samples = (int(edge + (bit + 1.5) * bit_length) for bit in range(8))
        result.append(sum((levels[at] if at < len(levels) else 1) << bit for bit, at in enumerate(samples)))
        edge = int(edge + 9.5 * bit_length) + 1
        while edge < len(levels) and not (levels[edge - 1] and not levels[edge]):
            edge += 1
    return bytes(result)
