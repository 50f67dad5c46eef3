"""From a record's stamp to the logging computer's local time, in ms since the year 1."""

import re
from datetime import date, datetime, timedelta

from dryport.decoders.mgr import layout

_HOUR = 3_600_000
_DAY = 24 * _HOUR
_TICK_RANGE = 2**32  # Windows' millisecond counter starts again after 49.7 days
_ORIGIN = datetime.min  # noqa: DTZ901 - the file does not name its zone
_YEARS = range(1900, 2500)


def _of_day(record: re.Match[str]) -> int:
    return int(record["hour"]) * _HOUR + int(record["minute"]) * 60_000 + round(layout.number(record["second"]) * 1000)


class Timer:
    """Only a line header has a date, and only a timer reset ties a time of day to a stamp."""

    def __init__(self) -> None:
        self.is_dated = False
        self._anchor: tuple[int, int] | None = None  # a time and its stamp
        self._latest = 0
        self._line_is_new = False

    @property
    def is_set(self) -> bool:
        return self._anchor is not None

    def read_date(self, record: re.Match[str]) -> None:
        """ValueError if there is no such day."""
        day = date(int(record["year"]), int(record["month"]), int(record["day"]))
        if day.year not in _YEARS:
            raise ValueError(f"year {day.year} is out of range")
        self._latest = (day.toordinal() - 1) * _DAY + _of_day(record)
        if not self.is_dated:
            self._anchor = None
        self.is_dated = self._line_is_new = True

    def read_reset(self, record: re.Match[str]) -> None:
        stamp, of_day = int(record["stamp"]), _of_day(record)
        # The clock may have been put back for the winter. Otherwise an earlier time of day means the next day.
        earliest = self._latest - 2 * _HOUR
        if self._anchor and not self._line_is_new and stamp >= self._anchor[1]:
            expected = self._anchor[0] + stamp - self._anchor[1]
            if (of_day - expected + 60_000) % _DAY < 120_000:  # the stamps have run on through a pause of any length
                earliest = expected - 60_000
        self._latest = earliest + (of_day - earliest) % _DAY
        self._anchor, self._line_is_new = (self._latest, stamp), False

    def at(self, stamp: int) -> int:
        """Without a reset, the first stamp is taken for the time of the line header."""
        time, since = self._anchor = self._anchor or (self._latest, stamp)
        elapsed = stamp - since
        self._latest = time + (elapsed + _TICK_RANGE if elapsed < -_TICK_RANGE // 2 else elapsed)
        self._line_is_new = False
        return self._latest

    def local(self, time: int) -> datetime | None:
        return _ORIGIN + timedelta(milliseconds=time) if self.is_dated and 0 < time < 3_000_000 * _DAY else None
