"""The small news server in a rig."""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from dryport.harness.config.inputs import user_path
from dryport.harness.faults.host import Crash, DiskFull
from dryport.harness.faults.link import TCP_FAULTS, Fragment, Jitter, Latency, Silence, Stall
from dryport.harness.links.listen import LOOPBACK
from dryport.harness.rig.host import Host, HostContext
from dryport.harness.rig.layout import Port
from dryport.harness.rig.listener import Listener
from dryport.server.maccs.hop import GROUP
from dryport.server.machine import HostError
from dryport.server.news.commands import Reader
from dryport.server.news.files import claim_folder
from dryport.server.news.protocol import check_group_name
from dryport.server.news.session import Session
from dryport.server.news.spool import CannotStore, Refused, Spool
from dryport.simulators.faults import Fault
from dryport.simulators.options import about

_DELIVERY_SECONDS = 1.0  # between looks at the articles that a fault has let go
_MESSAGE_ID = re.compile(rb"(?im)^Message-ID:.*\n")


class LateArticle(Fault):
    """The next articles are accepted, but reach the group only after the repair, behind later ones."""

    kind = "late_article"
    count: Annotated[int, Meta(ge=1), about("how many are held back")] = 1


class RepeatedArticle(Fault):
    """Each article reaches the group again after the repair, under another message ID."""

    kind = "repeated_article"


class NewsOptions(Struct):
    """Where the news server listens and keeps its articles."""

    host: Annotated[str, about("the address to listen on")] = LOOPBACK
    port: Annotated[Port, about("0 takes any free one")] = 1119
    spool: Annotated[str, about("the folder for the articles")] = "spool"
    group: Annotated[str, about("a newsgroup to create, if the spool lacks it")] = GROUP

    def __post_init__(self) -> None:
        check_group_name(self.group)


class NewsHost(Host[NewsOptions]):
    """a small news server"""

    Options = NewsOptions
    port_keys = ()
    # TCP hands over no damaged bytes, so the faults on single bytes are not among these.
    faults = (Crash, DiskFull, LateArticle, RepeatedArticle, Latency, Jitter, Fragment, Stall, Silence, *TCP_FAULTS)
    listens = has_listener = announces = True
    listener: Listener

    def __init__(self, options: NewsOptions, context: HostContext) -> None:
        super().__init__(options, context)
        takes_any_port = context.is_private and "port" not in context.written
        self.listener = context.listen((options.host, 0 if takes_any_port else options.port))
        self.address = self.listener.address
        self._spool: Spool | None = None
        # These articles are still on their way, as on a neighbouring server, so a crash does not lose them.
        self._delayed: list[tuple[Fault, list[bytes]]] = []
        self._due: deque[bytes] = deque()

    async def run(self) -> None:
        """Serve until cancelled."""
        folder = self.folder / user_path(self.options.spool)
        with contextlib.closing(self.listener), claim_folder(folder, "news server"):
            spool = self._spool = self._open_spool(folder)
            await self.listener.open(lambda: Session(Reader(spool, self.machine.now), self._post))
            self.up.set()
            try:
                while True:
                    await asyncio.sleep(_DELIVERY_SECONDS)
                    self._deliver(spool)
            finally:
                self.listener.reset_all()

    def die(self) -> None:
        """A killed server answers nothing more."""
        self.listener.reset_all()

    def state(self) -> dict[str, object]:
        """While it runs, this includes the number of articles in each group."""
        groups = self._spool.groups if self._spool and self.running else {}
        return super().state() | {"articles": {name: len(articles) for name, articles in groups.items()}}

    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        """Begin a fault of its articles, its computer or its connections."""
        if not isinstance(fault, LateArticle | RepeatedArticle):
            return super().apply(fault, seed)
        articles: list[bytes] = []
        self._delayed.append((fault, articles))

        def let_go() -> None:
            self._delayed = [each for each in self._delayed if each[1] is not articles]
            self._due += articles

        return let_go

    def _open_spool(self, folder: Path) -> Spool:
        try:
            return Spool(folder, [self.options.group], self.machine)
        except OSError as error:
            raise HostError(f"cannot use the spool: {error.filename or folder}: {error.strerror}") from None

    def _post(self, text: bytes) -> None:
        assert self._spool
        self._spool.check(text)
        for fault, articles in self._delayed:
            if isinstance(fault, LateArticle) and len(articles) < fault.count:
                articles.append(text)
                return
        self._spool.post(text)
        for fault, articles in self._delayed:
            if isinstance(fault, RepeatedArticle):
                articles.append(_MESSAGE_ID.sub(b"", text, count=1))

    def _deliver(self, spool: Spool) -> None:
        while self._due:
            try:
                spool.post(self._due[0])
            except CannotStore:
                return
            except Refused:
                pass  # its poster has offered it again meanwhile
            self._due.popleft()
