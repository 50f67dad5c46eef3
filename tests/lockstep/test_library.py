"""The C library: each kind of wait against the real one, and what it adds to a pty."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, START, dryport, program

WAITS = Path(__file__).with_name("programs") / "waits.c"
SOURCE = ROOT / "harness/clock/lockstep.c"
STRICT = ["-std=gnu11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-Wl,-Bsymbolic"]


def waits(command, tenths, *flags, **options):
    """For each wait: what it returned, and how many times the delay it took."""
    done = dryport("exec", "fvm400", *flags, "--", command, tenths, "{port}", **options)
    assert not done.stderr
    lines = (line.rpartition(",") for line in done.stdout.decode().splitlines())
    return {result: float(length) for result, _, length in lines}


def python(source, *flags):
    source = f"import serial, sys, time\nport = serial.Serial(sys.argv[1], 9600)\n{source}"
    return json.loads(dryport("exec", "fvm400", *flags, "--", sys.executable, "-c", source, "{port}").stdout)


@pytest.mark.long
def test_each_wait_ends_as_it_does_in_real_time(compiled):
    command = compiled(WAITS)
    real = waits(command, 2, "--time", "real")
    assert len(real) > 30
    # A busy machine stretches the real waits, so they vouch only for the results. Each is asked to last one delay.
    assert waits(command, 10) == pytest.approx(dict.fromkeys(real, 1), abs=0.05)
    assert waits(compiled(WAITS, "-D_FORTIFY_SOURCE=2"), 250) == pytest.approx(dict.fromkeys(real, 1), abs=0.001)


@pytest.mark.parametrize("level", ["-O0", "-O2", "-O3"])
def test_it_compiles_without_a_warning(compiled, level):
    assert compiled(SOURCE, *STRICT, level).exists()


@pytest.mark.long
def test_it_is_clean_under_the_sanitizers(tmp_path, compiled):
    sanitizers = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    package = tmp_path / "package/dryport"
    shutil.copytree(ROOT / "src/dryport", package, ignore=shutil.ignore_patterns("*.so"))
    compiled(SOURCE, *STRICT, *sanitizers).rename(package / "harness/clock/_lockstep.so")
    command = compiled(WAITS, *sanitizers)
    environment = {**os.environ, "PYTHONPATH": str(package.parent), "ASAN_OPTIONS": "detect_leaks=0"}
    preloaded = dryport("exec", "fvm400", "--", command, 3, "{port}", env=environment | {"LD_DEBUG": "files"})
    assert f"file={package}/harness/clock/_lockstep.so" in preloaded.stderr
    assert waits(command, 3, env=environment) == waits(compiled(WAITS), 3)


def test_tcdrain_waits_for_the_last_stop_bit():
    source = """
began = time.monotonic()
port.write(bytes(960))
waiting = port.out_waiting
time.sleep(0.5)
later = port.out_waiting
port.flush()
print([waiting, later, time.monotonic() - began, port.out_waiting])
"""
    assert python(source) == pytest.approx([960, 480, 1.0, 0], abs=0.001)  # ten bits a byte at 9600 baud


def test_modem_lines_can_be_set_and_read():
    source = """
import fcntl, json, struct, termios
def lines():
    bits = struct.unpack("i", fcntl.ioctl(port.fd, termios.TIOCMGET, bytes(4)))[0]
    return [bool(bits & termios.TIOCM_DTR), bool(bits & termios.TIOCM_RTS)]
seen = [lines()]
port.dtr = False
seen.append(lines())
port.rts, port.dtr = False, True
print(json.dumps([*seen, lines(), [port.cts, port.dsr, port.cd, port.ri]]))
"""
    assert python(source) == [[True, True], [False, True], [True, False], [True, True, True, False]]


def test_children_and_daemons_share_the_clock():
    script = "date -u +%T; (setsid sh -c 'sleep 1800; date -u +%T' &); sleep 3600; timeout 60 cat $0; date -u +%T"
    done = dryport("exec", "fvm400", "--start", "2030-05-06T01:00:00", "--", "sh", "-c", script, "{port}")
    assert done.stdout.split() == [b"01:00:00", b"01:30:00", b"02:01:00"]


def test_time_waits_for_an_orphan_that_is_in_the_middle_of_an_exec():
    script = "for i in $(seq 60); do (setsid sh -c 'sleep 5; date +%s' &); sleep 10; done"
    times = dryport("exec", "fvm400", "--", "sh", "-c", script).stdout.split()
    assert [int(time) - START for time in times] == list(range(5, 600, 10))


def test_an_alarm_outlasts_an_exec_and_a_childs_end_is_seen_at_a_definite_time():
    source = """
import os, signal, subprocess, time
began = time.monotonic(), os.times().elapsed
for _ in range(20):
    subprocess.run(["true"], timeout=5)
time.sleep(10)
print(time.monotonic() - began[0], os.times().elapsed - began[1], flush=True)
signal.alarm(2)
os.execvp("sleep", ["sleep", "6"])
"""
    assert dryport("exec", "fvm400", "--", sys.executable, "-c", source, status=128 + 14).stdout == b"10.0 10.0\n"


def test_a_rust_program_waits_on_its_futex(tmp_path):
    (tmp_path / "main.rs").write_text("""
use std::{sync::mpsc, thread, time::{Duration, Instant}};
fn main() {
    let (began, (sender, receiver)) = (Instant::now(), mpsc::channel());
    thread::spawn(move || { thread::sleep(Duration::from_secs(900)); sender.send(()) });
    for _ in 0..2 {
        println!("{} {}", receiver.recv_timeout(Duration::from_secs(600)).is_ok(), began.elapsed().as_secs());
    }
}""")
    subprocess.run([program("rustc"), "main.rs"], cwd=tmp_path, check=True)
    assert dryport("exec", "fvm400", "--", tmp_path / "main").stdout == b"false 600\ntrue 900\n"
