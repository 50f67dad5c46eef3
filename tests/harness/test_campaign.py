import json
import sys

import pytest

from support import ROOT, dryport, module

RIG = "devices:\n  mag: {type: fvm400}\nhosts:\n  server: {type: fm300, device: mag}\n"


def test_a_quick_slice_holds_for_every_instrument(tmp_path):
    done = dryport("campaign", "--seeds", 15, "--json", "r.json", cwd=tmp_path)
    report = json.loads((tmp_path / "r.json").read_text())
    assert {line["rig"].partition("/")[0] for line in report["rates"]} == {"fm300", "gpscard", "logr53", "maccs", "mgr"}
    assert "75/75 runs, 0 failed" in done.stderr
    assert (tmp_path / "campaign/campaign.png").read_bytes().startswith(b"\x89PNG")


def test_damage_that_no_checksum_shows_is_counted(tmp_path):
    (tmp_path / "rig.yaml").write_text(RIG)
    dryport("campaign", "rig.yaml", "--seeds", 10, "--only", "bitflip", "--faults", 0, "--json", "r.json", cwd=tmp_path)
    rates = {line["rate"]: line for line in json.loads((tmp_path / "r.json").read_text())["rates"]}
    assert (rates[0]["wrong"], rates[0]["runs"]) == (0, 2)
    assert rates[0]["lost"] <= 2  # the sample that is under way at the audit
    assert rates[0.01]["wrong"] > 0
    assert rates[0.1]["lost"] > rates[0.001]["lost"]


@pytest.mark.long
def test_a_cluster_gives_the_same_results_as_one_core(tmp_path):
    # This rig fails whenever a sample is missed, so that shrinking is compared too.
    (tmp_path / "rig.yaml").write_text(RIG + "steps:\n  - {wait: 12.5s}\n  - {decode: 'server/*.fmd', records: 13}\n")

    def results(name, *flags):
        done = dryport(
            "campaign", "rig.yaml", "--seeds", 10, "--window", 10, "-o", name, *flags, status=1, cwd=tmp_path
        )
        files = {path.name: path.read_text() for path in (tmp_path / name).glob("*.yaml")}
        return done.stdout.replace(name.encode() + b"/", b""), files

    options = {"n_workers": 2, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with module("distributed").LocalCluster(**options, local_directory=tmp_path / "dask") as cluster:
        spread = results("spread", "--scheduler", cluster.scheduler_address)
    assert spread[1]
    assert spread == results("alone", "-j1") == results("cores", "-j2")


@pytest.mark.parametrize(
    "rig",
    [
        RIG.replace("device: mag}", "device: mag, interval: 60}"),
        "devices: {buoy: {type: logr53, history: 1h}}\nhosts: {laptop: {type: logr53, device: buoy}}\n",
    ],
)
def test_a_rig_without_steps_is_given_the_time_that_its_hosts_need(tmp_path, rig):
    (tmp_path / "rig.yaml").write_text(rig)
    dryport("campaign", "rig.yaml", "fm300", "--seeds", 5, "--window", "3m", cwd=tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("type: fvm400", "type: maccs", "fails without any fault"),
        ("type: fm300, device: mag", "type: program, argv: [sleep, 5]", "needs virtual time"),
        ("hosts:", "steps: [{wait: 5s}, {audit: server}]\nhosts:", "give a shorter --window"),
    ],
)
def test_a_rig_that_cannot_show_anything_is_refused(tmp_path, old, new, message):
    (tmp_path / "rig.yaml").write_text(RIG.replace(old, new))
    assert message in dryport("campaign", "rig.yaml", status=2, cwd=tmp_path).stderr


def report_of(folder, *arguments, **options):
    done = dryport("campaign", *arguments, "-j1", "--json", "r.json", cwd=folder, **options)
    return done.stdout.decode(), json.loads((folder / "r.json").read_text())


def test_the_rates_can_be_chosen_and_every_report_has_the_same_count(tmp_path):
    text, report = report_of(tmp_path, "maccs", "--seeds", 4, "--rate", 0.002, "--rate", 0.03, "--junit", "r.xml")
    assert [(line["rate"], line["runs"]) for line in report["rates"]] == [(0.002, 2), (0.03, 2)]
    assert "4 passed, 0 failed" in text
    assert len(report["results"]) == (tmp_path / "r.xml").read_text().count("<testcase") == 4
    assert "excused losses of maccs/campaign" in text


def test_only_requirements_that_were_exercised_are_credited(tmp_path):
    def credited(*flags):
        _, report = report_of(tmp_path, "fm300", "--seeds", 5, *flags)
        return {name for result in report["results"] for name in result["checks"]}

    assert "fm300.file.no_overwrite" not in credited("--faults", 0, "--only", "bitflip")
    assert "fm300.file.no_overwrite" in credited("--only", "crash")


def test_a_drifting_clock_is_no_slow_recovery(tmp_path):
    _, report = report_of(tmp_path, "maccs", "--window", 600, "--faults", 12, "--seed", 200026, "--seeds", 1)
    assert "clock_drift" in report["results"][0]["faults_met"]


def test_a_failure_that_does_not_repeat_keeps_its_first_error(tmp_path):
    # The third log of the process is spoiled: that of the second seed, after the run without faults.
    once = """import builtins
        builtins.logs = getattr(builtins, "logs", set()) | {self}
        row = replies.sample_row(slot, values if len(builtins.logs) != 3 else (1, 2, 3), self._driver.coord)"""
    planted = "dryport.server.fm300.sampler", "row = replies.sample_row(slot, values, self._driver.coord)", once
    command = [sys.executable, ROOT / "tests/mutate.py", *planted]
    text, report = report_of(tmp_path, "fm300", "--seeds", 3, command=command, status=1)
    (failure,) = (result for result in report["results"] if result["status"] == "failed")
    assert "invented record" in failure["message"]
    assert "did not repeat" in failure["message"]
    assert "2 passed, 1 failed" in text
