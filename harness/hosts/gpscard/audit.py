"""A GPSCard collector's file, held against the wire and the world. It finds records without the collector's scanner."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import reduce
from itertools import accumulate
from operator import xor
from typing import TYPE_CHECKING, Any, NamedTuple

from dryport.decoders.decoder import Row
from dryport.decoders.gpscard import GPSCardDecoder, GPSCardOptions
from dryport.harness.faults.injector import Span
from dryport.harness.host import Audit
from dryport.harness.text import visible

if TYPE_CHECKING:
    from dryport.harness.rig import Rig
    from dryport.simulators.device import Device

_CANDIDATE = re.compile(
    rb"\xaa\x44\x11(?=..\0\0\0(.[\0-\x10])\0\0)|[$!](COM[12],[ -~\xff]*|[ \"#%-)+-~]*)\*([0-9A-Fa-f]{2})(?!<)",
    re.DOTALL,
)
_METRES_A_DEGREE = 111_700
_REAL_TIME_SLACK = 0.3  # for bytes that are on their way through the kernel


class _Found(NamedTuple):
    data: bytes
    begin: int
    known_at: int  # the byte after which no damaged frame before it can still turn out to be whole


def _intact(stream: bytes) -> Iterator[_Found]:
    position = reach = 0
    while match := _CANDIDATE.search(stream, position):
        begin, position = match.span()
        end = begin + int.from_bytes(match[1], "little") if match[1] else position
        reach = max(reach, end + (not match[1]))  # a sentence is over once its line ends
        data = stream[begin:end]
        if match[1] and position < end <= len(stream) and not reduce(xor, data):
            position = end
            yield _Found(data, begin, reach)
        elif match[3] and reduce(xor, match[2], 0) == int(match[3], 16):
            yield _Found(data, begin, reach)


def audit(rig: Rig, reference: str, stored: bytes, blind: Sequence[Span]) -> Audit:
    """`blind` are the times at which the collector did not run, or could not read or write."""
    link, start = rig.link(reference).name, rig.clock.start
    events = [event for event in rig.transcript.events if event.link == link and event.kind == "out"]
    sent = {
        each.data for each in _intact(b"".join(event.data if event.sent is None else event.sent for event in events))
    }
    delivered = b"".join(event.data for event in events)
    ends = list(accumulate(len(event.data) for event in events))
    times = [*(start + event.time for event in events), math.inf]
    slack = 1e-6 if rig.clock.virtual else _REAL_TIME_SLACK
    blind = [*blind, Span(rig.clock.now())]

    kept = [each.data for each in _intact(stored)]
    violations = []
    if b"".join(data + b"\r\n" * (data[0] != 0xAA) for data in kept) != stored:
        violations.append("the file holds more than whole records with right checksums")
    spare, arrivals = Counter(kept), dict[bytes, float]()
    owed: Counter[bytes] = Counter()
    for data, begin, known_at in _intact(delivered):
        first, last = times[bisect_right(ends, begin)], times[bisect_right(ends, known_at - 1)]
        arrivals.setdefault(data, last)
        spare[data] -= 1
        if data in sent and not any(since - slack <= last and first <= until + slack for since, until in blind):
            owed[data] += 1
    for data, count in (owed - Counter(kept)).items():
        if stored.count(data) < count + kept.count(data):  # a damaged frame may pass its check with this inside it
            violations.append(f'"{visible(data, 40)}" arrived intact, and was not stored')
    for data, count in (+spare).items():
        if delivered.count(data) < count:
            violations.append(f'"{visible(data, 40)}" is stored more often than it arrived')

    good, wrong = set(), sum(data not in sent for data in kept)
    decoder = GPSCardDecoder(GPSCardOptions(datetime.fromtimestamp(start, UTC)))
    genuine = [data for data in kept if data in sent]
    for data in genuine:
        for row in decoder.feed(data + b"\r\n" * 2)[:1]:
            if row["time"] and not row.get("solution_status") and row.get("quality") != 0:
                if _is_true(row, rig.device(reference), arrivals.get(data, math.inf)):
                    good.add((row["time"].timestamp(), row["log"]))
                else:
                    wrong += 1
    return Audit(0, sorted(time for time, _ in good), wrong, violations)


def _is_true(row: Row, device: Device[Any], arrived: float) -> bool:
    time = row["time"].timestamp()
    truth, metres = device.truth(time), 4 * device.options.noise + 0.05
    across = metres / _METRES_A_DEGREE
    along = across / max(math.cos(math.radians(truth["latitude"])), 1e-6)
    limits = {"latitude": across, "longitude": along, "height_m": metres}
    return time <= arrived + 0.1 and all(
        row.get(name) is None or abs(row[name] - truth[name]) <= limit for name, limit in limits.items()
    )
