"""`dryport devices` describes the instruments from their own tables and docstrings."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
from msgspec import NODEFAULT, Struct

from dryport.harness.config.shapes import describe, shape_of, summary_of
from dryport.harness.config.validation import fields_of
from dryport.harness.faults.link import SERIAL_FAULTS, TCP_FAULTS
from dryport.harness.instruments.table import DEVICES, INSTRUMENTS
from dryport.harness.rig.layout import Wiring
from dryport.harness.rig.own_devices import device_in_file, is_a_file
from dryport.simulators.device import Device
from dryport.simulators.faults import Action, Fault, PowerCycle

_DEVICE_OF = {name: each.device for each in INSTRUMENTS for name in (each.host, each.format)}
_GRADES = (
    "Evidence, strongest first: CAPTURE, seen in a real instrument's bytes; DRIVER, working software depends on it; "
    "MANUAL, the maker says so; SIBLING, true of a related product; ASSUMED, our guess."
)


def _options(struct: type[Struct]) -> list[tuple[str, str]]:
    rows = []
    for key, field in fields_of(struct).items():
        default = str(field.default).lower() if isinstance(field.default, bool) else field.default
        name = key if field.default in (None, NODEFAULT) else f"{key}={default}"
        rows.append((name, shape_of(field.type).description or describe(field.type)))
    return rows


def _verbs(kinds: Iterable[type[Fault] | type[Action]]) -> list[tuple[str, str]]:
    rows = []
    for kind in kinds:
        keys = [key for key in fields_of(kind) if key not in ("at", "duration")]
        text = summary_of(kind)
        if keys:
            text += f" Keys: {', '.join(keys)}."
        rows.append((kind.kind, text))
    return rows


@click.command("devices")
@click.argument("device", required=False)
def command(device: str | None) -> None:
    """List the instruments, or DEVICE's options, commands and faults with their grade of evidence."""
    text = click.HelpFormatter(max_width=120)
    if device is None:
        text.write_dl([(name, summary_of(kind)) for name, kind in DEVICES.all().items()])
    else:
        name = _DEVICE_OF.get(device.lower(), device)
        _write_details(text, device_in_file(name, Path())[0] if is_a_file(name) else DEVICES.get(name))
    click.echo(text.getvalue(), nl=False)


def _write_details(text: click.HelpFormatter, kind: type[Device[Any]]) -> None:
    text.write_text(f"{kind.name}: {summary_of(kind)}. Ports: {', '.join(kind.ports)}.")
    _type, *wiring = _options(Wiring)
    sections: dict[str, list[tuple[str, str]]] = {
        "Options, for --set and scenarios": [*_options(kind.Options), *wiring],
        "Commands": [(each.syntax, f"{each.grade:8} {each.meaning}") for each in kind.commands],
        "Behaviour": [(each.grade, each.meaning) for each in kind.behaviours],
        "Actions, for 'do'": _verbs(kind.actions),
        "Faults of the instrument": _verbs((PowerCycle, *kind.faults)),
    }
    for title, rows in sections.items():
        if rows:
            with text.section(title):
                text.write_dl(rows)
    with text.section("Faults of its line"):
        text.write_text(", ".join(each.kind for each in SERIAL_FAULTS))
    with text.section("Further faults, if it is on a TCP port"):
        text.write_text(", ".join(each.kind for each in TCP_FAULTS))
    text.write_paragraph()
    text.write_text(_GRADES)
