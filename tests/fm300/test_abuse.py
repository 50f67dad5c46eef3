"""Clients that misbehave get a quick refusal, and harm nobody."""

import contextlib
import os
import random
import socket

import pytest

from dryport import FakeServer, FM300Client, FM300Error
from support import DRYPORT, address, read_until, running, wait_until


def memory_kib(process):
    with open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def push(client, data, most):
    """Send until the server takes no more."""
    client.settimeout(0.5)
    with contextlib.suppress(TimeoutError):
        for _ in range(most // len(data)):
            client.sendall(data)


@pytest.mark.parametrize(
    "data",
    [b"x" * 65536, random.Random(1).randbytes(65536), b"get buffer\r\n\r\n" * 4096, b"\xff\xfa" + b"a" * 65534],
    ids=["endless line", "junk", "never reads", "endless negotiation"],
)
def test_a_flood_is_not_stored_and_others_are_served(tmp_path, data):
    with running(tmp_path, "serve", "--port", 0, "--interval", 0.25) as server, FM300Client(*address(server)) as other:
        other.sample()
        before = memory_kib(server)
        with socket.create_connection(address(server)) as rude:
            push(rude, data, 24 << 20)
            assert other.sample().coord == 0
        assert memory_kib(server) - before < 12 << 10


def test_connections_beyond_the_limit_are_denied_until_there_is_room():
    with FakeServer(max_clients=50) as server, contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(server.address)) for _ in range(80)]
        assert sorted(read_until(client, 3) for client in clients) == [b"200"] * 50 + [b"501"] * 30
        stack.close()
        wait_until(lambda: server.state()["hosts"]["server"]["clients"] == 0)
        with server.client() as client:
            assert client.id() == "dryport"


def test_nothing_outside_the_data_folder_is_read(tmp_path):
    (tmp_path / "0101010100.fmd").write_text("private")
    (data := tmp_path / "data").mkdir()
    (data / "0101010101.fmd").symlink_to(tmp_path / "0101010100.fmd")
    os.mkfifo(data / "0101010102.fmd")
    (data / "0101010103.fmd").mkdir()
    (data / f"{'1' * 10}.fmd").write_text("")
    refusals = {
        **{f"get file 010101010{n}.fmd": 550 for n in range(4)},
        "get file ../0101010100.fmd": 553,
        f"get file {tmp_path}/0101010100.fmd": 553,
        "get file ..\\0101010100.fmd": 553,
        "dir ../*": 553,
        "dir " + "*1" * 400 + "x": 404,
        "dir " + "*?" * 13 + "x": 404,
        "dir [0-9]*": 404,
    }
    with FakeServer(log=False, data_dir=data) as server, server.client() as client:
        assert [file.name for file in client.files()] == ["1111111111.fmd"]
        for command, code in refusals.items():
            with pytest.raises(FM300Error) as refusal:
                client.command(command)
            assert refusal.value.code == code, command


def test_a_long_download_is_whole_while_samples_are_broadcast(tmp_path):
    content = random.Random(2).randbytes(12 << 20)
    (tmp_path / "0101010101.fmd").write_bytes(content)
    with FakeServer(data_dir=tmp_path, interval=0.25, speed=50) as server, server.client() as client:
        client.set_broadcast(True)
        assert client.download("0101010101.fmd") == content
        assert next(client.broadcasts()).coord == 0


def test_a_broadcast_client_that_never_reads_is_dropped(tmp_path):
    with FakeServer(data_dir=tmp_path, interval=0.25, speed=1e5, pacing=False) as server:
        with socket.create_connection(server.address) as client:
            client.sendall(b"broadcast on\r\n\r\n")
            read_until(client, b"200 OK\r\n\r\n")
            server.fault("stall", host="server", direction="out")
            wait_until(lambda: server.state()["hosts"]["server"]["clients"] == 0)
        assert any("does not read its broadcast" in path.read_text() for path in tmp_path.glob("EVENTLOG.*"))


def test_a_flood_cannot_use_up_the_descriptors(tmp_path):
    limited = ["sh", "-c", 'ulimit -n 200 && exec "$@"', "sh", *DRYPORT]
    with running(tmp_path, "serve", "--port", 0, command=limited) as server, contextlib.ExitStack() as stack:
        early = stack.enter_context(FM300Client(*address(server)))
        flood = [stack.enter_context(socket.create_connection(address(server))) for _ in range(400)]
        assert {read_until(client, 3) for client in flood} == {b"200", b"501"}
        assert early.download(early.files()[0].name).startswith(b"sn ")
        assert "accept" not in server.log.read_text()


@pytest.mark.parametrize("data", [b"\xff\xfa" + b"a" * 5000, b"id\r\n" * 5000], ids=["negotiation", "lines"])
def test_a_command_that_never_ends_is_refused_at_once(data):
    with FakeServer() as server, socket.create_connection(server.address) as client:
        read_until(client, b"\r\n\r\n")
        client.sendall(data)
        assert read_until(client, b"\r\n\r\n") == b"400 syntax error\r\n\r\n"
        client.sendall(b"\r\n\r\nid\r\n\r\n")
        assert read_until(client, b"\r\n\r\n") == b"200 OK\r\nid dryport\r\n\r\n"
