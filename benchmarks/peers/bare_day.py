"""A day of one-second frames through a real pty, on the barest asyncio loop that jumps its clock."""

import asyncio
import os
import selectors
import tty
from typing import Any

FRAMES, SIZE = 86400, 83


class Jumping(selectors.PollSelector):
    now = 0.0

    def select(self, timeout: float | None = None) -> Any:
        ready = super().select(0)
        if not ready and timeout:
            self.now += timeout
        return ready


class Loop(asyncio.SelectorEventLoop):
    def time(self) -> float:
        return selector.now


async def main() -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    received = []
    asyncio.get_running_loop().add_reader(slave, lambda: received.append(len(os.read(slave, 4096))))
    for _ in range(FRAMES):
        os.write(master, bytes(SIZE))
        await asyncio.sleep(1)
    assert sum(received) == FRAMES * SIZE


selector = Jumping()
Loop(selector).run_until_complete(main())
