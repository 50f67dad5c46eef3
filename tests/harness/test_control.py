"""The control API, `dryport ctl` and --fault."""

import http.client
import json
import socket

import pytest
import serial

from support import address, dryport, read_until, running


def call(process, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(process.ready["control"], timeout=30)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if body is not None:
        headers.setdefault("Content-Type", "application/json")
    connection.request(method, path, body if body is None or isinstance(body, bytes) else json.dumps(body), headers)
    with connection.getresponse() as response:
        result = response.status, json.load(response)
    connection.close()
    return result


@pytest.fixture
def emulator(tmp_path):
    with running(tmp_path, "emulate", "fvm400", "--control", 0, "--set", "field=[1,2,3]") as process:
        yield process


def reading(port):
    port.write(b"?")
    return port.read_until(b"D\x04")[2:-3]


def test_a_test_in_any_language_can_drive_it(emulator):
    with serial.Serial(emulator.ready["serial"][0], timeout=30) as port:
        assert call(emulator, "POST", "/set", {"field": [4, 5, 6]}) == (200, {})
        call(emulator, "POST", "/event", {"event": "step", "amplitude": [10, 0, 0]})
        assert reading(port) == b" 14, 5, 6"
        fault = call(emulator, "POST", "/faults", {"fault": "saturated", "axis": 2})[1]
        assert reading(port) == b" 14, 5, 110000"
        assert call(emulator, "GET", "/faults")[1] == {"faults": [fault]}
        assert call(emulator, "DELETE", f"/faults/{fault['id']}") == (200, {"repaired": 1})
        since = call(emulator, "GET", "/traffic")[1]["next"]
        assert reading(port) == b" 14, 5, 6"
        events = call(emulator, "GET", f"/traffic?since={since}")[1]["events"]
        assert "".join(event["data"] for event in events) == "?A\x04 14, 5, 6\rD\x04"
        call(emulator, "POST", "/faults", {"fault": "silence"})
        call(emulator, "POST", "/reset")
        assert reading(port) == b" 1, 2, 3"
        assert call(emulator, "GET", "/state")[1]["devices"]["fvm400"]["field"] == [1, 2, 3]


def test_a_web_page_cannot_drive_it(emulator):
    body = {"field": [9, 9, 9]}
    assert call(emulator, "POST", "/set", body, Origin="http://page.example")[0] == 403
    assert call(emulator, "POST", "/reset", Origin="null")[0] == 403
    assert call(emulator, "OPTIONS", "/set", Origin="http://localhost:3000")[0] == 403
    assert call(emulator, "GET", "/state", Host="rebound.example")[0] == 403
    assert call(emulator, "GET", "/state", Sec_Fetch_Site="cross-site")[0] == 403
    assert call(emulator, "POST", "/set", body, Content_Type="text/plain")[0] == 415
    assert call(emulator, "GET", "/state")[1]["devices"]["fvm400"]["field"] == [1, 2, 3]


def test_a_bad_request_says_why(emulator):
    for path, body, status, message in [
        ("/set", b"{", 400, "not valid JSON"),
        ("/set", b"[" * 60000, 400, "not valid JSON"),
        ("/set", [1], 400, "must be a mapping"),
        ("/set", {"feild": 1}, 400, "did you mean 'field'"),
        ("/set", b'{"field": [NaN, 1, 2]}', 400, "must be a number"),
        ("/faults", {"fault": "bitflop"}, 400, "did you mean 'bitflip'"),
        ("/faults", {}, 400, "needs the key 'fault'"),
        ("/speed", {"speed": 0}, 400, "out of range"),
        ("/set", b" " * 70000, 413, "Too Large"),
        ("/nothing", {}, 404, "Not Found"),
    ]:
        answer = call(emulator, "POST", path, body)
        assert (answer[0], message in answer[1]["error"]) == (status, True), answer


def test_ctl_speaks_the_same_words(emulator):
    def ctl(*words, status=0):
        done = dryport("ctl", emulator.ready["control"], *words, status=status)
        return done.stderr if status else json.loads(done.stdout)

    ctl("set", "field=[7,8,9]")
    ctl("speed", 5)
    assert ctl("fault", "drop:rate=0.5,direction=out")["rate"] == 0.5
    state = ctl("state")
    assert (state["devices"]["fvm400"]["field"], state["speed"], len(state["faults"])) == ([7, 8, 9], 5, 1)
    assert ctl("repair", "fvm400") == {"repaired": 1}
    assert "did you mean 'rate'" in ctl("fault", "drop:rat=1", status=2)


def test_serve_takes_faults_for_its_clients_and_resets_on_the_same_port(tmp_path):
    fault = "bitflip:host=server,direction=out,offset=1,bit=0"
    with running(tmp_path, "serve", "--port", 0, "--control", 0, "--fault", fault) as server:
        for _ in range(2):
            with socket.create_connection(address(server)) as client:
                assert read_until(client, 6) == b"210 OK"
            assert call(server, "POST", "/reset")[0] == 200
        call(server, "DELETE", "/faults")
        with socket.create_connection(address(server)) as client:
            assert read_until(client, 6) == b"200 OK"
            call(server, "POST", "/faults", {"fault": "reset"})
            with pytest.raises(ConnectionResetError):
                client.makefile("rb").read()


def test_an_emulator_on_tcp_can_reset_its_client(tmp_path):
    with running(tmp_path, "emulate", "fvm400", "--tcp", 0, "--no-pacing", "--fault", "reset:offset=2") as emulator:
        for _ in range(2):
            with socket.create_connection(address(emulator)) as client, pytest.raises(ConnectionResetError):
                client.sendall(b"?")
                assert read_until(client, 2) == b"A\x04"
                client.recv(1)
