"""The simulated constellation: RTKLIB solves its raw logs, and the other logs tell of the same sky."""

import math
import subprocess
from datetime import datetime
from itertools import pairwise

import pytest
from gpscard.vectors import ask, decode, logged

from dryport.simulators.faults import ClockJump
from dryport.simulators.gpscard.options import NoFix
from support import DEADLINE, START, dryport, make_device, program, sent

GPS_EPOCH = 315_964_800
LEAP_SECONDS = 18
GEOID = -33
WALK = {"path": [[0, 0], [30, 40], [-200, 40]], "speed": 1.5}
FAST = {"baud": 115200}


def solve(folder, data, start, *options):
    """RTKLIB's fixes, and its lines about each satellite."""
    (folder / "raw.gps").write_bytes(data)
    then = [program("faketime"), start[:10]]  # RTKLIB takes the era of the weeks from the system's clock
    convert = [*then, program("convbin"), "-r", "oem3", "-v", "3.04", "-od", "-os", "raw.gps"]
    position = [program("rnx2rtkp"), "-p", "0", "-m", "0", "-y", "2", *options, "-o", "raw.pos", "raw.obs", "raw.nav"]
    for command in (convert, position):
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=DEADLINE)
    fixes = [line.split() for line in (folder / "raw.pos").read_text().splitlines() if not line.startswith("%")]
    details = [line.split(",") for line in (folder / "raw.pos.stat").read_text().splitlines()]
    return [[float(word) for word in fix] for fix in fixes], details


def seconds(start):
    return datetime.fromisoformat(start).timestamp()


def errors(fixes, card):
    """The metres between each fix and the route."""
    for week, second, latitude, longitude, height, *_ in fixes:
        truth = card.truth(GPS_EPOCH + week * 604_800 + second - LEAP_SECONDS)
        north = (latitude - truth["latitude"]) * 111_700
        east = ((longitude - truth["longitude"] + 180) % 360 - 180) * 111_700 * math.cos(math.radians(latitude))
        yield math.hypot(north, east, height - GEOID - truth["height_m"])


@pytest.mark.parametrize(
    ("start", "latitude", "longitude", "form"),
    [
        pytest.param("2026-01-01T12:00:00Z", 51.08, -114.13, "rgeb", id="north"),
        pytest.param("2026-06-03T03:59:00Z", -33.86, 151.21, "rged", id="south, compressed"),
        pytest.param("2026-01-03T23:59:00Z", -77.85, 166.67, "rgeb", id="end of a week"),
        pytest.param("2026-01-03T22:30:00Z", 0, 180, "rgeb", id="ephemeris of the next week, on the date line"),
        pytest.param("2019-04-06T23:59:00Z", 78.2, 15.6, "rgeb", id="roll-over"),
    ],
)
def test_rtklib_follows_a_walk(tmp_path, start, latitude, longitude, form):
    world = {"latitude": latitude, "longitude": longitude, "elevation": 1200, "route": WALK}
    logs = [f"log {form} ontime 1", "log repb onchanged"]
    card = make_device("gpscard", start=seconds(start), world=world, noise=0, startup=logs, **FAST)
    fixes, _ = solve(tmp_path, sent(card.step(card.now + 100)), start)
    assert len(fixes) == 101
    assert max(errors(fixes, card)) < 0.1


@pytest.mark.long
def test_rtklib_solves_a_whole_day_after_a_cold_start(tmp_path):
    logs = ["log rgeb ontime 600", "log repb onchanged"]
    card = make_device("gpscard", noise=0, cold_start=30, startup=logs, **FAST)
    fixes, _ = solve(tmp_path, sent(card.step(START + 86_400)), "2026-01-01")
    assert len(fixes) == 144
    assert max(errors(fixes, card)) < 0.1


def test_the_noise_is_in_the_ranges(tmp_path):
    card = make_device("gpscard", noise=2, startup=["log rgeb ontime 10", "log repb onchanged"], **FAST)
    misses = list(errors(solve(tmp_path, sent(card.step(START + 600)), "2026-01-01")[0], card))
    assert len(misses) > 55
    assert 2 < sum(misses) / len(misses) < 8


def test_rtklib_finds_the_sky_the_velocity_the_clock_and_the_place_of_the_other_logs(tmp_path):
    logs = ["log rgeb ontime 10", "log repb", "log satb ontime 10", "log clkb ontime 10", "log pxya ontime 10"]
    data = logged(15, *logs, noise=0, world={"latitude": -20, "route": WALK}, **FAST)
    fixes, details = solve(tmp_path, data, "2026-01-01", "-e")
    seen, clock, place = decode(data)[0][-3:]
    last = [line for line in details if float(line[2]) == seen["seconds"]]
    angles = {int(line[3][1:]): (float(line[5]), float(line[6])) for line in last if line[0] == "$SAT"}
    ours = {each["prn"]: (each["azimuth_deg"], each["elevation_deg"]) for each in seen["satellites"]}
    assert angles == {prn: pytest.approx(pair, abs=0.06) for prn, pair in ours.items()}
    assert fixes[-1][2:5] == pytest.approx([place["x_m"], place["y_m"], place["z_m"]], abs=0.1, rel=0)
    lines = {line[0]: line for line in last}
    assert [float(word) for word in lines["$VELACC"][4:7]] == pytest.approx([0.9, 1.2, 0], abs=0.02)
    assert float(lines["$CLK"][5]) == pytest.approx(clock["clock_offset_s"] * 1e9, abs=0.3)


def test_all_logs_name_the_same_satellites():
    rows, _ = decode(logged(0, *(f"log {name}" for name in ("sata", "dopa", "gpgsa", "rgea", "gpgsv", "repa")), **FAST))
    seen, dop, gsa, ranges, *rest = rows
    ours = {each["prn"]: each for each in seen["satellites"]}
    in_view = [each for row in rest if row["log"] == "GPGSV" for each in row["satellites"]]
    assert list(ours) == dop["prns"] == gsa["prns"]
    assert sorted(ours) == [each["prn"] for each in in_view] == [row["prn"] for row in rest if row["log"] == "REPA"]
    assert sorted([*ours, *ours]) == sorted(each["prn"] for each in ranges["observations"])
    for each in in_view:
        for name in ("azimuth_deg", "elevation_deg"):
            assert each[name] == pytest.approx(ours[each["prn"]][name], abs=0.51)


def signals(row):
    return {(each["prn"], each["tracking_status"]): each for each in row["observations"]}


def test_the_carrier_follows_the_doppler_shift_across_a_new_ephemeris():
    start = seconds("2026-01-01T14:00:08Z")
    rows, _ = decode(logged(8, "log rgeb ontime 1", "log repb onchanged", start=start, world={"route": WALK}, **FAST))
    epochs = [signals(row) for row in rows if row["log"] == "RGEB"]
    assert len(rows) - len(epochs) == len(epochs[0])  # two ephemerides and two signals for each satellite
    for before, after in pairwise(epochs):
        for key, signal in after.items():
            mean_doppler = (before[key]["doppler_hz"] + signal["doppler_hz"]) / 2
            assert signal["adr_cycles"] - before[key]["adr_cycles"] == pytest.approx(mean_doppler, abs=0.02)


def test_a_satellite_keeps_its_channel_and_its_lock_for_its_pass_however_seldom_it_is_logged():
    often, seldom = (decode(logged(14_400, f"log rgeb ontime {period}", **FAST))[0] for period in (60, 7200))
    for before, after in pairwise(often[1:]):
        assert len({status for _, status in signals(after)}) == after["count"]
        known = {each["prn"] for each in before["observations"]}
        for key, signal in signals(after).items():
            assert signal["lock_s"] == (signals(before)[key]["lock_s"] + 60 if key[0] in known else 0)
    assert signals(often[-1]).keys() != signals(often[0]).keys()
    assert signals(seldom[-1]) == signals(often[-1])


@pytest.mark.parametrize("fault", [NoFix(satellites=2), ClockJump(by=-86_400 * 400)])
def test_a_fault_restarts_the_lock_times(fault):
    card = make_device("gpscard", **FAST)
    card.inject(fault, START + 100)
    card.repair(fault, START + 110)
    card.step(START + 115)
    (row,), _ = decode(ask(card, "log rgeb"))
    assert {each["lock_s"] for each in row["observations"]} == {5}


def test_without_a_fix_the_satellites_stay_in_view_and_few_are_heard():
    card = make_device("gpscard", **FAST)
    card.inject(NoFix(satellites=3), START)
    ranges, *rows = decode(ask(card, "log rgeb\rlog gpgsv"))[0]
    strengths = [each["cn0_dbhz"] for row in rows for each in row["satellites"]]
    assert (ranges["count"], sum(map(bool, strengths))) == (6, 3)
    assert len(strengths) == rows[0]["in_view"] > 6


def test_an_ephemeris_is_new_with_each_frame_and_seldom_changed():
    triggers = "once", "onchanged", "onnew"
    counts = [decode(logged(25, f"log repb {each}", start=START + 60, **FAST))[1].records for each in triggers]
    assert counts == [counts[0], counts[0], 2 * counts[0]]


def test_generating_says_when_the_ranges_outrun_the_line(tmp_path):
    done = dryport("generate", "gpscard", "--duration", "1m", "--set", "logs=[rgeb ontime 0.5]", "-o", tmp_path / "a")
    assert "COM1 is losing records: its logs need more than 9600 baud" in done.stderr
