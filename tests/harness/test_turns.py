"""Our loop's turns, held against asyncio's own, and the state that virtual runs leave to each other."""

import asyncio
import contextvars
import os
import random

import pytest

from dryport.harness.clock.loop import VIRTUAL, ClockLoop
from dryport.harness.clock.selector import TimeSelector
from dryport.harness.links.watcher import OpenWatcher, Visit

NAME = contextvars.ContextVar("name", default=None)


class PlainLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        selector = TimeSelector(VIRTUAL)
        self.time = selector.time
        super().__init__(selector)


async def tangle(seed):
    """Timers, callbacks, tasks and a pipe that set each other off, fail and are cancelled."""
    loop, generator = asyncio.get_running_loop(), random.Random(seed)
    log, handles = [], []
    reader, writer = os.pipe()
    loop.set_exception_handler(lambda _, context: log.append(repr(context["exception"])))
    loop.add_reader(reader, lambda: log.append(os.read(reader, 100)))

    async def sleeper(number):
        await asyncio.sleep(generator.random())
        act(number)

    def act(number):
        log.append((number, loop.time(), NAME.get()))
        NAME.set(number)
        for child in range(3 * number + 1, min(3 * number + 4, 3000)):
            choice = generator.randrange(4)
            if choice == 0:
                handles.append(loop.call_soon(act, child))
            elif choice == 1:
                handles.append(loop.create_task(sleeper(child)))
            else:
                handles.append(loop.call_later(generator.uniform(-1, 200_000), act, child))
        if number > 20 and generator.random() < 0.5:
            generator.choice(handles[10:]).cancel()
        if generator.random() < 0.1:
            os.write(writer, b"x")
            raise ValueError(number)

    act(0)
    await asyncio.sleep(2_000_000)
    loop.remove_reader(reader)
    os.close(reader)
    os.close(writer)
    return list(log)  # the errors of tasks are added when those are freed


@pytest.mark.parametrize("seed", range(1, 4))
def test_it_runs_what_asyncio_would_in_the_same_order(seed):
    with asyncio.Runner(loop_factory=PlainLoop) as runner:
        expected = runner.run(tangle(seed))
    assert len(expected) > 500
    assert ClockLoop(0, VIRTUAL).run(tangle(seed)) == expected


def test_timers_of_one_instant_run_in_the_order_in_which_they_were_set():
    async def race():
        order = []
        for number in range(50):
            asyncio.get_running_loop().call_at(1, order.append, number)
        await asyncio.sleep(2)
        return order

    assert ClockLoop(0, VIRTUAL).run(race()) == list(range(50))


def test_a_run_hears_nothing_of_the_visits_in_the_run_before_it(tmp_path):
    (port := tmp_path / "port").touch()
    clock = ClockLoop(0, VIRTUAL)
    first, visits = OpenWatcher(clock), []
    descriptor = first.descriptor
    first.watch(str(port), visits.extend)
    port.read_bytes()
    first.close()
    port.read_bytes()

    second = OpenWatcher(clock)
    assert second.descriptor == descriptor
    with pytest.raises(BlockingIOError):
        os.read(descriptor, 4096)
    second.watch(str(port), visits.extend)
    port.write_bytes(b"")
    second.sync()
    second.close()
    clock.close()
    assert visits == [Visit.OPEN, Visit.WRITER_LEFT]
