"""Finding devices, hosts and formats by name. Each is imported only when it is asked for."""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from dryport.harness.errors import InputError, unknown
from dryport.harness.located import prefixed

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from dryport.harness.format import Format
    from dryport.harness.host import Host
    from dryport.simulators.device import Device

_ROOT = os.path.dirname(__file__)


def _entries(folder: str) -> list[str]:
    return sorted(name for name in os.listdir(folder) if name[0].isalpha())


def _bundled_devices() -> list[str]:
    return [name for name in _entries(import_module("dryport.simulators").__path__[0]) if "." not in name]


def _device_plugins() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group="dryport.devices")}


def _modules(folder: str) -> list[str]:
    names = (name.removesuffix(".py") for name in _entries(os.path.join(_ROOT, folder)))
    return [name for name in names if name.isidentifier()]


def _load(folder: str, what: str, name: str, where: str) -> Any:
    if name.lower() not in _modules(folder):
        raise InputError(prefixed(where, unknown(what, name, _modules(folder))))
    return import_module(f"dryport.harness.{folder}.{name.lower()}")


def device_names() -> list[str]:
    return list(dict.fromkeys([*_bundled_devices(), *sorted(_device_plugins())]))


def device_type(name: str, where: str = "") -> type[Device[Any]]:
    # Ours are found without the entry points, which take longer to read than all the rest of the start-up.
    if name.lower() in _bundled_devices():
        device: type[Device[Any]] = import_module(f"dryport.simulators.{name.lower()}").DEVICE
        return device
    if not (point := _device_plugins().get(name)):
        raise InputError(prefixed(where, unknown("device", name, device_names())))
    try:
        plugin: type[Device[Any]] = point.load()
    except Exception as error:
        raise InputError(prefixed(where, f"the device {name!r} failed to load from {point.value}: {error}")) from None
    return plugin


def host_names() -> list[str]:
    return _modules("hosts")


def host_type(name: str, where: str = "") -> type[Host[Any]]:
    host: type[Host[Any]] = _load("hosts", "host type", name, where).HOST
    return host


def format_names() -> list[str]:
    return _modules("formats")


def format_named(name: str, where: str = "") -> Format:
    found: Format = _load("formats", "format", name, where).FORMAT
    return found
