"""The plugin as a user's project meets it. It is loaded through its entry point."""

import subprocess
import sys

import pytest

SCENARIO = (
    'devices:\n  mag: {type: fvm400}\nclients:\n  c: {connect: mag}\nsteps:\n  - {client: c, send: GX, expect: "A%d"}\n'
)


def run_pytest(folder, source, *flags):
    (folder / "test_user.py").write_text(source)
    (folder / "pytest.ini").write_text("[pytest]\naddopts = --strict-markers\n")
    done = subprocess.run([sys.executable, "-m", "pytest", "-q", *flags], cwd=folder, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.long
def test_fixtures_work_from_plain_tests_and_in_parallel(tmp_path):
    source = """
import pytest, serial, dryport

@pytest.mark.parametrize("x", range(4))
def test_instrument(fvm400, x):
    fvm400.set_field(x, 2, 3)
    with serial.Serial(fvm400.port, timeout=30) as port:
        port.write(b"?")
        assert port.read_until(b"D\\x04") == b"A\\x04 %d, 2, 3\\rD\\x04" % x

@pytest.mark.dryport("fm300_server", field=[1, 2, 3], interval=0.25, speed=5)
def test_server(fm300_server, maccs, logr53, gpscard, grad601):
    assert len({maccs.port, logr53.port, *gpscard.ports, grad601.port}) == 5
    fm300_server.set_field(7, 8, 9)
    with fm300_server.client() as client:
        assert client.sample().values == (7, 8, 9)
        with fm300_server.fault("silence"), pytest.raises(dryport.FM300Error, match="505"):
            while client.sample():
                pass
    fm300_server.speed = 1
    fm300_server.reset()
    with fm300_server.client() as client:
        assert client.sample().values == (1, 2, 3)
"""
    assert "5 passed" in run_pytest(tmp_path, source, "-n", "2")


def test_a_failure_shows_the_wire_and_the_seed(tmp_path):
    source = """
import serial
def test_it(fvm400):
    with serial.Serial(fvm400.port, timeout=30) as port:
        port.write(b"GX")
        assert port.read(4) == b"no"
"""
    output = run_pytest(tmp_path, source, "--dryport-seed", "77")
    assert [
        text for text in ("--dryport-seed 77", 'fvm400 <- "GX"', 'fvm400 -> "A0D\\x04"') if text not in output
    ] == []


def test_a_client_that_outlives_the_server_leaves_no_warning_in_a_later_test(tmp_path):
    source = """
import gc, socket
clients = []
def test_first(fm300_server):
    clients.append(socket.create_connection(fm300_server.address, timeout=30))
    assert clients[0].recv(100).startswith(b"200 OK")
def test_later():
    with clients[0], clients[0].makefile("rb") as stream:
        assert stream.read() == b"503 the server has shut down\\r\\n\\r\\n"
    gc.collect()
"""
    assert "2 passed in" in run_pytest(tmp_path, source, "-W", "error")


def test_scenario_files_are_collected_and_other_yaml_is_not(tmp_path):
    (tmp_path / "good.yaml").write_text(SCENARIO % 0, encoding="utf-16")
    (tmp_path / "bad.yml").write_text(SCENARIO % 1)
    (tmp_path / "pipeline.yaml").write_text("steps:\n  - script: make\n")
    output = run_pytest(tmp_path, "")
    assert "1 failed, 1 passed" in output
    assert "bad.yml:6: c received other bytes than expected" in output


def test_a_run_that_does_not_use_it_imports_and_starts_nothing(tmp_path):
    source = """
import sys, threading
def test_it(pytestconfig):
    assert pytestconfig.pluginmanager.has_plugin("dryport")
    loaded = sorted(name for name in sys.modules if name.startswith("dryport"))
    assert loaded == ["dryport", "dryport.harness", "dryport.harness.pytest_plugin"]
    assert threading.active_count() == 1
"""
    assert "1 passed" in run_pytest(tmp_path, source)


def test_the_objects_say_what_is_wrong():
    import dryport

    with pytest.raises(dryport.InputError, match="did you mean 'field'"):
        dryport.Emulator("fvm400", feild=[1, 2, 3])
    with pytest.raises(RuntimeError, match="not running"):
        dryport.Emulator("fvm400").set_field(1, 2, 3)
    with dryport.Emulator("fvm400") as mag, pytest.raises(dryport.InputError, match="did you mean 'silence'"):
        mag.fault("silent")


def test_a_misspelt_fixture_in_the_marker_is_an_error(tmp_path):
    source = 'import pytest\n@pytest.mark.dryport("fm300server", mode="single")\ndef test_it(fm300_server): pass\n'
    assert "did you mean 'fm300_server'" in run_pytest(tmp_path, source)
