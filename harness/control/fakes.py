"""An instrument, and an FM300 server with one behind it, as objects for tests."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dryport.harness.control.background import Background
from dryport.harness.errors import InputError
from dryport.harness.hosts.fm300 import FM300Host
from dryport.harness.links.listen import address_text
from dryport.harness.located import split
from dryport.harness.plan import server_rig, single_device_rig
from dryport.server.fm300.client import FM300Client

if TYPE_CHECKING:
    from pyvisa import ResourceManager


class Emulator(Background):
    """One instrument on ptys. The options are those that `dryport devices DEVICE` lists, and `world`."""

    def __init__(
        self, device: str, *, seed: int = 0, start: datetime | str | None = None, speed: float = 1.0, **options: Any
    ) -> None:
        super().__init__(single_device_rig(device, options), seed, start, speed)
        self._name = next(iter(self._plan.devices))

    @property
    def port(self) -> str:
        """The path to open. It is a symlink, and stays right after an unplug."""
        return self.ports[0]

    @property
    def ports(self) -> list[str]:
        return [pty.path for pty in self._rig.instruments[self._name].ptys]

    @property
    def url(self) -> str:
        """The pyserial URL of the first port, if it was given `rfc2217=0` or `tcp=0`."""
        instrument = self._rig.instruments[self._name]
        for scheme, ports in (("rfc2217", instrument.rfc2217_ports), ("socket", instrument.tcp_ports)):
            if ports:
                return f"{scheme}://{address_text(ports[0].address)}"
        raise InputError("it has a URL only with the option tcp=0 or rfc2217=0")

    def attach_visa(self, manager: ResourceManager, name: str = "ASRL1::INSTR", port: str | None = None) -> str:
        """Offer a port in process, as a resource of `pyvisa.ResourceManager("@sim")`. Returns the resource's name."""
        from dryport.harness.links.visa import VisaPort

        async def attach() -> str:
            return VisaPort(self._rig.link(f"{self._name}.{port}" if port else self._name), manager, name).name

        return self._call(attach())


class FakeServer(Background):
    """The FM300 server, called `server`, on a free port, with an emulated `fvm400` behind it.

    It takes the settings of `dryport serve`, and for the instrument `field`, `replay`, `pacing` and `world`.
    """

    def __init__(
        self, *, seed: int = 0, start: datetime | str | None = None, speed: float = 1.0, **settings: Any
    ) -> None:
        device, server = split(settings, "field", "replay", "pacing", "world")
        if "data_dir" in server:
            server["data_dir"] = Path(server["data_dir"]).absolute()
        super().__init__(server_rig(server, device), seed, start, speed)

    @property
    def address(self) -> tuple[str, int]:
        address = self._rig.hosts["server"].address
        assert address
        return address

    @property
    def host(self) -> str:
        return self.address[0]

    @property
    def port(self) -> int:
        return self.address[1]

    @property
    def data_dir(self) -> Path:
        """Where the logs are. Unless it was given, it is removed at the end."""
        server = self._rig.hosts["server"]
        return server.folder / str(server.options.data_dir)

    def client(self) -> FM300Client:
        return FM300Client(*self.address)

    def set(self, **options: Any) -> None:
        """As for an Emulator. It returns once the next sample is in, so that GET SAMPLE shows the change."""
        super().set(**options)
        server = self._rig.hosts["server"]
        assert isinstance(server, FM300Host)
        self._call(server.next_sample())
