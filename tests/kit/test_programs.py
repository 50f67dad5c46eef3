"""socat, and other programs as hosts and clients."""

import os
import socket

import pytest
import serial

from support import children_of, dryport, is_gone, outcome_of, passes, program, running, wait_until

MAG = "devices:\n  mag: {type: fvm400, field: [1, 2, 3]}\n"


@pytest.mark.parametrize("ending", ["terminate", "kill", "far end"])
def test_a_bridge_is_a_local_port_and_leaves_no_orphan(tmp_path, ending):
    program("socat")
    link = "a,b=c!!d:e 'f'"  # all of it means something to socat
    with running(tmp_path, "emulate", "fvm400", "--tcp", 0) as far:
        with running(tmp_path, "bridge", far.ready["tcp"][0], "--link", link) as bridge:
            assert "in use" in dryport("bridge", far.ready["tcp"][0], "--link", link, status=2, cwd=tmp_path).stderr
            for _ in range(3):
                with serial.Serial(str(tmp_path / link), timeout=30) as port:
                    port.write(b"GX")
                    assert port.read(4) == b"A0D\x04"
            (socat,) = children_of(bridge)
            far.terminate() if ending == "far end" else getattr(bridge, ending)()
            assert bridge.wait(30) == {"terminate": 0, "kill": -9, "far end": 1}[ending]
            wait_until(lambda: is_gone(socat))
            assert os.path.lexists(tmp_path / link) == (ending == "kill")
        if ending == "far end":
            far.wait(30)


def test_a_server_recovers_when_its_socat_cable_is_killed(tmp_path):
    program("socat")
    rig = """cables:
  modem: {socat: mag}
hosts:
  server: {type: fm300, device: modem, mode: single, log: false, coord: polar}
clients:
  c: {connect: server}
steps:
  - {client: c, send: "dev get coord\\n\\n", skip_to: "dev coord 1"}
  - {fault: unplug, cable: modem}
  - {client: c, send: "dev get coord\\n\\n", skip_to: "505 FM300"}
  - {fault: unplug, device: mag}
  - {repair: modem}
  - {repair: mag}
  - {client: c, send: "dev get coord\\n\\n", skip_to: "dev coord 1"}
"""
    passes(tmp_path, MAG + rig)


def test_without_socat_only_its_features_ask_for_it(tmp_path):
    bare = {**os.environ, "PATH": str(tmp_path)}
    with socket.create_server(("127.0.0.1", 0)) as far:
        assert "apt install socat" in dryport("bridge", far.getsockname()[1], status=2, env=bare).stderr
    dryport("run", "fm300/silent", env=bare)


def test_programs_are_hosts_and_clients(tmp_path):
    (tmp_path / "ask.py").write_text(
        "import sys, dryport\n"
        "with dryport.FM300Client(port=int(sys.argv[1])) as client:\n"
        "    print(client.sample().values, sys.argv[2], input())\n"
        "open('asked.txt', 'w').write('done')\n"
        "sys.exit(3)\n"
    )
    rig = """hosts:
  theirs:
    type: program
    argv: ["{python}", -m, dryport.harness, serve, --device, "{mag}", --port, "{theirs.port}"]
clients:
  c: {connect: theirs}
steps:
  - {client: c, expect: "200 OK Welcome"}
  - {run: ["{python}", "{here}/ask.py", "{theirs.port}", "$HOME;{{x}}"], stdin: hi, status: 3,
     stdout: '^\\(1, 2, 3\\) \\$HOME;\\{x\\} hi'}
  - {file: asked.txt, equals: done}
  - {fault: crash, host: theirs}
  - {repair: theirs}
  - {client: c, open: true, send: "get sample\\n\\n", skip_to: "1, +2, +3"}
  - {stop: theirs}
  - {finish: theirs, status: 0, says: stopped the server}
  - {file: "theirs/*.fmd", count: 2}
  - {decode: "theirs/*.fmd", every: {x_nt: 1}}
"""
    passes(tmp_path, MAG + rig)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('run: ["false"]', "ended with status 1, not 0"),
        ("run: [echo, a], stdout: b", "nothing that fits 'b'"),
        ("run: [sleep, 60], within: 0.1s", "still running"),
        ("run: [no-such-program]", "cannot run no-such-program"),
    ],
)
def test_a_program_can_fail_a_scenario(tmp_path, step, message):
    outcome = outcome_of(tmp_path, f"steps:\n  - {{{step}}}\n")
    assert (outcome.status, message in outcome.message) == ("failed", True), outcome
