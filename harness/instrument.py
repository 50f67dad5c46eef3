"""A device at work: woken by the clock, and joined to a cable on each port."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from msgspec import structs

from dryport.harness.clock import Clock
from dryport.harness.errors import InputError
from dryport.harness.links.pty import Pty
from dryport.harness.links.serial import SerialLink
from dryport.harness.located import place, prefixed, split
from dryport.harness.plan import DevicePlan
from dryport.harness.transcript import Transcript
from dryport.harness.validation import convert, fields_of
from dryport.simulators.device import Context, Device, Line
from dryport.simulators.faults import Action, Fault, PowerCycle
from dryport.simulators.options import OptionError

if TYPE_CHECKING:
    from dryport.harness.links.tcp import TcpPort


def build_device(plan: DevicePlan, context: Context) -> Device[Any]:
    try:
        device = plan.kind(plan.options, context)
    except OptionError as error:
        raise InputError(prefixed(place(plan.raw, error.key), str(error))) from None
    device.paced = plan.wiring.pacing
    return device


def read_changes(kind: type[Device[Any]], raw: Mapping[str, Any]) -> dict[str, Any]:
    """New values for the options that may change while a device runs."""
    changes, fixed = split(raw, *kind.live)
    for key in fixed:
        if key not in fields_of(kind.Options):
            convert(fixed, kind.Options, name=kind.name)
        allowed = ", ".join(kind.live) or "nothing"
        raise InputError(prefixed(place(fixed, key), f"{key} cannot change while {kind.name} runs; {allowed} can"))
    fields = fields_of(kind.Options)
    return {key: convert(value, fields[key].type, place(changes, key), key) for key, value in changes.items()}


class Instrument:
    def __init__(self, plan: DevicePlan, context: Context, clock: Clock, transcript: Transcript) -> None:
        self.plan = plan
        self.name = context.name
        self.device = build_device(plan, context)
        self.ptys: list[Pty] = []
        self.tcp_ports: list[TcpPort] = []
        self.rfc2217_ports: list[TcpPort] = []
        self._clock = clock
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due: float | None = None
        self._lines = list(self.device.lines)
        ports = self.device.ports
        self.links = [
            SerialLink(
                f"{self.name}.{port}" if len(ports) > 1 else self.name,
                clock,
                transcript,
                self.device.lines[index],
                partial(self._receive, index),
                plan.wiring.pacing,
            )
            for index, port in enumerate(ports)
        ]
        for link in self.links:
            if link.line.baud != Line().baud:  # a replay of the transcript needs it
                transcript.note(clock.now(), link.name, "note", f"{link.line.baud} baud")

    def run(self) -> None:
        """Bring the device up to the present, and send what it has to say."""
        self._receive(0, b"", self._clock.now())

    def change(self, changes: Mapping[str, Any]) -> None:
        before = self.device.options
        try:
            self.device.change(structs.replace(before, **changes), changes, self._clock.now())
        except ValueError as error:
            self.device.options = before
            raise InputError(str(error)) from None
        self.run()

    def act(self, action: Action) -> None:
        self.device.act(action, self._clock.now())
        self.run()

    def renew(self, context: Context) -> None:
        """A device as it was at the start, on the same ports."""
        self.device = build_device(self.plan, context)
        for link in self.links:
            link.inward.clear()
            link.outward.clear()
        self.run()

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        from dryport.harness.faults.serial import disturb_links

        if type(fault) not in (PowerCycle, *self.device.faults):
            return disturb_links(fault, seed, self.links, self.device.ports)
        self.device.inject(fault, self._clock.now())
        self.run()
        if isinstance(fault, PowerCycle):
            for link in self.links:
                link.outward.clear()

        def repair() -> None:
            self.device.repair(fault, self._clock.now())
            self.run()

        return repair

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        for link in self.links:
            link.close()

    def _receive(self, port: int, data: bytes, when: float) -> None:
        device = self.device
        for time, index, sent, line in device.step(when, data, port):
            self.links[index].from_device(sent, time, line)
        if device.lines != self._lines:
            self._lines = list(device.lines)
            for link, line in zip(self.links, self._lines, strict=True):
                link.set_line(line)
        if device.wake_at != self._timer_due:
            if self._timer:
                self._timer.cancel()
            self._timer_due = device.wake_at
            self._timer = None if device.wake_at is None else self._clock.at(device.wake_at, self._wake)

    def _wake(self) -> None:
        due, self._timer, self._timer_due = self._timer_due, None, None
        assert due is not None
        self._receive(0, b"", due)
