"""Sending each sample to all the clients that have asked for it, however many they are."""

import asyncio
from collections import OrderedDict
from collections.abc import Iterable

from dryport.server.fm300.session import Session

_CLIENTS_PER_TURN = 128


class Broadcast:
    """Writing to thousands of clients takes much of an interval, and must not hold up the next reading.

    So all but the first few only note the sample, and write it in a later turn of the loop. If the next sample has
    come by then, both go in one write. A slow computer thus sends later, and loses nothing.
    """

    def __init__(self) -> None:
        self._waiting: OrderedDict[Session, None] = OrderedDict()

    def send(self, sample: bytes, sessions: Iterable[Session]) -> None:
        """Give the sample to those of the sessions that broadcast."""
        was_idle = not self._waiting
        listeners = [session for session in sessions if session.broadcast]
        for session in listeners[_CLIENTS_PER_TURN:]:
            session.awaits_its_turn = True
            self._waiting[session] = None
        for session in listeners:
            session.publish(sample)
        if was_idle and self._waiting:
            asyncio.get_running_loop().call_soon(self._go_on)

    def _go_on(self) -> None:
        for _ in range(min(len(self._waiting), _CLIENTS_PER_TURN)):
            session, _ = self._waiting.popitem(last=False)
            session.take_turn()
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._go_on)
