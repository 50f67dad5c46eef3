"""A user's own tests in virtual time."""

import re
import subprocess
import sys

import pytest

HEAD = """
import asyncio, datetime, queue, socket, subprocess, threading, time
import pytest, serial
virtual = pytest.mark.dryport(time="virtual")
NOON = 1767268800
"""


def run_pytest(folder, source, *flags):
    (folder / "test_user.py").write_text(HEAD + source)
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers", *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    return done.stdout + done.stderr


WAITS = """
@virtual
def test_pyserial(fvm400):
    with serial.Serial(fvm400.port, timeout=600) as port, fvm400.fault("silence"):
        port.write(b"?")
        assert port.read(1) == b""
    assert time.time() == pytest.approx(NOON + 600, abs=0.01)
    assert f"{datetime.datetime.now(datetime.UTC):%F %T}" == "2026-01-01 12:10:00"

def test_between_them_time_is_real(fvm400):
    assert abs(time.time() - int(subprocess.check_output(["date", "+%s"]))) < 60
    assert time.time() > NOON + 86400
    assert not queue.Queue().qsize() and not threading.Event().wait(0.01)

@virtual
def test_the_instrument_agrees(gpscard):
    time.sleep(3599.5)
    with serial.Serial(gpscard.port, 9600, timeout=5) as port:
        port.write(b"log gpzda ontime 1\\r")
        port.read_until(b"$GPZDA,")
        assert port.read(6) == time.strftime("%H%M%S", time.gmtime()).encode()

@virtual
def test_sockets(fm300_server):
    with socket.create_connection(fm300_server.address, timeout=600) as server:
        server.recv(100)
        began = time.monotonic()
        with pytest.raises(TimeoutError):
            server.recv(100)
    assert time.monotonic() - began == pytest.approx(600, abs=0.01)

@virtual
def test_threads_and_children():
    results = queue.Queue()
    threading.Timer(900, results.put, [1]).start()
    with pytest.raises(queue.Empty):
        results.get(timeout=600)
    assert results.get() and round(time.time()) == NOON + 900
    assert int(subprocess.check_output("sleep 100; date +%s", shell=True)) == NOON + 1000

@pytest.mark.dryport(time="virtual", start="2028-02-29T23:55:00Z")
def test_asyncio(maccs):
    async def wait():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(asyncio.Event().wait(), 600)
    asyncio.run(wait())
    assert time.gmtime()[:5] == (2028, 3, 1, 0, 5)
"""


@pytest.mark.parametrize("flags", [[], ["-n", "2"]], ids=["alone", "xdist"])
def test_long_waits_pass_in_a_moment_and_other_tests_keep_real_time(tmp_path, flags):
    output = run_pytest(tmp_path, WAITS, "--durations=0", *flags)
    assert "6 passed" in output, output
    assert not re.search(r"\b\d{3,}\.\d\ds (call|setup|teardown)", output)


def test_a_test_that_hangs_fails_and_the_next_one_runs(tmp_path):
    source = """
@virtual
def test_deadlocks(maccs):
    threading.Event().wait()

@virtual
def test_leaves_a_thread_running():
    def tick():
        while True:
            time.sleep(0.2)
    threading.Thread(target=tick, daemon=True).start()

@virtual
def test_hangs(fvm400):
    serial.Serial(fvm400.port).read(1)

@virtual
def test_next():
    time.sleep(1000)
"""
    output = run_pytest(tmp_path, source)
    assert "the test waits for ever" in output
    assert "the test is deadlocked" in output
    assert "2 failed, 2 passed" in output


@pytest.mark.long
@pytest.mark.parametrize("marker", ["", "@virtual"], ids=["real", "virtual"])
def test_the_line_of_a_failure_repeats_it_with_its_start(tmp_path, marker):
    source = f"""
{marker}
def test_fails(logr53):
    with serial.Serial(logr53.port, 9600, timeout=30) as port:
        port.write(b"#STAT\\r")
        port.read_until(b"RTClock: ")
        pytest.fail(f"the logger's clock says {{port.read(16)}}", pytrace=False)
"""
    assert "says b'2029/07/08  09:1'" in run_pytest(tmp_path, source, "--dryport-start", "2029-07-08T09:10:11Z")
    flags = re.search("repeat with (.*)", run_pytest(tmp_path, source))[1]
    assert "--dryport-start 20" in flags
    assert re.search("repeat with (.*)", run_pytest(tmp_path, source, *flags.split()))[1] == flags


def test_a_misspelt_time_is_refused(tmp_path):
    assert 'must be "virtual" or "real"' in run_pytest(tmp_path, "@pytest.mark.dryport(time='fast')\ndef test(): pass")
