"""Bytes and times, made fit to show."""

from datetime import UTC, datetime

_NAMED = {"\t": r"\t", "\n": r"\n", "\r": r"\r", '"': r"\"", "\\": r"\\"}


def _escape(character: str) -> str:
    if character in _NAMED:
        return _NAMED[character]
    if " " <= character <= "~":
        return character
    return f"\\x{ord(character):02x}"


_ESCAPES = [_escape(chr(byte)) for byte in range(256)]


def visible(data: bytes, limit: int | None = None) -> str:
    """Bytes spelled as in a double-quoted YAML string, so that they can be pasted into a scenario."""
    if limit is not None and len(data) > limit:
        return f"{visible(data[:limit])}... ({len(data)} bytes)"
    return "".join([_ESCAPES[byte] for byte in data])


def iso_time(when: datetime | float) -> str:
    """To the millisecond; with Z unless it is a local time."""
    if not isinstance(when, datetime):
        when = datetime.fromtimestamp(round(when, 3), UTC)
    text = when.isoformat(timespec="milliseconds")
    return text.removesuffix("+00:00") + "Z" if text.endswith("+00:00") else text


def seconds_of(time: datetime) -> float:
    """Seconds since 1970. A time without a zone is taken as UTC, whatever the computer's zone."""
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
