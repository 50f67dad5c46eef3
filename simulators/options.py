"""The vocabulary in which devices describe their options, commands and evidence."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

Grade = Literal["CAPTURE", "DRIVER", "MANUAL", "SIBLING", "ASSUMED"]

_YEARS_100 = 100 * 365.25 * 86400

# Users write these as 90, 250ms, 2s, 5m, 1h30m or 1d. The range is an extra, so that an option can add a narrower one.
Seconds = Annotated[float, Meta(extra={"duration": (0, _YEARS_100)})]
SignedSeconds = Annotated[float, Meta(extra={"duration": (-_YEARS_100, _YEARS_100)})]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=360)]
Baud = Annotated[int, Meta(ge=50, le=4_000_000)]


def about(description: str, grade: Grade | None = None) -> Meta:
    """Describe an option. Give a grade when its default is a claim about the real instrument."""
    return Meta(description=f"{description} [{grade}]" if grade else description)


class Command(NamedTuple):
    """A row of a device's command table."""

    syntax: str
    meaning: str
    grade: Grade


class Behaviour(NamedTuple):
    """Something that a device does unasked, or a property of its line."""

    meaning: str
    grade: Grade


class OptionError(ValueError):
    """An option has the right type, but the device cannot use it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key
