"""Any program as a host."""

from __future__ import annotations

import asyncio
import re
import signal
import socket
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from dryport.harness.children import Child
from dryport.harness.errors import InputError
from dryport.harness.faults.host import Crash
from dryport.harness.host import Host
from dryport.harness.links.listen import LOOPBACK, listen
from dryport.harness.located import place, prefixed
from dryport.harness.placeholders import check_placeholders, fill_placeholders
from dryport.server.machine import HostError
from dryport.simulators.options import Seconds, about

if TYPE_CHECKING:
    from dryport.harness.rig import Rig


class ProgramOptions(Struct):
    argv: Annotated[list[str], Meta(min_length=1), about("its arguments, with placeholders such as {mag}")]
    ready: Annotated[str | None, about("a pattern in its output that shows it is ready; else its port, if used")] = None
    within: Annotated[Seconds, about("the deadline for being ready")] = 30.0

    def __post_init__(self) -> None:
        try:
            re.compile(self.ready or "")
        except re.error as error:
            raise ValueError(f"ready is not a regular expression: {error}") from None


class ProgramHost(Host[ProgramOptions]):
    """another program, run without a shell in the host's folder"""

    Options = ProgramOptions
    port_keys = ()
    faults = (Crash,)
    listens = True

    def __init__(self, name: str, options: ProgramOptions, rig: Rig) -> None:
        super().__init__(name, options, rig)
        try:
            check_placeholders(options.argv, rig.plan)
        except ValueError as error:
            raise InputError(prefixed(place(rig.plan.hosts[name].raw, "argv"), str(error))) from None
        with listen(LOOPBACK, 0) as probe:
            self.address = probe.getsockname()
        self._child: Child | None = None

    @classmethod
    def is_external(cls, options: ProgramOptions) -> bool:
        return True

    async def run(self) -> None:
        child = Child(fill_placeholders(self.options.argv, self.rig), self.folder)
        try:
            async with child:
                self._child = child
                await child.wait()
        finally:
            self._child = None
            self.status = child.status
            self.messages += child.output.decode(errors="replace").splitlines()

    async def ready(self) -> None:
        # Nothing announces that another process has begun to listen, so this has to look again and again.
        deadline = self.rig.clock.time() + self.options.within
        await asyncio.sleep(0)
        while self.running and not self._is_ready():
            if self.rig.clock.time() > deadline:
                raise HostError(f"{self.name} is not ready after {self.options.within:g}s")
            await asyncio.sleep(0.01)
        if not self.running and self.status and (self.options.ready or self._uses_port):
            raise HostError(f"{self.name} ended with status {self.status}: {' '.join(self.messages[-3:])}")

    def die(self) -> None:
        if self._child:
            self._child.signal(signal.SIGKILL)

    @property
    def _uses_port(self) -> bool:
        return any(f"{{{self.name}.port}}" in argument for argument in self.options.argv)

    def _is_ready(self) -> bool:
        if not self._child:
            return False
        if self.options.ready:
            return bool(re.search(self.options.ready, self._child.output.decode(errors="replace")))
        if not self._uses_port:
            return True
        assert self.address
        with socket.socket() as probe:
            return probe.connect_ex(self.address) == 0


HOST = ProgramHost
