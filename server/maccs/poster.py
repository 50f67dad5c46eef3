"""Posting a station's records to a newsgroup.

The day files are the spool: whatever they hold beyond a mark is still to be posted, however long the link was down.

A post can succeed without the station hearing of it. So the extent of an article is noted before it is sent, and after
any failure or crash just that article is offered again. Its message ID follows from its content, and a news server
takes an ID only once. That keeps each record in the group once, also for readers that remove no repeats.
"""

import hashlib
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from dryport.server.files import sync
from dryport.server.maccs.hop import LONGEST_RECORD, SAME_SECOND, STAMP, mark_name, split_records
from dryport.server.machine import HostError, Machine
from dryport.server.news.articles import Attachment, compose
from dryport.server.news.client import Address, Connection, connect
from dryport.server.news.files import load_mark, save_mark

ARTICLE_BYTES = 3600 * 38  # an hour at 2 Hz
_LOOK_BACK = 8192  # bytes that are searched for records of the same second
_HEX_LINE = 32  # bytes

_Offset = Annotated[int, Meta(ge=0)]


class _Stretch(NamedTuple):
    """A part of a day file, which makes one article."""

    begin: int
    end: int
    records: list[bytes]
    same_second: list[bytes]  # the records before it that have the stamp of its first

    @property
    def skipped(self) -> int:
        return self.end - self.begin - sum(map(len, self.records))


class _Progress(Struct, omit_defaults=True):
    """How far one day file is posted."""

    posted: _Offset = 0
    offered: _Offset = 0  # the end of an article that the server may or may not have
    first: str = ""  # the file's first bytes, which tell it from a new file of the same name


class _Mark(Struct):
    files: dict[str, _Progress] = {}


class Poster:
    """Follows one station's day files in a folder, while a collector appends to them."""

    def __init__(self, folder: Path, code: str, rate: int, server: Address, group: str, machine: Machine) -> None:
        self._folder = folder
        self._pattern = f"{code}{'[0-9]' * 5}.{rate}hz"
        self._server = server
        self._group = group
        self._machine = machine
        self._mark_path = folder / mark_name(f"posted-{code}-{rate}hz", server, group)
        self._mark = load_mark(machine, self._mark_path, _Mark)

    async def catch_up(self, speed: float) -> None:
        """Post all that is not posted yet, oldest day first. `speed` is the clock's. Raises NewsError or OSError."""
        paths = sorted(self._folder.glob(self._pattern))
        self._mark.files = {path.name: self._mark.files.get(path.name, _Progress()) for path in paths}
        behind = [path for path in paths if path.stat().st_size != self._mark.files[path.name].posted]
        if not behind:
            return
        async with connect(self._server, speed) as connection:
            await connection.select(self._group)
            for path in behind:
                await self._post_rest(connection, path)
            save_mark(self._machine, self._mark_path, self._mark)

    async def _post_rest(self, connection: Connection, path: Path) -> None:
        size = path.stat().st_size  # a slow link must not chase the collector for ever
        progress = self._progress_of(path, size)
        while progress.posted < size:
            limit = progress.offered or min(progress.posted + ARTICLE_BYTES, size)
            stretch = _read_stretch(path, progress.posted, limit)
            progress.offered = stretch.end if stretch.records else 0
            if stretch.end == stretch.begin:  # the end is an unfinished record, which the collector will remove
                return
            if stretch.records:
                sync(path)  # so that no power cut takes back what the mark counts
                save_mark(self._machine, self._mark_path, self._mark)
            await _post(connection, self._group, path, stretch, self._machine)
            progress.posted = stretch.end
            progress.offered = 0

    def _progress_of(self, path: Path, size: int) -> _Progress:
        with path.open("rb") as file:
            first = file.read(STAMP.stop).hex()
        progress = self._mark.files[path.name]
        if progress.first != first or size < max(progress.posted, progress.offered):
            if progress.posted:
                self._machine.report(f"{path} is not the file that was being posted; posting it from its start")
            progress = self._mark.files[path.name] = _Progress(first=first)
        return progress


async def post_file(connection: Connection, group: str, path: Path, machine: Machine) -> tuple[int, int]:
    """Post a whole archive, and count the articles that were new and those that the server had. No mark is kept."""
    outcomes = []
    size = path.stat().st_size
    begin = 0
    while (stretch := _read_stretch(path, begin, begin + ARTICLE_BYTES)).end > begin:
        is_new = await _post(connection, group, path, stretch, machine)
        if stretch.records:
            outcomes.append(is_new)
        begin = stretch.end
    if not outcomes:
        raise HostError(f"{path}: it has no MACCS records")
    if begin < size:
        machine.report(f"{path}: left out {size - begin} bytes at its end that are no whole record")
    return outcomes.count(True), outcomes.count(False)


def _read_stretch(path: Path, begin: int, limit: int) -> _Stretch:
    """The whole records from `begin` up to `limit`."""
    with path.open("rb") as file:
        file.seek(max(begin - _LOOK_BACK, 0))
        before = file.read(min(begin, _LOOK_BACK))
        data = file.read(limit - begin)
    found = list(split_records(data))
    if not found:
        is_all_damage = len(data) == ARTICLE_BYTES
        return _Stretch(begin, limit - LONGEST_RECORD if is_all_damage else begin, [], [])
    records = [record for _, record in found]
    same_second = [record for _, record in split_records(before) if record[STAMP] == records[0][STAMP]]
    last_end, _ = found[-1]
    return _Stretch(begin, begin + last_end, records, same_second)


async def _post(connection: Connection, group: str, path: Path, stretch: _Stretch, machine: Machine) -> bool:
    """Return whether the server got a new article."""
    is_new = bool(stretch.records) and await connection.post(*_article(group, path.name, stretch))
    if stretch.skipped:
        machine.report(f"{path}: left out {stretch.skipped} bytes after byte {stretch.begin} that are no whole record")
    return is_new


def _article(group: str, name: str, stretch: _Stretch) -> tuple[str, bytes]:
    """Its message ID and its text."""
    name = re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII)[-100:]
    data = b"".join(stretch.records)
    digest = hashlib.sha256(f"{group} {name} {stretch.begin} ".encode() + data).hexdigest()[:32]
    message_id = f"<{digest}@dryport.invalid>"
    headers = {}
    if stretch.same_second:
        headers[SAME_SECOND] = b"".join(stretch.same_second).hex("\n", -_HEX_LINE).replace("\n", "\n ")
    return message_id, compose(group, message_id, Attachment(name, data), _time_of(stretch.records[0]), headers)


def _time_of(record: bytes) -> datetime:
    century, year, month, day, hour, minute, second = record[STAMP]
    return datetime(100 * century + year, month, day, hour, minute, min(second, 59), tzinfo=UTC)
