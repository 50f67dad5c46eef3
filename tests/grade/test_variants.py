"""Each typical bug in variants.py fails the case that states its requirement."""

import json
import os
import subprocess
import sys

import pytest
from grade.variants import VARIANTS

from support import ROOT, dryport, program

CAUGHT = [pytest.param(*rest, id=f"{rest[0]}-{name}") for name, *rest in VARIANTS if rest[-1]]
if not os.environ.get("DRYPORT_ALL_PLANTED"):  # as it is in `make soak`
    CAUGHT = CAUGHT[::5]


def plant(text, old, new):
    pairs = [(old, new)] if isinstance(old, str) else zip(old, new, strict=True)
    for sound, faulty in pairs:
        assert text.count(sound) == 1, f"the example must hold {sound!r} once"
        text = text.replace(sound, faulty)
    return text


def command_for(source):
    if source.suffix == ".c":
        subprocess.run([program("cc"), "-o", source.with_suffix(""), source], check=True)
        return [source.with_suffix("")]
    return [program("node") if source.suffix == ".js" else sys.executable, source]


def placeholders(role, kind):
    if role == "decoder":
        return ["{file}"]
    return ["{host}", "{port}"] if kind == "fm300" else ["{port}"]


@pytest.mark.long
@pytest.mark.parametrize(("role", "kind", "example", "old", "new", "case"), CAUGHT)
def test_a_typical_bug_fails_its_case(tmp_path, role, kind, example, old, new, case):
    sound = ROOT / "examples" / example
    faulty, report = tmp_path / sound.name, tmp_path / "report.json"
    faulty.write_text(plant(sound.read_text(encoding="utf-8"), old, new), encoding="utf-8")
    command = [*command_for(faulty), *placeholders(role, kind)]

    dryport("grade", role, kind, "--case", case, "--json", report, "--", *command, status=1)

    statuses = {result["name"]: result["status"] for result in json.loads(report.read_text())["results"]}
    assert statuses[f"{role}.{kind}.{case}"] == "failed"
