"""Other people's programs as hosts: in virtual time, under the shared audit, and in campaigns."""

import json
import os
import sys

import pytest
import yaml
from gpscard.vectors import sentence

from support import DRYPORT, ROOT, dryport, outcome_of, passes, running, wait_until

LOGGER = (ROOT / "examples/logger.py").read_text()
PRINT = 'print(f"{time.time():.6f}", *map(int, found.groups()), sep=",")'
SEEDS = int(os.environ.get("DRYPORT_PROGRAM_SEEDS", "5"))
REPEATS = int(os.environ.get("DRYPORT_REPEATS", "2"))


def rig(folder, source, kind="fvm400", records="stdout", **more):
    (folder / "logger.py").write_text(source)
    host = {"type": "program", "argv": ["{python}", "{here}/logger.py", "{mag}"], "device": "mag", "records": records}
    return yaml.safe_dump({"time": "virtual", "devices": {"mag": {"type": kind}}, "hosts": {"logger": host}, **more})


def campaign(folder, text, *flags, status=0):
    (folder / "rig.yaml").write_text(text)
    return dryport("campaign", "rig.yaml", "-o", "found", *flags, cwd=folder, status=status).stdout.decode()


def changed(old, new):
    assert LOGGER.count(old) == 1
    return LOGGER.replace(old, new)


TROUBLE = [
    {"fault": "silence", "device": "mag", "at": 10, "duration": 5},
    {"fault": "unplug", "device": "mag", "at": 40, "duration": 3},
    {"fault": "crash", "host": "logger", "at": 70, "duration": 2},
]
AUDIT = [{"wait": 110}, {"audit": "logger"}]
TO_A_FILE = "import sys\nsys.stdout = open('rows.csv', 'a', buffering=%d)\n"


@pytest.mark.parametrize(
    ("source", "records"),
    [
        (LOGGER, "stdout"),
        (TO_A_FILE % 1 + LOGGER, "*.csv"),
        (TO_A_FILE % -1 + LOGGER, "*.csv"),
        (changed(PRINT, "print(int(found[2]))").replace("time,x_nt,y_nt,z_nt", "Y_NT"), "stdout"),
        (changed(PRINT, f"{PRINT}; print('a remark', file=sys.stderr)"), "stdout"),
        (changed(PRINT, f"{PRINT}\n        else: print(time.time(), ',,,')\n        print('# ok, 1, 2, 3')"), "stdout"),
    ],
    ids=["printing", "to a file", "buffered", "one column", "with remarks", "with empty rows"],
)
def test_a_sound_logger_passes(tmp_path, source, records):
    outcome = passes(tmp_path, rig(tmp_path, source, records=records, faults=TROUBLE, steps=AUDIT))
    assert outcome.tally["recovered"] > 90 or "buffering=-1" in source


@pytest.mark.parametrize(
    ("source", "rule"),
    [
        (changed(PRINT, f"{PRINT}\n        if int(time.time()) % 50 == 49: {PRINT}"), "doubled record"),
        (changed(PRINT, f"int(time.time()) % 100 == 33 or {PRINT}"), "lost record"),
        (changed("{time.time():.6f}", "{time.time() + 18:.6f}"), "wrong time"),
        (changed("map(int, found.groups())", "(abs(int(each)) for each in found.groups())"), "invented record"),
        (changed("        time.sleep(1)\n", "        time.sleep(1e6)\n"), "below its rate"),
        (changed("(OSError, termios.error)", "KeyError"), "unexpected end"),
        (changed('print("time,x_nt,y_nt,z_nt")', 'print("time,x,y,z")'), "here those are time, x_nt"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_an_unsound_logger_fails_under_the_right_rule(tmp_path, source, rule):
    outcome = outcome_of(tmp_path, rig(tmp_path, source, faults=TROUBLE, steps=AUDIT))
    assert outcome.is_bad
    assert rule in outcome.message


def test_a_logger_that_hangs_before_its_first_row_is_not_blamed_for_its_columns(tmp_path):
    lost_reply = [{"fault": "silence", "device": "mag", "duration": 1}]
    hanging = rig(tmp_path, changed("timeout=0.3", "timeout=None"), faults=lost_reply, steps=AUDIT)
    assert "although it does when there are no faults" in outcome_of(tmp_path, hanging).message


@pytest.mark.parametrize("time", ["virtual", "real"])
def test_a_program_that_dies_fails_the_run_and_its_last_words_are_shown(tmp_path, time):
    hosts = {"mine": {"type": "program", "argv": ["{python}", "-c", "print('so far'); raise KeyError('lost it')"]}}
    steps = [{"wait": "50s"}, {"run": ["true"]}]
    (tmp_path / "s.yaml").write_text(yaml.safe_dump({"time": time, "hosts": hosts, "steps": steps}))
    report = dryport("run", tmp_path / "s.yaml", status=1).stdout.decode()
    assert "unexpected end: mine ended with status 1" in report
    assert "KeyError: 'lost it'" in report


def test_the_flag_for_virtual_time_is_honoured_or_refused(tmp_path, compiled):
    def scenario(*argv):
        steps = [{"finish": "mine", "within": "2h"}]
        (tmp_path / "s.yaml").write_text(
            json.dumps({"hosts": {"mine": {"type": "program", "argv": argv}}, "steps": steps})
        )
        return tmp_path / "s.yaml"

    dryport("run", scenario("sleep", "3600"), "--time", "virtual")
    static = compiled("int main(void) {}", "-static")
    assert "use --time real" in dryport("run", scenario(str(static)), "--time", "virtual", status=2).stderr
    dryport("run", scenario(str(static)))


def test_emulate_runs_a_rig_with_its_programs_in_virtual_time(tmp_path):
    source = f"""
import pathlib, time
time.sleep(86400)
pathlib.Path("{tmp_path}/woke").write_text(time.strftime("%F"))
while True: time.sleep(1)
"""
    (tmp_path / "rig.yaml").write_text(rig(tmp_path, source, start="2031-03-04T12:00:00Z"))
    with running(tmp_path, "emulate", "rig.yaml"):
        assert wait_until(lambda: (tmp_path / "woke").exists() and (tmp_path / "woke").read_text()) == "2031-03-05"


def test_a_slow_logger_has_its_own_interval_to_recover_in(tmp_path):
    source = changed("time.sleep(1 - time.time() % 1)", "time.sleep(60)")
    assert "4 passed" in campaign(tmp_path, rig(tmp_path, source), "--seeds", 4, "-j1")


@pytest.mark.long
def test_the_example_passes_a_campaign_on_dask(tmp_path):
    report = dryport("campaign", ROOT / "examples/logger.yaml", "--seeds", 2 * SEEDS, "-j2", cwd=tmp_path).stdout
    assert f"{2 * SEEDS} passed, 0 failed" in report.decode()


OURS = {
    "maccs": ("maccs", ["collect", "maccs", "{mag}", "-o", "."], "*.2hz"),
    "fm300": ("fvm400", ["serve", "--device", "{mag}", "--port", "0"], "*.fmd"),
    "gpscard": ("gpscard", ["collect", "gpscard", "{mag}", "-o", "a.gps", "--command", "log posa ontime 1"], "a.gps"),
    "mgr": ("grad601", ["collect", "mgr", "{mag}", "-o", "a.mgr"], "a.mgr"),
}


@pytest.mark.long
@pytest.mark.parametrize("name", OURS)
def test_our_own_commands_pass_a_campaign_as_outside_programs(tmp_path, name):
    kind, arguments, records = OURS[name]
    host = {"type": "program", "argv": [*DRYPORT, *arguments], "device": "mag", "records": records}
    text = yaml.safe_dump({"time": "virtual", "devices": {"mag": {"type": kind}}, "hosts": {"ours": host}})
    assert f"{SEEDS} passed, 0 failed" in campaign(tmp_path, text, "--seeds", SEEDS, "-j1")


def test_a_client_of_the_server_is_audited(tmp_path):
    source = """
import socket, sys, time
print("x_nt,y_nt,z_nt")
while True:
    try:
        with socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=5) as server:
            server.sendall(b"broadcast on\\r\\n\\r\\n")
            for line in server.makefile():
                if line.count(",") == 3:
                    print(*(int(value) * SIGN for value in line.split(",")[1:]), sep=",")
    except OSError:
        pass
    time.sleep(1)
"""

    def outcome(sign):
        argv = [sys.executable, "-c", source.replace("SIGN", sign), "{server.port}"]
        client = {"type": "program", "argv": argv, "device": "server", "records": "stdout"}
        hosts = {"server": {"type": "fm300", "device": "mag"}, "client": client}
        faults = [{"fault": "crash", "host": "server", "at": 20, "duration": 5}]
        steps = [{"wait": 70}, {"audit": "client"}]
        document = {"time": "virtual", "devices": {"mag": {"type": "fvm400"}}, "hosts": hosts, "faults": faults}
        return outcome_of(tmp_path, yaml.safe_dump({**document, "steps": steps}, sort_keys=False))

    assert outcome("1").tally["recovered"] >= 58
    assert "invented record" in outcome("-1").message


@pytest.mark.long
def test_a_planted_bug_is_found_and_its_shrunk_scenario_fails_every_time(tmp_path):
    # Without the flush, a reply that came too late is taken for that of the next request, for ever after.
    source = changed("        port.reset_input_buffer()\n", "").replace("time.time():.6f", "time.time() + 0.5:.6f")
    report = campaign(tmp_path, rig(tmp_path, source), "--seeds", 10, "--only", "stall", "-j1", status=1)
    saved = sorted(tmp_path.glob("found/*.yaml"))[0]
    assert f"dryport run found/{saved.name}" in report
    assert len(yaml.safe_load(saved.read_text())["faults"]) == 1
    messages = set()
    for _ in range(REPEATS):
        dryport("run", saved, "--json", tmp_path / "r.json", status=1)
        messages.add(json.loads((tmp_path / "r.json").read_text())["results"][0]["message"])
    assert len(messages) == 1
    (tmp_path / "logger.py").write_text(LOGGER)
    dryport("run", saved)


@pytest.mark.parametrize("is_invented", [False, True])
def test_an_impossible_log_with_a_right_checksum_may_be_stored_only_if_it_arrived(tmp_path, is_invented):
    kind, arguments, records = OURS["gpscard"]
    host = {"type": "program", "argv": [*DRYPORT, *arguments], "device": "mag", "records": records}
    invented = sentence(b"POSA,351,388817.00,91.0,-77.0,60.0,-33.0,61,0.5,0.5,0.5,0").decode()
    scenario = {
        "time": "virtual",
        "seed": 148,  # two inserted bytes cancel in the checksum, and one of them makes the latitude 358 degrees
        "files": {"ours/a.gps": invented} if is_invented else {},
        "devices": {"mag": {"type": kind}},
        "hosts": {"ours": host},
        "faults": [{"fault": "insert", "device": "mag", "duration": 15.0, "rate": 0.01}],
        "steps": [{"wait": 40}, {"decode": "ours/a.gps", "problems": ["field"]}, {"audit": "ours"}],
    }
    outcome = outcome_of(tmp_path, yaml.safe_dump(scenario))
    assert outcome.message == (f"flaw: a.gps holds {len(invented) - 2} bytes that are no record" if is_invented else "")
