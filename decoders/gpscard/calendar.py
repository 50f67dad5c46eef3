"""The calendar turns the card's weeks and NMEA's times of day into UTC.

The card counts weeks modulo 1024, so the same number comes round every 19.6 years; one such round is an era. Each
week is put in the era that brings it nearest to a reference date. That date is the user's if there is one, then one
in the file's name, then what the stream itself shows, and failing all of those a fixed default.

The stream can show its era in two ways. Some NMEA sentences carry a full date. And some logs state the number of leap
seconds so far, which has grown over the years and so picks out an era for the week. If that number does not fit the
era in use, the time stays as it is and `doubt` says why.

GPS time has no leap seconds, so those in the table are taken off to give UTC. Where a card with a good clock states
another number, the card is believed. A datetime has no second 60, so a leap second repeats second 59 and is flagged.

A row with only a time of day is put on the day that brings it within twelve hours of the row before.
"""

import re
from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from dryport.decoders.decoder import Row

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
_DEFAULT = datetime(2019, 1, 1, tzinfo=UTC)
DAY = 86400
WEEK = 7 * DAY
ERA = 1024
_ERAS_TRIED = 4
MAX_WEEK = 8 * ERA
MAX_LEAPS = 100
_DATE_IN_NAME = re.compile(r"(?<!\d)(19[89]\d|20\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:\d{4}|\d{6})?(?!\d)")
_LEAP_DATES = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 "
    "2009-01 2012-07 2015-07 2017-01"
)
# The GPS time at which each leap second begins.
LEAPS = [
    (datetime.fromisoformat(f"{month}-01T00:00Z") - GPS_EPOCH).total_seconds() + before
    for before, month in enumerate(_LEAP_DATES.split())
]


class Calendar:
    """Each week is put in the era that is nearest to the reference date."""

    def __init__(self, stated: datetime | None, file_name: str = "") -> None:
        if stated:
            self.source = "option"
            self.reference = stated
        elif named := _date_in_name(file_name):
            self.source = "name"
            self.reference = named
        else:
            self.source = "default"
            self.reference = _DEFAULT
        self.doubt = ""  # why the era that was chosen seems wrong
        self.extra_leaps = 0  # by which the card differs from the table
        self.last: datetime | None = None

    def follow(self, outer: "Calendar") -> None:
        """What passes through a card is near that card's own time."""
        if outer.source != "default":
            self.source = outer.source
            self.reference = outer.reference
            self.last = outer.last or self.last

    def learn(self, date: datetime) -> None:
        """The stream has shown its own date, which is a better reference than the default."""
        if self.source == "default" and self.last and abs(weeks(date) - weeks(self.last)) > ERA / 2:
            self.doubt = f"the stream is from {date.year}, but the rows before were dated {self.last.year}"
        if self.source in ("default", "stream"):
            self.source = "stream"
            self.reference = date

    def learn_from_leaps(self, week: int, seconds: float, leaps: int) -> None:
        """If there is only the default to go by, take the first era in which this week had so many leap seconds."""
        if self.source != "default":
            return
        if not (0 <= week < ERA and _is_in_week(seconds) and 0 < leaps < MAX_LEAPS):
            return
        for era in range(_ERAS_TRIED):
            gps = (week + era * ERA) * WEEK + seconds
            if _could_have(gps, leaps):
                self.learn(GPS_EPOCH + timedelta(seconds=gps))
                return

    def date_week(self, row: Row) -> None:
        """Make the row's `week` the full count, and add the time. Raise ValueError if it names no possible time."""
        week = row["week"]
        seconds = row["seconds"]
        if "utc_offset_s" in row:  # such a log gives the receiver's own time, and how far off that is
            seconds -= row["clock_offset_s"]
        if not (0 <= week < MAX_WEEK and _is_in_week(seconds)):
            raise ValueError(f"week {week} and second {seconds:g} are no time")
        if seconds % 1:  # rounding is slow, and most times are whole
            seconds = round(seconds, 6)
        leaps = _stated_leaps(row) if "clock_status" in row else None
        if week < ERA:
            if leaps:
                self.learn_from_leaps(week, seconds, leaps)
            eras = round((weeks(self.reference) - week) / ERA)
            if eras > 0:
                week += ERA * eras
        if row["week"] == 0 and not self._is_rolling_over(row, week):
            return
        gps = week * WEEK + seconds
        known = bisect_right(LEAPS, gps)
        is_leap_second = known > 0 and gps - LEAPS[known - 1] < 1
        if leaps is not None and not is_leap_second:
            self.extra_leaps = leaps - known
        self.last = GPS_EPOCH + timedelta(7 * week, seconds - known - self.extra_leaps)
        if leaps is not None and not self.doubt and not _could_have(gps, leaps):
            self.doubt = f"{leaps} leap seconds do not fit the year {self.last.year}"
        row["week"] = week
        row["time"] = self.last
        if is_leap_second:
            row["leap_second"] = True

    def date_day(self, row: Row, midnight: datetime | None) -> None:
        """Add the time to a row that has `utc_seconds`. Without a date of its own, it is near the row before."""
        seconds = row.get("utc_seconds")
        if seconds is None:
            return
        if seconds >= DAY:
            seconds -= 1
            row["leap_second"] = True
        into_day = timedelta(0, seconds)
        if midnight:
            self.learn(midnight + into_day)
        elif self.last or self.source == "stream":
            near = (self.last or self.reference) - timedelta(0, seconds - DAY / 2)
            midnight = datetime(near.year, near.month, near.day, 0, 0, 0, 0, UTC)
        elif self.source != "default":
            midnight = self.reference.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        else:
            return
        row["time"] = self.last = midnight + into_day

    def _is_rolling_over(self, row: Row, week: int) -> bool:
        """Week 0 is also what a card says before it knows the time."""
        if row.get("solution_status") == 0 or row.get("clock_status") == 0:
            return True
        return abs(weeks(self.last or self.reference) - week) < 2


@lru_cache(maxsize=4)
def weeks(time: datetime) -> float:
    """How many have passed since the GPS epoch."""
    return (time - GPS_EPOCH).total_seconds() / WEEK


def _date_in_name(file_name: str) -> datetime | None:
    found = _DATE_IN_NAME.search(file_name)
    if not found:
        return None
    year, month, day = found.groups()
    try:
        return datetime.fromisoformat(f"{year}-{month}-{day}T00:00Z")
    except ValueError:
        return None


def _is_in_week(seconds: float) -> bool:
    """A receiver's clock may be a little off at either end of the week."""
    return -1 <= seconds <= WEEK + 1


def _stated_leaps(row: Row) -> int | None:
    """Return the number of leap seconds that a log states, if the card vouches for its clock."""
    if row.get("clock_status") != 0:
        return None
    offset: float = row.get("utc_offset_s", 0.0)
    return round(-offset) if -MAX_LEAPS < offset < 0 else None


def _could_have(gps: float, leaps: int) -> bool:
    """A card may be one leap second out of date, and more may have come since the end of the table."""
    known = bisect_right(LEAPS, gps)
    most = MAX_LEAPS if known == len(LEAPS) else known + 1
    return known - 1 <= leaps <= most
