"""How a scenario, or one requirement of `dryport check`, turned out."""

from typing import Literal

from msgspec import Struct

from dryport.harness.transcript import Event

Status = Literal["passed", "failed", "error", "skipped"]


class Outcome(Struct):
    name: str
    title: str
    status: Status = "passed"
    checks: list[str] = []
    where: str = ""
    message: str = ""
    expected: bytes | None = None
    received: bytes | None = None
    traffic: list[Event] = []  # the end of it
    repeat: str = ""  # the command that runs it again
    seed: int = 0
    seconds: float = 0.0
    simulated_seconds: float = 0.0
    tally: dict[str, int] = {}  # recovered, lost and wrong values, from audits
    picture: bytes | None = None  # PNG

    @property
    def is_bad(self) -> bool:
        return self.status in ("failed", "error")
