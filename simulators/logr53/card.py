"""The flash card, in memory or in a file that is a bare .DAT, a raw image or the image of a FAT card."""

from collections.abc import Callable

from dryport.simulators.device import Storage
from dryport.simulators.logr53.fat_file import DataFile
from dryport.simulators.logr53.fat_format import DAT_SECTOR
from dryport.simulators.logr53.fat_volume import SECTOR, SIGNATURE, VolumeError, find_volumes
from dryport.simulators.logr53.mount import mount
from dryport.simulators.logr53.record import SIZE, USED
from dryport.simulators.options import OptionError

ERASED = b"\xff"
FIRST_RECORD = {"cf": DAT_SECTOR * SECTOR, "pcmcia": 256 * SECTOR}
USUAL_CAPACITY = {"cf": 256_000_000, "pcmcia": 20 << 20}

_BLANK_SLOTS = tuple(fill * SIZE for fill in (ERASED, b"\0", b"\x1a"))  # the last is a dump's padding
_STRIDE = 1 << 20


def reserved_area(kind: str) -> bytes:
    """Make the bytes that stand before the first record on a card of this kind."""
    return (b"\0" if kind == "cf" else ERASED) * FIRST_RECORD[kind]


class Memory:
    """This storage stands in for a file, and so ends with the process."""

    def __init__(self) -> None:
        self._data = bytearray()

    def size(self) -> int:
        """Return how many bytes have been written so far."""
        return len(self._data)

    def read(self, offset: int, length: int) -> bytes:
        """Return the bytes at an offset, or fewer where the memory ends sooner."""
        return bytes(self._data[offset : offset + length])

    def write(self, offset: int, data: bytes) -> None:
        """Overwrite or extend the memory. The offset must not lie beyond its end."""
        self._data[offset : offset + len(data)] = data


class Card:
    """Addresses are those of the raw card, whatever part of it the file holds.

    The .DAT file of a FAT card is shown in one piece from the first record's address on, wherever its clusters lie.
    `clock` gives the time for its directory entry.
    """

    def __init__(
        self, storage: Storage, name: str, kind: str | None, capacity: int | None, clock: Callable[[], float] = float
    ) -> None:
        self._image = storage
        self._file = _data_file(storage, name, kind, clock)
        self._storage = storage = self._file or storage
        self._base = _first_record_in(storage, name, kind)
        apparent_kind = "pcmcia" if self._base == FIRST_RECORD["pcmcia"] else "cf"
        self.kind = kind or apparent_kind
        self.first = FIRST_RECORD[self.kind]
        if capacity is not None and capacity <= self.first:
            raise OptionError("capacity", f"capacity must exceed the {self.first} bytes before the first record")
        if self.kind == "pcmcia" and not storage.size():
            storage.write(0, reserved_area(self.kind))
            self._base = self.first
        held = self.first + storage.size() - self._base
        wanted = capacity or max(USUAL_CAPACITY[self.kind], held)
        if self._file:
            room = self.first + self._file.max_size
            wanted = min(capacity or room, room)
        sectors = (wanted + SECTOR - 1) // SECTOR
        self.capacity = sectors * SECTOR
        self.slots = (self.capacity - self.first) // SIZE
        self.next_slot = self._find_next_slot()
        self.flips: list[tuple[int, int]] = []  # the address and mask of each bit that has been inverted

    @property
    def end(self) -> int:
        """The next record goes to this address."""
        return self.first + self.next_slot * SIZE

    @property
    def has_file_system(self) -> bool:
        """This is true of a FAT card, and false of a bare .DAT or a raw image."""
        return self._file is not None

    def read(self, address: int, length: int) -> bytes:
        """Return exactly `length` bytes of the raw card, making up whatever the file does not hold."""
        data = b""
        if address < self.first and self._base != self.first:
            area = self._image.read(0, self.first) if self._file else reserved_area(self.kind)
            data = area.ljust(self.first, b"\0")[address : address + length]
        if len(data) < length:
            data += self._storage.read(address + len(data) - self.first + self._base, length - len(data))
        return data.ljust(length, ERASED)

    def append(self, records: bytes) -> None:
        """Write whole records into the next free slots. The caller sees to it that there is room."""
        offset = self._base + self.next_slot * SIZE
        gap = max(offset - self._storage.size(), 0)  # the file may end in the middle of a slot
        self._storage.write(offset - gap, ERASED * gap + records)
        self.next_slot += len(records) // SIZE

    def flip(self, slot: int, bit: int) -> None:
        """Invert one of a record's 512 bits for good, and note it in `flips`."""
        place = slot * SIZE + bit // 8
        mask = 1 << (bit % 8)
        if byte := self._storage.read(self._base + place, 1):
            self._storage.write(self._base + place, bytes([byte[0] ^ mask]))
            self.flips.append((self.first + place, mask))

    def _find_next_slot(self) -> int:
        """After the last `used` word, and after any torn records there, so that nothing is overwritten."""
        slot = 0
        for begin in reversed(range(self._base, self._storage.size(), _STRIDE)):
            if marked := _marked_slots(self._storage.read(begin, _STRIDE)):
                slot = (begin - self._base) // SIZE + marked[-1] + 1
                break
        while self.read(self.first + slot * SIZE, SIZE) not in _BLANK_SLOTS:
            slot += 1
        return slot


def _data_file(storage: Storage, name: str, kind: str | None, clock: Callable[[], float]) -> DataFile | None:
    if kind == "pcmcia":
        if find_volumes(storage):
            raise OptionError("card_type", f"{name}: it is a FAT card, which a PCMCIA logger cannot use")
        return None
    try:
        return mount(storage, clock)
    except VolumeError as error:
        raise OptionError("card", f"{name}: {error}, so the card was left alone") from None
    except OSError as error:
        raise OptionError("card", f"{name}: {error.strerror}") from None


def _marked_slots(data: bytes) -> list[int]:
    if USED[:1] not in data:
        return []
    return [slot for slot in range(len(data) // SIZE) if data.endswith(USED, 0, (slot + 1) * SIZE)]


def _first_record_in(storage: Storage, name: str, kind: str | None) -> int:
    """Where a file's records begin: at 0 in a .DAT, and after the reserved area in a raw image."""
    head = storage.read(0, _STRIDE)
    marked = [slot * SIZE for slot in _marked_slots(head)]
    for base in (FIRST_RECORD["pcmcia"], FIRST_RECORD["cf"]):
        # A reserved area can hold a stray `used` word.
        if base in marked[:3] and marked[0] != 0:
            return base
    if marked:
        return max(base for base in (0, *FIRST_RECORD.values()) if base <= marked[0])
    if head[SECTOR - 2 : SECTOR] == SIGNATURE or head.startswith(reserved_area("cf")):
        return FIRST_RECORD["cf"]
    if kind != "cf" and head.startswith(reserved_area("pcmcia")):
        return FIRST_RECORD["pcmcia"]
    if not all(head[end - 2 : end] in (ERASED * 2, b"\0\0") for end in range(SIZE, len(head) + SIZE, SIZE)):
        raise OptionError("card", f"{name}: it holds something other than LOGR53 records, and was left alone")
    return 0
