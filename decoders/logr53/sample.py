"""The reply to #D, alone or in a host's log."""

import re
from datetime import UTC, datetime

from dryport.decoders.decoder import Row

_NAMES = ("bp", "rh", "th", "lwflux", "prlev", "sct", "scc", "sr", "we", "wn", "eleventh", "battery")
SAMPLE_COLUMNS: dict[str, type] = {"time": datetime, **dict.fromkeys(_NAMES, float)}

_NUMBER = re.compile(r"[-+]?\d{1,9}\.\d{1,9}", re.ASCII)
_PREFIX = re.compile(r"(?:(\d{4}[-/]\d\d[-/]\d\d)[ T]+(\d\d:\d\d:\d\d(?:\.\d+)?)Z?\s+)?(\[[^\]]*\]:)?", re.ASCII)


def parse_sample(text: str) -> dict[str, float | None]:
    """A failed sensor's values are None. Raises ValueError with the cause."""
    words = text.split()
    if len(words) != len(_NAMES):
        raise ValueError(f"expected the {len(_NAMES)} values of a #D line, found {len(words)}")
    values: dict[str, float | None] = {}
    for name, word in zip(_NAMES, words, strict=True):
        if _NUMBER.fullmatch(word):
            values[name] = float(word)
        elif word.lower() in ("na", "nan"):
            values[name] = None
        else:
            raise ValueError(f"{name} is {word[:20]!r}, which is neither a decimal number nor Na")
    return values


def parse_log_line(line: str) -> Row | None:
    """A sample behind an optional time stamp and [tag]:. None for a blank line or a tagged remark of the host's."""
    line = line.strip().strip("\ufeff\x1a")
    prefix = _PREFIX.match(line)
    assert prefix
    date, time, tag = prefix.groups()
    text = line[prefix.end() :].strip()
    if not line or (tag and not _NUMBER.match(text) and text.lower().split()[:1] not in (["na"], ["nan"])):
        return None
    values = parse_sample(text)
    when = datetime.fromisoformat(f"{date.replace('/', '-')}T{time}").replace(tzinfo=UTC) if date else None
    return {"time": when, **values}
