"""Today's code beside the first release: hours in virtual time, campaigns, and the two slowest decoders."""

import compileall
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.common import DRYPORT, Figure, interleave, quietly, ratio, seconds, timed

_RELEASE = "6decfdd"
_ROOT = Path(__file__).parent.parent
_COMMAND = "from dryport.harness.__main__ import main; main()"
_READ_ARRAYS = """
import sys, time, dryport, numpy
read = dryport.read_arrays
read(sys.argv[1])
began = time.perf_counter()
read(sys.argv[2])
print(time.perf_counter() - began)
"""
_SEEDS = 200

# Each host in its default settings, with a file that shows that it has done its work.
_HOURS = {
    "fm300": """
devices: {mag: {type: fvm400}}
hosts: {host: {type: fm300, device: mag}}
steps: [{wait: 3599.5s}, {file: "host/*.fmd", size: [130000, 150000]}]
""",
    "gpscard": """
devices: {gps: {type: gpscard}}
hosts: {host: {type: gpscard, device: gps}}
steps: [{wait: 1h}, {file: "host/*.gps", size: [550000, 650000]}]
""",
    "logr53": """
devices: {buoy: {type: logr53, history: 30d}}
hosts: {host: {type: logr53, device: buoy}}
steps: [{wait: 1h}, {finish: host}, {file: "host/card.dat", size: [2700000, 3000000]}]
""",
    "maccs": """
devices: {mag: {type: maccs}}
hosts: {host: {type: maccs, device: mag}}
steps: [{wait: 1h}, {file: "host/*.2hz", size: [136000, 137000]}]
""",
    "mgr": """
devices: {console: {type: grad601}, gps: {type: gpscard}}
hosts: {host: {type: mgr, consoles: [console], gps: gps, gps_command: log gpgga ontime 1}}
steps: [{wait: 1h}, {file: "host/*.mgr", size: [1300000, 1600000]}]
""",
}


def _check_out(folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", _ROOT, "archive", _RELEASE], capture_output=True)
    if archive.returncode:
        sys.exit(f"this group needs a clone that has the commit {_RELEASE}")
    folder.mkdir()
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    for package in (folder / "src/dryport").glob("[a-z]*/"):
        compileall.compile_dir(package, quiet=1)
    return folder


def _python(tree: Path, folder: Path, program: str, *arguments: object) -> bytes:
    command = [sys.executable, "-c", program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree / "src")}
    return subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True).stdout


def measure(folder: Path) -> Iterator[Figure]:
    trees = {"today": _ROOT, "release": _check_out(folder / "release")}

    def compare(name: str, case: Callable[[Path], Callable[[], float]], least: float, rounds: int = 3) -> Figure:
        today, then = interleave({key: case(tree) for key, tree in trees.items()}, rounds).values()
        return Figure(name, seconds(today), f"{_RELEASE}: {seconds(then)}", ratio(then, today), least=least)

    def command(*arguments: object) -> Callable[[Path], Callable[[], float]]:
        return lambda tree: timed(partial(_python, tree, folder, _COMMAND, *arguments))

    def read_arrays(warm_up: str, name: str) -> Callable[[Path], Callable[[], float]]:
        return lambda tree: lambda: float(_python(tree, folder, _READ_ARRAYS, warm_up, name))

    for host, scenario in _HOURS.items():
        (folder / "hour.yaml").write_text(scenario)
        yield compare(f"An hour of the {host} host", command("run", "hour.yaml"), 1.5, rounds=5)
    for host in _HOURS:
        yield compare(f"The {host} campaign, {_SEEDS} seeds", command("campaign", host, "--seeds", _SEEDS), 1.5)
    for kind, duration in (("gpscard", "1d"), ("mgr", "2h")):
        short, long = f"short.{kind}", f"long.{kind}"
        quietly(DRYPORT, "generate", kind, "--duration", "10s", "-o", folder / short)
        quietly(DRYPORT, "generate", kind, "--duration", duration, "-o", folder / long)
        what = f"{(folder / long).stat().st_size / 1e6:.1f} MB of {kind}"
        yield compare(f"{what} to arrays", read_arrays(short, long), 5)
        yield compare(f"{what} to CSV", command("decode", long), 5)
