"""The LOGR53's sampling, commands and state.

Input goes to one of three places: the XMODEM sender during a dump, else the dialogue that is asking a question, else
the command line. The one wake-up serves two purposes in turn. While the logger samples, it is the next minute. A dump
needs sampling stopped, so then it is free to be the short pause before a block, or the time-out after one.
"""

import math
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from random import Random
from typing import get_args

from dryport.simulators.device import Context, Device, Line, Storage
from dryport.simulators.faults import ClockDrift, ClockJump, Fault, Saturated, Stuck
from dryport.simulators.logr53 import dialogues, fat_format, record, replies
from dryport.simulators.logr53.card import ERASED, Card, Memory
from dryport.simulators.logr53.record import Numbers
from dryport.simulators.logr53.replay import Replay
from dryport.simulators.logr53.replies import REFUSAL, lines
from dryport.simulators.logr53.tables import (
    BEHAVIOURS,
    COMMANDS,
    CardBitFlip,
    CardFull,
    CardMissing,
    LOGR53Options,
    SensorFailure,
    StatusName,
    TornWrite,
)
from dryport.simulators.logr53.weather import SCALAR, Maths, Weather
from dryport.simulators.logr53.xmodem import Sender
from dryport.simulators.options import OptionError

_CR, _LF, _HASH = b"\r\n#"
_MAX_COMMAND = 80
_SET_CLOCK = re.compile(rb"#CLOCK= *(\d{4})/(\d\d?)/(\d\d?) +(\d\d?):(\d\d?):(\d\d?)")
_SENSED = [name for names in replies.SENSORS.values() for name in names]
# lrzsz's rx flushes a terminal after each answer, which on a pty destroys a block that comes at once. As it exits,
# a second after EOT, it can flush its own last ACK too, so the logger must not be waiting for that.
_TURNAROUND = 0.001
_EOT_PATIENCE = 0.7
_FIRST_BATCH, _LARGEST_BATCH = 64, 16384
_RECORD_NUMBERS = 65536
_CHOSEN = ("mux_parm", "opt_parm", "ird_stat", "wmo_stat")  # the fields that are options too
_DIALOGUES = {b"#FB": dialogues.blocks, b"#FR": dialogues.records, b"#XMODE": dialogues.dump}


class LOGR53(Device[LOGR53Options]):
    """WHOI ASIMET LOGR53 meteorological buoy logger"""

    name = "logr53"
    Options = LOGR53Options
    commands = COMMANDS
    behaviours = BEHAVIOURS
    faults = (CardFull, CardMissing, TornWrite, CardBitFlip, SensorFailure, Stuck, Saturated, ClockDrift, ClockJump)
    live = ("dump_baud", *_CHOSEN)

    def __init__(self, options: LOGR53Options, context: Context) -> None:
        super().__init__(options, context)
        minute = int(self.now // 60)
        past = int(options.history // 60)
        if not record.FIRST_MINUTE <= minute - past <= minute <= record.LAST_MINUTE:
            raise OptionError("history", "a LOGR53 can only record the years 2000 to 2255")
        self._weather = Weather(self.seed, self.world.place, minute - past)
        self.replay = Replay(options.replay, context.files, minute + 1) if options.replay else None
        storage = context.files.storage(options.card) if options.card else Memory()
        if options.layout:
            self._format(storage, past * record.SIZE)
        self.card = Card(
            storage, options.card or "", options.card_type, options.capacity, lambda: self.clock.read(self.now)
        )
        if options.layout and not self.card.has_file_system:
            raise OptionError("layout", f"{options.card}: it is no FAT card, and only a new file is formatted")
        if past and not self.card.next_slot:
            if past > self.card.slots:
                raise OptionError("history", f"the history is {past} records, and the card holds {self.card.slots}")
            for batch in self.archive(minute + 1 - past, past):
                self.card.append(batch)
        self._random = Random(self.seed)
        self._tears: list[TornWrite] = []
        self._write_failed = False
        self._replies: dict[bytes, Callable[[], bytes]] = {
            b"#A": lambda: lines(self.options.address),
            b"#CLOCK": lambda: lines(replies.clock_text(self.clock.read(self.now))),
            b"#D": lambda: replies.sample_line(self._without_failed(self._latest)),
            b"#E": lambda: replies.sensor_lines(self._without_failed(self._latest)),
            b"#STAT": self._status,
            b"#GO": self._go,
            b"#STOP": self._stop,
            b"#FS": self._card_status,
        }
        self.power_up()

    def archive(self, first_minute: int, count: int) -> Iterator[bytes]:
        """Yield the records of a logger that was powered up just before `first_minute`, in batches that grow."""
        import numpy as np

        done = 0
        while done < count:
            size = min(done + _FIRST_BATCH, _LARGEST_BATCH, count - done)
            numbers = np.arange(done, done + size, dtype=np.int64)
            minutes = first_minute + numbers
            values = self._values(minutes, np) | self._weather.statuses(minutes, first_minute, np)
            yield record.pack_many(minutes, values | self._chosen() | {"record": numbers % _RECORD_NUMBERS})
            done += size

    def power_up(self) -> None:
        """Start sampling at once, with record number 0. The card and the clock are as they were."""
        self.lines = [Line(self.options.baud)]
        self.sampling = True
        self._synchronized_at = -math.inf
        self._record_number = 0
        self._powered_up = int(self.clock.read(self.now) // 60)
        self._command = bytearray()
        self._previous_byte = 0
        self._dialogue: dialogues.Dialogue | None = None
        self._sender: Sender | None = None
        self._awaits_key = False
        self._frames = b""
        self._sample(max(int(self.now // 60), self.replay.first_minute if self.replay else 0))
        self._schedule()

    def on_wake(self) -> None:
        """Send a block that is ready, give up on a silent receiver, or store this minute's record."""
        if self._sender and self._frames:
            self.send(self._frames)
            patience = _EOT_PATIENCE if self._sender.is_closing else self.options.dump_timeout
            self.wake_at = self.now + len(self._frames) * self.lines[0].byte_time + patience
            self._frames = b""
        elif self._sender:
            self._transmit(self._sender.give_up())
        else:
            self._sample(round(self.now / 60))
            if not self._store(self._due_minute):
                self.power_up()
            self._schedule()

    def on_bytes(self, data: bytes, port: int) -> None:
        """Give each byte to the dump, the dialogue or the command line. The LF of a CR LF goes nowhere."""
        for byte in data:
            previous = self._previous_byte
            self._previous_byte = byte
            if previous == _CR and byte == _LF:
                continue
            if self._awaits_key:
                self._awaits_key = False
            elif self._sender:
                self._transmit(self._sender.receive(byte))
            elif self._dialogue:
                self._converse(byte)
            elif byte == _HASH:
                self._command[:] = b"#"
            elif self._command and byte == _CR:
                command = bytes(self._command)
                self._command.clear()
                self._obey(command.rstrip(b" "))
            elif 0 < len(self._command) < _MAX_COMMAND:
                self._command.append(byte)

    def on_fault(self, fault: Fault, active: bool) -> None:
        """Follow a change of the clock, and do to the card what a fault does at once."""
        if isinstance(fault, ClockJump | ClockDrift):
            self._schedule()
        elif isinstance(fault, TornWrite):
            self._tears = [tear for tear in self._tears if tear is not fault]
            if active:
                self._tears.append(fault)
        elif isinstance(fault, CardBitFlip) and active and self.card.next_slot:
            for _ in range(fault.count):
                self._flip(self._random.randrange(self.card.next_slot))
        elif isinstance(fault, CardMissing) and active:
            self._dialogue = None
            if self._sender:
                self._transmit(self._sender.give_up())

    def state(self) -> dict[str, object]:
        """Show whether it samples or dumps, its clock, and how many records it has made."""
        state: dict[str, object] = {
            "sampling": self.sampling,
            "clock": replies.clock_text(self.clock.read(self.now)),
            "records": self.card.next_slot,
            "record_number": self._record_number,
            "dumping": self._sender is not None,
        }
        if self.replay:
            state["replay_skipped_lines"] = self.replay.skipped_lines
        return state

    def truth(self, time: float) -> dict[str, float]:
        """Give the weather of the nearest minute, before it is truncated into a record."""
        values = self._values(round(time / 60))
        return {name: value for name, value in values.items() if name in record.MEMBERS and not math.isnan(value)}

    def truths(self, minutes: Numbers) -> dict[str, Numbers]:
        """Give the same for a NumPy array of minutes since 1970, with NaN for what a replay lacks."""
        import numpy as np

        return {name: values for name, values in self._values(minutes, np).items() if name in record.MEMBERS}

    def _format(self, storage: Storage, history_size: int) -> None:
        """Make a FAT volume of a file that is still empty."""
        if not self.options.card or self.options.card_type == "pcmcia":
            raise OptionError("layout", "layout=fat is for a CompactFlash card in a file, which card=FILE names")
        if storage.size():
            return
        capacity = fat_format.fitting_capacity(self.options.capacity, history_size)
        area = fat_format.system_area(capacity, 0, self.now, self.seed)
        try:
            storage.write(0, area)
            storage.write(capacity - 1, b"\0")  # what lies between takes no room on most disks
        except OSError as error:
            raise OptionError("card", f"{self.options.card}: {error.strerror}") from None

    def _chosen(self) -> dict[str, int]:
        chosen = {}
        for name in _CHOSEN:
            value = getattr(self.options, name)
            if value is not None:
                chosen[name] = get_args(StatusName).index(value) if isinstance(value, str) else value
        return chosen

    def _values(self, minute: Numbers, maths: Maths = SCALAR) -> dict[str, Numbers]:
        measured = self.replay.measured(minute) if self.replay else self._weather.measured(minute, maths)
        return self._weather.complete(measured, minute, maths)

    def _sample(self, minute: int) -> None:
        values = self._values(minute)
        # A saturated sensor comes back as infinity, and then reads the most that its field can store.
        sensed = self.sense([values[name] for name in _SENSED], math.inf)
        for name, value in zip(_SENSED, sensed, strict=True):
            member = record.MEMBERS[name]
            values[name] = member.value(member.count(value)) if math.isinf(value) else value
        self._latest = values

    def _failed_sensors(self) -> list[str]:
        return sorted({fault.sensor for fault in self._faults if isinstance(fault, SensorFailure)})

    def _without_failed(self, values: dict[str, float]) -> dict[str, float]:
        return values | {name: math.nan for sensor in self._failed_sensors() for name in replies.SENSORS[sensor]}

    def _schedule(self) -> None:
        if self.sampling:
            reading = self.clock.read(max(self.now, self._synchronized_at))
            self._due_minute = int((reading + 1e-4) // 60) + 1  # a wake-up may be a rounding error early
            self.wake_at = self.clock.when(self._due_minute * 60)

    def _store(self, minute: int) -> bool:
        """False if the power failed meanwhile."""
        values = self._without_failed(self._latest) | self._weather.statuses(max(minute, 0), self._powered_up)
        data = record.pack(minute, values | self._chosen() | {"record": self._record_number})
        self._record_number = (self._record_number + 1) % _RECORD_NUMBERS
        if self.fault(CardMissing) or self._is_full():
            return True
        tear = self._tears.pop() if self._tears else None
        if tear:
            written = tear.size or self._random.randrange(1, record.SIZE)
            data = data[:written].ljust(record.SIZE, ERASED)
        try:
            self.card.append(data)
            self._write_failed = False
        except OSError:  # the disk under the card's file is full
            self._write_failed = True
            return True
        flips = self.fault(CardBitFlip)
        if flips and self._random.random() < flips.rate:
            self._flip(self.card.next_slot - 1)
        return tear is None

    def _flip(self, slot: int) -> None:
        self.card.flip(slot, self._random.randrange(8 * record.SIZE))

    def _is_full(self) -> bool:
        return self.card.next_slot >= self.card.slots or self.fault(CardFull) is not None

    def _obey(self, command: bytes) -> None:
        dialogue = _DIALOGUES.get(command)
        if command in self._replies:
            self.send(self._replies[command]())
        elif self.sampling and (dialogue or self.card.kind == "pcmcia"):
            self.send(REFUSAL)
        elif not dialogue:
            self.send(self._set_clock(command))
        elif self.fault(CardMissing):
            self.send(lines(self._card_line()))
        else:
            self._dialogue = dialogue(self.card)
            self._converse(None)

    def _converse(self, key: int | None) -> None:
        assert self._dialogue
        try:
            self.send(next(self._dialogue) if key is None else self._dialogue.send(key))
        except StopIteration as end:
            self._dialogue = None
            if isinstance(end.value, bytes):
                self.send(end.value)
                return
            self.send(lines("", f"Set terminal speed for {self.options.dump_baud} then hit any key"))
            self.lines = [Line(self.options.dump_baud)]
            self._sender = Sender(self.card.read, *end.value)
            self._awaits_key = True

    def _transmit(self, data: bytes) -> None:
        assert self._sender
        if data and not self._frames:
            self.wake_at = self.now + _TURNAROUND
        self._frames += data
        if self._sender.done:
            self.send(self._frames)
            self.lines = [Line(self.options.baud)]
            self._sender = None
            self._awaits_key = False
            self._frames = b""
            self.wake_at = None

    def _set_clock(self, command: bytes) -> bytes:
        match = _SET_CLOCK.fullmatch(command)
        if not match:
            return REFUSAL
        year, month, day, hour, minute, second = map(int, match.groups())
        try:
            reading = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
        except ValueError:
            return REFUSAL
        if not record.FIRST_MINUTE <= reading // 60 <= record.LAST_MINUTE:
            return REFUSAL
        self._powered_up += int(reading // 60) - int(self.clock.read(self.now) // 60)
        self.clock.set(reading, self.now)
        self._schedule()
        return lines(replies.clock_text(reading))

    def _go(self) -> bytes:
        if not self.sampling:
            self.sampling = True
            self._synchronized_at = self.now + self.options.sync
            self._schedule()
        return lines(self._sampling_line())

    def _sampling_line(self) -> str:
        if not self.sampling:
            return "Sampling STOPPED"
        return "Sampling GO - synchronizing..." if self.now < self._synchronized_at else "Sampling GO"

    def _stop(self) -> bytes:
        if self.now < self._synchronized_at:
            return self._go()
        self.sampling = False
        self.wake_at = None
        return lines("Sampling STOPPED")

    def _card_line(self) -> str:
        medium = "Compact Flash" if self.card.kind == "cf" else "PCMCIA"
        if self.fault(CardMissing):
            return f"{medium} Card missing"
        if self._is_full():
            condition = "FULL"
        elif self._write_failed:
            condition = "WRITE FAILED"
        else:
            condition = "OK"
        return f"{medium} Card present - {medium} {condition}!"

    def _card_status(self) -> bytes:
        if self.fault(CardMissing):
            return lines(self._card_line())
        free = 0 if self._is_full() else self.card.capacity - self.card.end
        if self.card.kind == "pcmcia":
            return lines(self._card_line(), f"{self.card.next_slot} records used, {free} bytes free\r")
        return lines(self._card_line()) + replies.listing(self.card.end - self.card.first, free)

    def _status(self) -> bytes:
        reading = self.clock.read(self.now)
        hour = int(reading // 3600)
        satellite_messages = Random(self.seed + hour).randbytes(96)
        return lines(
            "Model: NEWLGR53",
            "SerNum: 001",
            "CfgDat: 17DEC12",
            "Firmware: LOGR53 v4.11cf" if self.card.kind == "cf" else "Firmware: LOGR53 v3.20",
            f"RTClock: {replies.clock_text(reading)}",
            f"Logging Interval: 60; Current Tick: {int(reading % 60)}",
            "R-interval: 1",
            self._card_line(),
            f"Main Battery Voltage: {replies.MAIN_BATTERY:6.2f}",
            *(f"{sensor.upper()} failed" for sensor in self._failed_sensors()),
            *replies.hex_lines(satellite_messages, 32),
            self._sampling_line(),
        )
