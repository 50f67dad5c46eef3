"""What the tests share: captures, outside programs, the command line, and devices without a harness."""

import contextlib
import importlib
import json
import os
import re
import select
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dryport.harness.clock.loop import DEFAULT_START
from dryport.harness.config.validation import convert
from dryport.harness.instruments.table import DEVICES, REGISTRY
from dryport.harness.reports.terminal import explain
from dryport.harness.rig.device_files import DeviceFiles
from dryport.harness.rig.layout import plan_device
from dryport.harness.scenario.runner import RunOptions, run_file
from dryport.simulators.device import Context
from dryport.simulators.world import World, WorldOptions

ROOT = Path(__file__).parent.parent
DRYPORT = [sys.executable, "-m", "dryport.harness"]
START = DEFAULT_START
DEADLINE = 60


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def long_except(cases, *quick):
    """Parameters, of which `make test` takes only some."""
    return [case if case in quick else pytest.param(case, marks=pytest.mark.long) for case in cases]


def capture(name):
    path = Path(os.environ.get("DRYPORT_CAPTURES", "captures"), name).resolve()
    if not path.exists():
        lacking(f"the recording {name} is not under DRYPORT_CAPTURES")
    return path


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or lacking(f"{name} is not installed")


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        lacking(f"the Python package {name} is not installed")


def apart():
    """What to put before a command to give it a network of its own, and hide this machine's services from it."""
    unshare = [program("unshare"), *["--map-root-user"] * bool(os.getuid()), "--net", "--ipc", "--mount"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        lacking("gpsd cannot be kept from this machine's time services without namespaces")
    return [*unshare, sys.executable, ROOT / "tests/apart.py"]


def dryport(*arguments, status=0, stdin=None, command=DRYPORT, **options):
    """Run the command to its end. Its output stays bytes; its error output becomes text."""
    done = subprocess.run([*command, *map(str, arguments)], input=stdin, capture_output=True, timeout=1800, **options)
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout[-3000:].decode(errors="replace") + done.stderr
    return done


def summary(path, *arguments):
    return json.loads(dryport("decode", path, "--summary", *arguments).stdout)


def wait_until(condition, what="the condition"):
    """For states that nothing announces. It returns as soon as the condition holds."""
    deadline = time.monotonic() + DEADLINE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return result


@contextlib.contextmanager
def running(folder, *arguments, command=DRYPORT):
    """`emulate` or `serve` in the background, with its ready file as `.ready`. It must stop cleanly."""
    ready, errors = folder / f"ready-{time.monotonic_ns()}.json", folder / f"stderr-{time.monotonic_ns()}.txt"
    command = [*command, *map(str, arguments), "--ready-file", str(ready)]
    with errors.open("wb") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
        try:
            wait_until(lambda: ready.exists() or process.poll() is not None, "the ready file")
            assert ready.exists(), errors.read_text()
            process.ready = json.loads(ready.read_text())
            process.log = errors
            yield process
            if process.poll() is None:
                process.terminate()
                assert process.wait(DEADLINE) == 0, errors.read_text()
            assert "Traceback" not in errors.read_text(), errors.read_text()
        finally:
            process.kill()


def address(process):
    host, _, port = process.ready["tcp"][0].rpartition(":")
    return host, int(port)


def read_until(source, ending, seconds=DEADLINE):
    """From a descriptor or socket, up to and including `ending`, or that many bytes if it is a number."""
    descriptor = source if isinstance(source, int) else source.fileno()
    data, deadline = b"", time.monotonic() + seconds
    while not (len(data) >= ending if isinstance(ending, int) else data.endswith(ending)):
        assert select.select([descriptor], [], [], max(deadline - time.monotonic(), 0))[0], f"only {data[-200:]!r}"
        more = os.read(descriptor, ending - len(data) if isinstance(ending, int) else 1)
        assert more, f"it ended after {data[-200:]!r}"
        data += more
    return data


def make_device(kind, *, seed=0, start=START, world=None, **options):
    """A device with no pty, to drive with `step`."""
    context = Context(World(seed, start, convert(world or {}, WorldOptions)), kind, start, DeviceFiles())
    return plan_device({"type": kind, **options}, DEVICES).build(context)


def sent(outputs, port=0):
    return b"".join(output.data for output in outputs if output.port == port)


def outcome_of(folder, text, **options):
    path = folder / "scenario.yaml"
    path.write_text(text, encoding="utf-8")
    return run_file(path, REGISTRY, RunOptions(**options))


def passes(folder, text, **options):
    outcome = outcome_of(folder, text, **options)
    assert outcome.status == "passed", explain(outcome)
    return outcome


def examples(page):
    """The language and text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def children_of(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True
