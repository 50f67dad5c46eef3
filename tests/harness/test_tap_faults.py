"""Faults, a trace and the control API in front of something real."""

import json
import socket

import pytest
import serial

from dryport import Emulator, FakeServer, FM300Client
from support import address, dryport, read_until, running, wait_until


def strikes(path):
    """Each byte from the instrument that a fault has changed: its place in the stream, and what it became."""
    lines = path.read_text().splitlines()[1:-1]
    events = [event for event in map(json.loads, lines) if event["kind"] == "out"]
    sent, delivered = ("".join(event.get(key, event["data"]) for event in events) for key in ("sent", "data"))
    return len(sent), [
        (place, ord(one) ^ ord(other))
        for place, (one, other) in enumerate(zip(sent, delivered, strict=True))
        if one != other
    ]


@pytest.mark.long
def test_between_our_server_and_an_emulator_the_same_seed_strikes_the_same_bytes(tmp_path):
    def run(name, seed):
        (folder := tmp_path / name).mkdir()
        fault = "--fault", "bitflip:rate=0.03,direction=out", "--seed", seed
        with running(folder, "emulate", "fvm400", "--link", "mag"):
            with running(folder, "tap", "mag", "--link", "tapped", "-o", "t.jsonl", *fault):
                with running(folder, "serve", "--device", "tapped", "--port", 0, "--interval", 0.25):
                    wait_until(lambda: strikes(folder / "t.jsonl")[0] > 200, "200 bytes")
        return [strike for strike in strikes(folder / "t.jsonl")[1] if strike[0] < 200]

    first = run("first", 5)
    assert len(first) >= 2
    assert run("again", 5) == first != run("other", 6)


def test_a_tap_is_steered_and_traced_without_a_recording(tmp_path):
    with Emulator("fvm400", field=[1, 2, 3]) as real:
        with running(tmp_path, "tap", real.port, "--link", "tap", "--control", 0, "--trace") as tap:
            control = tap.ready["control"]
            with serial.Serial(str(tmp_path / "tap"), timeout=30) as port:
                dryport("ctl", control, "fault", "silence:match=A0D,direction=out")
                dryport("ctl", control, "fault", "bitflip:match=@,direction=in,bit=0")
                port.write(b"GX")
                wait_until(lambda: 'silence: sent as "A0D' in tap.log.read_text(), "the lost reply")
                port.write(b"?")
                assert port.read(13) == b"A\x04 1, 2, 3\rD\x04"
            dryport("ctl", control, "fault", "unplug")
            assert not (tmp_path / "tap").exists()
            dryport("ctl", control, "repair")
            assert (tmp_path / "tap").exists()


def test_a_serial_port_can_be_tapped_over_tcp(tmp_path):
    with Emulator("fvm400", field=[1, 2, 3]) as real:
        with running(tmp_path, "tap", real.port, "--tcp", 0, "--fault", "bitflip:direction=in,bit=0,match=>") as tap:
            with socket.create_connection(address(tap)) as connection:
                connection.sendall(b">")
                assert read_until(connection, b"D\x04") == b"A\x04 1, 2, 3\rD\x04"


@pytest.mark.parametrize("spelling", ["{}:{}", "socket://{}:{}"])
def test_each_client_of_a_tcp_service_gets_its_own_connection_and_its_faults(tmp_path, spelling):
    with FakeServer(field=[1, 2, 3]) as server:
        fault = "--fault", "insert:direction=out,match=sn unknown,offset=11,text=struck-"
        with running(tmp_path, "tap", spelling.format(*server.address), "--tcp", 0, *fault) as tap:
            with FM300Client(*address(tap)) as one, socket.create_connection(address(tap)) as other:
                read_until(other, b"\r\n\r\n")
                other.sendall(b"sn\r\n\r\n")
                other.shutdown(socket.SHUT_WR)
                assert other.makefile("rb").read().endswith(b"200 OK\r\nsn struck-unknown\r\n\r\n")
                assert one.sample().values == (1, 2, 3)


def test_a_service_that_refuses_is_reported_and_its_client_reset(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with running(tmp_path, "tap", f"127.0.0.1:{closed.getsockname()[1]}") as tap:
            with pytest.raises(ConnectionResetError), socket.create_connection(address(tap), timeout=30) as connection:
                connection.recv(1)
            wait_until(lambda: "Connection refused" in tap.log.read_text(), "the report")
