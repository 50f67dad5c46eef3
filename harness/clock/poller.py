"""A selector over `poll` that costs next to nothing when nothing is ready, which is most turns of virtual time."""

import math
import select
import selectors
from collections.abc import Mapping
from typing import Any

Ready = list[tuple[selectors.SelectorKey, int]]

_new_poll: Any = getattr(select, "poll", None)  # taken now, before eventlet or a mock can replace it


class Poller(selectors.BaseSelector):
    """Its map is keyed by descriptors, which is how asyncio asks."""

    def __init__(self) -> None:
        self._poll = _new_poll()
        self._keys: dict[int, selectors.SelectorKey] = {}

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        """Watch a descriptor, or watch it for other events."""
        key = self._keys[fileobj] = selectors.SelectorKey(fileobj, fileobj, events, data)
        reading = select.POLLIN if events & selectors.EVENT_READ else 0
        writing = select.POLLOUT if events & selectors.EVENT_WRITE else 0
        self._poll.register(fileobj, reading | writing)
        return key

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        """Stop watching a descriptor."""
        key = self._keys.pop(fileobj)
        self._poll.unregister(fileobj)
        return key

    def get_map(self) -> Mapping[Any, selectors.SelectorKey]:
        """The descriptors that are watched."""
        return self._keys

    def select(self, timeout: float | None = None) -> Ready:
        """An error or a hang-up wakes both the reader and the writer, who then meet it."""
        ready = []
        for descriptor, news in self._poll.poll(timeout and math.ceil(timeout * 1000)):
            key = self._keys[descriptor]
            reading = selectors.EVENT_READ if news & ~select.POLLOUT else 0
            writing = selectors.EVENT_WRITE if news & ~select.POLLIN else 0
            ready.append((key, (reading | writing) & key.events))
        return ready
