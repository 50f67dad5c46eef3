"""A MACCS base station in a rig."""

from dryport.harness.audit.host import RECOVERY_SECONDS, AuditedHost, Ending, NotAuditable
from dryport.harness.audit.streams import Stream
from dryport.harness.instruments.maccs.host import MaccsHost
from dryport.harness.instruments.maccs.news_address import find_server, is_real_server
from dryport.harness.instruments.maccs.streams import relayed_stream
from dryport.harness.rig.host import HostContext
from dryport.server.maccs.base import Base, Settings
from dryport.server.maccs.hop import USUAL_INTERVAL
from dryport.server.news.client import TIMEOUT_SECONDS

_TRANSIT_SECONDS = 2.0  # for a post and a poll on a sound link, and for a record to be a second old when it is stored


class BaseHost(AuditedHost[Settings]):
    """a MACCS base station, which archives a newsgroup"""

    Options = Settings
    port_keys = ()

    def __init__(self, options: Settings, context: HostContext) -> None:
        super().__init__(options, context)
        self._base: Base | None = None

    @classmethod
    def is_external(cls, options: Settings) -> bool:
        """A real news server keeps real time."""
        return is_real_server(options.news)

    @classmethod
    def ending(cls, options: Settings) -> Ending:
        """A request that a fault has swallowed must time out. Then the station posts, and the base polls."""
        seconds = TIMEOUT_SECONDS + 2 * (USUAL_INTERVAL + options.interval) + RECOVERY_SECONDS
        return Ending(seconds, seconds)

    async def start(self) -> None:
        """All of the rig's hosts exist by now, so a wrong name for the server can be refused."""
        self._server = find_server(self, self.options.news)
        await super().start()

    async def run(self) -> None:
        """Poll until cancelled."""
        self._base = Base(self.options, self._server, self.folder, self.machine)
        await self._base.run()

    def state(self) -> dict[str, object]:
        """While it runs, this includes the records that it has stored."""
        own = {"stored": self._base.stored} if self._base and self.running else {}
        return super().state() | own

    def streams(self) -> list[Stream]:
        """One for each station that posts to its group. No fault excuses a record that the station has stored."""
        stations = [host for host in self.context.hosts.values() if isinstance(host, MaccsHost)]
        feeding = [host for host in stations if (host.server, host.options.group) == (self._server, self.options.group)]
        if not feeding:
            raise NotAuditable(f"no station of this rig posts to {self.options.group} on {self.options.news}")
        streams = []
        for station in feeding:
            on_its_way = station.options.post_interval + self.options.interval + _TRANSIT_SECONDS + 2 * self.lateness
            due_by = self.context.clock.now() - on_its_way
            streams.append(relayed_stream(station.name, station.folder, self.folder, station.day_files, due_by))
        return streams
