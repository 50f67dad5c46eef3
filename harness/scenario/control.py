"""The steps that wait, break things, mend them and operate the rig."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Annotated, Any

from dryport.harness.operations import read_action, read_event, read_set
from dryport.harness.scenario.step import Step, StepFailed, pattern_of, require_known, require_pattern
from dryport.simulators.options import Seconds, about

if TYPE_CHECKING:
    from dryport.harness.scenario.model import Scenario
    from dryport.harness.scenario.stage import Stage


class Wait(Step):
    """Time passes."""

    wait: Seconds

    async def run(self, stage: Stage) -> None:
        await asyncio.sleep(self.wait)


class OpenStep(Step):
    """A step whose keys depend on its target."""

    raw: dict[str, Any]


class Inject(OpenStep):
    """A fault begins, or is scheduled."""

    def validate(self, scenario: Scenario) -> None:
        scenario.plan.order(self.raw)

    async def run(self, stage: Stage) -> None:
        stage.rig.injector.add(stage.rig.plan.order(self.raw))
        await stage.rig.settle()


class Set(OpenStep):
    """Options of a running device, or the world's field, get new values."""

    def validate(self, scenario: Scenario) -> None:
        read_set(scenario.plan, self.raw)

    async def run(self, stage: Stage) -> None:
        read_set(stage.rig.plan, self.raw)(stage.rig)


class Event(OpenStep):
    """A step, ramp, sine or storm is added to the field."""

    def validate(self, scenario: Scenario) -> None:
        read_event(scenario.plan, self.raw)

    async def run(self, stage: Stage) -> None:
        read_event(stage.rig.plan, self.raw)(stage.rig)


class Do(OpenStep):
    """The operator does something to a device or a host."""

    def validate(self, scenario: Scenario) -> None:
        read_action(scenario.plan, self.raw)

    async def run(self, stage: Stage) -> None:
        read_action(stage.rig.plan, self.raw)(stage.rig)


class Repair(Step):
    """The faults of a device, host, client or cable end."""

    repair: str
    kind: Annotated[str | None, about("only this kind of fault")] = None

    def validate(self, scenario: Scenario) -> None:
        offers = scenario.plan.offers()
        require_known("target", self.repair, offers)
        if self.kind:
            require_known("fault", self.kind, offers[self.repair].kinds)

    async def run(self, stage: Stage) -> None:
        stage.rig.injector.repair(self.repair, self.kind)
        await stage.rig.settle()


class Stop(Step):
    """A host is stopped in good order, as by SIGTERM."""

    stop: str

    def validate(self, scenario: Scenario) -> None:
        require_known("host", self.stop, scenario.plan.hosts)

    async def run(self, stage: Stage) -> None:
        await stage.rig.hosts[self.stop].stop()


class Start(Step):
    """A host that has stopped or finished runs again."""

    start: str

    def validate(self, scenario: Scenario) -> None:
        require_known("host", self.start, scenario.plan.hosts)

    async def run(self, stage: Stage) -> None:
        await stage.rig.hosts[self.start].start()


class Finish(Step):
    """A host ends by itself."""

    finish: str
    status: int = 0
    says: Annotated[str | None, about("a pattern in its messages or output")] = None
    within: Seconds = 3600.0

    expectations = ("status",)

    def validate(self, scenario: Scenario) -> None:
        require_known("host", self.finish, scenario.plan.hosts)
        require_pattern(self.says)

    async def run(self, stage: Stage) -> None:
        host = stage.rig.hosts[self.finish]
        try:
            await asyncio.wait_for(host.finished(), self.within)
        except TimeoutError:
            raise StepFailed(f"{self.finish} is still running after {self.within:g}s") from None
        said = "\n".join(host.messages).encode()
        if host.status != self.status:
            raise StepFailed(f"{self.finish} ended with status {host.status}, not {self.status}", received=said)
        if self.says and not pattern_of(self.says).search(said):
            raise StepFailed(f"{self.finish} said nothing that fits {self.says!r}", received=said)
