"""Host software as a part of a rig: started, stopped and crashed."""

import asyncio
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from msgspec import Struct

from dryport.harness.clock.loop import ClockLoop
from dryport.harness.config.located import LocatedDict
from dryport.harness.faults.host import Crash, DiskFull, WatchedDisk
from dryport.harness.links.transcript import Transcript
from dryport.harness.rig.layout import is_real_port
from dryport.harness.rig.listener import Listener
from dryport.server.machine import SYNC_SECONDS, HostError, Machine
from dryport.simulators.faults import Action, Fault

if TYPE_CHECKING:  # they need termios, which the commands on files do without
    from dryport.harness.links.pty import Pty
    from dryport.harness.rig.equipment import Equipment

OptionsT = TypeVar("OptionsT", bound=Struct)

_MESSAGES_KEPT = 1000
_MESSAGES_SHOWN = 20
_STATUS_LINES = 100


class HostContext(NamedTuple):
    """What a rig gives to each of its hosts."""

    name: str
    written: LocatedDict  # its options as the user wrote them
    folder: Path
    is_private: bool  # the rig is a test's, so nothing may depend on this computer's ports or time zone
    is_audited: bool
    verbose: bool
    clock: ClockLoop
    now: Callable[[], float]  # the time for its stamps
    report: Callable[[str], None]
    equipment: "Equipment"
    transcript: Transcript
    listen: Callable[[tuple[str, int]], Listener]
    fill_placeholders: Callable[[Sequence[str]], list[str]]
    hosts: Mapping[str, "Host[Any]"]  # all of the rig's, once it is constructed
    on_ending: Callable[["Host[Any]"], None]  # called when it has ended by itself


@dataclass
class Run:
    """One life of a host. `ending` is None while it lasts; "finish" is an end of its own that a step has expected."""

    begin: float
    end: float = math.inf
    ending: Literal["crash", "stop", "finish", "itself"] | None = None


class Host(Generic[OptionsT]):
    """A subclass overrides `run`, which is cancelled to stop or crash it and called anew to restart it."""

    Options: ClassVar[type[Struct]]
    port_keys: ClassVar[tuple[str, ...]] = ("device",)  # options that name serial ports
    faults: ClassVar[tuple[type[Fault], ...]] = (Crash, DiskFull)
    actions: ClassVar[tuple[type[Action], ...]] = ()
    listens: ClassVar[bool] = False  # it has an `address`
    has_listener: ClassVar[bool] = False  # it listens through us, so faults can reach its connections
    protocol: ClassVar[str] = ""  # what it speaks to its clients, if a trace can explain that
    announces: ClassVar[bool] = False  # `run` sets `up` once it is ready, and it is an error if it ends before

    def __init__(self, options: OptionsT, context: HostContext) -> None:
        self.name = context.name
        self.options = options
        self.context = context
        self.folder = context.folder
        self.disk = WatchedDisk()
        # A test's files are thrown away, and syncing them would only slow it.
        self.disk.sync_seconds = None if context.is_private else getattr(options, "sync", SYNC_SECONDS)
        self.machine = Machine(context.now, self._report, self.disk)
        self.address: tuple[str, int] | None = None
        self.listener: Listener | None = None
        self.ptys: list[tuple[Pty, bool]] = []  # those that it offers, each with whether it has a link
        self.messages: list[str] = []
        self.status: int | None = None  # as a process would exit; None while it runs
        self.crashed = False
        self.runs: list[Run] = []
        self.up = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._crashes = 0

    @classmethod
    def serial_ports(cls, options: OptionsT) -> Iterator[tuple[str, str]]:
        """Each port that the options name, after the key that names it."""
        for key in cls.port_keys:
            value = getattr(options, key)
            references = value if isinstance(value, list) else [value]
            yield from ((key, reference) for reference in references if reference)

    @classmethod
    def command_line(cls, options: OptionsT) -> Sequence[str]:
        """The arguments, with their placeholders, if the host is another program."""
        return ()

    @classmethod
    def recorded(cls, options: OptionsT) -> str | None:
        """The port or the server that it says it records, if that is no port that it is given."""
        return None

    @classmethod
    def is_external(cls, options: OptionsT) -> bool:
        """Whether it uses something that the virtual clock cannot see, and so needs real time."""
        return any(is_real_port(reference) for _, reference in cls.serial_ports(options))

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

    async def catch_up(self) -> None:
        """Return once what it gives to its clients shows the present state of its instrument."""

    def act(self, action: Action) -> None:
        """The operator has done one of `actions`. HostError says why that is not possible."""

    def die(self) -> None:
        """It is being crashed: cut whatever `run` could otherwise use to say goodbye."""

    def last_output(self) -> bytes:
        """The end of what it has said, to show beside a failure."""
        return "\n".join(self.messages[-_MESSAGES_SHOWN:]).encode(errors="replace")

    def complaint_about_ending(self) -> Exception | None:
        """What is wrong if it has ended by itself and nobody expected that. Our own hosts leave this to the audit."""
        return None

    def state(self) -> dict[str, object]:
        """What the control API shows of it, as JSON values."""
        return {"running": self.running, "status": self.status}

    def status_lines(self) -> list[str]:
        """The end of what its operator would see."""
        return self.messages[-_STATUS_LINES:]

    def files(self) -> list[Path]:
        """Those of its files that the live page may hand out."""
        return []

    @property
    def clients(self) -> list[str]:
        """A few words for each client that is connected."""
        return self.listener.clients if self.listener else []

    @property
    def was_cut_short(self) -> bool:
        """Whether we could not run it, or had to end it, which no step can have meant."""
        return False

    @property
    def running(self) -> bool:
        """Whether it has been started and has not ended."""
        return self._task is not None and not self._task.done()

    async def start(self) -> None:
        """Start it unless it is running, and return once it is ready."""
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
        """End it in good order, as SIGTERM would."""
        if self._task:
            self._task.cancel()
        await self.finished()

    async def finished(self) -> None:
        """Return once it is no longer running."""
        if self._task:
            await asyncio.wait([self._task])

    def expect_ending(self) -> None:
        """Note that the scenario meant it to end by itself, as it has."""
        if self.runs and self.runs[-1].ending == "itself":
            self.runs[-1].ending = "finish"

    def close(self) -> None:
        """Give up what it holds between runs."""
        if self.listener:
            self.listener.release()

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        """Begin a fault of its computer or of its clients' connections, and return the function that ends it."""
        if isinstance(fault, DiskFull):
            return self.disk.limit(fault.room)
        if isinstance(fault, Crash):
            self._crash()
            return self._restart
        assert self.listener
        return self.listener.apply(fault, seed)

    def _crash(self) -> None:
        self._crashes += 1
        if not self._task or not self.running or self.crashed:
            return
        self.crashed = True
        self.die()
        # Whatever it would still write on its way out, a killed process does not.
        unfreeze = self.disk.limit(0)
        self._task.add_done_callback(lambda _: unfreeze())
        self._task.cancel()

    def _restart(self) -> None:
        self._crashes -= 1
        if self.crashed and not self._crashes and self._task:
            self._task.add_done_callback(self._launch_unless_crashed)

    def _launch_unless_crashed(self, ended: object) -> None:
        if not self._crashes:
            self._launch()

    def _launch(self) -> None:
        if not self.running:
            self.status = None
            self.crashed = False
            self.up.clear()
            self._task = asyncio.create_task(self._supervise())

    async def _supervise(self) -> None:
        clock = self.context.clock
        run = Run(clock.now())
        self.runs.append(run)
        try:
            await self.run()
        except asyncio.CancelledError:
            run.ending = "stop"
            raise
        except HostError as error:
            self._report(str(error))
            self.status = 1
        except Exception as error:
            self.status = 1
            clock.call_exception_handler({"message": f"the host {self.name} crashed", "exception": error})
        finally:
            self.status = self.status or 0
            run.end = clock.now()
            run.ending = "crash" if self.crashed else run.ending or "itself"
            self.up.set()
        if run.ending == "itself":
            self.context.on_ending(self)

    def _report(self, text: str) -> None:
        if not self.crashed:
            self.messages.append(text)
            del self.messages[:-_MESSAGES_KEPT]
            self.context.report(text)
