"""Host software as a part of a rig: started, stopped, crashed and audited."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from msgspec import Struct

from dryport.harness.faults.host import Crash, DiskFull, WatchedDisk
from dryport.harness.faults.injector import Span
from dryport.server.machine import HostError, Machine
from dryport.simulators.faults import Action, Fault

if TYPE_CHECKING:
    from dryport.harness.listener import Listener
    from dryport.harness.rig import Rig

OptionsT = TypeVar("OptionsT", bound=Struct)

RECOVERY_SECONDS = 15


class Audit(NamedTuple):
    """What a host has stored, held against the world's truth."""

    expected: int  # values that a run without faults would have stored
    good: Sequence[float]  # the true time of each stored value that is right
    wrong: int = 0  # stored values that are wrong in a way that the protocol cannot show
    violations: Sequence[str] = ()  # each a thing that the host could have noticed or prevented
    deaf_until: float = 0.0  # recovery is counted from here, if the instrument itself was out of reach after the repair


class Host(Generic[OptionsT]):
    """A subclass overrides `run`, which is cancelled to stop or crash it and called anew to restart it."""

    Options: ClassVar[type[Struct]]
    port_keys: ClassVar[tuple[str, ...]] = ("device",)  # options that name serial ports
    faults: ClassVar[tuple[type[Fault], ...]] = (Crash, DiskFull)
    actions: ClassVar[tuple[type[Action], ...]] = ()
    listens: ClassVar[bool] = False
    announces: ClassVar[bool] = False  # `run` sets `up` once it is ready, and it is an error if it ends before

    def __init__(self, name: str, options: OptionsT, rig: Rig) -> None:
        self.name = name
        self.options = options
        self.rig = rig
        self.folder = rig.host_folder(name)
        self.disk = WatchedDisk()
        self.machine = Machine(rig.now, self._report, self.disk)
        self.address: tuple[str, int] | None = None
        self.listener: Listener | None = None  # where it listens through us, so that faults can reach its connections
        self.messages: list[str] = []
        self.status: int | None = None  # as a process would exit; None while it runs
        self.crashed = False
        self.runs: list[Span] = []
        self.up = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._crashes = 0

    @classmethod
    def is_external(cls, options: OptionsT) -> bool:
        """It uses another process or a real port, and so needs real time."""
        values = [getattr(options, key) for key in cls.port_keys]
        return any("/" in (port or "") for value in values for port in (value if isinstance(value, list) else [value]))

    @classmethod
    def aftermath(cls, name: str, options: OptionsT) -> list[dict[str, Any]]:
        """The steps that follow a campaign's faults in a rig that has none of its own."""
        return [{"wait": RECOVERY_SECONDS}, {"audit": name, "recovery": RECOVERY_SECONDS}]

    async def run(self) -> None:
        """Do the host's work. HostError ends it with status 1; any other exception is a defect."""
        raise NotImplementedError

    async def ready(self) -> None:
        """Return once it has opened its ports."""
        await asyncio.sleep(0)
        if self.announces:
            await self.up.wait()
            if self.status:
                raise HostError(self.messages[-1] if self.messages else f"{self.name} did not start")

    def act(self, action: Action) -> None:
        """The operator has done one of `actions`. HostError says why that is not possible."""

    def audit(self) -> Audit | None:
        return None

    def state(self) -> dict[str, object]:
        return {"running": self.running, "status": self.status}

    @property
    def running(self) -> bool:
        return self._task is not None and not self._task.done()

    def full_disks(self) -> list[Span]:
        return self.rig.injector.spans(DiskFull.kind, self.name)

    async def start(self) -> None:
        self._launch()
        await self.ready()

    async def settled(self) -> None:
        """Return once a crash or a restart that is under way is complete."""
        if self.crashed:
            await self.finished()
            await asyncio.sleep(0)
        if self.running:
            await self.ready()

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
        await self.finished()

    async def finished(self) -> None:
        if self._task:
            await asyncio.wait([self._task])

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        if isinstance(fault, DiskFull):
            return self.disk.limit(fault.room)
        self._crashes += 1
        if self._task and self.running and not self.crashed:
            self.crashed = True
            self.die()
            # Whatever it would still write on its way out, a killed process does not.
            unfreeze = self.disk.limit(0)
            self._task.add_done_callback(lambda _: unfreeze())
            self._task.cancel()
        return self._restart

    def die(self) -> None:
        """Cut whatever `run` could otherwise use to say goodbye."""

    def _restart(self) -> None:
        self._crashes -= 1
        if self.crashed and not self._crashes and self._task:
            self._task.add_done_callback(lambda _: None if self._crashes else self._launch())

    def _launch(self) -> None:
        if not self.running:
            self.status, self.crashed = None, False
            self.up.clear()
            self._task = asyncio.create_task(self._supervise())

    async def _supervise(self) -> None:
        self.runs.append(Span(self.rig.clock.now()))
        try:
            await self.run()
        except HostError as error:
            self._report(str(error))
            self.status = 1
        except Exception as error:
            self.status = 1
            self.rig.on_defect(f"the host {self.name} crashed", error)
        finally:
            self.status = self.status or 0
            self.runs[-1] = self.runs[-1]._replace(end=self.rig.clock.now())
            self.up.set()

    def _report(self, text: str) -> None:
        if not self.crashed:
            self.messages.append(text)
            del self.messages[:-1000]
            self.rig.report(self.name, text)
