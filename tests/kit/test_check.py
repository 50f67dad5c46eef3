import itertools
import json
import re
import socket
import socketserver
import threading

import pytest

from dryport import FakeServer
from support import dryport


def check(folder, address, *flags, status=0):
    dryport("check", "{}:{}".format(*address), "--json", folder / "r.json", *flags, status=status)
    return {
        each["name"].removeprefix("fm300."): each["status"]
        for each in json.loads((folder / "r.json").read_text())["results"]
    }


def passed(results):
    return {name for name, status in results.items() if status == "passed"}


@pytest.mark.parametrize("mode", ["single", "multiple"])
def test_our_server_passes_and_is_left_alone(tmp_path, mode):
    with FakeServer(mode=mode, interval=0.25) as server:
        results = check(tmp_path, server.address)
        sent = b"".join(each.data for each in server.traffic() if each.kind == "in" and each.link != "fvm400").lower()
    assert passed(results) >= {
        "command.get_file",
        "broadcast.whole",
        f"mode.{mode}",
        "error.403" if mode == "multiple" else "error.501",
    }
    assert [word for word in (b"dev set", b"dev start", b"dev get buffer", b"log o", b"si ") if word in sent] == []


@pytest.mark.long
@pytest.mark.parametrize("log", [True, False])
def test_with_leave_it_tries_the_rest_and_puts_things_back(tmp_path, log):
    with FakeServer(mode="single", coord="polar", log=log, speed=40) as server:
        before = server.state()
        results = check(tmp_path, server.address, "--allow-changes")
        after = server.state()
    assert passed(results) >= {name for name in results if name.startswith("command.")} | {
        "error.506",
        "error.508",
        "error.509",
    }
    for key in ("logging", "interval", "coord"):
        assert before["hosts"]["server"][key] == after["hosts"]["server"][key]
    assert before["devices"]["fvm400"]["component"] == after["devices"]["fvm400"]["component"]


ROW = "36530.681227,056897,+15361,+4571"
FILE = f"sn 1\r\nlongitude a\r\nlatitude b\r\ncoord 1\r\n{ROW}\r\n"
LISTING = f"dir\r\n2000010417.fmd/{len(FILE)}/4 January 2000"
OTHER_READING = {
    "id": "id",
    "location": "location a, b",
    "sn": "sn 1",
    "caldue": "caldue 12:00:00 AM",
    "coord": "coord 1",
    "log": "log on",
    "si": "interval 0.25",
    "get sample": "sample\r\ncoord 1\r\nNOW",
    "get buffer": f"buffer\r\ncoord 1\r\ninterval .25\r\nsamples 1\r\n{ROW}",
    "get file 2000010417.fmd": f"file\r\nname 2000010417.FMD\r\nlength {len(FILE)}\r\n{FILE[:-2]}",
    **dict.fromkeys(["dir", "dir 2000010417.fmd", "dir ?000010417.fmd", "dir 2000*", "dir *.fmd"], LISTING),
}
OTHER_ERRORS = {
    "dev get coord": "403 command not available",
    "get file": "401 error in parameter",
    "broadcast maybe": "401 error in parameter",
    "dir 8901010101.fmd": "550 file not found",
    "get file 8901010101.fmd": "404 not found",
    "get file xyzzy.txt": "553 file name not allowed",
}


class OtherServer(socketserver.StreamRequestHandler):
    """Takes the other choice wherever the manual leaves one."""

    def handle(self):
        self.wfile.write(b"200 OK Welcome to the FM300 Net Server.\r\n")
        broadcast, ticks = False, itertools.count()
        while (command := self.rfile.readline().decode().strip().lower()) not in ("", "disconnect"):
            self.rfile.readline()
            broadcast = {"broadcast on": True, "broadcast off": False}.get(command, broadcast)
            lines = {**OTHER_READING, "broadcast": f"broadcast {'on' if broadcast else 'off'}"}
            reply = f"200 OK\r\n{lines[command]}" if command in lines else OTHER_ERRORS.get(command, "400 Syntax error")
            reply = "200 OK" if command in ("broadcast on", "broadcast off") else reply
            text = f"{reply}\r\n\r\n" + "NOW\r\n" * 4 * broadcast
            self.wfile.write(re.sub("NOW", lambda _: f"{36530 + next(ticks) / 345600:.6f}{ROW[12:]}", text).encode())


def test_every_reading_of_the_manual_is_accepted(tmp_path):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), OtherServer) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever).start()
        try:
            results = check(tmp_path, server.server_address)
        finally:
            server.shutdown()
    assert passed(results) >= {
        "greeting",
        "command.get_sample",
        "command.broadcast_set",
        "error.404",
        "error.550",
        "file.rows",
    }


def test_a_server_that_is_mute_fails_and_one_that_is_absent_is_a_wrong_call(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        results = check(tmp_path, mute.getsockname(), "--timeout", 0.2, status=1)
    assert [name for name, status in results.items() if status != "skipped"] == ["greeting"]
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "Connection refused" in dryport("check", f"127.0.0.1:{unused.getsockname()[1]}", status=2).stderr
