"""The examples in the README and docs/ run as they stand, each page's in a folder with only examples/."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dryport
from dryport.harness.config.validation import fields_of
from dryport.harness.faults.link import SERIAL_FAULTS, TCP_FAULTS
from dryport.harness.instruments.table import DEVICES
from dryport.harness.scenario.model import STEPS
from dryport.harness.scenario.operate import OpenStep
from dryport.server.fm300.settings import Settings
from support import ROOT, examples, long_except, module

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The plug-in on the page of devices needs its files saved and installed, which test_install.py does.
RUNNABLE = [page for page in PAGES if page.stem not in ("devices", "performance")]


def command_for(language, text, folder):
    if language == "sh":
        return ["bash", "-e", "-o", "pipefail", "-c", text]
    if language == "python":
        (folder / "test_example.py").write_text(text)
        return [sys.executable, *["-m", "pytest"] * ("def test_" in text), "test_example.py"]
    if language == "yaml" and re.search("^steps:", text, re.MULTILINE):
        (folder / "example.yaml").write_text(text)
        return ["dryport", "run", "example.yaml"]
    return None


@pytest.mark.parametrize("page", long_except(RUNNABLE, ROOT / "README.md"), ids=lambda page: page.stem)
def test_the_examples_run(tmp_path, page):
    module("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in examples(page):
        if command := command_for(language, text, tmp_path):
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_key_is_documented():
    wanted = {
        "scenarios": [key for step in STEPS.values() if not issubclass(step, OpenStep) for key in fields_of(step)],
        "faults": [word for kind in (*SERIAL_FAULTS, *TCP_FAULTS) for word in (kind.kind, *fields_of(kind))],
        "fm300-server": list(fields_of(Settings)),
        **{name: list(fields_of(DEVICES.get(name).Options)) for name in DEVICES.names() if name != "transcript"},
    }
    texts = {name: (ROOT / f"docs/{name}.md").read_text(encoding="utf-8") for name in wanted}
    assert [
        (name, key) for name, keys in wanted.items() for key in keys if not re.search(rf"`{key}\b", texts[name])
    ] == []


def test_every_public_name_is_in_the_reference():
    classes = dryport.Emulator, dryport.FakeServer, dryport.FM300Client
    names = [*dryport.__all__, *(name for each in classes for name in dir(each) if not name.startswith("_"))]
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
