"""The step that holds what a host has stored against the world's truth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from dryport.harness.scenario.step import Step, StepFailed, require_known
from dryport.simulators.options import Seconds, about

if TYPE_CHECKING:
    from dryport.harness.scenario.model import Scenario
    from dryport.harness.scenario.stage import Stage


class AuditStep(Step):
    """Nothing stored was lost, and nothing was accepted that the protocol's own checks could have refused."""

    audit: str
    recovery: Annotated[Seconds | None, about("a right value is stored this soon after the last repair")] = None

    expectations = ("audit",)

    def validate(self, scenario: Scenario) -> None:
        require_known("host", self.audit, scenario.plan.hosts)

    async def run(self, stage: Stage) -> None:
        host = stage.rig.hosts[self.audit]
        if (audit := host.audit()) is None:
            raise StepFailed(f"{self.audit} is of a type that cannot be audited")
        stage.tally.update(
            recovered=len(audit.good), wrong=audit.wrong, lost=max(audit.expected - len(audit.good) - audit.wrong, 0)
        )
        if losses := host.disk.losses():
            raise StepFailed(f"stored data lost: {losses[0]}")
        if audit.violations:
            more = f" (and {len(audit.violations) - 1} more)" if audit.violations[1:] else ""
            raise StepFailed(f"avoidable damage: {audit.violations[0]}{more}")
        if self.recovery is not None:
            repaired = max(stage.rig.injector.last_change or stage.rig.clock.start, audit.deaf_until)
            first = min((when for when in audit.good if when >= repaired), default=None)
            if first is None or first > repaired + self.recovery:
                took = "no true value" if first is None else f"its first true value {first - repaired:.1f}s"
                raise StepFailed(
                    f"slow recovery: {self.audit} stored {took} after the last repair, not within {self.recovery:g}s"
                )
