"""How the collectors and the server treat their files."""

import contextlib
import errno
import shutil
import subprocess
import sys
import threading

import pytest

from dryport import Emulator, read_arrays
from dryport.server.fm300.eventlog import EventLog
from dryport.server.logr53.draft import Draft
from dryport.server.maccs.archive import Archive
from dryport.server.machine import AppendFile, Disk, HostError, Machine
from support import DEADLINE, DRYPORT, dryport, read_until, running, summary, wait_until

COLLECTORS = {
    "maccs": ("maccs", "out", "out/*.2hz"),
    "gpscard": ("gpscard", "out/a.gps", "out/a.gps"),
    "mgr": ("grad601", "out/a.mgr", "out/a.mgr"),
}
JANUARY_2, FEBRUARY_2 = 946_771_200, 949_449_600  # of 2000


@contextlib.contextmanager
def collecting(folder, *arguments):
    command = [*DRYPORT, "collect", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def grown(folder, pattern, size=1500):
    return wait_until(lambda: next((path for path in folder.glob(pattern) if path.stat().st_size > size), None))


def generated(path, kind, *flags):
    dryport("generate", kind, "--duration", "10m", "-o", path, *flags)
    return path.read_bytes()


@pytest.mark.long
@pytest.mark.parametrize("is_moved", [False, True])
@pytest.mark.parametrize("kind", COLLECTORS)
def test_a_folder_that_goes_gets_a_warning_and_a_new_file(tmp_path, kind, is_moved):
    device, output, pattern = COLLECTORS[kind]
    with Emulator(device, speed=20) as instrument, collecting(tmp_path, kind, instrument.port, "-o", output) as process:
        path = grown(tmp_path, pattern)
        assert "another program" in dryport("generate", kind, "-o", path, status=2).stderr
        (tmp_path / "out").rename(tmp_path / "moved")
        if not is_moved:
            shutil.rmtree(tmp_path / "moved")
        read_until(process.stderr, b"deleted or moved")
        path = grown(tmp_path, pattern)
    assert summary(path)["skipped_bytes"] == 0
    times = read_arrays(path)["time"]
    assert str(times[-1]).startswith("20")
    if kind == "mgr":
        assert summary(path)["counts"]["header"] == 1
        assert summary(path)["problems"] == []


def test_the_working_folder_itself_may_go(tmp_path):
    (tmp_path / "out").mkdir()
    with Emulator("maccs", speed=20) as mag, collecting(tmp_path / "out", "maccs", mag.port, "-o", ".") as process:
        grown(tmp_path, "out/*.2hz", 0).unlink()
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        read_until(process.stderr, b"deleted or moved")
        grown(tmp_path, "out/*.2hz", 0)


def test_the_server_begins_both_its_logs_anew(tmp_path):
    with running(tmp_path, "serve", "--port", 0, "--speed", 20, "--data-dir", "out") as server:
        grown(tmp_path, "out/*.fmd", 200)
        (tmp_path / "out").rename(tmp_path / "moved")
        grown(tmp_path, "out/*.fmd", 200)
    assert server.log.read_text().count("deleted or moved") == 2
    assert "stopped the server" in next(tmp_path.glob("out/EVENTLOG.*")).read_text()


@pytest.mark.parametrize(
    ("collector", "device", "other"),
    [("gpscard", "gpscard", "maccs"), ("logr53", "logr53", "fmd"), ("mgr", "grad601", "gpscard")],
)
def test_no_collector_writes_to_another_format_or_a_read_only_file(tmp_path, collector, device, other):
    path = tmp_path / "day"
    with Emulator(device) as instrument:
        content = generated(path, other)
        assert f"a {other} recording" in dryport("collect", collector, instrument.port, "-o", path, status=2).stderr
        assert path.read_bytes() == content
        path.write_bytes(b"")
        path.chmod(0o444)
        assert "read-only" in dryport("collect", collector, instrument.port, "-o", path, status=2).stderr
        assert "not compressed" in dryport("collect", collector, instrument.port, "-o", "a.gz", status=2).stderr
    assert [each.stat().st_size for each in tmp_path.iterdir()] == [0]


def test_gps_logs_are_not_added_to_a_document_or_to_another_collectors_file(tmp_path):
    (tmp_path / "package.json").write_text('{"name": "mine"}')
    with Emulator("gpscard", speed=20) as one, Emulator("gpscard") as two:
        dryport("collect", "gpscard", one.port, "-o", "package.json", status=2, cwd=tmp_path)
        with collecting(tmp_path, "gpscard", one.port, "-o", "a.log"):
            grown(tmp_path, "a.log", 0)
            assert "another" in dryport("collect", "gpscard", two.port, "-o", "a.log", status=2, cwd=tmp_path).stderr
    assert (tmp_path / "package.json").read_text() == '{"name": "mine"}'


def test_only_todays_file_of_another_format_stops_the_maccs_collector(tmp_path):
    content = generated(tmp_path / "AU70001.2hz", "fmd")
    archive = Archive(tmp_path, "AU", 2, Machine(float, print))
    archive.prepare()
    with pytest.raises(HostError, match="a fmd recording"):
        archive.add(0, b"record")
    assert (tmp_path / "AU70001.2hz").read_bytes() == content


@pytest.mark.parametrize(("kind", "mark"), [("gpscard", b"$POSA"), ("mgr", b"$PBAR")])
def test_a_dash_is_standard_output(tmp_path, kind, mark):
    with Emulator(COLLECTORS[kind][0], speed=20) as instrument:
        with collecting(tmp_path, kind, instrument.port, "-o", "-") as process:
            read_until(process.stdout, mark)
    assert "standard output" in dryport("collect", "maccs", "./port", "-o", "-", status=2, cwd=tmp_path).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_dump_keeps_another_cards_and_replaces_its_own(tmp_path):
    path = tmp_path / "buoy.DAT"
    other = generated(path, "logr53", "--duration", "30d")
    with Emulator("logr53", speed=20, history="1h") as logger:
        command = "collect", "logr53", logger.port, "-o", path, "--speed", 20
        assert "kept as" in dryport(*command).stderr
        assert "kept as" not in dryport(*command).stderr
    assert sorted(each.name for each in tmp_path.iterdir()) == ["buoy.DAT", "buoy.DAT.1"]
    assert (tmp_path / "buoy.DAT.1").read_bytes() == other


def test_a_second_dump_to_one_file_is_refused(tmp_path):
    with Emulator("logr53", history="30d") as one, Emulator("logr53") as two:
        with collecting(tmp_path, "logr53", one.port, "-o", "a.dat"):
            wait_until((tmp_path / "a.dat.part").exists)
            assert "another" in dryport("collect", "logr53", two.port, "-o", "a.dat", status=2, cwd=tmp_path).stderr
            assert (tmp_path / "a.dat.part").exists()
        assert two.state()["devices"]["logr53"]["sampling"]


@pytest.mark.parametrize(
    ("old", "is_kept"), [(b"ab", False), (b"ab\xff\xff\xff\xff", False), (b"abcde", True), (b"x", True)]
)
def test_a_draft_outlives_its_folder_and_spares_what_it_does_not_hold(tmp_path, old, is_kept):
    target = tmp_path / "out" / "a.dat"
    said = []
    with contextlib.closing(Draft(Disk(), target, said.append)) as draft:
        draft.append(b"ab")
        shutil.rmtree(target.parent)
        draft.append(b"cd")
        target.write_bytes(old)
        draft.publish()
    assert "deleted or moved" in said[0]
    assert [path.read_bytes() for path in sorted(target.parent.iterdir())] == [b"abcd", old][: 1 + is_kept]


def test_a_new_month_starts_its_event_log_afresh_and_keeps_the_old(tmp_path):
    for now, text in [(JANUARY_2, "one"), (JANUARY_2 + 60, "two"), (FEBRUARY_2, "three"), (JANUARY_2, "four")] * 2:
        log = EventLog(Machine(lambda now=now: now, lambda text: None), tmp_path)
        log.server(text)
        log.close()

    def events(path):
        return [line.split()[-1] for line in path.read_text().splitlines()[1:]]

    assert {path.name: events(path) for path in tmp_path.iterdir()} == {
        "EVENTLOG.002.2000-01": ["one", "two"],
        "EVENTLOG.002.2000-02": ["three"],
        "EVENTLOG.002.2000-01.1": ["four", "one", "two"],
        "EVENTLOG.002.2000-02.1": ["three"],
        "EVENTLOG.002": ["four"],
    }


class CountingDisk(Disk):
    def __init__(self, seconds, error=None):
        super().__init__(seconds)
        self.synced = []
        self.has_synced = threading.Event()
        self.error = error

    def sync(self, path, descriptor):
        self.synced.append(path.read_bytes())
        self.has_synced.set()
        if self.error:
            raise self.error


@pytest.mark.parametrize(("seconds", "synced"), [(0, [b"a", b"ab"]), (3600, [b"ab"]), (None, [])])
def test_records_are_synced_at_once_or_together(tmp_path, seconds, synced):
    disk = CountingDisk(seconds)
    with contextlib.closing(AppendFile(disk, tmp_path / "a")) as file:
        file.append(b"a")
        file.append(b"b")
    assert disk.synced == synced


def test_a_last_record_is_synced_though_no_other_follows(tmp_path):
    disk = CountingDisk(0.01)
    with contextlib.closing(AppendFile(disk, tmp_path / "a")) as file:
        for record in b"a", b"b":
            disk.has_synced.clear()
            file.append(record)
            assert disk.has_synced.wait(DEADLINE)
        assert disk.synced == [b"a", b"ab"]


def test_a_failed_sync_is_not_kept_quiet(tmp_path):
    with contextlib.closing(AppendFile(CountingDisk(0, OSError(errno.EIO, "bad card")), tmp_path / "a")) as file:
        file.append(b"a")
        with pytest.raises(OSError, match="bad card"):
            file.append(b"b")


SPY = """
import os
from dryport.harness.__main__ import main
from dryport.server.machine import Disk
Disk.sync = lambda disk, path, descriptor: os.write(1, f"{path.suffix} within {disk.sync_seconds}\\n".encode())
main()
"""


@pytest.mark.parametrize(
    ("device", "command", "suffix"),
    [
        ("maccs", "collect maccs {} -o .", ".2hz"),
        ("gpscard", "collect gpscard {} -o a.gps", ".gps"),
        ("grad601", "collect mgr {} -o a.mgr", ".mgr"),
        ("logr53", "collect logr53 {} -o a.dat", ".part"),
        ("fvm400", "serve --port 0 --device {}", ".fmd"),
    ],
)
def test_every_host_takes_the_interval(tmp_path, device, command, suffix):
    with Emulator(device, speed=5, **({"history": "1d"} if device == "logr53" else {})) as instrument:
        words = [sys.executable, "-c", SPY, *command.format(instrument.port).split(), "--sync", "50ms"]
        with subprocess.Popen(words, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                read_until(process.stdout, f"{suffix} within 0.05\n".encode())
            finally:
                process.kill()
