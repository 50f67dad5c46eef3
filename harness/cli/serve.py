"""dryport serve"""

from pathlib import Path
from typing import Any

import click

from dryport.harness.cli import flags
from dryport.harness.cli.live import Live, live_flags, run_rig
from dryport.harness.documents import parse_assignments, read_settings
from dryport.harness.errors import InputError
from dryport.harness.located import LocatedDict, split
from dryport.harness.plan import Plan, RigOptions, single_device_rig
from dryport.harness.validation import convert
from dryport.server.fm300.settings import Settings


@click.command("serve")
@flags.flags_of(Settings)
@click.option("--config", type=flags.PATH, help="A TOML file of these settings; flags override it.")
@click.option("--verbose", "-v", is_flag=True, help="Show each client's commands too.")
@flags.assignments
@live_flags
def command(config: Path | None, assignments: tuple[str, ...], verbose: bool, **arguments: Any) -> None:
    """Run the FM300 Network Server until SIGINT or SIGTERM.

    Without --device it starts an emulated FVM400, which takes --set. A fault strikes that instrument or its line,
    or with host=server the clients' connections.
    """
    live = Live.take(arguments)
    server = (read_settings(config) if config else LocatedDict()).merge(flags.given(arguments))
    device = convert(server, Settings, name="settings").device
    rig: dict[str, Any] = {}
    if not device:
        shared = split(server, "commands", "baud")[0]
        rig = single_device_rig("fvm400", shared.merge(parse_assignments(assignments)))
        server["device"] = "fvm400"
    elif assignments:
        raise InputError("--set is for the emulated instrument, and there is none with --device")
    elif "/" not in device:
        server["device"] = f"./{device}"
    server["type"] = "fm300"
    rig["hosts"] = {"server": server}
    run_rig(Plan(convert(rig, RigOptions)), live, verbose)
