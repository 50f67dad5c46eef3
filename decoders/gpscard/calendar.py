"""From the card's weeks, which count modulo 1024, and NMEA's times of day, to UTC."""

import contextlib
import re
from bisect import bisect_right
from datetime import UTC, datetime, timedelta

from dryport.decoders.decoder import Row

_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
_DEFAULT = datetime(2019, 1, 1, tzinfo=UTC)
_DAY = 86400
_WEEK = 7 * _DAY
_ERA = 1024
_DATE_IN_NAME = re.compile(r"(?<!\d)(19[89]\d|20\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:\d{4}|\d{6})?(?!\d)")
_LEAP_DATES = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 "
    "2009-01 2012-07 2015-07 2017-01"
)
# The GPS time at which each leap second begins.
_LEAPS = [
    (datetime.fromisoformat(f"{month}-01T00:00Z") - _GPS_EPOCH).total_seconds() + before
    for before, month in enumerate(_LEAP_DATES.split())
]


class Calendar:
    """Each week is put in the era that is nearest to the reference date."""

    def __init__(self, stated: datetime | None, file_name: str = "") -> None:
        self.source, self.reference = "option", stated or _DEFAULT
        if not stated:
            self.source = "default"
            if found := _DATE_IN_NAME.search(file_name):
                with contextlib.suppress(ValueError):
                    self.reference, self.source = datetime.fromisoformat("-".join(found.groups()) + "T00:00Z"), "name"
        self.doubt = ""  # why the era that was chosen seems wrong
        self._extra_leaps = 0
        self._last: datetime | None = None

    def follow(self, outer: "Calendar") -> None:
        """What passes through a card is near that card's own time."""
        if outer.source != "default":
            self.source, self.reference, self._last = outer.source, outer.reference, outer._last or self._last

    def learn(self, date: datetime) -> None:
        """The stream has shown its own date, which is a better reference than the default."""
        if self.source == "default" and self._last and abs(self._weeks(date) - self._weeks(self._last)) > _ERA / 2:
            self.doubt = f"the stream is from {date.year}, but the rows before were dated {self._last.year}"
        if self.source in ("default", "stream"):
            self.source, self.reference = "stream", date

    def learn_from_leaps(self, week: int, seconds: float, leaps: int) -> None:
        """Only one era fits a week and the number of leap seconds that there had been by then."""
        if self.source != "default" or not (0 <= week < _ERA and -1 <= seconds <= _WEEK + 1 and 0 < leaps < 100):
            return
        times = ((week + era * _ERA) * _WEEK + seconds for era in range(4))
        if (gps := next((time for time in times if _could_have(time, leaps)), None)) is not None:
            self.learn(_GPS_EPOCH + timedelta(seconds=gps))

    def date_week(self, row: Row) -> None:
        """Make `week` the full count, and add the time."""
        week, seconds = row["week"], row["seconds"] - row.get("clock_offset_s", 0.0) * ("utc_offset_s" in row)
        if not (0 <= week < 8 * _ERA and -1 <= seconds <= _WEEK + 1):
            raise ValueError(f"week {week} and second {seconds:g} are no time")
        seconds, offset = round(seconds, 6), row.get("utc_offset_s", 0.0)
        leaps = round(-offset) if row.get("clock_status") == 0 and -100 < offset < 0 else None
        if week < _ERA:
            self.learn_from_leaps(week, seconds, leaps or 0)
            week += _ERA * max(round((self._weeks(self.reference) - week) / _ERA), 0)
        if row["week"] == 0 and not self._is_rolling_over(row, week):
            return
        gps = week * _WEEK + seconds
        known = bisect_right(_LEAPS, gps)
        inserted = bool(known) and gps - _LEAPS[known - 1] < 1
        if leaps is not None and not inserted:
            self._extra_leaps = leaps - known
        self._last = _GPS_EPOCH + timedelta(weeks=week, seconds=seconds - known - self._extra_leaps)
        if leaps is not None and not _could_have(gps, leaps):
            self.doubt = self.doubt or f"{leaps} leap seconds do not fit the year {self._last.year}"
        row.update(week=week, time=self._last, **({"leap_second": True} if inserted else {}))

    def date_day(self, row: Row, midnight: datetime | None) -> None:
        """Add the time to a row that has `utc_seconds`. Without a date of its own, it is near the row before."""
        if (seconds := row.get("utc_seconds")) is None:
            return
        if seconds >= _DAY:
            seconds, row["leap_second"] = seconds - 1, True
        if midnight:
            self.learn(midnight + timedelta(seconds=seconds))
        elif self._last or self.source == "stream":
            near = (self._last or self.reference) - timedelta(seconds=seconds - _DAY / 2)
            midnight = near.replace(hour=0, minute=0, second=0, microsecond=0)
        elif self.source != "default":
            midnight = self.reference.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        else:
            return
        row["time"] = self._last = midnight + timedelta(seconds=seconds)

    def _is_rolling_over(self, row: Row, week: int) -> bool:
        """Week 0 is also what a card says before it knows the time."""
        if row.get("solution_status") == 0 or row.get("clock_status") == 0:
            return True
        return abs(self._weeks(self._last or self.reference) - week) < 2

    @staticmethod
    def _weeks(time: datetime) -> float:
        return (time - _GPS_EPOCH).total_seconds() / _WEEK


def _could_have(gps: float, leaps: int) -> bool:
    """A card may be one leap second out of date, and more may have come since the end of the table."""
    known = bisect_right(_LEAPS, gps)
    return known - 1 <= leaps <= (100 if known == len(_LEAPS) else known + 1)
