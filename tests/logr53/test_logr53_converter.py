"""The collector behind a converter that cannot follow the logger to the speed of a dump."""

import contextlib
import signal
import socket
import subprocess
import threading

import pytest
import serial

from support import DEADLINE, DRYPORT, dryport, read_until, running


@contextlib.contextmanager
def converter(folder):
    """A logger whose port is held at 9600 baud and relayed to TCP. Gives the URL, and what has gone to the logger."""
    link, passed, done = folder / "buoy", bytearray(), threading.Event()

    def relay():
        with listener.accept()[0] as client, contextlib.suppress(ConnectionError):
            client.setblocking(False)
            while not done.is_set():
                client.sendall(port.read(4096))
                with contextlib.suppress(BlockingIOError):
                    passed.extend(data := client.recv(4096))
                    port.write(data)

    with (
        running(folder, "emulate", "logr53", "--link", link, "--set", "history=9m"),
        serial.Serial(str(link), 9600, timeout=0.002) as port,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        (thread := threading.Thread(target=relay, daemon=True)).start()
        try:
            yield f"socket://127.0.0.1:{listener.getsockname()[1]}", passed
        finally:
            done.set()
            thread.join(DEADLINE)


def test_the_warning_comes_while_the_logger_can_still_be_left_alone(tmp_path):
    with converter(tmp_path) as (url, passed):
        command = [*DRYPORT, "collect", "logr53", url, "-o", tmp_path / "dump", "--speed", "0.1"]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as collector:
            assert b"fixed at 9600 baud will lose it" in read_until(collector.stderr, b"leaves the logger as it is")
            collector.send_signal(signal.SIGINT)
            assert collector.wait(DEADLINE) == 130
    assert not passed and not list(tmp_path.glob("dump*"))


@pytest.mark.long
def test_a_lost_logger_is_blamed_on_the_speed(tmp_path):
    with converter(tmp_path) as (url, _):
        arguments = ["-o", tmp_path / "dump", "--speed", 5, "--patience", 0]
        said = dryport("collect", "logr53", url, *arguments, status=1).stderr
    assert "the logger went to 38400 baud" in said and "Ctrl-X five times" in said


def test_a_port_that_follows_the_speed_gets_no_warning(tmp_path):
    with running(tmp_path, "emulate", "logr53", "--rfc2217", 0, "--set", "history=9m") as logger:
        url = f"rfc2217://{logger.ready['rfc2217'][0]}"
        said = dryport("collect", "logr53", url, "-o", tmp_path / "dump").stderr
    assert "warning" not in said and "saved" in said
