"""An emulator shares its process with code that forks, and that patches clocks and I/O."""

import multiprocessing
import os
import socket
import subprocess
import sys

import pytest
import serial

from dryport import Emulator, FakeServer
from support import module, read_until

PATCHES = {
    "freezegun": "import freezegun; freezegun.freeze_time('2012-01-14').start()",
    "gevent": "from gevent import monkey; monkey.patch_all()",
    "unittest.mock": """
from unittest import mock
for name in "select.select select.poll select.epoll time.time time.monotonic time.sleep os.read".split():
    mock.patch(name, side_effect=AssertionError(name)).start()
""",
}
USE = """
with dryport.Emulator("fvm400") as mag, open(os.open(mag.port, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as port:
    port.write(b"GC")
    while len(mag.traffic()) < 2:
        mag.state()
    assert port.read(1) == b"A"
with dryport.Emulator("maccs", speed=10) as mag:
    assert mag.state()["devices"]
with dryport.FakeServer(field=[1, 2, 3], interval=0.25, start="2020-02-03T04:05") as server, server.client() as client:
    assert client.sample().values == (1, 2, 3)
    assert client.sample().time.year == 2020
"""


@pytest.mark.parametrize("loaded", ["", "dryport.Emulator, dryport.FakeServer"], ids=["before", "after"])
@pytest.mark.parametrize("package", PATCHES)
def test_it_answers_under_patches(package, loaded):
    module(package)
    source = f"import os, dryport\n{loaded}\n{PATCHES[package]}\n{USE}"
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("way", [{}, {"tcp": 0}])
def test_a_forked_driver_sees_an_unplug(way):
    def drive():
        with serial.serial_for_url(mag.url if way else mag.port, timeout=30) as port:
            port.write(b"GC")
            assert port.read(4) == b"A0D\x04"
            with pytest.raises(RuntimeError, match="only its parent"):
                mag.state()
            theirs.send("open")
            with pytest.raises(serial.SerialException):
                port.read(1)

    ours, theirs = multiprocessing.Pipe()
    with Emulator("fvm400", **way) as mag:
        child = multiprocessing.get_context("fork").Process(target=drive)
        child.start()
        assert ours.poll(30)
        mag.fault("unplug")
        child.join()
        assert child.exitcode == 0


def test_a_child_holds_no_connection_and_no_listener_open():
    wait, release = os.pipe()
    with FakeServer(log=False) as server, socket.create_connection(address := server.address) as client:
        read_until(client, b"\r\n\r\n")
        ours, theirs = multiprocessing.Pipe()
        child = multiprocessing.get_context("fork").Process(target=lambda: (theirs.send(1), os.read(wait, 1)))
        child.start()
        try:
            assert ours.poll(30)
            server.close()
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(address)
        finally:
            os.write(release, b"x")
            child.join()
            os.close(wait)
            os.close(release)


def test_a_child_that_exits_in_good_order_leaves_the_emulator_alone():
    source = """
import os, sys, serial, dryport
with dryport.Emulator("fvm400") as mag:
    if not os.fork():
        sys.exit()
    assert os.wait()[1] == 0
    with serial.Serial(mag.port, timeout=30) as port:
        port.write(b"GC")
        assert port.read(4) == b"A0D\\x04"
"""
    done = subprocess.run([sys.executable, "-W", "ignore", "-c", source], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_finished_tests_traffic_is_freed(tmp_path):
    (tmp_path / "test_many.py").write_text(
        """
import gc, weakref, pytest
earlier = []

@pytest.mark.parametrize("number", range(4))
def test_one(fvm400, number):
    gc.collect()
    assert [each() for each in earlier] == [None] * number
    earlier.append(weakref.ref(fvm400))
"""
    )
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "4 passed" in done.stdout, done.stdout
