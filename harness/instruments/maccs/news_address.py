"""How a host of a rig finds the news server that it names."""

from typing import Any

from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.located import place, prefixed
from dryport.harness.rig.host import Host
from dryport.server.news.client import Address


def is_real_server(reference: str) -> bool:
    """Whether it is an address, and not the name of one of the rig's hosts."""
    return ":" in reference or "." in reference


def find_server(client: Host[Any], reference: str) -> Address:
    """The server that a host's key `news` names. Raises InputError if there is none."""
    from dryport.harness.instruments.maccs.news import NewsHost  # most stations have none, and it is slow to load

    where = place(client.context.written, "news")
    if is_real_server(reference):
        try:
            return Address.parse(reference)
        except ValueError as error:
            raise InputError(prefixed(where, str(error))) from None
    servers = {name: host for name, host in client.context.hosts.items() if isinstance(host, NewsHost)}
    if reference not in servers:
        hint = "name a host of the type news, or give HOST:PORT"
        cause = unknown("news server", reference, servers) if servers else f"unknown news server {reference!r}; {hint}"
        raise InputError(prefixed(where, cause))
    return Address(*servers[reference].listener.address)
