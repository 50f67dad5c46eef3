"""Paced throughput against the baud rate, and periodic output against the system's clock."""

import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import serial

from benchmarks.common import Figure, dryport, open_raw

_FRAME = 83
_FRAMES = 30


def _throughput(path: str, baud: int) -> float:
    """The slope of the bytes received over time, during three seconds of buffer dumps."""
    with serial.Serial(path, baud, timeout=5) as port:
        port.write(b"D" * 10)
        times, totals = [], [0]
        while not times or times[-1] - times[0] < 3:
            totals.append(totals[-1] + len(port.read(port.in_waiting or 1)))
            times.append(time.perf_counter())
    return statistics.linear_regression(times, totals[1:]).slope


def measure(folder: Path) -> Iterator[Figure]:
    for baud in (300, 1200, 9600, 38400, 115200):
        with dryport(folder, "emulate", "fvm400", "--set", f"baud={baud}") as (_, ready):
            rate = _throughput(ready["serial"][0], baud)
        error = abs(rate / (baud / 10) - 1) * 100
        yield Figure(f"Pacing error, {baud} baud", f"{rate:.2f} B/s", f"{baud // 10} B/s", error, most=2, unit="%")
    with dryport(folder, "emulate", "maccs") as (_, ready):
        port, received, arrivals = open_raw(ready["serial"][0]), 0, []
        while len(arrivals) <= _FRAMES:
            received += len(os.read(port, 4096))
            if received >= _FRAME * (len(arrivals) + 1):
                arrivals.append(time.perf_counter())
        os.close(port)
    lateness = [when - second for second, when in enumerate(arrivals)]
    drift = abs(statistics.median(lateness[-5:]) - statistics.median(lateness[1:6])) * 1000
    yield Figure(
        f"Drift over {_FRAMES} MACCS frames", f"{drift:.2f} ms", "the system's clock", drift, most=2, unit=" ms"
    )
