"""The times of a whole table, for as long as the calendar has nothing to learn or to doubt.

The results are those of `Calendar`, which explains the rules. Times are microseconds since the GPS epoch here.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from dryport.decoders.gpscard.calendar import DAY, ERA, GPS_EPOCH, LEAPS, MAX_LEAPS, MAX_WEEK, WEEK, Calendar, weeks
from dryport.decoders.gpscard.table import Column, Table
from dryport.decoders.rounding import rounded

_Times = NDArray[np.int64]

_SECOND = 1_000_000
_DAY = DAY * _SECOND
_NONE = np.iinfo(np.int64).min  # NumPy's NaT
_EPOCH = np.datetime64(GPS_EPOCH.replace(tzinfo=None), "us")
_NEAR = ERA // 5 * WEEK * _SECOND  # any two dates so near to a third put a week in the same era


class Unusual(Exception):
    """The calendar has to see these rows one by one."""


def add_times(table: Table, calendar: Calendar) -> None:
    """Give each group its `time` and its full `week`, take away its `midnight`, and bring the calendar up to date."""
    times = np.full(table.size, _NONE)
    lacks_date = np.zeros(table.size, bool)  # it holds only a time of day so far
    shows_date = np.zeros(table.size, bool)
    for places, columns in table.groups:
        if "leap_seconds" in columns:
            _require(calendar.source != "default")
        elif "week" in columns:
            columns["week"], times[places] = _by_week(columns, calendar)
        elif "utc_seconds" in columns:
            times[places], shows_date[places] = _by_day(columns)
            lacks_date[places] = (times[places] != _NONE) & ~shows_date[places]
    is_timed = times != _NONE
    if shows_date.any():
        _require(calendar.source != "default")
    if calendar.last:
        times[is_timed] = _dated(times[is_timed], lacks_date[is_timed], _microseconds(calendar.last))
        _move_on(calendar, times[is_timed], times[shows_date])
    else:  # only a stream that never shows a date stays so
        _require(calendar.source == "default" and lacks_date[is_timed].all())
        times[:] = _NONE
    stamps = (_EPOCH + times.view("timedelta64[us]")).astype("datetime64[ms]")
    for places, columns in table.groups:
        columns["time"] = stamps[places]
        columns.pop("midnight", None)


def _require(condition: object) -> None:
    if not condition:
        raise Unusual


def _by_week(columns: Mapping[str, Column], calendar: Calendar) -> tuple[NDArray[np.int64], _Times]:
    week = np.asarray(columns["week"], np.int64)
    seconds = np.asarray(columns["seconds"], float)
    if "utc_offset_s" in columns:
        seconds = seconds - columns["clock_offset_s"]
    _require(((week > 0) & (week < MAX_WEEK) & (seconds >= -1) & (seconds <= WEEK + 1)).all())
    seconds = rounded(seconds, 6)
    eras = np.rint((weeks(calendar.reference) - week) / ERA).astype(np.int64)
    week = week + ERA * eras * ((week < ERA) & (eras > 0))
    gps = week * WEEK + seconds
    known = np.searchsorted(LEAPS, gps, "right")
    is_leap_second = (known > 0) & (gps - np.take(LEAPS, known - 1) < 1)
    _require(not is_leap_second.any())
    if "utc_offset_s" in columns:
        _require_usual_leaps(columns, known, calendar)
    return week, (week * WEEK - known - calendar.extra_leaps) * _SECOND + np.rint(seconds * _SECOND).astype(np.int64)


def _require_usual_leaps(columns: Mapping[str, Column], known: NDArray[np.intp], calendar: Calendar) -> None:
    stated = -np.asarray(columns["utc_offset_s"], float)
    is_vouched_for = (np.asarray(columns["clock_status"]) == 0) & (stated > 0) & (stated < MAX_LEAPS)
    if is_vouched_for.any():
        _require((np.rint(stated) - known == calendar.extra_leaps)[is_vouched_for].all())
        _require(calendar.doubt or abs(calendar.extra_leaps) <= 1)
        _require(calendar.source != "default" or np.min(columns["week"]) >= ERA)


def _by_day(columns: Mapping[str, Column]) -> tuple[_Times, NDArray[np.bool_]]:
    """The time of each row, or only its time of day, and whether it is the former."""
    seconds = np.array(columns["utc_seconds"], float)
    is_timed = ~np.isnan(seconds)
    _require((seconds[is_timed] < DAY).all())
    fraction, whole = np.modf(np.where(is_timed, seconds, 0))
    times = whole.astype(np.int64) * _SECOND + np.rint(fraction * _SECOND).astype(np.int64)
    shows_date = np.zeros(len(times), bool)
    if midnights := columns.get("midnight"):
        since_epoch = {day: _microseconds(day) if day else 0 for day in set(midnights)}
        times += [since_epoch[day] for day in midnights]
        shows_date = is_timed & [day is not None for day in midnights]
    return np.where(is_timed, times, _NONE), shows_date


def _dated(times: _Times, lacks_date: NDArray[np.bool_], before: int) -> _Times:
    """Put each time that lacks a date within twelve hours of the one before it.

    Two neighbours' times of day show whether midnight lies between them. So the days are counted on from the last
    time that has a date.
    """
    days, of_day = np.divmod(np.append(before, times), _DAY)
    counted = np.cumsum(np.append(0, (of_day[:-1] - of_day[1:] + _DAY // 2) // _DAY))
    has_date = np.append(True, ~lacks_date)
    anchor = np.maximum.accumulate(np.arange(len(days)) * has_date)
    dated: _Times = (days[anchor] + counted - counted[anchor]) * _DAY + of_day
    return dated[1:]


def _move_on(calendar: Calendar, times: _Times, shown_dates: _Times) -> None:
    if len(shown_dates) and calendar.source == "stream":
        _require((np.abs(times - _microseconds(calendar.reference)) < _NEAR).all())
        calendar.learn(_datetime(shown_dates[-1]))
    if len(times):
        calendar.last = _datetime(times[-1])


def _microseconds(time: datetime) -> int:
    return (time - GPS_EPOCH) // timedelta(microseconds=1)


def _datetime(time: np.int64) -> datetime:
    return GPS_EPOCH + timedelta(microseconds=int(time))
