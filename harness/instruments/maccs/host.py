"""The MACCS station's collector in a rig."""

from pathlib import Path

from msgspec import structs

from dryport.decoders.maccs.stations import station_of_file
from dryport.harness.audit.host import AuditedHost
from dryport.harness.audit.streams import Stream
from dryport.harness.instruments.maccs.news_address import find_server, is_real_server
from dryport.harness.instruments.maccs.streams import archive_stream
from dryport.harness.rig.host import HostContext
from dryport.server.maccs.collector import Collector, Settings
from dryport.server.news.client import Address
from dryport.simulators.maccs.instrument import Magnetometer


class MaccsHost(AuditedHost[Settings]):
    """the MACCS station's collector"""

    Options = Settings
    port_keys = ("device", "gps")

    def __init__(self, options: Settings, context: HostContext) -> None:
        super().__init__(options, context)
        self.server: Address | None = None  # the news server that it posts to
        self._collector: Collector | None = None
        self._settings = structs.replace(
            options,
            device=context.equipment.serial_path(options.device),
            gps=options.gps and context.equipment.serial_path(options.gps),
            station=options.station or self._station_of_device(),
        )

    @classmethod
    def is_external(cls, options: Settings) -> bool:
        """A real news server keeps real time, as a real port does."""
        return super().is_external(options) or is_real_server(options.news or "")

    @property
    def day_files(self) -> str:
        """A wildcard for the names of its files."""
        return f"{self._settings.code}*.{self._settings.rate}hz"

    async def start(self) -> None:
        """All of the rig's hosts exist by now, so the news server can be looked up."""
        if self.options.news:
            self.server = find_server(self, self.options.news)
            self._settings = structs.replace(self._settings, news=str(self.server))
        await super().start()

    async def run(self) -> None:
        """Collect until cancelled."""
        self._collector = Collector(self._settings, self.folder, self.machine)
        await self._collector.run()

    def state(self) -> dict[str, object]:
        """While it runs, this includes its counts and the GPS status."""
        own = self._collector.state() if self._collector and self.running else {}
        return super().state() | own

    def streams(self) -> list[Stream]:
        """The records of all its day files."""
        return [archive_stream(self.source(self.options.device), self.folder, self.options.rate, self.lateness)]

    def _station_of_device(self) -> str | None:
        device = self.context.equipment.device(self.options.device)
        if not isinstance(device, Magnetometer):
            return None
        if device.site:
            return device.site.names[0]
        replayed = station_of_file(Path(device.options.replay or "").name)
        return replayed.code if replayed else None


HOST = MaccsHost
