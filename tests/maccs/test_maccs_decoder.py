"""The archive decoder, against real days and against records built here from the maker's page."""

import hashlib
import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import reduce
from itertools import pairwise
from operator import xor
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryport import read_arrays
from dryport.decoders.maccs import MaccsDecoder, MaccsOptions
from dryport.decoders.maccs.iaga import standard
from dryport.decoders.maccs.stations import STATIONS
from dryport.harness.datafiles.tables import csv_text
from support import capture, dryport, module, summary

FIRST_RECORD = bytes.fromhex("14140406000000020a011d00005f000000000441a60041781fabde0441a80041781fabe07304")
DAYS = {
    "CD21153": (171_112, "320b76f097a85be46638055fbefbb80c9e0a774de22f4efab1f76fa8d878f153"),
    "CH20097": (172_586, "2317db6d343bea5de6074462e791d6cf720f8ceb0b1e381fee946cf63dbdcbeb"),
    "GH21200": (18_000, "bfa5906795ee2bbbcaa8c6e82f2b8a02402283e1f769213c93a81b0cc1c64db9"),
    "RB14034": (166_438, "2b7fd8036bc1076eaeb50eccc094fbd534ae1bff9877ccff78287c73385d3a30"),
}
MIDNIGHT = datetime(2020, 4, 6, tzinfo=UTC)
TIMING = {"lost_records", "clock_slip", "clock_catch_up", "stale_frame"}


def record(second, sequence=None, counts=None, status=0, housekeeping=0):
    sequence = second if sequence is None else sequence
    when = MIDNIGHT + timedelta(seconds=second)
    data = b"".join(count.to_bytes(3, signed=True) for count in counts or [sequence, 2, 3] * 2)
    frame = bytes([1, 11 + len(data), status, housekeeping, sequence % 256, 0, 0, 0, 0]) + data
    return bytes([20, when.year % 100, *when.timetuple()[1:6], 2, 10]) + frame + bytes([reduce(xor, frame), 4])


def changed(data, at, value):
    return data[:at] + bytes([value]) + data[at + 1 :]


def decode(*chunks):
    decoder = MaccsDecoder(MaccsOptions())
    return list(decoder.rows(chunks)), decoder


def found(decoder):
    return [(problem.offset, problem.kind) for problem in decoder.problems]


def data_rows(text):
    return [line for line in text.splitlines(keepends=True) if line[:1].isdigit()]


def iaga(data, to, station="CH"):
    return dryport("decode", "-", "--to", to, "--station", station, stdin=data).stdout


def test_the_first_record_of_a_real_day():
    rows, decoder = decode(FIRST_RECORD)
    assert [(row["time"] - MIDNIGHT, row["x_nt"], row["y_nt"], row["z_nt"]) for row in rows] == [
        (timedelta(seconds=0.25), 6973.75, 419.0, 51890.35),
        (timedelta(seconds=0.75), 6973.8, 419.0, 51890.4),
    ]
    assert (rows[0]["gps_fix"], rows[0]["satellites"], rows[0]["sequence"], decoder.problems) == (2, 10, 95, [])


def test_flags_have_names():
    rows, _ = decode(record(0, status=0xA5, housekeeping=0x05))
    names = {name for name, value in rows[0].items() if value is True}
    assert names == {"alarm", "y_ranging", "y_out_of_range", "no_1hz", "initialising", "active_ram_error"}


@pytest.mark.parametrize("name", DAYS)
def test_a_real_day_gives_the_rows_that_maccs_distributes(name):
    done = dryport("decode", capture(f"maccs/{name}.2hz"), "--to", "iaga2002-maccs")
    rows = data_rows(done.stdout)
    assert (len(rows), hashlib.sha256(b"".join(rows)).hexdigest()) == DAYS[name]
    assert "skipped" not in done.stderr
    if name == "CH20097":
        assert done.stdout.startswith(capture("maccs/chb20200406v_l0_half_sec.head.sec").read_bytes())


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("CH20097", {"lost_records": 62, "clock_slip": 32, "clock_catch_up": 32, "stale_frame": 3}),
        ("CD21153", {"lost_records": 1}),
        ("RB14034", {"stale_frame": 2}),
        ("GH21200", {}),
    ],
)
def test_the_timing_faults_of_a_real_day_are_told_apart(name, kinds):
    arrays = read_arrays(capture(f"maccs/{name}.2hz"))
    assert Counter(problem.kind for problem in arrays.problems) == kinds
    assert len(arrays["time"]) == DAYS[name][0]


@pytest.mark.long
def test_magpy_reads_every_row_of_the_standard_spelling(tmp_path):
    day = capture("maccs/CH20097.2hz").read_bytes()[38 * 40_000 : 38 * 44_000]  # with gaps and slips
    (path := tmp_path / "chb20200406vsec.sec").write_bytes(text := iaga(day, "iaga2002"))
    stream = module("magpy.stream").read(str(path))
    x = np.array(stream.ndarray[1], float)
    assert len(x) == len(data_rows(text)) > 8000
    assert np.abs(x[~np.isnan(x)] - MaccsDecoder(MaccsOptions()).arrays([day])["x_nt"]).max() < 0.0051
    assert {len(line) for line in text.splitlines()} == {70}


@pytest.mark.parametrize("size", [38, 4096])
def test_the_standard_spelling_gives_each_fresh_frame_its_own_second(size):
    slips = [(0, 0), (0, 1), (1, 2), (3, 3), (5, 4), (5, 5), (6, 6)]
    stale = [(6, 6), (7, 6), (10, 10), (310, 310), (310, 7), (311, 8)]
    data = b"".join(record(second, sequence, [40 * sequence] * 6) for second, sequence in slips + stale)
    decoder = MaccsDecoder(MaccsOptions())
    text = b"".join(standard(STATIONS[0], decoder.batches(data[at : at + size] for at in range(0, len(data), size))))
    rows = [row.split() for row in data_rows(text)[::2]]
    assert [row[1].decode() for row in rows] == [f"00:{n // 60:02}:{n % 60:02}.250" for n in range(313)]
    present = {second: float(row[3]) for second, row in enumerate(rows) if row[3] != b"99999.00"}
    assert present == {n: n for n in (0, 1, 2, 3, 4, 5, 6, 10, 310)} | {311: 7, 312: 8}


def test_the_standard_spelling_marks_gaps_and_pinned_axes_as_missing():
    data = record(86_399, 0, [40, -3223252, -40, 80, -3232666, -80], status=0x25) + record(86_401, 2)
    assert [row.decode() for row in data_rows(iaga(data, "iaga2002", "gjoa haven"))][:5] == [
        "2020-04-06 23:59:59.250 097         1.00  99999.00     -1.00  88888.00\n",
        "2020-04-06 23:59:59.750 097         2.00  99999.00     -2.00  88888.00\n",
        "2020-04-07 00:00:00.250 098     99999.00  99999.00  99999.00  88888.00\n",
        "2020-04-07 00:00:00.750 098     99999.00  99999.00  99999.00  88888.00\n",
        "2020-04-07 00:00:01.250 098         0.05      0.05      0.07  88888.00\n",
    ]


def test_values_are_spelled_as_python_spells_them():
    random = Random(1)
    counts = [
        -(1 << 23),
        (1 << 23) - 1,
        *range(-4001, 4001),
        *(random.randrange(-1 << 23, 1 << 23) for _ in range(3996)),
    ]
    data = b"".join(record(n, counts=counts[6 * n : 6 * n + 6]) for n in range(len(counts) // 6))
    spelled = b"".join(row[30:60] for row in data_rows(iaga(data, "iaga2002-maccs")))
    assert spelled.decode() == "".join(f"{count / 40.0:10.2f}" for count in counts)


def test_the_station_is_needed_only_for_iaga(tmp_path):
    (path := tmp_path / "XX20097.2hz").write_bytes(FIRST_RECORD)
    assert dryport("decode", path, "--station", "nowhere").stdout.count(b"\n") == 3
    assert "give --station" in dryport("decode", path, "--to", "iaga2002", status=2).stderr
    assert "unknown station 'zz'" in dryport("decode", path, "--to", "iaga2002", "--station", "zz", status=2).stderr
    path = path.rename(tmp_path / "bu20097.2Hz")
    assert b"BOSX" in dryport("decode", path, "--to", "iaga2002").stdout


def test_every_output_has_the_same_values_when_rates_mix(tmp_path):
    rates = [2] * 40 + [8, 2, 1, 27] + [8] * 40
    data = b"".join(record(n, counts=range(-n, 3 * rate - n), status=n) for n, rate in enumerate(rates))
    (path := tmp_path / "day").write_bytes(data)
    rows, decoder = decode(data)
    assert [row["y_nt"] for row in rows] == [(3 * k + 1 - n) / 40 for n, rate in enumerate(rates) for k in range(rate)]
    assert [row["time"].microsecond // 1000 for row in rows[80:90]] == [62, 187, 312, 437, 562, 687, 812, 937, 250, 750]
    assert (decoder.counts, decoder.problems) == ({"2hz": 41, "8hz": 41, "1hz": 1, "27hz": 1}, [])
    assert read_arrays(path)["z_nt"].tolist() == [row["z_nt"] for row in rows]
    assert dryport("decode", path).stdout == csv_text([rows[0], *(row.values() for row in rows)])
    dryport("decode", path, "-o", tmp_path / "day.parquet")
    assert module("pyarrow.parquet").read_table(tmp_path / "day.parquet").to_pylist() == rows


@pytest.mark.parametrize(
    ("at", "value", "kind"),
    [
        (9, 0, "bad_header"),
        (10, 30, "bad_length"),
        (10, 83, "bad_trailer"),
        (20, 99, "bad_checksum"),
        (37, 5, "bad_trailer"),
        (2, 13, "bad_time"),
        (3, 31, "bad_time"),
        (6, 61, "bad_time"),
        (1, 21, "bad_time"),
        (3, 5, "bad_time"),
    ],
)
@pytest.mark.parametrize("place", [0, 1, 30, 56])
def test_damage_costs_one_record_and_is_named(at, value, kind, place):
    records = [record(n) for n in range(60)]
    records[place] = changed(records[place], at, value)
    rows, decoder = decode(b"".join(records))
    assert [row["sequence"] for row in rows[::2]] == [n for n in range(60) if n != place]
    assert (found(decoder), decoder.skipped_bytes) == ([(38 * place, kind)], 38)


@pytest.mark.parametrize(
    ("data", "problems", "records"),
    [
        (record(0) + record(1)[:-5], [(38, "truncated")], 1),
        (record(0) + changed(record(1), 7, 130) + record(2), [(38, "bad_gps")], 3),
        (record(0) + changed(record(1), 1, 52), [(38, "bad_time")], 1),
        (record(86_398) + record(86_399) + changed(record(86_399, 86_400), 6, 60), [], 3),
        (record(0) + record(7009) + record(7010), [(38, "lost_records")], 3),
        (record(0) + record(60, 1) + record(61, 2), [(38, "clock_jump")], 3),
        (record(60, 0) + record(61, 1) + record(5, 2) + record(6, 3), [(76, "backward_time")], 4),
        (record(0, 90) + record(1, 1) + record(2, 2), [(38, "sequence_jump")], 3),
    ],
)
def test_oddities(data, problems, records):
    _, decoder = decode(data)
    assert (found(decoder), decoder.records) == (problems, records)


@pytest.mark.parametrize("size", [38, 4096])
def test_a_leap_second_stays_in_its_day_and_moves_no_other_record(size):
    records = [record(second, n, [40 * n] * 6) for n, second in enumerate([86_398, 86_399, 86_399, 86_400, 86_401])]
    records[2] = changed(records[2], 6, 60)
    data = b"".join(records)
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    rows, decoder = decode(*chunks)
    assert [f"{row['time']:%d %S}" for row in rows[::2]] == ["06 58", "06 59", "06 59", "07 00", "07 01"]
    assert (decoder.problems, decoder.details()["flagged"]) == ([], {"leap_second": 1})
    text = b"".join(standard(STATIONS[0], MaccsDecoder(MaccsOptions()).batches(chunks)))
    assert [(int(row[17:19]), float(row[30:40])) for row in data_rows(text)[::2]] == [(58, 0), (59, 1), (0, 3), (1, 4)]


def test_second_60_of_another_minute_is_the_next_minutes_first():
    rows, decoder = decode(record(59) + changed(record(59, 60), 6, 60) + record(61))
    assert ([row["time"].second for row in rows[::2]], decoder.problems) == ([59, 0, 1], [])


def test_a_cut_record_that_passes_its_checks_by_chance_does_not_swallow_the_next():
    # April is 04, like the trailer, so the next stamp can complete a record that has lost three bytes.
    cut, whole = record(1)[:35], record(2)
    cut = changed(cut, 34, reduce(xor, cut[9:34] + whole[:2]))
    rows, decoder = decode(record(0) + cut + whole)
    assert ([row["sequence"] for row in rows[::2]], found(decoder)) == ([0, 2], [(38, "truncated")])


def damage(day, random, share):
    """Each record with its offset in the new file, and the place in it that was struck, if any."""
    pieces, offset = [], 0
    for begin in range(0, len(day), 38):
        data, at = day[begin : begin + 38], None
        if random.random() < share:
            at, size = random.randrange(1, 38), random.choice([1, 1, 2, 5, 40])
            at = random.choice([at, at, at, 0])
            data = random.choice(
                [
                    changed(data, at, data[at] ^ 1 << random.randrange(8)),
                    data[:at] + data[at + min(size, 30) :],
                    data[: at or 1] + random.randbytes(size) + data[at or 1 :],
                ]
            )
        pieces.append((offset, data, at))
        offset += len(data)
    return pieces


@pytest.mark.parametrize(("name", "share"), [("CH20097", 0.01), ("CD21153", 0.002), ("GH21200", 0.3)])
def test_random_damage_to_a_real_day_costs_only_the_records_that_it_touches(name, share):
    pieces = damage(capture(f"maccs/{name}.2hz").read_bytes(), Random(0), share)
    data = b"".join(piece for _, piece, _ in pieces)
    decoder = MaccsDecoder(MaccsOptions())
    kept = set(decoder.all_records([data]).offsets.tolist())
    assert {offset for offset, _, at in pieces if at is None} <= kept
    assert decoder.skipped_bytes == len(data) - 38 * len(kept)
    edges = [-38, *sorted(kept), len(data)]
    reported = {problem.offset for problem in decoder.problems if problem.kind not in TIMING}
    assert {begin + 38 for begin, end in pairwise(edges) if end > begin + 38} <= reported
    flipped = {offset for offset, piece, at in pieces if at is not None and at >= 9 and len(piece) == 38}
    assert not flipped & kept


@given(
    edits=st.lists(st.tuples(st.integers(0, 59), st.integers(0, 13), st.integers(0, 70)), max_size=12),
    steps=st.lists(st.sampled_from([(1, 1)] * 9 + [(0, 1), (2, 1), (0, 0), (1, 0), (3, 4)]), min_size=60, max_size=60),
    size=st.integers(1, 400),
)
def test_doubtful_stamps_are_judged_alike_for_any_split(edits, steps, size):
    records = [record(second, sequence) for second, sequence in np.cumsum(steps, axis=0).tolist()]
    for index, at, value in edits:
        records[index] = changed(records[index], at, value)
    data = b"".join(records)
    (rows, whole), (pieces, split) = decode(data), decode(*(data[at : at + size] for at in range(0, len(data), size)))
    assert (rows, whole.problems, whole.details()) == (pieces, split.problems, split.details())


def test_a_generated_day_has_the_faults_that_were_asked_for_and_its_truth(tmp_path):
    path, truth = tmp_path / "PG26001.2hz", tmp_path / "truth.jsonl"
    faults = ["--set", "lost_records=3", "--set", "clock_slips=2", "--set", "stale_frames=1"]
    dryport("generate", "maccs", "--duration", "10m", "-o", path, "--truth", truth, *faults)
    kinds = Counter(problem["kind"] for problem in summary(path)["problems"])
    assert kinds == {"lost_records": 3, "clock_slip": 2, "clock_catch_up": 2, "stale_frame": 3}
    rows = map(json.loads, dryport("decode", path, "--to", "jsonl").stdout.splitlines())
    for row, true in zip(rows, map(json.loads, truth.read_text().splitlines()), strict=True):
        assert all(row[key] == true[key] for key in true.keys() - {"offset", "damaged"})
        assert abs(row["x_nt"] - 10096) < 100
    refusal = dryport("generate", "maccs", "--duration", "20s", "-o", path, *faults, status=2)
    assert "at least 72s" in refusal.stderr


def test_a_plot_marks_gaps_and_flags_and_leaves_a_pinned_axis_out():
    from dryport.harness.instruments.maccs.format import draw

    figure = module("matplotlib.figure").Figure()
    pinned = [record(n, counts=[n, -3232666, 3] * 2, status=0x25) for n in range(30, 40)]
    slipped = [record(n - (5 <= n < 10), n) for n in range(20)]
    draw(MaccsDecoder(MaccsOptions()), [*slipped, *pinned], figure)
    assert [text.get_text() for text in figure.legends[0].texts] == ["gap (1)", "out of range (1)", "clock slip (1)"]
    assert figure.axes[1].get_ylim()[0] > -1
    assert len(figure.axes[1].collections) > len(figure.axes[0].collections)
