"""Real time on Linux: waiting for I/O, with a short cut for the usual case of one request at a time."""

import contextlib
import math
import os
import select
import selectors
import threading
import time
from typing import Any

Ready = list[tuple[selectors.SelectorKey, int]]

_BRISK_SECONDS = 150e-6


class ExpressSelector(selectors.BaseSelector):
    """While a lone reader is all there is to do, it is called from here, without a turn of the loop.

    That needs asyncio's private `_ready` and `_scheduled`, and its (reader, writer) handles in each key's data.
    """

    def __init__(self, loop: Any) -> None:
        self._loop = loop
        self._epoll = select.epoll()
        self._keys: dict[int, selectors.SelectorKey] = {}
        # On one core, or beside the user's own thread, spinning would only keep the client waiting.
        self._may_spin = len(os.sched_getaffinity(0)) > 1 and threading.current_thread() is threading.main_thread()

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        mask = select.EPOLLIN * bool(events & selectors.EVENT_READ) | select.EPOLLOUT * bool(
            events & selectors.EVENT_WRITE
        )
        self._epoll.register(fileobj, mask)
        self._keys[fileobj] = selectors.SelectorKey(fileobj, fileobj, events, data)
        return self._keys[fileobj]

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        key = self._keys.pop(fileobj)
        with contextlib.suppress(OSError):  # it has been closed already
            self._epoll.unregister(fileobj)
        return key

    def get_map(self) -> Any:
        return self._keys

    def close(self) -> None:
        self._epoll.close()

    def select(self, timeout: float | None = None) -> Ready:
        callbacks, timers = self._loop._ready, self._loop._scheduled
        first_timer = timers[0] if timers else None
        deadline = None if timeout is None else time.monotonic() + timeout
        served_at, brisk = -math.inf, False
        while True:
            events = (brisk and self._look_again(served_at + _BRISK_SECONDS)) or self._epoll.poll(
                timeout, len(self._keys)
            )
            if timeout == 0 or len(events) != 1 or events[0][1] != select.EPOLLIN:
                return [(key, _events(mask) & key.events) for fd, mask in events if (key := self._keys.get(fd))]
            brisk = self._may_spin and time.monotonic() - served_at < _BRISK_SECONDS
            self._keys[events[0][0]].data[0]._run()
            served_at = time.monotonic()
            if callbacks or (timers[0] if timers else None) is not first_timer:
                return []
            if deadline is not None and (timeout := deadline - served_at) <= 0:
                return []

    def _look_again(self, until: float) -> list[tuple[int, int]]:
        """A client that asks as fast as it can is back sooner than we could fall asleep and wake."""
        while not (events := self._epoll.poll(0, len(self._keys))) and time.monotonic() < until:
            os.sched_yield()
        return events


def _events(mask: int) -> int:
    """An error or a hang-up wakes both the reader and the writer."""
    return selectors.EVENT_READ * bool(mask & ~select.EPOLLOUT) | selectors.EVENT_WRITE * bool(mask & ~select.EPOLLIN)
