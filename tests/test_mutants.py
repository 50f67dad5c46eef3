"""The suite, `check` and campaigns can fail: each planted defect is caught under the requirement that it breaks."""

import json
import runpy
import sys

import pytest
import yaml

from support import ROOT, dryport, running

FILES = {path.parent.name: runpy.run_path(path) for path in sorted(ROOT.glob("tests/*/mutants.py"))}
MUTANTS = {name: rest for file in FILES.values() for name, *rest in file["MUTANTS"]}


def mutated(name):
    return [sys.executable, ROOT / "tests/mutate.py", *MUTANTS[name][:3]]


@pytest.mark.long
@pytest.mark.parametrize("name", MUTANTS)
def test_the_suite_catches(tmp_path, name):
    dryport("run", MUTANTS[name][3], "-j1", "--json", tmp_path / "r.json", command=mutated(name), status=1)
    failures = [each for each in json.loads((tmp_path / "r.json").read_text())["results"] if each["status"] == "failed"]
    assert all(MUTANTS[name][3] in each["checks"] for each in failures)
    assert any(not each["message"].startswith("crash") for each in failures), "the defect must be subtler than a crash"


@pytest.mark.long
@pytest.mark.parametrize(("name", "mode"), FILES["fm300"]["VISIBLE"].items())
def test_check_catches(tmp_path, name, mode):
    requirement = MUTANTS[name][3]
    settings = "--port", 0, "--interval", 0.25, "--mode", mode, "--no-log" if "when_idle" in name else "--log"
    with running(tmp_path, "serve", *settings, command=mutated(name)) as server:
        wanted = ["fm300.command.id", "fm300.command.get_sample", requirement]
        flags = "--mode", mode, "--allow-changes", "--timeout", 2, "--json", tmp_path / "r.json"
        dryport("check", server.ready["tcp"][0], *wanted, *flags, status=1)
    results = json.loads((tmp_path / "r.json").read_text())["results"]
    assert [each["name"] for each in results if each["status"] == "failed"] == [requirement]


def test_a_campaign_finds_and_shrinks_a_defect_in_resynchronisation(tmp_path):
    command = mutated("maccs_resync")
    done = dryport("campaign", "maccs", "--seeds", 15, "-j1", "-o", "found", command=command, status=1, cwd=tmp_path)
    saved = sorted(tmp_path.glob("found/*.yaml"))
    assert saved
    for path in saved:
        assert 1 <= len(yaml.safe_load(path.read_text())["faults"]) <= 3
        assert f"dryport run found/{path.name}" in done.stdout.decode()
        dryport("run", path, command=command, status=1)
        dryport("run", path)
