"""Loggers in several languages and styles give the same output and the same transcript in every run."""

import contextlib
import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from support import ROOT, dryport, lacking, program

PROGRAMS = Path(__file__).with_name("programs")
RUNS = int(os.environ.get("DRYPORT_REPEATS", "2"))
SECONDS = 60
FAULTS = ["--fault", "drop:rate=0.002", "--fault", "silence:at=20s,duration=10s"]
# The tests' own files may lie where nobody else can read them, so that right is kept. It has no bearing on /proc.
AS_NOBODY = ["--reuid=65534", "--regid=65534", "--clear-groups", "--inh-caps=+dac_read_search"]
AS_NOBODY += ["--ambient-caps=+dac_read_search"]


@pytest.fixture(params=["c", "blocking", "threaded", "awaiting", "spinning", "node", "bash"])
def logger(request, compiled):
    match request.param:
        case "c":
            return [compiled(PROGRAMS / "logger.c", "-D_FORTIFY_SOURCE=2")]
        case "node":
            return [program("node"), PROGRAMS / "logger.js"]
        case "bash":
            return [program("bash"), PROGRAMS / "logger.sh"]
        case "blocking":
            return [sys.executable, ROOT / "examples/logger.py"]
    return [sys.executable, PROGRAMS / f"{request.param}.py"]


@contextlib.contextmanager
def busy_machine():
    spin = "import time\nend = time.monotonic() + 600\nwhile time.monotonic() < end: pass"
    spinners = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(2 * (os.cpu_count() or 1))]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def one_run(folder, logger, prefix=()):
    transcript = folder / "transcript.jsonl"
    arguments = "exec", "fvm400", "--duration", SECONDS, "--set", "field={constant: [20000, -1500, 8000], noise: 2}"
    command = [*prefix, sys.executable, "-m", "dryport.harness"]
    done = dryport(*arguments, *FAULTS, "--transcript", transcript, "--", *logger, "{port}", command=command)
    assert not done.stderr
    return done.stdout, transcript.read_bytes()


def test_a_logger_keeps_time_with_the_instrument_and_repeats(tmp_path, logger):
    first = output, _ = one_run(tmp_path, logger)
    rows = [line.split(",") for line in output.decode().splitlines()[1:]]
    assert 42 <= len(rows) <= 51  # one a second, less the silence and a few that have lost a byte
    assert sum(abs(int(row[1]) - 20000) < 10 for row in rows) >= len(rows) - 3
    if "T" not in rows[0][0]:
        assert 10 <= max(float(later[0]) - float(row[0]) for row, later in pairwise(rows)) <= 13
    for _ in range(RUNS - 1):
        assert one_run(tmp_path, logger) == first


@pytest.mark.skipif(RUNS <= 2, reason="it slows the other tests down; 'make soak' runs it")
def test_a_logger_repeats_on_a_busy_machine(tmp_path, logger):
    first = one_run(tmp_path, logger)
    with busy_machine():
        for _ in range(RUNS):
            assert one_run(tmp_path, logger) == first


@pytest.mark.long
def test_a_logger_repeats_for_a_user_who_is_not_root(tmp_path, logger):
    prefix = [program("setpriv"), *AS_NOBODY] if os.getuid() == 0 else []
    if prefix and subprocess.run([*prefix, shutil.which("true")], capture_output=True).returncode:
        lacking("root cannot become another user here")
    first = one_run(tmp_path, logger)
    tmp_path.chmod(0o777)
    (tmp_path / "transcript.jsonl").unlink()
    for _ in range(RUNS - 1):
        assert one_run(tmp_path, logger, prefix) == first
