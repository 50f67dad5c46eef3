"""A device at work: woken by the clock, and joined to a cable on each port."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from msgspec import structs

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.clock.turns import Call
from dryport.harness.config.errors import InputError
from dryport.harness.faults.serial import disturb_links
from dryport.harness.links.serial import SerialLink
from dryport.harness.links.tcp import TcpPort
from dryport.harness.links.transcript import Transcript
from dryport.harness.rig.layout import DevicePlan
from dryport.simulators.device import Context, Line
from dryport.simulators.faults import Action, Fault, PowerCycle

if TYPE_CHECKING:
    from dryport.harness.links.pty import Pty


class RunningDevice:
    """It does for a device all that the device may not do itself: I/O, and reading the clock."""

    def __init__(self, plan: DevicePlan, context: Context, clock: ClockLoop, transcript: Transcript) -> None:
        self.plan = plan
        self.name = context.name
        self.device = plan.build(context)
        self.ptys: list[Pty] = []
        self.tcp_ports: list[TcpPort] = []
        self.rfc2217_ports: list[TcpPort] = []
        self.links: list[SerialLink] = []
        self.operated_at: list[float] = []  # when its options were changed or its keys were pressed
        self.notify: Callable[[str], None] | None = None  # gets each notice, with the device's name
        self._clock = clock
        self._transcript = transcript
        self._timer: Call | None = None
        self._timer_due: float | None = None
        self._lines = list(self.device.lines)
        for index, line in enumerate(self._lines):
            name = self._link_name(index)
            to_device = partial(self._step, index)
            self.links.append(SerialLink(name, clock, transcript, line, to_device, plan.wiring.pacing))
            if line.baud != Line().baud:  # a replay of the transcript needs it
                transcript.note(clock.now(), name, "note", f"{line.baud} baud")

    def catch_up(self) -> None:
        """Bring the device up to the present, and send what it has to say."""
        self._step(0, b"", self._clock.now())

    def change(self, values: Mapping[str, object]) -> None:
        """Give live options new values, which have been checked against their types."""
        before = self.device.options
        try:
            self.device.change(structs.replace(before, **values), values, self._clock.now())
        except ValueError as error:
            self.device.options = before
            raise InputError(str(error)) from None
        self._note_operation()

    def act(self, action: Action) -> None:
        """Do what an operator would, such as pressing a key."""
        self.device.act(action, self._clock.now())
        self._note_operation()

    def renew(self, context: Context) -> None:
        """Put a device as it was at the start on the same ports."""
        self.device = self.plan.build(context)
        for link in self.links:
            link.inward.clear()
            link.outward.clear()
        self.catch_up()

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        """Begin a fault of the device or of its lines, and return the function that ends it."""
        if type(fault) not in (PowerCycle, *self.device.faults):
            return disturb_links(fault, seed, self.links, self.device.ports)
        self.device.inject(fault, self._clock.now())
        self.catch_up()
        if isinstance(fault, PowerCycle):
            for link in self.links:
                link.outward.clear()

        def repair() -> None:
            self.device.repair(fault, self._clock.now())
            self.catch_up()

        return repair

    def close(self) -> None:
        """Stop waking it, and close its ports."""
        if self._timer:
            self._timer.cancel()
        for link in self.links:
            link.close()

    def _link_name(self, index: int) -> str:
        if len(self.device.ports) == 1:
            return self.name
        return f"{self.name}.{self.device.ports[index]}"

    def _note_operation(self) -> None:
        if self.links[0].tape:
            self.operated_at.append(self._clock.now())
        self.catch_up()

    def _step(self, port: int, data: bytes, when: float) -> None:
        device = self.device
        for output in device.step(when, data, port):
            self.links[output.port].from_device(output.data, output.time, output.line)
        while device.notices:
            notice = device.notices.pop(0)
            self._transcript.note(when, self.links[0].name, "note", notice)
            if self.notify:
                self.notify(f"{self.name}: {notice}")
        if device.lines != self._lines:
            self._lines = list(device.lines)
            for link, line in zip(self.links, self._lines, strict=True):
                link.set_line(line)
        if device.wake_at != self._timer_due:
            self._set_timer(device.wake_at)

    def _set_timer(self, due: float | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_due = due
        self._timer = None if due is None else self._clock.at(due, partial(self._wake, due))

    def _wake(self, due: float) -> None:
        self._timer = self._timer_due = None
        self._step(0, b"", due)
