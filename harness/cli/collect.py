"""dryport collect"""

from importlib import import_module

import click

from dryport.harness import registry
from dryport.harness.errors import unknown


def _collectors() -> dict[str, click.Command]:
    """A host's module offers a collector by naming a click command `COLLECT`."""
    modules = {name: import_module(f"dryport.harness.hosts.{name}") for name in registry.host_names()}
    return {name: module.COLLECT for name, module in modules.items() if hasattr(module, "COLLECT")}


class _Collectors(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_collectors())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name in registry.host_names():
            found: click.Command | None = getattr(import_module(f"dryport.harness.hosts.{cmd_name}"), "COLLECT", None)
            if found:
                return found
        raise click.UsageError(unknown("collector", cmd_name, _collectors()), ctx)


command = _Collectors("collect", help="Record from an instrument on a serial port, given by path or pyserial URL.")
