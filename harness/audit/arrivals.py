"""Finding an instrument's records in the bytes that a cable delivered, with their times."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from dryport.harness.clock.span import Span
from dryport.harness.links.wire import Passage


class Found(NamedTuple):
    """A record that passes the protocol's checks, in a run of bytes."""

    data: bytes
    begin: int
    known_at: int | None = None  # how many bytes it takes to know that it is whole, if more than up to its end


class Arrival(NamedTuple):
    """A record, and how it travelled."""

    data: bytes
    offset: int  # in all that was delivered
    made: float  # when the device wrote it, or the message in which it ends
    span: Span  # it ends at infinity if the host cannot know yet that it is whole
    genuine: bool  # the device sent just these bytes


def finder(pattern: re.Pattern[bytes]) -> Callable[[bytes], Iterator[Found]]:
    """Make the function that finds records whose only check is their shape."""
    return lambda data: (Found(match[0], match.start()) for match in pattern.finditer(data))


def arrivals(passages: Sequence[Passage], find: Callable[[bytes], Iterable[Found]]) -> Iterator[Arrival]:
    """Each record that `find` sees in all that was delivered."""
    as_sent: defaultdict[float, bytes] = defaultdict(bytes)
    for passage in passages:
        as_sent[passage.written] += passage.data if passage.sent is None else passage.sent
    ends = list(accumulate(len(passage.data) for passage in passages))

    def passage_at(offset: int) -> Passage:
        return passages[bisect_right(ends, offset)]

    for found in find(b"".join(passage.data for passage in passages)):
        end = found.begin + len(found.data)
        first, last = passage_at(found.begin), passage_at(end - 1)
        known_at = found.known_at or end
        span = Span(first.time) if known_at > ends[-1] else Span(first.time, passage_at(known_at - 1).time)
        # After a loss, the head of one message and the tail of a later one can add up to either of them.
        origins = [each.written for each in (last, first) if found.data in as_sent[each.written]]
        yield Arrival(found.data, found.begin, origins[0] if origins else last.written, span, bool(origins))
