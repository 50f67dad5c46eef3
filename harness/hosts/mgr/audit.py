"""An .MGR file held against what crossed the wires, and against the world."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import reduce
from itertools import accumulate
from operator import xor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dryport.decoders.mgr import MgrDecoder, MgrOptions
from dryport.decoders.mgr.gps import Sentence
from dryport.harness.faults.injector import Span
from dryport.harness.host import Audit
from dryport.server.mgr.settings import Settings
from dryport.simulators.grad601.console import Grad601

if TYPE_CHECKING:
    from dryport.harness.rig import Rig


_SENTENCE = re.compile(rb"\$([ -#%-~]{0,246})\*([0-9A-Fa-f]{2})(?=[\r\n$])")
_BARE_SENTENCE = re.compile(rb"\$([ -#%-)+-~]{0,249})()(?=[\r\n])")
_VALUES = re.compile(rb"PBAR, *([-+]?\d{1,6}) *(?:,(?: *([-+]?\d{1,6}))? *)?")
_LATENESS = 0.25  # how long a busy computer may leave bytes unread
_STAMP_ERROR = 0.5
# What comes of damage that the recorder has marked, or of damage that has passed a checksum.
_EXCUSED_PROBLEMS = ("bad_checksum", "bad_fix", "no_position", "no_geometry")


class _Item(NamedTuple):
    content: tuple[int, ...] | bytes
    time: float
    began: float = 0.0


def audit_survey(rig: Rig, settings: Settings, path: Path, deaf: Sequence[Span]) -> Audit:
    """`deaf` are the times from which nothing can be asked of the recorder."""
    decoder = MgrDecoder(MgrOptions())
    readings: list[list[_Item]] = [[] for _ in range(9)]
    sentences: list[_Item] = []

    def since_start(local: datetime | None) -> float:
        return (local or datetime.min).replace(tzinfo=UTC).timestamp() - 3600 * hours - rig.clock.start  # noqa: DTZ901

    def on_sentence(sentence: Sentence, time: datetime | None) -> None:
        if not sentence.marked_bad:
            sentences.append(_Item(sentence.text.encode("latin-1"), since_start(time)))

    hours, decoder.on_sentence = settings.utc_offset or 0.0, on_sentence
    for row in decoder.rows([path.read_bytes() if path.exists() else b""]):
        stored = readings[row["console"] - 1]
        earlier = stored.pop().content if row["sensor"] == 2 else ()
        stored.append(_Item((*earlier, row["value"]), since_start(row["time"])))
    violations = [
        f"{path.name}: byte {each.offset}: {each.message}"
        for each in decoder.problems
        if each.kind not in _EXCUSED_PROBLEMS
    ]
    expected = wrong = 0
    good: list[float] = []
    for index, port in enumerate(settings.consoles):
        console = rig.device(port)
        pattern = _SENTENCE if getattr(console.options, "checksum", True) else _BARE_SENTENCE
        delivered = list(_delivered(rig, port, pattern, _values))
        violations += _compare(f"console {index + 1}", readings[index], delivered, _excused(rig, port, deaf))
        if isinstance(console, Grad601):
            expected += int(rig.clock.time() * console.options.rate)
            right = [when for item in readings[index] if _is_true(console, item, when := rig.clock.start + item.time)]
            good, wrong = good + right, wrong + len(readings[index]) - len(right)
    if settings.gps:
        delivered = list(_delivered(rig, settings.gps, _SENTENCE, lambda match: match[0]))
        violations += _compare("the GPS receiver", sentences, delivered, _excused(rig, settings.gps, deaf))
    return Audit(expected, good, wrong, violations)


def _values(match: re.Match[bytes]) -> tuple[int, ...] | None:
    found = _VALUES.fullmatch(match[1])
    return tuple(min(max(int(value), -999), 9999) for value in found.groups() if value) if found else None


def _delivered(
    rig: Rig,
    port: str,
    pattern: re.Pattern[bytes],
    content: Callable[[re.Match[bytes]], tuple[int, ...] | bytes | None],
) -> Iterator[_Item]:
    """The intact sentences that the cable delivered."""
    link = rig.link(port).name
    events = [event for event in rig.transcript.events if event.link == link and event.kind == "out"]
    ends = list(accumulate(len(event.data) for event in events))
    for match in pattern.finditer(b"".join(event.data for event in events)):
        if (not match[2] or reduce(xor, match[1], 0) == int(match[2], 16)) and (found := content(match)):
            began, ended = (events[bisect_right(ends, index)].time for index in match.span())
            yield _Item(found, ended, began)


def _excused(rig: Rig, port: str, deaf: Sequence[Span]) -> list[Span]:
    """With the outages of the port and the moment just past, in seconds since the start."""
    margin = 1e-3 if rig.clock.virtual else _LATENESS
    start, spans = rig.clock.start, [*deaf, *rig.outages(port), Span(rig.clock.now())]
    return [Span(begin - start - margin, end - start + margin) for begin, end in spans]


def _compare(source: str, stored: list[_Item], delivered: list[_Item], excused: list[Span]) -> Iterator[str]:
    for item in _missing(stored, delivered):
        yield f"{item.content!r} is stored for {source} at {item.time:.2f}s, but did not arrive intact then"
    owed = [item for item in delivered if not any(item.began <= end and begin <= item.time for begin, end in excused)]
    for item in _missing(owed, stored):
        yield f"{item.content!r} arrived intact from {source} at {item.time:.2f}s, but is not stored"


def _missing(wanted: list[_Item], among: list[_Item]) -> Iterator[_Item]:
    """Both are in the order of arrival, and each of `among` can answer for one of `wanted`."""
    position = 0
    for item in wanted:
        while position < len(among) and among[position].time < item.time - _STAMP_ERROR:
            position += 1
        index = position
        while index < len(among) and among[index].content != item.content:
            index = index + 1 if among[index].time <= item.time + _STAMP_ERROR else len(among)
        if index < len(among) and among[index].time <= item.time + _STAMP_ERROR:
            position = index + 1
        else:
            yield item


def _is_true(console: Grad601, item: _Item, when: float) -> bool:
    """To within the noise, at some moment of the 50 ms before its stamp."""
    tolerance = 1 + 3.5 * console.options.noise / console.options.resolution
    truths = []
    for lag in (0.0, 0.05, -0.005):
        truths.append(console.true_counts(when - lag))
        ranges = zip(item.content, zip(*truths, strict=True), strict=False)
        if all(min(true) - tolerance <= value <= max(true) + tolerance for value, true in ranges):
            return len(item.content) == len(truths[0])
    return False
