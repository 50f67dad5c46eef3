"""A plan brought to life: a world, its instruments, their cables and their hosts, on one clock."""

from __future__ import annotations

import asyncio
import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dryport.harness.clock import Clock
from dryport.harness.errors import InputError
from dryport.harness.faults.injector import Injector, Span, Target
from dryport.harness.files import DeviceFiles
from dryport.harness.instrument import Instrument
from dryport.harness.links.listen import address_text
from dryport.harness.links.pty import Pty
from dryport.harness.links.serial import SerialLink
from dryport.harness.links.watcher import OpenWatcher
from dryport.harness.plan import Plan
from dryport.harness.transcript import Transcript
from dryport.server.machine import RETRY_SECONDS
from dryport.simulators.device import Context, Device
from dryport.simulators.world import World

if TYPE_CHECKING:
    from dryport.harness.host import Host
    from dryport.harness.links.cable import Cable


class Rig:
    """With a `folder`, the rig is private: all that its parts write goes there, and servers take free ports."""

    def __init__(self, plan: Plan, clock: Clock, seed: int, transcript: Transcript, folder: Path | None = None) -> None:
        self.plan = plan
        self.clock = clock
        self.seed = seed
        self.transcript = transcript
        self.folder = folder
        self.world = World(seed, clock.start, plan.options.world)
        self.files = DeviceFiles(folder, plan.source) if folder else DeviceFiles(plan.source)
        self.instruments: dict[str, Instrument] = {}
        self.cables: dict[str, Cable] = {}
        self.hosts: dict[str, Host[Any]] = {}
        self.targets: dict[str, Target] = {}
        self.injector = Injector(clock, transcript, seed, self.targets)
        self.client_names: dict[int, str] = {}  # by the client's TCP port
        self.observed = True  # TCP traffic may be recorded or disturbed, which costs a little speed
        self.verbose = False
        self.now: Callable[[], float] = clock.now
        self.report: Callable[[str, str], None] = lambda name, text: None
        self._cleanup = contextlib.ExitStack()
        self._links_folder: Path | None = None

    async def start(self) -> None:
        watcher = OpenWatcher(self.clock)
        self._cleanup.callback(watcher.close)
        self._cleanup.callback(self.files.close)
        for name, plan in self.plan.devices.items():
            context = Context(self.world, name, self.clock.start, self.files)
            instrument = self.targets[name] = self.instruments[name] = Instrument(
                plan, context, self.clock, self.transcript
            )
            self._cleanup.callback(instrument.close)
            await self._wire(instrument, watcher)
        for name, options in self.plan.cables.items():
            from dryport.harness.links.cable import Cable

            cable = self.targets[name] = self.cables[name] = Cable(name, options, self)
            self._cleanup.callback(cable.close)
        for name, host in self.plan.hosts.items():
            self.targets[name] = self.hosts[name] = host.kind(name, host.options, self)
        self._add_faults(to_hosts=False)
        for instrument in self.instruments.values():
            instrument.run()
        await self._start_hosts()

    async def close(self) -> None:
        self.injector.close()
        try:
            for host in reversed(self.hosts.values()):
                await host.stop()
        finally:
            self._cleanup.close()

    async def reset(self) -> None:
        """Everything as at the start, on the same ports. Time goes on, and stored files stay."""
        self.injector.reset()
        for host in self.hosts.values():
            await host.stop()
        self.world = World(self.seed, self.clock.now(), self.plan.options.world)
        for name, instrument in self.instruments.items():
            instrument.renew(Context(self.world, name, self.clock.now(), self.files))
        self._add_faults(to_hosts=False)
        await self._start_hosts()

    async def settle(self) -> None:
        """Let a host that was crashed die, or one that was repaired start."""
        for _ in range(3):
            await asyncio.sleep(0)
        for host in self.hosts.values():
            await host.settled()

    def device(self, reference: str) -> Device[Any]:
        """The device behind DEVICE, DEVICE.PORT or a socat cable, for its truth."""
        return self.instruments[self._port(reference)[0]].device

    def link(self, reference: str) -> SerialLink:
        name, port = self._port(reference)
        return self.instruments[name].links[port]

    def outages(self, reference: str) -> list[Span]:
        """When a port was unplugged, with the time that a host may take to open it again."""
        spans = self.injector.spans("unplug", reference, self._port(reference)[0])
        return [Span(begin, end + RETRY_SECONDS) for begin, end in spans]

    def serial_path(self, reference: str) -> str:
        """What a host opens to reach a port."""
        if "/" in reference:
            return reference
        if reference in self.cables:
            return self.cables[reference].path
        name, port = self.plan.port(reference)
        return self.instruments[name].ptys[port].path

    def host_folder(self, name: str) -> Path:
        return self.folder / name if self.folder else self.plan.source

    def private_link(self, name: str) -> str:
        if self._links_folder is None:
            import tempfile

            self._links_folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="dryport-")))
        return str(self._links_folder / name)

    def on_defect(self, message: str, error: BaseException) -> None:
        self.clock.call_exception_handler({"message": message, "exception": error})

    def addresses(self) -> dict[str, list[str]]:
        instruments = self.instruments.values()
        hosts = [host.address for host in self.hosts.values() if host.address]
        found = {
            "serial": [pty.device_path for each in instruments for pty in each.ptys],
            "tcp": [address_text(a) for a in [*hosts, *(port.address for i in instruments for port in i.tcp_ports)]],
        }
        rfc2217 = [address_text(port.address) for each in instruments for port in each.rfc2217_ports]
        return found | ({"rfc2217": rfc2217} if rfc2217 else {})

    def describe(self) -> list[str]:
        """Where each part can be reached, a line each."""
        lines = []
        for each in self.instruments.values():
            for index, (link, pty) in enumerate(zip(each.links, each.ptys, strict=True)):
                ways = [pty.device_path, *([pty.path] if each.plan.wiring.link and pty.path != pty.device_path else [])]
                ways += [f"socket://{address_text(port.address)}" for port in each.tcp_ports[index : index + 1]]
                ways += [f"rfc2217://{address_text(port.address)}" for port in each.rfc2217_ports[index : index + 1]]
                lines.append(f"{link.name} on {', '.join(ways)} at {link.line.baud} baud")
        return lines + [f"{name} on {address_text(host.address)}" for name, host in self.hosts.items() if host.address]

    def state(self) -> Mapping[str, object]:
        for instrument in self.instruments.values():
            instrument.run()
        return {
            "devices": {
                name: {"type": each.device.name, "serial": [pty.path for pty in each.ptys], **each.device.state()}
                for name, each in self.instruments.items()
            },
            "hosts": {name: host.state() for name, host in self.hosts.items()},
            "faults": [injection.as_json() for injection in self.injector.injections.values()],
        }

    def _port(self, reference: str) -> tuple[str, int]:
        cable = self.plan.cables.get(reference)
        return self.plan.port(cable.socat if cable and cable.socat else reference)

    def _add_faults(self, to_hosts: bool) -> None:
        for order in self.plan.faults:
            if (order.target not in self.instruments) == to_hosts:
                self.injector.add(order)

    async def _start_hosts(self) -> None:
        for host in self.hosts.values():
            await host.start()
        self._add_faults(to_hosts=True)

    async def _wire(self, instrument: Instrument, watcher: OpenWatcher) -> None:
        wiring = instrument.plan.wiring
        symlinks = [wiring.link] if isinstance(wiring.link, str) else wiring.link or []
        if len(symlinks) > len(instrument.links):
            raise InputError(
                f"{instrument.name} has {len(instrument.links)} ports, but {len(symlinks)} links are given"
            )
        for index, link in enumerate(instrument.links):
            symlink = None
            if index < len(symlinks):
                symlink = str((self.folder or self.plan.source) / os.path.expanduser(symlinks[index]))
                symlink = symlink.replace("{name}", instrument.name)
            elif self.folder or self.plan.hosts or self.plan.cables:
                symlink = self.private_link(link.name)
            instrument.ptys.append(Pty(link, watcher, symlink))
            if wiring.tcp is not None:
                from dryport.harness.links.tcp import TcpPort

                instrument.tcp_ports.append(TcpPort(link, wiring.listen, wiring.tcp and wiring.tcp + index))
            if wiring.rfc2217 is not None:
                from dryport.harness.links.rfc2217 import Rfc2217Port

                instrument.rfc2217_ports.append(
                    Rfc2217Port(link, wiring.listen, wiring.rfc2217 and wiring.rfc2217 + index)
                )
        for port in (*instrument.tcp_ports, *instrument.rfc2217_ports):
            await port.start()
