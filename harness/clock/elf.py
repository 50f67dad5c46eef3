"""The little that we need to know of executables and shared libraries."""

import mmap
import struct
from collections.abc import Iterator
from typing import NamedTuple

_MAGIC = b"\x7fELF"
_LITTLE_ENDIAN_64 = b"\x02\x01"
_HEADER = struct.Struct("<32xQQ6xHHHHH")
_SEGMENT = struct.Struct("<I12xQ")
_SECTION = struct.Struct("<II16xQQI")
_RELOCATION = struct.Struct("<QII8x")
_SYMBOL = struct.Struct("<I2xH16x")
_LOAD, _INTERPRETER = 1, 3
_RELOCATIONS = 4


class _Section(NamedTuple):
    name_offset: int
    kind: int
    offset: int
    size: int
    link: int


def is_elf(path: str) -> bool:
    """Whether it is a binary, and not a script."""
    with open(path, "rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


class Elf:
    """Raises ValueError unless the file is a sound 64-bit little-endian binary."""

    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if self._data[:6] != _MAGIC + _LITTLE_ENDIAN_64:
            raise ValueError("not a 64-bit binary")
        try:
            segments_at, sections_at, segment_size, segments, section_size, sections, names = _HEADER.unpack_from(
                self._data
            )
            self._segments = [_SEGMENT.unpack_from(self._data, segments_at + n * segment_size) for n in range(segments)]
            self._sections = [
                _Section(*_SECTION.unpack_from(self._data, sections_at + n * section_size)) for n in range(sections)
            ]
        except (struct.error, OverflowError):
            raise ValueError("not a whole binary") from None
        self._names_at = self._sections[names].offset if names < sections else 0
        if self._names_at > len(self._data):
            raise ValueError("not a whole binary")

    @property
    def is_dynamic(self) -> bool:
        """Whether the dynamic linker starts it, which is what loads a preloaded library."""
        return any(kind == _INTERPRETER for kind, _ in self._segments)

    @property
    def first_address(self) -> int:
        """Where its first page is meant to be: 0 unless it cannot be moved."""
        address: int = min(address for kind, address in self._segments if kind == _LOAD)
        return address - address % mmap.PAGESIZE

    def has_section(self, name: str) -> bool:
        """Whether one of its sections has that name."""
        return any(self._text_at(self._names_at + section.name_offset) == name for section in self._sections)

    def definitions(self) -> Iterator[str]:
        """The names that it offers to other binaries."""
        for section in self._sections:
            if self._text_at(self._names_at + section.name_offset) == ".dynsym":
                for name_offset, home in _SYMBOL.iter_unpack(self._content(section)):
                    if home:
                        yield self._text_at(self._sections[section.link].offset + name_offset)

    def imports(self) -> Iterator[tuple[str, int]]:
        """Each name that it takes from another binary, with the address at which the linker puts the pointer to it."""
        for section in self._sections:
            if section.kind != _RELOCATIONS or not section.link:
                continue
            symbols = self._sections[section.link]
            for address, _, symbol in _RELOCATION.iter_unpack(self._content(section)):
                if not symbol:
                    continue
                name_offset, home = _SYMBOL.unpack_from(self._data, symbols.offset + symbol * _SYMBOL.size)
                if not home:
                    yield self._text_at(self._sections[symbols.link].offset + name_offset), address

    def _content(self, section: _Section) -> bytes:
        return self._data[section.offset : section.offset + section.size]

    def _text_at(self, offset: int) -> str:
        return self._data[offset : self._data.find(b"\0", offset)].decode("latin-1")
