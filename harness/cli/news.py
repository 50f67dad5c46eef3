"""`dryport news` carries MACCS records from a station to a base through a news server."""

from pathlib import Path

import click

from dryport.harness.cli import flags
from dryport.harness.cli.live import Live, live_flags, run_host, run_rig
from dryport.harness.config.errors import InputError
from dryport.harness.config.located import LocatedDict
from dryport.harness.config.output import say
from dryport.harness.config.validation import convert
from dryport.harness.instruments.maccs.news import NewsOptions
from dryport.harness.instruments.table import PARTS
from dryport.harness.rig.plan import Plan, RigOptions
from dryport.server.maccs.base import Base, Settings
from dryport.server.maccs.hop import GROUP
from dryport.server.maccs.poster import post_file
from dryport.server.machine import Disk, Machine
from dryport.server.news.client import Address, connect

_INTERRUPTED = 130  # the status that a shell gives for SIGINT


@click.group("news")
def command() -> None:
    """Carry MACCS records from a station to a base through a news server.

    A live station posts with 'dryport collect maccs --news SERVER'. SERVER is HOST, or HOST:PORT.
    """


@command.command("serve")
@flags.flags_of(NewsOptions)
@live_flags
def serve(live: Live, **options: object) -> None:
    """Run a small news server until SIGINT or SIGTERM."""
    host = flags.given(options).merge({"type": "news"})
    rig = LocatedDict().merge({"hosts": {"news": host}})
    run_rig(Plan(convert(rig, RigOptions), PARTS), live)


@command.command("post")
@click.argument("server")
@click.argument("files", nargs=-1, required=True, type=flags.PATH, metavar="FILE...")
@click.option("--group", default=GROUP, show_default=True, help="The newsgroup.")
def post(server: str, files: tuple[Path, ...], group: str) -> int:
    """Post day files, an hour to an article. Run again, it posts only what the server lacks."""
    address = _address(server)
    convert(flags.given({"group": group}), NewsOptions)
    for path in files:
        path.open("rb").close()  # so that a mistyped name is refused before anything is posted

    async def work(machine: Machine) -> bool:
        async with connect(address) as connection:
            await connection.select(group)
            for path in files:
                new, known = await post_file(connection, group, path, machine)
                say(f"{path}: posted {new} articles" + (f"; the server had {known} already" if known else ""))
        return True

    return 0 if run_host(work) else _INTERRUPTED


@command.command("poll")
@click.argument("server")
@click.option("-o", "--output", type=flags.PATH, required=True, metavar="DIR", help="The folder for the day files.")
@flags.flags_of(Settings, skip=["news"])
@click.option("--once", is_flag=True, help="Store what the group holds now, and exit; with 1 if an article is skipped.")
@flags.disk
def poll(server: str, output: Path, once: bool, disk: Disk, **options: object) -> int:
    """Be a base station: archive a group's records in one file for each UTC day, until SIGINT or SIGTERM."""
    address = _address(server)
    settings = convert(flags.given(options).merge({"news": server}), Settings, name="news poll")

    async def work(machine: Machine) -> int:
        base = Base(settings, address, output, machine._replace(disk=disk))
        await (base.run_once() if once else base.run())
        say(f"{output}: stored {base.stored} new records")
        return 1 if base.skipped else 0

    status = run_host(work)
    if status is None:
        return _INTERRUPTED if once else 0
    return status


def _address(server: str) -> Address:
    try:
        return Address.parse(server)
    except ValueError as error:
        raise InputError(str(error)) from None
