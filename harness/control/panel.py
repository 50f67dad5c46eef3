"""What the live page shows of a rig, as JSON values. The page itself is in the folder `page`."""

import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from msgspec import NODEFAULT, Struct

from dryport.harness.config.errors import InputError
from dryport.harness.config.shapes import describe, shape_of, summary_of
from dryport.harness.config.validation import fields_of
from dryport.harness.rig.device import RunningDevice
from dryport.harness.rig.rig import Rig
from dryport.simulators.faults import Action, Fault

_MOST_DEVICES = 16  # a page with hundreds of charts would be of no use, and would cost the instruments their time
_MOST_FILES = 200


class Panel:
    """It only looks. Whatever the page changes goes through the control API."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig

    def controls(self) -> dict[str, object]:
        """What can be done to each part. This does not change while the rig runs."""
        rig = self._rig
        possible = rig.plan.possible_faults()
        parts = []
        for name, running in self._devices():
            kind = running.plan.kind
            options = _keys(kind.Options, kind.live)
            parts.append({"name": name, "type": kind.name, "options": options, "actions": _verbs(kind.actions)})
        for name, host in rig.hosts.items():
            parts.append({"name": name, "type": summary_of(type(host)), "options": [], "actions": _verbs(host.actions)})
        parts += [{"name": name, "type": "cable", "options": [], "actions": []} for name in rig.plan.layout.cables]
        for part in parts:
            faults = possible[str(part["name"])]
            needless = ["port"] * (len(faults.ports) < 2) + ["share"] * (faults.role != "host")
            part |= {"role": faults.role, "faults": _verbs(faults.kinds.values(), without=needless)}
        hidden = max(len(rig.equipment.devices) - _MOST_DEVICES, 0)
        return {"parts": parts, "hidden": hidden, "has_speed": bool(rig.equipment.devices)}

    def view(self) -> dict[str, object]:
        """The present state, values and clients of each part."""
        rig = self._rig
        now = rig.clock.now()
        parts: dict[str, object] = {}
        for name, running in self._devices():
            running.catch_up()
            values = {key: value for key, value in running.device.truth(now).items() if _is_finite(value)}
            clients = [client for link in running.links for client in link.clients]
            ports = [pty.path for pty in running.ptys]
            parts[name] = {"state": {"port": ports, **running.device.state()}, "values": values, "clients": clients}
        for name, host in rig.hosts.items():
            files = [path.name for path in host.files()[-_MOST_FILES:]]
            parts[name] = {
                "state": host.state(),
                "clients": host.clients,
                "status": host.status_lines(),
                "files": files,
            }
        faults = [injection.as_json() for injection in rig.injector.injections.values()]
        return {"now": rig.now(), "speed": rig.clock.speed, "seed": rig.seed, "parts": parts, "faults": faults}

    def file(self, host: str, name: str) -> Path:
        """One of the files that `view` lists. A name from outside is compared, and never made into a path."""
        files = self._rig.hosts[host].files() if host in self._rig.hosts else []
        for path in files:
            if path.name == name:
                return path
        raise InputError(f"{host} has no file {name!r}")

    def _devices(self) -> list[tuple[str, RunningDevice]]:
        return list(self._rig.equipment.devices.items())[:_MOST_DEVICES]


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _verbs(kinds: Iterable[type[Fault] | type[Action]], without: Collection[str] = ()) -> list[dict[str, Any]]:
    verbs = []
    for kind in kinds:
        names = (name for name in fields_of(kind) if name not in without)
        verbs.append({"kind": kind.kind, "about": summary_of(kind), "keys": _keys(kind, names)})
    return verbs


def _keys(struct: type[Struct], names: Iterable[str]) -> list[dict[str, object]]:
    keys: list[dict[str, object]] = []
    for name in names:
        field = fields_of(struct)[name]
        default = "" if field.default in (None, NODEFAULT) else str(field.default).lower()
        keys.append(
            {"name": name, "default": default, "about": shape_of(field.type).description or describe(field.type)}
        )
    return keys
