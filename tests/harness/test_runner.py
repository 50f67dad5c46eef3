import json
import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml

from dryport.harness.clock import watchdog
from dryport.harness.config.documents import parse_yaml
from dryport.harness.reports.terminal import explain
from dryport.simulators.fvm400.instrument import FVM400
from support import DRYPORT, children_of, dryport, is_gone, outcome_of, passes, wait_until

RIG = """\
title: A silence
checks: [fm300.error.505]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, mode: single, log: false}
clients:
  telnet: {connect: server}
steps:
"""
GREETING = '  - {client: telnet, expect: "200 OK Welcome to the FM300 Net Server\\r\\n\\r\\n"}\n'
SILENCE = (
    RIG
    + GREETING
    + r"""  - {fault: silence, device: mag}
  - {client: telnet, send: "dev get coord\r\n\r\n", expect: "505 FM300 not responding\r\n\r\n"}
  - {repair: mag}
  - {wait: 2s}
  - {client: telnet, send: "dev get coord\r\n\r\n", expect: "200 OK\r\ndev coord 0\r\n\r\n"}
"""
)


@pytest.mark.parametrize("mode", ["virtual", "real"])
def test_one_file_passes_in_both_times(tmp_path, mode):
    (tmp_path / "a.yaml").write_text(SILENCE)
    assert b"1 passed, 0 failed" in dryport("run", tmp_path / "a.yaml", "--time", mode).stdout


def test_one_changed_byte_fails_readably_and_in_every_report(tmp_path):
    (tmp_path / "a.yaml").write_text(SILENCE.replace("coord 0", "coord 1").replace("A silence", '"<b>&\\e[2J"'))
    reports = "--junit", "r.xml", "--json", "r.json"
    text = dryport("run", "a.yaml", "fm300/syntax", "--seed", 7, *reports, status=1, cwd=tmp_path).stdout.decode()
    assert (
        "a.yaml:15: telnet received other bytes than expected\n"
        '  expected: "200 OK\\r\\ndev coord 1\\r\\n\\r\\n"\n'
        '  received: "200 OK\\r\\ndev coord 0\\r\\n\\r\\n"\n'
        "                                 ^ first difference, at byte 18\n"
    ) in text
    assert 'mag -> "A0D\\x04"' in text
    assert "repeat it: dryport run a.yaml --seed 7" in text
    assert "\x1b" not in text
    suite = ElementTree.parse(tmp_path / "r.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite[0].get("name")) == ("2", "1", "<b>&\\x1b[2J")
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["passed"], report["results"][0]["received"]) == (1, "200 OK\r\ndev coord 0\r\n\r\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{wait: 2s}", "{wiat: 2s}", ":14: unknown step 'wiat'; did you mean 'wait'?"),
        ("{wait: 2s}", "{wait: soon}", ":14: wait must be a duration"),
        ("telnet, expect", "telnet, expcet", ":10: unknown 'client' step key 'expcet'; did you mean 'expect'?"),
        ("client: telnet, expect", "clinet: telnet, expect", ":10: unknown step 'clinet'; did you mean 'client'?"),
        ("client: telnet, expect", "client: telent, expect", ":10: unknown client 'telent'; did you mean 'telnet'?"),
        ("field:", "feild:", ":4: unknown fvm400 key 'feild'; did you mean 'field'?"),
        (", 45000]", "]", ":4: field must be a list of 3 or a mapping, not a list of 2"),
        ("type: fvm400", "type: fvm40", ":4: unknown device 'fvm40'; did you mean 'fvm400'?"),
        ("device: mag, mode", "device: mug, mode", ":6: unknown device 'mug'; did you mean 'mag'?"),
        ("mode: single", "mode: solo", ":6: mode must be single or multiple, not 'solo'"),
        ("connect: server", "connect: sever", ":8: unknown device 'sever'; did you mean 'server'?"),
        ("fault: silence", "fault: silense", ":11: unknown fault of mag: 'silense'; did you mean 'silence'?"),
        ("fault: silence", "fault: drop, rate: 2", ":11: rate is out of range"),
        ("error.505", "eror.505", ":2: unknown requirement 'fm300.eror.505'; did you mean 'fm300.error.505'?"),
        ("hosts:", "host:", ":5: unknown scenario key 'host'; did you mean 'hosts'?"),
        ("clients:", "hosts:", ":7: the key 'hosts' is given twice"),
        ("  mag:", "\tmag:", "indent with spaces"),
        ("{wait: 2s}", "{write: ../x, text: a}", ":14: the path '../x' must lead to a file inside"),
        ("{wait: 2s}", "{client: telnet, match: '.*'}", ":14: the pattern '.*' is satisfied by no bytes"),
        ("{wait: 2s}", "{file: 'a/**.fmd'}", ":14: in 'a/**.fmd', ** must stand alone"),
        ("{wait: 2s}", "{set: mag, baud: 300}", ":14: baud cannot change while fvm400 runs"),
        ("{wait: 2s}", "{run: ['{mga}']}", ":14: unknown placeholder 'mga'; did you mean 'mag'?"),
        ("{wait: 2s}", "[" * 40 + "]" * 40, ":14: nested deeper than the limit of 32"),
        ("{wait: 2s}", "&a [*a]", ":14: the alias *a has no finished anchor"),
        ("{wait: 2s}", "[&a0 x" + "".join(f", &a{n + 1} [{f'*a{n},' * 9}]" for n in range(9)) + "]", "200,000 values"),
        ("{wait: 2s}", "#" * (1 << 20), "larger than the limit of 1,048,576 bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    outcome = outcome_of(tmp_path, SILENCE.replace(old, new, 1))
    assert outcome.status == "error"
    assert outcome.message.startswith(str(tmp_path / "scenario.yaml"))
    assert message in outcome.message


@pytest.mark.parametrize("merge", ["*a", "[*a]", "[*a, *b]", "[*b, *a]"])
def test_anchors_are_merged_as_pyyaml_merges_them(merge):
    text = f"a: &a {{x: one, y: two}}\nb: &b {{y: three, z: four}}\nc: {{x: own, <<: {merge}}}"
    assert parse_yaml(text, "a.yaml") == yaml.safe_load(text)


def test_a_scenario_that_checks_nothing_is_an_error(tmp_path):
    (tmp_path / "a.yaml").write_text(RIG + "  - {wait: 1s}\n  - {client: telnet, send: id}\n")
    assert "a.yaml:9: the scenario checks nothing" in dryport("run", tmp_path, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_reads_however_it_is_saved(tmp_path, encoding):
    text = SILENCE.replace("A silence", "Café").replace("log: false", "Log: OFF").replace("\n", "\r\n\r\n")
    (tmp_path / "a.YML").write_bytes(text.encode(encoding))
    assert "Café" in dryport("run", tmp_path, env={**os.environ, "PYTHONUTF8": "1"}).stdout.decode()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("{client: telnet, expect: x, within: 2s}", "received 0 of 1 bytes in 2s"),
        ('{client: telnet, send: "id\\n\\n", silence: 1s}', "expected silence"),
        ('{client: telnet, send: "id\\n\\n", match: "4"}', "nothing that fits"),
        ('{client: telnet, send: "id\\n\\n", expect: "2", not_before: 1s}', "not 1s or more"),
        ("{client: telnet, closed: true}", "still open"),
        ("{file: server/nothing}", "no file fits"),
        ("{file: 'server/*.fmd', count: 2}", "expected 2 files"),
        ("{file: 'server/*.fmd', lacks: coord}", "holds what fits"),
        ("{file: 'server/*.fmd', contains: polar}", "holds nothing that fits"),
        ("{decode: 'server/*.fmd', records: [50, 60]}", "expected 50 to 60 records"),
        ("{decode: 'server/*.fmd', problems: [bad_row]}", "found none"),
        ("{decode: 'server/*.fmd', interval: 2s}", "later, not 2s"),
        ("{decode: 'server/*.fmd', first: {x_nt: 1}}", "x_nt is 20000"),
        ("{decode: 'server/*.fmd', truth: mag}", "x_nt is 20000, but truly 20009"),
        ("{finish: server, within: 1s}", "still running"),
        ("{audit: server, recovery: 2s}", "slow recovery"),
    ],
)
def test_each_kind_of_check_can_fail(tmp_path, step, message):
    prelude = "  - {fault: stuck, device: mag}\n  - {wait: 2s}\n  - {event: step, amplitude: [9, 0, 0]}\n"
    prelude += "  - {fault: drop, device: mag, rate: 0}\n  - {wait: 3s}\n"
    outcome = outcome_of(tmp_path, RIG.replace(", log: false", "") + GREETING + prelude + f"  - {step}\n")
    assert (outcome.status, outcome.where[-3:]) == ("failed", ":16")
    assert message in outcome.message


def spin(self):
    while True:
        pass


@pytest.mark.parametrize(("defect", "message"), [(lambda self: 1 / 0, "crash: ZeroDivisionError"), (spin, "hang: ")])
def test_a_crash_or_hang_in_a_device_fails_the_scenario(tmp_path, monkeypatch, defect, message):
    monkeypatch.setattr(watchdog, "CPU_SECONDS", 0.3)
    monkeypatch.setattr(FVM400, "_get_coord", defect)
    outcome = outcome_of(tmp_path, SILENCE)
    assert outcome.status == "failed"
    assert message in explain(outcome)


@pytest.mark.parametrize("wanted", ["fm300.error.553", "get-file", "fm300/get-*"])
def test_bundled_scenarios_are_picked_by_name_or_requirement(wanted):
    assert dryport("run", wanted, "--list").stdout == b"fm300/get-file\n"


def test_a_run_leaves_no_descriptor_open(tmp_path):
    passes(tmp_path, SILENCE)
    before = len(os.listdir("/dev/fd"))
    passes(tmp_path, SILENCE)
    assert len(os.listdir("/dev/fd")) <= before


def test_a_seed_gives_the_same_transcript_in_another_process_and_under_load(tmp_path):
    faults = """faults:
  - {fault: bitflip, device: mag, rate: 0.01}
  - {fault: jitter, device: mag}
  - {fault: fragment, host: server}
  - {fault: unplug, device: mag, at: 20s, duration: 3s}
  - {fault: crash, host: server, at: 50s, duration: 3s}
"""
    steps = GREETING + '  - {client: telnet, send: "broadcast on\\n\\n"}\n  - {wait: 90s}\n'
    (tmp_path / "a.yaml").write_text(
        faults + RIG.replace(", log: false", "").replace("[20000, -1500, 45000]", "{}") + steps
    )

    def transcripts(name, seed, hash_seed):
        environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
        dryport("run", "a.yaml", "*/campaign", "--seed", seed, "--transcripts", name, cwd=tmp_path, env=environment)
        return {path.name: path.read_bytes().partition(b"\n")[2] for path in (tmp_path / name).iterdir()}

    first = transcripts("first", 5, "1")
    burner = "import time\nend = time.time() + 120\nwhile time.time() < end: pass"
    load = [subprocess.Popen([sys.executable, "-c", burner]) for _ in range(3)]
    try:
        assert transcripts("loaded", 5, "2") == first
    finally:
        for process in load:
            process.kill()
            process.wait()
    assert transcripts("other", 6, "1")["a.jsonl"] != first["a.jsonl"]
    assert {json.loads(line)["kind"] for line in first["a.jsonl"].splitlines()} >= {"in", "out", "fault", "repair"}


@pytest.mark.parametrize(
    "keys", ["counts: {sampel: 0}", "every: {xnt: null}", "truth: mag, tolerance: {x_nt: 1, ynt: 0}"]
)
def test_a_misspelt_name_in_a_decode_step_is_an_error(tmp_path, keys):
    steps = f"  - {{wait: 2s}}\n  - {{decode: 'server/*.fmd', {keys}}}\n"
    outcome = outcome_of(tmp_path, RIG.replace(", log: false", "") + steps)
    assert (outcome.status, "did you mean" in outcome.message) == ("error", True)


def test_a_send_that_cannot_finish_fails(tmp_path):
    rig = "devices: {mag: {type: fvm400}}\nclients: {c: {connect: mag}}\nsteps:\n  - {fault: stall, device: mag}\n"
    assert (
        "could not send"
        in outcome_of(tmp_path, f"{rig}  - {{client: c, send: {'x' * 99999}, expect: E, within: 1s}}").message
    )


def test_a_closed_pipe_changes_neither_verdict_nor_report(tmp_path):
    (tmp_path / "a.yaml").write_text(SILENCE.replace("coord 0", "coord 1"))
    command = [*DRYPORT, "run", "a.yaml", "--junit", "r.xml"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
    assert (tmp_path / "r.xml").exists()


def test_no_output_flag_destroys_a_users_file(tmp_path):
    (tmp_path / "a.yaml").write_text(SILENCE)
    dryport("run", "--junit", "a.yaml", "a.yaml", status=2, cwd=tmp_path)
    dryport("emulate", "fvm400", "--ready-file", "a.yaml", status=2, cwd=tmp_path)
    dryport("emulate", "transcript", "--replay", "a.yaml", "--transcript", "a.yaml", status=2, cwd=tmp_path)
    assert (tmp_path / "a.yaml").read_text() == SILENCE


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_a_parallel_run_quietly_and_leaves_no_worker(tmp_path, number):
    for name in ("a.yaml", "b.yaml"):
        (tmp_path / name).write_text(SILENCE.replace("2s", "1h"))
    command = [*DRYPORT, "run", ".", "-j2", "--time", "real", "--keep", "kept"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        wait_until(lambda: len(list(tmp_path.glob("kept/*"))) == 2)
        workers = children_of(process)
        process.send_signal(number)
        try:
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert number == signal.SIGKILL or (errors, process.returncode) == (b"", 130)
    wait_until(lambda: all(map(is_gone, workers)))
