"""The names in braces that a program's arguments may hold."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from dryport.harness.errors import unknown
from dryport.harness.plan import Plan

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

# Other braces, such as those of JSON or of a script, stay as they are. Doubled ones stand for themselves.
_PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|\{([A-Za-z_][\w.-]*)\}")

Filler = Callable[["Rig"], object]


def _fillers(plan: Plan) -> dict[str, Filler]:
    fillers: dict[str, Filler] = {
        "python": lambda rig: sys.executable,
        "here": lambda rig: plan.source.resolve(),
        "folder": lambda rig: rig.folder or plan.source.resolve(),
        "seed": lambda rig: rig.seed,
    }

    def serial(reference: str) -> Filler:
        return lambda rig: rig.serial_path(reference)

    def device_tcp(name: str) -> Filler:
        return lambda rig: rig.instruments[name].tcp_ports[0].address[1]

    def host_address(name: str, part: int) -> Filler:
        return lambda rig: (rig.hosts[name].address or ("", 0))[part]

    for name, device in plan.devices.items():
        fillers |= {each: serial(each) for each in (name, *(f"{name}.{port}" for port in device.kind.ports))}
        if device.wiring.tcp is not None:
            fillers[f"{name}.port"] = device_tcp(name)
    fillers |= {name: serial(name) for name, cable in plan.cables.items() if cable.socat}
    for name, host in plan.hosts.items():
        if host.kind.listens:
            fillers |= {f"{name}.host": host_address(name, 0), f"{name}.port": host_address(name, 1)}
    return fillers


def check_placeholders(arguments: Iterable[str], plan: Plan) -> None:
    known = _fillers(plan)
    for argument in arguments:
        for _, name in _PLACEHOLDER.findall(argument):
            if name and name not in known:
                raise ValueError(f"{unknown('placeholder', name, known)} ({{{{{name}}}}} is the text itself)")


def fill_placeholders(arguments: Iterable[str], rig: Rig) -> list[str]:
    fillers = _fillers(rig.plan)
    return [_PLACEHOLDER.sub(lambda found: found[1] or str(fillers[found[2]](rig)), each) for each in arguments]
