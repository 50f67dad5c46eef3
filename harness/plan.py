"""A rig as users describe it, checked before anything is opened."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from msgspec import Meta, Struct, field

from dryport.harness import registry
from dryport.harness.errors import InputError, unknown
from dryport.harness.faults.injector import Offer, Order, by_kind, read_order
from dryport.harness.located import LocatedDict, place, prefixed, split
from dryport.harness.validation import convert, fields_of
from dryport.simulators.device import Device
from dryport.simulators.faults import PowerCycle
from dryport.simulators.options import about
from dryport.simulators.world import WorldOptions

if TYPE_CHECKING:
    from dryport.harness.host import Host

MAX_DEVICES = 2000
_NAME = re.compile(r"[A-Za-z0-9_][\w-]{0,39}", re.ASCII)

Port = Annotated[int, Meta(ge=0, le=65535)]


class Wiring(Struct):
    """The keys that every device takes, beside its own options."""

    type: str
    link: Annotated[str | list[str] | None, about("a stable symlink to the pty; one for each port")] = None
    tcp: Annotated[Port | None, about("also serve it on this TCP port, and further ports on the next")] = None
    rfc2217: Annotated[Port | None, about("likewise, with RFC 2217")] = None
    listen: Annotated[str, about("the address for those")] = "127.0.0.1"
    pacing: Annotated[bool, about("deliver bytes at the baud rate")] = True
    copies: Annotated[int, Meta(ge=1, le=MAX_DEVICES), about("make NAME1, NAME2 and so on")] | None = None


class CableOptions(Struct):
    """A null-modem cable between two devices, or one made by socat from a device to a pty of its own."""

    between: Annotated[tuple[str, str] | None, about("two of DEVICE or DEVICE.PORT")] = None
    socat: Annotated[str | None, about("DEVICE or DEVICE.PORT; hosts and clients connect to the cable's name")] = None

    def __post_init__(self) -> None:
        if (self.between is None) == (self.socat is None):
            raise ValueError("a cable has either 'between' or 'socat'")


class RigOptions(Struct, kw_only=True):
    seed: Annotated[int, about("decides all that is random")] = 0
    start: Annotated[datetime | None, about("the time at which it begins, in UTC")] = None
    world: WorldOptions = field(default_factory=WorldOptions)
    devices: dict[str, Any] = {}
    cables: dict[str, Any] = {}
    hosts: dict[str, Any] = {}
    faults: Annotated[list[dict[str, Any]], about("a schedule, with 'at' counted from the start")] = []

    def __post_init__(self) -> None:
        if self.start and not 1900 <= self.start.year <= 2400:
            raise ValueError("start must be in the years 1900 to 2400")


class DevicePlan(NamedTuple):
    kind: type[Device[Any]]
    options: Struct
    wiring: Wiring
    raw: LocatedDict


class HostPlan(NamedTuple):
    kind: type[Host[Any]]
    options: Struct
    raw: LocatedDict


def plan_device(raw: Any, where: str = "", name: str = "a device") -> DevicePlan:
    shared, own = split(convert(raw, dict[str, Any], where, name), *fields_of(Wiring))
    if "type" not in shared:
        raise InputError(prefixed(place(raw) or where, f"{name} lacks the key 'type'"))
    wiring = convert(shared, Wiring, name=name)
    kind = registry.device_type(wiring.type, place(shared, "type"))
    return DevicePlan(kind, convert(own, kind.Options, name=kind.name, also=fields_of(Wiring)), wiring, own)


def device_offer(kind: type[Device[Any]]) -> Offer:
    from dryport.harness.faults.link import SERIAL_FAULTS, TCP_FAULTS

    return Offer("device", by_kind(*SERIAL_FAULTS, PowerCycle, *kind.faults, *TCP_FAULTS), kind.ports)


class Plan:
    def __init__(self, options: RigOptions, source: Path = Path(), roles: Mapping[str, Offer] | None = None) -> None:
        """`source` is where relative paths start from. `roles` are further targets for faults."""
        self.options = options
        self.source = source
        self.devices: dict[str, DevicePlan] = {}
        self.cables: dict[str, CableOptions] = {}
        self.hosts: dict[str, HostPlan] = {}
        self._roles = roles or {}
        self._names = {"world", *self._roles}
        for name, raw in options.devices.items():
            device = plan_device(raw, place(options.devices, name), name)
            copies = device.wiring.copies
            for each in [name] if copies is None else [f"{name}{n + 1}" for n in range(copies)]:
                self.devices[self._claim(each, place(options.devices, name))] = device
            if len(self.devices) > MAX_DEVICES:
                raise InputError(prefixed(place(raw), f"more than the limit of {MAX_DEVICES} devices"))
        for name, raw in options.cables.items():
            where = place(options.cables, name)
            cable = convert(raw, CableOptions, where, name)
            for end in cable.between or [cable.socat or ""]:
                self.port(end, where)
            self.cables[self._claim(name, where)] = cable
        for name, raw in options.hosts.items():
            where = place(options.hosts, name)
            self.hosts[self._claim(name, where)] = self._plan_host(
                convert(raw, dict[str, Any], where, name), name, where
            )
        self.faults: list[Order] = [self.order(raw) for raw in options.faults]

    @property
    def needs_real_time(self) -> bool:
        """Other processes cannot be seen by the virtual clock."""
        return any(cable.socat for cable in self.cables.values()) or any(
            host.kind.is_external(host.options) for host in self.hosts.values()
        )

    def offers(self) -> dict[str, Offer]:
        from dryport.harness.faults.link import TCP_FAULTS, Unplug

        offers = {}
        for name, device in self.devices.items():
            offer = device_offer(device.kind)
            on_tcp = device.wiring.tcp is not None or device.wiring.rfc2217 is not None
            offers[name] = offer._replace(kinds={k: v for k, v in offer.kinds.items() if on_tcp or v not in TCP_FAULTS})
        offers |= {name: Offer("host", by_kind(*host.kind.faults)) for name, host in self.hosts.items()}
        return offers | {name: Offer("cable", by_kind(Unplug)) for name in self.cables} | dict(self._roles)

    def order(self, raw: Mapping[str, Any]) -> Order:
        return read_order(raw, self.offers())

    def port(self, reference: str, where: str = "") -> tuple[str, int]:
        """The device and the port's number, from DEVICE or DEVICE.PORT."""
        name, _, port = reference.partition(".")
        if name not in self.devices:
            raise InputError(prefixed(where, unknown("device", name, [*self.devices, *self.cables, *self.hosts])))
        ports = self.devices[name].kind.ports
        if port and port.lower() not in ports:
            raise InputError(prefixed(where, unknown(f"port of {name}:", port, ports)))
        return name, ports.index(port.lower()) if port else 0

    def check_serial(self, reference: str, where: str) -> None:
        """A serial port is one of ours, or the path or URL of a real one."""
        is_cable = reference in self.cables and self.cables[reference].socat
        if not is_cable and "/" not in reference:
            self.port(reference, where)

    def _plan_host(self, raw: Mapping[str, Any], name: str, where: str) -> HostPlan:
        head, own = split(raw, "type")
        if "type" not in head:
            raise InputError(prefixed(where, f"{name} lacks the key 'type'"))
        kind = registry.host_type(str(head["type"]), place(head, "type"))
        options = convert(own, kind.Options, where, str(head["type"]))
        for key in kind.port_keys:
            value = getattr(options, key)
            for reference in value if isinstance(value, list) else [value] if value else []:
                self.check_serial(reference, place(own, key))
        return HostPlan(kind, options, own)

    def _claim(self, name: str, where: str) -> str:
        if not _NAME.fullmatch(name):
            raise InputError(prefixed(where, f"the name {name!r} must be up to 40 letters, digits, - and _"))
        if name in self._names:
            raise InputError(prefixed(where, f"the name {name!r} is in use already"))
        self._names.add(name)
        return name


def single_device_rig(kind: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The rig of one device that is named after its kind. The settings may hold `world` too."""
    world, own = split(settings, "world")
    own.put("type", kind, "")
    return world.merge({"devices": {kind.lower(): own}})


def server_rig(server: Mapping[str, Any], instrument: Mapping[str, Any]) -> dict[str, Any]:
    """The FM300 server with an emulated FVM400 behind it. The line's settings apply to both."""
    rig = single_device_rig("fvm400", split(server, "commands", "baud")[0].merge(instrument))
    return {**rig, "hosts": {"server": LocatedDict().merge(server).merge({"type": "fm300", "device": "fvm400"})}}
