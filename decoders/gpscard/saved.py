"""A log of ASCII records that an editor or a shell has saved in another encoding."""

import codecs

from dryport.decoders.text import detect_encoding

_SAMPLE = 64


class AsciiStream:
    """Turns UTF-16 and UTF-32 into a byte for each character, and leaves all else alone."""

    def __init__(self) -> None:
        self.width = 1
        self._mark = 0
        self._head: bytes | None = b""
        self._decoder: codecs.IncrementalDecoder | None = None

    def feed(self, data: bytes, final: bool = False) -> bytes:
        if self._head is not None:
            data = self._head = self._head + data
            encoding, mark = detect_encoding(data)
            if len(data) < (4 if encoding == "utf-8" else _SAMPLE) and not final:
                return b""
            # A recording that begins inside a binary frame can look like UTF-16 for a few bytes.
            if encoding == "utf-8" or "".join(data[mark:_SAMPLE].decode(encoding, "replace").split()).isascii():
                self.width, self._mark, data = len("$".encode(encoding)), mark, data[mark:]
                self._decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
            self._head = None
        return self._decoder.decode(data, final).encode("ascii", "replace") if self._decoder else data

    def file_offset(self, offset: int) -> int:
        return self._mark + offset * self.width
