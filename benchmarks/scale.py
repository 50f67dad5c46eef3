"""Many clients on one server, and many instruments in one process."""

import contextlib
import os
import re
import resource
import selectors
import socket
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from benchmarks.common import Figure, cpu_seconds, dryport, open_raw, peak_megabytes

_CROWDS, _INSTRUMENTS, _SECONDS = (1000, 10_000), 2000, 20
_MARGIN = 2  # seconds for the last subscription to take effect, and for the last sample to arrive
_DAYS_TO_1970 = 25569


def _gather(descriptors: list[int], ask: bytes = b"", seconds: float = _SECONDS) -> list[bytes]:
    """All that each one says in the time. `ask` is sent to each once a second."""
    heard = {descriptor: bytearray() for descriptor in descriptors}
    with selectors.DefaultSelector() as selector:
        for descriptor in descriptors:
            selector.register(descriptor, selectors.EVENT_READ)
        began, asked = time.monotonic(), 0
        while (elapsed := time.monotonic() - began) < seconds:
            while ask and asked < min(elapsed, _SECONDS - 1) * len(descriptors):
                os.write(descriptors[asked % len(descriptors)], ask)
                asked += 1
            for key, _ in selector.select(0.01):
                heard[key.fd] += os.read(key.fd, 65536)
    return list(map(bytes, heard.values()))


def _stamps(text: bytes) -> list[float]:
    return [(float(day) - _DAYS_TO_1970) * 86400 for day in re.findall(rb"\n(\d{5}\.\d{6}),", text)]


def _broadcast(folder: Path, crowd: int) -> Iterator[Figure]:
    logs = folder / f"logs-{crowd}"
    flags = "--port", 0, "--interval", 0.25, "--max-clients", crowd, "--data-dir", logs
    with dryport(folder, "serve", *flags) as (server, ready), contextlib.ExitStack() as stack:
        address = "127.0.0.1", int(ready["tcp"][0].split(":")[1])
        clients = [stack.enter_context(socket.create_connection(address)) for _ in range(crowd)]
        for client in clients:
            client.sendall(b"broadcast on\r\n\r\n")
        first = time.time() + _MARGIN
        streams = _gather([client.fileno() for client in clients], seconds=_SECONDS + 2 * _MARGIN)
        peak = peak_megabytes(server)
    logged = _stamps(b"".join(path.read_bytes() for path in sorted(logs.glob("*.fmd"))))
    owed = {stamp for stamp in logged if first <= stamp < first + _SECONDS}
    received = list(map(_stamps, streams))
    name = f"{crowd:,} broadcast clients at 0.25 s"
    # A stamp resolves 86 ms, so a step of 0.25 s shows as 0.17 or 0.26 s.
    gaps = sum(not 0.15 < b - a < 0.35 for each in (logged, *received) for a, b in pairwise(each))
    yield Figure(f"{name}, gaps or wrong order", f"{sum(map(len, received)):,} samples", "none", gaps, most=0, unit="")
    missed = sum(len(owed.difference(each)) for each in received)
    yield Figure(f"{name}, samples missed", f"{len(owed)} owed to each", "the data log", missed, most=0, unit="")
    yield Figure(f"{name}, memory", f"{peak:.0f} MB", "none", peak, most=150, unit=" MB")


def _instruments(folder: Path, kind: str, ask: bytes, mark: bytes) -> Iterator[Figure]:
    (folder / "rig.yaml").write_text(f"devices:\n  unit: {{type: {kind}, copies: {_INSTRUMENTS}}}\n")
    with dryport(folder, "emulate", "rig.yaml") as (rig, ready):
        ports = [open_raw(path) for path in ready["serial"]]
        before = cpu_seconds(rig)
        streams = _gather(ports, ask)
        used = cpu_seconds(rig) - before
        for port in ports:
            os.close(port)
    assert min(stream.count(mark) for stream in streams) >= _SECONDS - 2, "an instrument fell behind"
    name = f"{_INSTRUMENTS:,} paced {kind}, one message a second each"
    yield Figure(name, f"{used:.1f} s of CPU", f"{_SECONDS} s of a core", used / _SECONDS, most=1)


def measure(folder: Path) -> Iterator[Figure]:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65536), hard))
    for crowd in _CROWDS:
        yield from _broadcast(folder, crowd)
    yield from _instruments(folder, "maccs", b"", b"\x01\x53")
    yield from _instruments(folder, "fvm400", b"?", b"D\x04")
