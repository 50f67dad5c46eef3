"""The server's side of the wire: status lines, blocks, sample rows and dates."""

import time

_DAYS_TO_1970 = 25569
# strftime would follow the locale.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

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
    """Ends a command with one of the manual's error codes."""

    def __init__(self, code: int) -> None:
        self.code = code


def lines(*items: str) -> bytes:
    return ("\r\n".join(items) + "\r\n").encode()


def ok(*items: str) -> bytes:
    return lines("200 OK", *items, "")


def error(code: int) -> bytes:
    return lines(f"{code} {ERRORS[code]}", "")


def sample_row(when: float, values: tuple[int, int, int], coord: int) -> str:
    width = 6 if coord else 7
    return f"{when / 86400 + _DAYS_TO_1970:12.6f}," + ",".join(f"{value:{width}d}" for value in values)


def file_header(sn: str, longitude: str, latitude: str, coord: int) -> bytes:
    return lines(f"sn {sn}", f"longitude {longitude}", f"latitude {latitude}", f"coord {coord}")


def date_text(when: float) -> str:
    t = time.gmtime(when)
    clock = f"{t.tm_hour:02d}:{t.tm_min:02d}:{t.tm_sec:02d}"
    return f"{_WEEKDAYS[t.tm_wday]}, {t.tm_mday:02d} {_MONTHS[t.tm_mon - 1]}, {t.tm_year} {clock} GMT"
