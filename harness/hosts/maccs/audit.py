"""A MACCS archive held against what the magnetometer sent and what the cable delivered.

Nothing here is the collector's code, so a defect in that cannot excuse itself.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import reduce
from itertools import accumulate
from operator import xor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dryport.harness.faults.injector import Span
from dryport.harness.host import Audit
from dryport.harness.text import iso_time
from dryport.simulators.maccs.frame import COUNTS_PER_NT, SAMPLES, pack, unpack
from dryport.simulators.maccs.instrument import SEND_AFTER, Magnetometer
from dryport.simulators.maccs.sensor import NOISE_NT

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

_CANDIDATE = re.compile(rb"(?=(\x01\x53.{80}\x04))", re.DOTALL)
_SIZE = 83
_RANGE_FLAGS = 0x7E


class Evidence(NamedTuple):
    rig: Rig
    link: str
    device: Magnetometer
    journal: list[tuple[float, bytes]]
    runs: list[Span]  # of the collector
    full_disks: list[Span]
    outages: list[Span]

    @property
    def margin(self) -> float:
        """How long after its delivery a byte may be read."""
        return 0.001 if self.rig.clock.virtual else 0.5


class _Arrival(NamedTuple):
    """Bytes that pass every check of the protocol."""

    frame: bytes
    begin: float
    end: float
    sent: float | None  # None if the magnetometer never sent them


def audit_archive(folder: Path, rate: int, evidence: Evidence) -> Audit:
    arrivals = _arrivals(evidence)
    by_content = defaultdict(list)
    for index, arrival in enumerate(arrivals):
        by_content[_as_stored(arrival.frame, rate)].append(index)
    good, wrong = [], 0
    violations: list[str] = []
    stored: list[int] = []
    # A drifting clock or a false frame among held-up ones makes them seem older than they are.
    early = 0 if evidence.rig.injector.last_change is None else 2
    for stamp, frame in _records(folder, violations):
        fitting = (i for i in by_content[frame] if stamp + 1 <= arrivals[i].end + evidence.margin)
        found = next((i for i in fitting if not stored or i > stored[-1]), None)
        if found is None:
            violations.append(f"the record of {iso_time(stamp)} is no frame that had arrived by then with its checks")
            continue
        stored.append(found)
        sent = arrivals[found].sent
        if sent is None or stamp >= math.floor(sent):
            wrong += 1
        elif stamp < math.floor(sent) - 1 - early:
            violations.append(f"the frame that was sent at {iso_time(sent)} is stamped {iso_time(stamp)}")
        elif stamp == math.floor(sent) - 1 and _is_true(arrivals[found].frame, sent, evidence.device):
            good.append(stamp)
        else:
            wrong += 1
    violations += [
        f"the frame that arrived intact at {iso_time(arrival.end)} was not stored"
        for arrival in _owed(arrivals, stored, evidence)
    ]
    return Audit(int(evidence.rig.clock.time() - 0.1), good, wrong, violations)


def _arrivals(evidence: Evidence) -> list[_Arrival]:
    rig = evidence.rig
    events = [event for event in rig.transcript.events if (event.link, event.kind) == (evidence.link, "out")]
    ends = list(accumulate(len(event.data) for event in events))
    sendings = defaultdict(list)
    for when, frame in evidence.journal:
        sendings[frame].append(when)
    arrivals = []
    for match in _CANDIDATE.finditer(b"".join(event.data for event in events)):
        if not reduce(xor, match[1][:-1]):
            begin, end = (rig.clock.start + events[bisect_left(ends, match.start() + n)].time for n in (1, _SIZE))
            # A frame can be sent twice: when it is stale, or 256 s later in a constant field.
            sent = [when for when in sendings[match[1]] if when <= end + 1e-3]
            arrivals.append(_Arrival(match[1], begin, end, min([w for w in sent if w > sent[-1] - 255], default=None)))
    return arrivals


def _as_stored(frame: bytes, rate: int) -> bytes:
    if rate == SAMPLES:
        return frame
    samples = unpack(frame[9:-2])
    means = [[math.floor(sum(axis) / 4 + 0.5) for axis in zip(*samples[at : at + 4], strict=True)] for at in (0, 4)]
    body = b"\x01\x1d" + frame[2:9] + pack(means)
    return body + bytes((reduce(xor, body), 0x04))


def _records(folder: Path, violations: list[str]) -> Iterator[tuple[float, bytes]]:
    for path in sorted(folder.glob("*.[28]hz")):
        data, at = path.read_bytes(), 0
        while at < len(data):
            try:
                century, year, month, day, hour, minute, second, _, _, _, length = data[at : at + 11]
                when = datetime(100 * century + year, month, day, hour, minute, second, tzinfo=UTC)
            except ValueError:
                violations.append(f"{path.name} has no whole record at byte {at}")
                break
            if path.stem[2:] != f"{when:%y%j}":
                violations.append(f"{path.name} holds a record of {iso_time(when)}")
            yield when.timestamp(), data[at + 9 : at + 9 + length]
            at += 9 + length


def _is_true(frame: bytes, sent: float, device: Magnetometer) -> bool:
    """Its last sample is the field of its time, unless the frame itself says that an axis is ranging."""
    when = sent - SEND_AFTER + (SAMPLES - 0.5) / SAMPLES
    noise = device.field.noise(when)
    tolerance = 0.1 + 4 * abs(NOISE_NT if noise is None else noise)
    pairs = zip(unpack(frame[-11:-2])[0], device.truth(when).values(), strict=True)
    return bool(frame[2] & _RANGE_FLAGS) or all(abs(count / COUNTS_PER_NT - true) <= tolerance for count, true in pairs)


def _owed(arrivals: list[_Arrival], stored: list[int], evidence: Evidence) -> Iterator[_Arrival]:
    """The intact frames that are missing, though the collector was running with its port plugged in."""
    margin = evidence.margin
    for index in sorted(set(range(len(arrivals))) - set(stored)):
        arrival = arrivals[index]
        begin, end = arrival.begin - margin, arrival.end + margin
        run = next((run for run in evidence.runs if run.begin < begin and end < run.end), None)
        if arrival.sent is None or not run or end > evidence.rig.now():
            continue
        if any(span.begin < end and begin < span.end for span in evidence.outages):
            continue
        # What a full disk refuses waits in memory, and is due once the same run stores a later frame.
        later = bisect_left(stored, index)
        flushed = later < len(stored) and arrivals[stored[later]].end < run.end
        if flushed or not any(span.begin < end and begin < span.end for span in evidence.full_disks):
            yield arrival
