"""The slots of a LOGR53's card, and those of a dump of it.

A dump is whole or it is none, so no fault excuses anything in it. Each slot counts as delivered when the dump is saved.
"""

from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dryport.decoders.logr53.fields import FIELDS, SIZE, USED
from dryport.decoders.logr53.slots import Run
from dryport.harness.audit.streams import Delivery, Stored, Stream, Worth
from dryport.harness.clock.span import Span
from dryport.simulators.logr53.instrument import LOGR53

_BLOCK = 128  # of XMODEM


@dataclass(frozen=True)
class Slot:
    """The bytes at one place of the card or of the file. Blank slots are all alike, so only their place tells them."""

    number: int = field(compare=False)
    data: bytes
    place_if_blank: int | None

    def __str__(self) -> str:
        return f"slot {self.number} ({self.data[:12].hex(' ')} ...)"


class CardCopy(NamedTuple):
    """What a dump of the card should hold, as it was when one was saved."""

    time: float
    data: bytes
    owed: int  # how many of those bytes the card had when the dump began
    flips: list[tuple[int, int]]  # the offset and mask of each bit that may have been read before or after it flipped

    @classmethod
    def of(cls, logger: LOGR53, time: float, end_before: int) -> "CardCopy":
        """A PCMCIA card is dumped whole, and a CompactFlash card from its first record to its last."""
        card = logger.card
        if card.kind == "pcmcia":
            return cls(time, card.read(0, card.capacity), card.capacity, list(card.flips))
        flips = [(address - card.first, mask) for address, mask in card.flips]
        return cls(time, card.read(card.first, card.end - card.first), end_before - card.first, flips)


def dump_stream(name: str, logger: LOGR53, copy: CardCopy, file_name: str, file: bytes, is_last: bool) -> Stream:
    """Only the last dump counts for the tally and for recovery."""
    card, stored = bytearray(copy.data), bytearray(file)
    for offset, mask in copy.flips:
        for data in (card, stored):
            if offset < len(data):
                data[offset] |= mask
    forged = _adopt_undetectable_damage(card, stored)
    times = _true_times(logger, file) if is_last else {}
    arrival = Span(copy.time, copy.time)
    delivered = []
    for slot in _slots(card):
        offset = slot.number * SIZE
        is_owed = offset < max(copy.owed, len(file)) and offset - offset % _BLOCK not in forged
        if slot.number in times and is_owed:
            delivered.append(Delivery(slot, times[slot.number], arrival))
        else:
            delivered.append(Delivery(slot, copy.time, arrival, worth=_worth_of_other(slot, is_owed)))
    left_behind = max(logger.card.next_slot - len(file) // SIZE, 0)
    slots = [Stored(slot, None, file_name) for slot in _slots(stored)]
    return Stream(name, delivered, slots, counted=is_last, left_behind=left_behind)


def _worth_of_other(slot: Slot, is_owed: bool) -> Worth:
    if not is_owed:
        return Worth.FORGED
    return Worth.UNTRUE if slot.place_if_blank is None else Worth.BLANK


def _slots(data: bytearray) -> Iterator[Slot]:
    for number, offset in enumerate(range(0, len(data), SIZE)):
        content = bytes(data[offset : offset + SIZE])
        yield Slot(number, content, None if content.strip(content[:1]) else number)


def _adopt_undetectable_damage(card: bytearray, stored: bytearray) -> set[int]:
    """Damage that leaves a block's CRC as it was cannot be refused, so such a block is taken as delivered."""
    forged = set()
    for offset in range(0, min(len(card), len(stored)), _BLOCK):
        sent = bytes(card[offset : offset + _BLOCK])
        kept = bytes(stored[offset : offset + len(sent)])
        received = kept + sent[len(kept) :]
        if received != sent and crc_hqx(received, 0) == crc_hqx(sent, 0):
            card[offset : offset + len(sent)] = received
            forged.add(offset)
    return forged


def _true_times(logger: LOGR53, file: bytes) -> dict[int, float]:
    """The time of each slot whose record has the weather of that time."""
    from dryport.decoders.logr53.batch import Batch, physical  # it needs NumPy

    first = logger.card.first if logger.card.kind == "pcmcia" else 0
    last = first + logger.card.next_slot * SIZE
    slots = file[first : min(last, len(file)) // SIZE * SIZE]
    if not slots:
        return {}
    batch = Batch([Run(first, memoryview(slots))])
    is_true = batch.dated & (batch.counts["used"] == int.from_bytes(USED))
    for key, true in logger.truths(batch.minutes).items():
        is_true &= ~(abs(physical(key, batch.counts[key]) - true) > 1.001 / FIELDS[key].divisor)  # NaN is no claim
    return {first // SIZE + index: 60.0 * batch.minutes[index].item() for index in is_true.nonzero()[0].tolist()}
