"""The commands that ask questions. Each is a generator, which yields what it sends and is given the next key."""

from collections.abc import Generator
from typing import NamedTuple

from dryport.simulators.logr53.card import Card
from dryport.simulators.logr53.fat_volume import SECTOR
from dryport.simulators.logr53.record import SIZE
from dryport.simulators.logr53.replies import REFUSAL, hex_lines, lines

_CR = 13
_BACKSPACES = (8, 127)
_MAX_TYPED = 20
_MAX_SECTORS, _USUAL_SECTORS = 2048, 512


class Dump(NamedTuple):
    """A dialogue ends with this when the card's bytes between two addresses are to be sent by XMODEM."""

    begin: int
    end: int


# The result is the last words, or what to send by XMODEM.
Dialogue = Generator[bytes, int, bytes | Dump]


def _ask(prompt: bytes, default: int) -> Generator[bytes, int, int]:
    """The number that is typed, or -1 for anything else."""
    typed = bytearray()
    key = yield prompt
    while key != _CR:
        if key in _BACKSPACES:
            del typed[-1:]
        elif len(typed) < _MAX_TYPED:
            typed.append(key)
        key = yield b""
    text = typed.strip()
    if not text:
        return default
    return int(text) if text.isdigit() else -1


def _browse(card: Card, noun: bytes, begin: int, size: int, width: int) -> Dialogue:
    number = yield from _ask(b"Start %s # -> " % noun, 1)
    addresses = range(begin + (number - 1) * size, card.capacity, size)
    if number < 1 or not addresses:
        return lines("") + REFUSAL
    for address in addresses:
        key = yield lines("", *hex_lines(card.read(address, size), width))
        if key in b"Xx":
            break
    return lines("")


def blocks(card: Card) -> Dialogue:
    """Hold the dialogue of #FB, which pages through the raw card in hex, a sector for each key."""
    return _browse(card, b"block", 0, SECTOR, 32)


def records(card: Card) -> Dialogue:
    """Hold the dialogue of #FR, which pages through the records in hex, one for each key."""
    return _browse(card, b"record", card.first, SIZE, SIZE)


def dump(card: Card) -> Dialogue:
    """Hold the dialogue of #XMODE. A CompactFlash logger asks which sectors to send, and a PCMCIA one sends all."""
    if card.kind == "pcmcia":
        return Dump(0, card.capacity)
    first = card.first // SECTOR
    start = yield from _ask(b"Start sector # (%d is first, 0 aborts) -> " % first, first)
    if start == 0:
        return lines("")
    if not 0 < start < card.capacity // SECTOR:
        return lines("") + REFUSAL
    prompt = b"\r\nNumber of sectors (1 to %d, default is %d) -> " % (_MAX_SECTORS, _USUAL_SECTORS)
    count = yield from _ask(prompt, _USUAL_SECTORS)
    if not 1 <= count <= _MAX_SECTORS:
        return lines("") + REFUSAL
    return Dump(start * SECTOR, (start + count) * SECTOR)
