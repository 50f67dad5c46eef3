"""The paths, values and files that users bring, and the names that they give to outputs."""

import bz2
import gzip
import json
import lzma
import os
import subprocess
import sys
import time
from datetime import datetime

import numpy as np
import pytest

from dryport import FakeServer, InputError, read_arrays
from dryport.decoders import decoder as base
from dryport.harness.config.documents import parse_assignments, read_settings
from dryport.harness.config.validation import convert
from dryport.harness.datafiles.plotting import new_figure
from dryport.harness.datafiles.reading import Reading
from dryport.harness.datafiles.series import Series
from dryport.harness.faults.link import Rate
from dryport.harness.instruments.table import FORMATS
from dryport.harness.scenario.step import Count
from dryport.simulators.field import FieldSetting
from dryport.simulators.options import Seconds
from support import DRYPORT, capture, dryport, long_except, module, summary

PACKERS = {"gz": gzip, "bz2": bz2, "xz": lzma}
OEM4 = b"#BESTPOSA,COM1,0,83.5,FINESTEERING,1419,336148.000,00000040,6145,2724;SOL_COMPUTED,SINGLE,51.1*c99a1234\r\n"


def generate(path, kind="fmd", hour=0, *flags):
    duration = "5m" if kind == "logr53" else "20s"
    dryport("generate", kind, "--duration", duration, "--start", f"2026-03-01T{hour:02d}:00", "-o", path, *flags)
    return path


def rows(*arguments, **options):
    return dryport("decode", *arguments, **options).stdout.splitlines()


@pytest.mark.parametrize("name", ["x.json", "x.xlsx", "x.2hz", "x.geojson", "x.csv.zip", "x.nc.gz"])
def test_a_name_that_would_mislead_is_refused(tmp_path, name):
    assert name in dryport("decode", generate(tmp_path / "a"), "-o", tmp_path / name, status=2).stderr
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("suffix", PACKERS)
def test_compression_follows_the_name_out_and_the_content_in(tmp_path, suffix):
    plain = generate(tmp_path / "a.fmd")
    packed = generate(tmp_path / f"a.fmd.{suffix}", "fmd", 0, "--truth", tmp_path / f"t.csv.{suffix}")
    unpack = PACKERS[suffix].decompress
    assert unpack(packed.read_bytes()) == plain.read_bytes()
    assert unpack((tmp_path / f"t.csv.{suffix}").read_bytes()).startswith(b"time,")
    dryport("decode", "-", "-o", tmp_path / f"b.csv.{suffix}", stdin=packed.read_bytes())
    assert unpack((tmp_path / f"b.csv.{suffix}").read_bytes()).splitlines() == rows(plain)


def test_a_replay_may_be_compressed(tmp_path):
    plain = generate(tmp_path / "a", "maccs")
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    copies = [generate(tmp_path / "b", "maccs", 0, "--set", f"replay={plain}{end}").read_bytes() for end in ("", ".gz")]
    assert copies[0] == copies[1]


def test_a_gzipped_day_keeps_its_station_and_a_cut_one_its_beginning(tmp_path):
    packed = gzip.compress(capture("maccs/CH20097.2hz").read_bytes()[:380_000])
    (tmp_path / "CH20097.2hz.gz").write_bytes(packed[: len(packed) // 2])
    found = summary(tmp_path / "CH20097.2hz.gz")
    assert found["station"] == "CH"
    assert 4000 < found["records"] < 6000
    assert "compression" in [problem["kind"] for problem in found["problems"]]


@pytest.mark.parametrize("kind", long_except(FORMATS.names(), "fmd"))
def test_several_files_are_one_in_order_of_time(tmp_path, kind):
    folder = tmp_path / "logs"
    late, early = generate(folder / f"AU26060.{kind}.gz", kind, 2), generate(folder / f"CH26060.{kind}", kind, 1)
    (folder / "EVENTLOG.001").write_text("Sun, 01 Mar, 2026 01:00:00 GMT started the server\r\n")
    expected = rows(early) + rows(late)[1:]
    assert rows(late, early, late, "--strict") == rows(folder) == expected
    assert len(rows(folder, "--to", "jsonl")) == len(expected) - 1
    times = read_arrays(folder)["time"]
    assert np.array_equal(times, np.concatenate([read_arrays(each)["time"] for each in (early, late)]), equal_nan=True)
    dryport("decode", folder, "-o", tmp_path / "a.parquet")
    assert module("pyarrow.parquet").read_table(tmp_path / "a.parquet").num_rows == len(expected) - 1
    assert summary(folder)["records"] == summary(early)["records"] + summary(late)["records"]
    dryport("plot", folder, "-o", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_picture_has_the_samples_of_every_file(tmp_path):
    one, two = generate(tmp_path / "a", "maccs", 1), generate(tmp_path / "b", "maccs", 2)
    three, four = generate(tmp_path / "c", "fmd", 1), generate(tmp_path / "d", "fmd", 2)
    for paths, samples in ([one, two], 80), ([three, four], 40):
        figure = new_figure("")
        with Reading(Series(FORMATS, list(map(str, paths)))) as reading:
            for source in reading.for_picture():
                source.format.draw(source.decoder, source.chunks, figure)
        assert np.isfinite(figure.axes[0].lines[0].get_ydata()).sum() == samples


def test_logs_may_differ_in_coordinates_and_encoding_and_each_has_its_own_problems(tmp_path):
    field = "--set", "field=30000,0,40000"
    one = generate(tmp_path / "one.fmd", "fmd", 1, *field)
    two = generate(tmp_path / "two.fmd", "fmd", 2, *field, "--set", "coord=polar")
    one.write_bytes(one.read_bytes().rstrip())
    two.write_text("junk\n" + two.read_text(), encoding="utf-16")
    done = dryport("decode", tmp_path)
    assert f"{two}: line 1: bad_row" in done.stderr
    assert [row.partition(b",")[2] for row in done.stdout.splitlines()[1:]] == [b"30000,0,40000"] * 40
    assert [problem["file"] for problem in summary(tmp_path)["problems"]] == [str(two)]


def test_files_that_do_not_belong_together_are_refused(tmp_path):
    generate(tmp_path / "a", "logr53")
    generate(tmp_path / "b", "maccs")
    assert "one format" in dryport("decode", tmp_path, status=2).stderr
    assert rows(tmp_path, "--format", "maccs") == rows(tmp_path / "b")
    log = capture("logr53/20140805.metbk2.log")
    assert "cannot be joined" in dryport("decode", tmp_path / "a", log, "-o", tmp_path / "c.csv", status=2).stderr
    assert not (tmp_path / "c.csv").exists()


@pytest.mark.parametrize("flags", [[], ["--to", "jsonl"], ["--to", "iaga2002", "--station", "CH"], ["--summary"]])
def test_a_forgotten_output_name_costs_no_recording(tmp_path, flags):
    first, second = generate(tmp_path / "a.2hz", "maccs"), generate(tmp_path / "b.2hz", "maccs", 1)
    before = first.read_bytes()
    dryport("decode", *flags, "-o", first, second, status=2)
    assert first.read_bytes() == before


def test_no_command_replaces_a_recording_of_another_kind_or_its_input(tmp_path):
    day = generate(tmp_path / "day", "maccs")
    log = generate(tmp_path / "log")
    before = day.read_bytes()
    for command in (
        "plot log -o day",
        "generate fmd -o day",
        "generate fmd -o new --truth day",
        "generate maccs --set replay=day -o day",
        "run fm300/syntax --junit day",
        "run fm300/syntax --json same --html same",
        "campaign fm300 --seeds 1 --html day",
    ):
        assert dryport(*command.split(), status=2, cwd=tmp_path).stdout == b""
    with log.open("rb") as stdin:
        assert subprocess.run([*DRYPORT, "decode", "-", "-o", log], stdin=stdin, capture_output=True).returncode == 2
    assert day.read_bytes() == before
    assert sorted(tmp_path.iterdir()) == [day, log]


def test_a_command_may_be_repeated_over_its_own_output(tmp_path):
    for _ in range(2):
        generate(tmp_path / "a", "mgr")
        generate(tmp_path / "b", "gpscard")
        dryport("decode", "a", "--to", "nmea", "-o", "sentences.txt", cwd=tmp_path)
        dryport("decode", "b", "-o", "table", cwd=tmp_path)
    assert (tmp_path / "sentences.txt").read_text().startswith("$GP")


def test_a_tilde_is_the_home_folder(tmp_path):
    options = {"env": os.environ | {"HOME": str(tmp_path / "home")}, "cwd": tmp_path}
    dryport("generate", "fvm400", "--duration", "1 minute", "--output=~/a.fmd", "--truth=~/t.csv", **options)
    dryport("decode", "~/a.fmd", "--output=~/a.csv", **options)
    dryport("run", "fm300/syntax", "--junit=~/r.xml", "--keep=~/kept", "--transcripts=~/wire", **options)
    dryport("decode", "~/a.fmd", "-o", "./-", **options)
    assert sorted(os.listdir(tmp_path)) == ["-", "home"]
    assert sorted(os.listdir(tmp_path / "home")) == ["a.csv", "a.fmd", "kept", "r.xml", "t.csv", "wire"]


@pytest.mark.parametrize(
    ("name", "kind", "hint"),
    [
        ("mgr/041118A.R31", "mgr", "--record-width"),
        ("maccs/chb20200406v_l0_half_sec.head.sec", "maccs", "IAGA-2002"),
        (None, "gpscard", "OEM4"),
    ],
)
def test_a_related_format_is_named_and_is_no_success(tmp_path, name, kind, hint):
    path = tmp_path / "file"
    path.write_bytes(capture(name).read_bytes()[:48_000] if name else OEM4 * 20)
    (tmp_path / "old.csv").write_text("old")
    assert hint in dryport("decode", path, status=2).stderr
    for command in ("decode -o old.csv", "decode --summary", "plot -o a.png"):
        assert hint in dryport(*command.split(), path, "--format", kind, status=2, cwd=tmp_path).stderr
    assert hint in dryport("decode", "-", "--format", kind, stdin=path.read_bytes(), status=2).stderr
    assert (tmp_path / "old.csv").read_text() == "old"


def test_the_wrong_format_is_no_success_but_a_log_without_samples_is(tmp_path):
    day = generate(tmp_path / "day", "maccs")
    for kind in set(FORMATS.names()) - {"maccs"}:
        assert "looks like maccs" in dryport("decode", day, "--format", kind, status=2).stderr
    assert rows("-", stdin=b"sn 1\r\ncoord 0\r\n") == [b"time,x_nt,y_nt,z_nt"]


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1,2,3", FieldSetting, (1, 2, 3)),
        ("1, -2.5, 3e3", FieldSetting, (1, -2.5, 3000)),
        ("posa ontime 1, tm1a ontime 5", list[str], ["posa ontime 1", "tm1a ontime 5"]),
        ("2", list[int], [2]),
        ("1 hour", Seconds, 3600),
        ("2 Days 30 mins", Seconds, 174_600),
        ("1h30m", Seconds, 5400),
        ("250 ms", Seconds, 0.25),
        ("1%", Rate, 0.01),
        ("0.7 %", Rate, 0.007),
    ],
)
def test_a_value_may_be_written_as_people_write_it(text, kind, value):
    assert convert(parse_assignments([f"key={text}"])["key"], kind, "--set") == value


@pytest.mark.parametrize(
    ("text", "kind"),
    [("1,2", FieldSetting), ("1,000", Count), ("1 month", Seconds), ("101%", Rate), ("5%", float), ("a b", list[str])],
)
def test_a_doubtful_value_is_still_refused(text, kind):
    with pytest.raises(InputError):
        convert(text, kind, "a.yaml:1")


def test_now_is_a_time_and_a_percentage_a_rate(tmp_path):
    before = time.time()
    assert int(before) <= convert("Now", datetime).timestamp() <= time.time()
    flags = "generate", "grad601", "--duration", "5s", "-o", "-", "--fault"
    assert dryport(*flags, "drop:rate=1%").stdout == dryport(*flags, "drop:rate=0.01").stdout
    dryport("generate", "fmd", "--start", "now", "--duration", "1s", "-o", tmp_path / "a")
    assert read_arrays(tmp_path / "a")["time"][0] >= np.datetime64(int(before) - 1, "s")


@pytest.mark.parametrize(("encoding", "warns"), [("cp1251", True), ("utf-8-sig", False), ("utf-16", False)])
def test_a_file_in_a_code_page_gets_a_warning(tmp_path, capsys, encoding, warns):
    (tmp_path / "a.toml").write_text('port = 0\nid = "Иркутск"\n', encoding=encoding)
    is_garbled = read_settings(tmp_path / "a.toml")["id"] != "Иркутск"
    said = capsys.readouterr().err
    assert is_garbled == warns == ("a.toml:2: the file is not UTF-8, so it is read as Windows-1252" in said)


@pytest.mark.parametrize("kind", FORMATS.names())
def test_one_bound_holds_for_the_problems_of_every_format(tmp_path, monkeypatch, kind):
    path = tmp_path / "a"
    dryport("generate", kind, "--duration", "3h" if kind == "logr53" else "3m", "--fault", "drop:rate=2%", "-o", path)
    everything = read_arrays(path, kind).problems
    for name in ("decoders.decoder", "decoders.logr53.reader", "harness.datafiles.reading"):
        monkeypatch.setattr(f"dryport.{name}.MAX_PROBLEMS", 5)
    *listed, last = read_arrays(path, kind).problems
    assert listed == everything[:5]
    assert (last.kind, last.message) == ("more_problems", f"{len(everything) - 5} further problems are not listed")


def test_a_summary_of_endless_damage_lists_the_bound(tmp_path):
    (tmp_path / "a.fmd").write_bytes(b"coord 0\n" + b"x\n" * 120_000)
    found = summary(tmp_path / "a.fmd")
    assert len(found["problems"]) == base.MAX_PROBLEMS + 1 == 100_001
    assert (found["skipped_bytes"], found["problems"][-1]["message"][:6]) == (240_000, "20000 ")


@pytest.mark.parametrize(
    ("kind", "units"),
    [
        ("fmd", {"x_nt": b"nT", "time": None}),
        ("maccs", {"z_nt": b"nT"}),
        ("logr53", {"bp": b"mbar", "th": b"degC", "dome": b"K", "we": b"m s-1", "record": None}),
        ("gpscard", {"latitude": b"degrees_north", "speed_m_s": b"m s-1", "height_m": b"m", "age_s": b"s"}),
        ("mgr", {"easting": b"m", "stamp_ms": b"ms", "value": None}),
    ],
)
def test_parquet_has_units(tmp_path, kind, units):
    dryport("decode", generate(tmp_path / "a", kind), "-o", tmp_path / "a.parquet")
    schema = module("pyarrow.parquet").read_schema(tmp_path / "a.parquet")
    assert {name: (schema.field(name).metadata or {}).get(b"units") for name in units} == units


NO_UNIX = "import sys; sys.modules.update(termios=None, fcntl=None, resource=None); "


@pytest.mark.long
def test_the_commands_on_files_need_no_unix_modules(tmp_path):
    command = [sys.executable, "-c", NO_UNIX + "from dryport.harness.__main__ import main; main()"]
    options = {"command": command, "cwd": tmp_path}
    for kind in FORMATS.names():
        (tmp_path / kind).write_text("an older file")
        dryport("generate", kind, "--duration", "3m", "--start", "2026-03-01", "-o", kind, **options)
        assert rows(kind, **options) == rows(tmp_path / kind)
    dryport("plot", "fmd", "-o", "a.png", **options)
    with FakeServer() as server:
        dryport("check", server.port, "fm300.command.id", "--json", "r.json", "--html", "r.html", **options)
    assert json.loads((tmp_path / "r.json").read_text())["passed"] == 1
    reader = [sys.executable, "-c", NO_UNIX + "import dryport; print(len(dryport.read_arrays('maccs')['time']))"]
    assert dryport(command=reader, cwd=tmp_path).stdout == b"360\n"
