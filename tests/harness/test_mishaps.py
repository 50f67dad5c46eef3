"""`run` and `campaign` end with their reports, whatever becomes of a pattern, a worker or a cluster."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from dryport.harness.campaign import workers
from dryport.harness.config import patterns
from dryport.harness.reports.machine import junit
from dryport.harness.scenario.outcome import Outcome
from dryport.harness.scenario.suite import in_parallel
from support import DEADLINE, DRYPORT, dryport, module, outcome_of, read_until

RIG = "devices: {mag: {type: fvm400}}\nclients: {c: {connect: mag}}\nsteps:\n"
GOOD = RIG + '  - {client: c, send: "?", expect: A}\n'
LETTERS = "a" * 60

# What junit-10.xsd of Jenkins' xUnit plugin allows of the elements that we write: required and optional attributes,
# and children.
JENKINS = {
    "testsuites": ("", "name time tests failures errors", "testsuite"),
    "testsuite": (
        "name tests failures errors",
        "group time skipped timestamp hostname id package file log url",
        "testsuite properties testcase system-out system-err",
    ),
    "testcase": ("name", "time classname group", "skipped error failure system-out system-err"),
    "properties": ("", "", "property"),
    "property": ("name value", "", ""),
    **dict.fromkeys(["failure", "error", "skipped"], ("", "type message", "")),
    **dict.fromkeys(["system-out", "system-err"], ("", "", "")),
}


def test_the_junit_report_keeps_to_jenkins_rules():
    statuses = "passed", "failed", "error", "skipped"
    outcomes = [Outcome("a\x1b", "<b>\x00", each, ["x.y"], message="\x07", seed=7, seconds=999.5) for each in statuses]
    root = ElementTree.fromstring(junit(outcomes))
    for element in root.iter():
        required, optional, children = (set(words.split()) for words in JENKINS[element.tag])
        assert required <= element.attrib.keys() <= required | optional, element.tag
        assert {child.tag for child in element} <= children, element.tag
        assert re.fullmatch(r"\d+(\.\d{0,3})?", element.get("time", "0"))
    assert root[0].get("skipped") == "1"
    assert [case.findtext("system-out") for case in root[0]] == ["seed: 7\nchecks: x.y"] * 4


@pytest.mark.parametrize(
    "steps",
    [
        f"  - {{write: f, text: {LETTERS}}}\n  - {{file: f, contains: '(a+)+b'}}",
        f"  - {{write: f, text: {LETTERS}}}\n  - {{file: f, lacks: '(a+)+b'}}",
        f"  - {{fault: insert, direction: out, text: {LETTERS}}}\n  - {{client: c, send: '?', skip_to: '(a+)+b'}}",
        f"  - {{run: [echo, {LETTERS}], stdout: '(a+)+b'}}",
    ],
)
def test_a_pattern_that_backtracks_fails_at_the_limit(tmp_path, monkeypatch, steps):
    monkeypatch.setattr(patterns, "PATTERN_SECONDS", 0.1)
    outcome = outcome_of(tmp_path, RIG + steps)
    assert outcome.status == "failed"
    assert outcome.message.startswith("the pattern '(a+)+b' took more than the limit of 0.1s")
    assert outcome.where.endswith(f":{3 + len(steps.splitlines())}")


def test_a_killed_worker_costs_only_what_was_running(tmp_path):
    (tmp_path / "0.yaml").write_text(RIG + "  - {run: [sh, -c, 'kill -9 $PPID']}")
    for number in range(1, 6):
        (tmp_path / f"{number}.yaml").write_text(GOOD)
    done = dryport("run", ".", "-j2", "--json", "r.json", status=2, cwd=tmp_path)
    assert "a worker process was killed" in done.stderr
    results = json.loads((tmp_path / "r.json").read_text())["results"]
    assert [each["name"] for each in results] == [f"{number}.yaml" for number in range(6)]
    assert results[0]["status"] == "error"
    assert [each["status"] for each in results].count("passed") >= 4


def test_without_shared_memory_the_work_is_done_here(monkeypatch, capsys):
    def refuse(*arguments, **options):
        raise FileNotFoundError(2, "No such file or directory")

    monkeypatch.setattr("multiprocessing.synchronize.SemLock.__init__", refuse)
    assert list(in_parallel(abs, [-1, -2], 2)) == [1, 2]
    assert "/dev/shm" in capsys.readouterr().err


def test_a_report_that_cannot_be_written_does_not_cost_the_others(tmp_path):
    (tmp_path / "a.yaml").write_text(GOOD)
    assert "No space" in dryport("run", "a.yaml", "--junit", "/dev/full", "--json", "r", status=2, cwd=tmp_path).stderr
    assert json.loads((tmp_path / "r").read_text())["passed"] == 1


def test_a_name_stays_text_in_a_list(tmp_path):
    (tmp_path / "a\x1b[2J.yaml").write_text(GOOD)
    assert dryport("run", ".", "--list", cwd=tmp_path).stdout == b"a\\x1b[2J.yaml\n"


SCHEDULER = """
import sys
from distributed import LocalCluster
with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", protocol="tcp") as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def empty_cluster():
    module("distributed")
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process, read_until(process.stdout, b"\n").decode().strip()
        finally:
            process.kill()


@pytest.mark.long
def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.1)
    with empty_cluster() as (_, address), workers.workers(1, address) as spread:
        causes = list(spread(abs, [1, 2], lost=lambda item, cause: cause))
    assert causes == [f"the Dask cluster at {address} has had no workers for 0.1s"] * 2


@pytest.mark.long
def test_a_campaign_that_loses_its_scheduler_still_reports(tmp_path):
    with empty_cluster() as (scheduler, address):
        command = [*DRYPORT, "campaign", "fm300", "--seeds", "3", "--scheduler", address, "--json", "r.json"]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            try:
                read_until(process.stderr, b"has no workers")
                os.kill(scheduler.pid, signal.SIGKILL)
                said = process.communicate(timeout=DEADLINE)[1].decode()
            finally:
                process.kill()
    assert process.returncode == 2
    assert f"the Dask scheduler at {address} has gone" in said
    assert "Traceback" not in said, said
    assert json.loads((tmp_path / "r.json").read_text())["error"] == 3
