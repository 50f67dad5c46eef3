"""Virtual time: a MACCS day, and the bundled suite."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import DRYPORT, PEERS, Figure, interleave, quietly, ratio, seconds, timed

_DAY = """
start: 2026-01-01T00:00:00Z
devices:
  mag: {type: maccs, station: CH}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 86400.5s}
  - {file: "station/*.2hz", size: [3283100, 3283300]}
"""


def measure(folder: Path) -> Iterator[Figure]:
    (folder / "day.yaml").write_text(_DAY)
    cases = {
        "day": timed(lambda: quietly(DRYPORT, "run", folder / "day.yaml")),
        "bare": timed(lambda: quietly(sys.executable, PEERS / "bare_day.py")),
        "suite": timed(lambda: quietly(DRYPORT, "run", "--jobs", 2)),
    }
    day, bare, suite = interleave(cases, rounds=3).values()
    yield Figure(
        "A MACCS day, pty and collector", seconds(day), f"bare loop: {seconds(bare)}", ratio(day, bare), most=3
    )
    yield Figure("The bundled suite, two cores", seconds(suite), "none", statistics.median(suite), most=30, unit=" s")
