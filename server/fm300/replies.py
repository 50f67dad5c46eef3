"""The server's side of the wire: status lines, blocks, sample rows and dates."""

import time
from functools import lru_cache

_SECONDS_PER_DAY = 86400
_DAYS_TO_1970 = 25569  # from 1899-12-30, where the stamps begin
# strftime would follow the locale.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ROWS = ("%12.6f,%7d,%7d,%7d", "%12.6f,%6d,%6d,%6d")  # rectangular and polar

ERRORS = {
    400: "syntax error",
    401: "error in parameter",
    403: "command not available",
    404: "not found",
    501: "connection denied",
    503: "the server has shut down",
    504: "internal server error",
    505: "FM300 not responding",
    506: "data logging",
    507: "could not create data file",
    508: "not logging. Buffer is empty.",
    509: "not logging. No broadcast data.",
    550: "file not found",
    553: "file name not allowed",
}
GREETING = b"200 OK Welcome to the FM300 Net Server\r\n\r\n"


class Refusal(Exception):
    """Raising this ends a command with one of the manual's error codes."""

    def __init__(self, code: int) -> None:
        self.code = code


def lines(*items: str) -> bytes:
    """Encode the items, with CR LF after each."""
    return ("\r\n".join(items) + "\r\n").encode()


def ok(*items: str) -> bytes:
    """Make a whole reply of success: the status line, the items, and the empty line that ends it."""
    return lines("200 OK", *items, "")


def error(code: int) -> bytes:
    """Make a whole reply of failure, with the manual's words for the code."""
    return lines(f"{code} {ERRORS[code]}", "")


def sample_row(when: float, values: tuple[int, int, int], coord: int) -> str:
    """Format a sample as files and replies both hold it: a stamp in days, and three padded integers."""
    days = when / _SECONDS_PER_DAY + _DAYS_TO_1970
    return _ROWS[coord] % (days, *values)


def file_header(sn: str, longitude: str, latitude: str, coord: int) -> bytes:
    """Make the four lines that stand before the samples of a data log."""
    return lines(f"sn {sn}", f"longitude {longitude}", f"latitude {latitude}", f"coord {coord}")


@lru_cache(maxsize=1)  # many events fall in one second
def date_text(when: float) -> str:
    """Format a time for DIR and the event log, such as `Thu, 01 Jan, 2026 12:00:00 GMT`."""
    utc = time.gmtime(when)
    date = f"{_WEEKDAYS[utc.tm_wday]}, {utc.tm_mday:02d} {_MONTHS[utc.tm_mon - 1]}, {utc.tm_year}"
    return f"{date} {utc.tm_hour:02d}:{utc.tm_min:02d}:{utc.tm_sec:02d} GMT"
