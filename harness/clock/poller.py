"""Selectors over `poll` and `epoll`. They take descriptors, and no file objects."""

import contextlib
import math
import os
import select
import selectors
import stat
from collections.abc import Iterable, Mapping
from typing import Any

Ready = list[tuple[selectors.SelectorKey, int]]

_MOST_IN_A_TURN = 128


def has_epoll() -> bool:
    """Only Linux has it, and gevent and mocks replace it."""
    return isinstance(getattr(select, "epoll", None), type)


class Poller(selectors.BaseSelector):
    """It costs next to nothing when nothing is ready, as in most turns of virtual time."""

    def __init__(self) -> None:
        self._poll: Any = select.poll()
        self._keys: dict[int, selectors.SelectorKey] = {}

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        """Watch a descriptor."""
        self._poll.register(fileobj, _flags(events))
        key = self._keys[fileobj] = selectors.SelectorKey(fileobj, fileobj, events, data)
        return key

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        """Stop watching a descriptor, which may be closed already."""
        key = self._keys.pop(fileobj)
        with contextlib.suppress(OSError):
            self._poll.unregister(fileobj)
        return key

    def get_map(self) -> Mapping[Any, selectors.SelectorKey]:
        """The descriptors that are watched."""
        return self._keys

    def select(self, timeout: float | None = None) -> Ready:
        """Wait for up to so many seconds, rounded up to milliseconds."""
        news = self._poll.poll(timeout and math.ceil(timeout * 1000))
        return self._ready(news) if news else []

    def _ready(self, news: Iterable[tuple[int, int]]) -> Ready:
        """An error or a hang-up wakes both the reader and the writer, who then meet it."""
        ready = []
        for descriptor, flags in news:
            if key := self._keys.get(descriptor):
                reading = selectors.EVENT_READ if flags & ~select.POLLOUT else 0
                writing = selectors.EVENT_WRITE if flags & ~select.POLLIN else 0
                ready.append((key, (reading | writing) & key.events))
        return ready


class FairPoller(Poller):
    """Thousands of clients that speak at once are served over many turns, so timers and serial lines keep their time.

    epoll hands out what is ready in rotation. When it has more than one turn takes, a second epoll that knows no
    sockets lets everything else go ahead.
    """

    def __init__(self) -> None:
        super().__init__()
        self._poll = select.epoll()
        self._lines = select.epoll()

    def own_descriptors(self) -> list[int]:
        """Those of the two epolls."""
        return [self._poll.fileno(), self._lines.fileno()]

    def register(self, fileobj: Any, events: int, data: Any = None) -> selectors.SelectorKey:
        """Watch a descriptor."""
        key = super().register(fileobj, events, data)
        if not stat.S_ISSOCK(os.fstat(fileobj).st_mode):
            self._lines.register(fileobj, _flags(events))
        return key

    def unregister(self, fileobj: Any) -> selectors.SelectorKey:
        """Stop watching a descriptor, which may be closed already."""
        with contextlib.suppress(OSError):
            self._lines.unregister(fileobj)
        return super().unregister(fileobj)

    def select(self, timeout: float | None = None) -> Ready:
        """Wait for up to so many seconds, rounded up to milliseconds."""
        news = self._poll.poll(timeout, _MOST_IN_A_TURN)
        if len(news) == _MOST_IN_A_TURN:
            news = dict(self._lines.poll(0, len(self._keys)) + news).items()
        return self._ready(news)

    def close(self) -> None:
        """Give up the epolls."""
        self._poll.close()
        self._lines.close()


def _flags(events: int) -> int:
    """They are the same for `poll` and `epoll`."""
    reading = select.POLLIN if events & selectors.EVENT_READ else 0
    writing = select.POLLOUT if events & selectors.EVENT_WRITE else 0
    return reading | writing
