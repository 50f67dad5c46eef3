"""A transcript file as requests, each with the replies that followed it."""

import json
import re
from datetime import datetime
from typing import NamedTuple

from dryport.simulators.options import OptionError

_VERSION = 1
_SPEED = re.compile(rb"([1-9]\d{1,6}) baud")


class Timed(NamedTuple):
    time: float  # at which the last byte arrived
    data: bytes


class Exchange(NamedTuple):
    sent: list[Timed]  # nothing, for what the device says before anyone has spoken
    replies: list[Timed]

    @property
    def request(self) -> bytes:
        return b"".join(piece.data for piece in self.sent)


class Recording(NamedTuple):
    start: float
    seed: int
    baud: int
    exchanges: list[Exchange]


def read_recording(path: str, text: str, link: str | None = None) -> Recording:
    """The traffic of one link: the first in the file, unless one is named."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    try:
        header = json.loads(lines[0][1])
        version, start = header["transcript"], datetime.fromisoformat(header["start"]).timestamp()
        seed, baud = int(header.get("seed", 0)), max(int(header.get("baud", 9600)), 50)
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise OptionError("replay", f"{path}:1: not a transcript; 'dryport tap' and --transcript write them") from None
    if version != _VERSION:
        raise OptionError("replay", f"{path}:1: transcript version {version!r} needs a newer dryport")
    exchanges, links = [Exchange([], [])], set()
    bauds: dict[str, int] = {}  # at which each link's traffic begins
    for number, line in lines[1:]:
        try:
            event = json.loads(line)
            name, kind, piece = (
                str(event["link"]),
                event["kind"],
                Timed(event["t"] + 0.0, event["data"].encode("latin-1")),
            )
            if not 0 <= piece.time < 1e9:
                raise ValueError(piece.time)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            if number == lines[-1][0] and not text.endswith("\n"):
                break  # the recorder was killed in mid-line
            raise OptionError("replay", f"{path}:{number}: not an event with t, link, kind and data") from None
        if kind == "note" and name not in links and (speed := _SPEED.fullmatch(piece.data)):
            bauds[name] = int(speed[1])
        if kind not in ("in", "out") or not piece.data:
            continue
        links.add(name)
        if name != (link := link or name):
            continue
        if kind == "in" and (exchanges[-1].replies or not exchanges[-1].sent):
            exchanges.append(Exchange([], []))
        (exchanges[-1].sent if kind == "in" else exchanges[-1].replies).append(piece)
    if link is None or link not in links:
        found = f"of the link {link!r}; it has {', '.join(sorted(links))}" if links else "at all"
        raise OptionError("replay", f"{path}: there is no traffic {found}")
    return Recording(start, seed, bauds.get(link, baud), exchanges)
