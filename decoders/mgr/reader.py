"""Fixed-width records from a byte stream, whether it is as written, damaged, or has been treated as text."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from dryport.decoders.mgr import layout
from dryport.decoders.text import detect_encoding

_LINE_END = re.compile(rb"\r\r\n|\r\n|\n|\r")
_MAX_SALVAGED = 4  # records in a row that have lost their line feeds
_FROM_WINDOWS = {ord(char): byte for byte in range(128, 160) if (char := bytes([byte]).decode("cp1252", "ignore"))}
_STRIPPED, _ADDED = "trailing blanks are stripped", "trailing blanks are added"
_STAMPED = "*CS!" + layout.CONSOLE_TAGS


class Report(Protocol):
    def __call__(self, offset: int, kind: str, message: str, *, skipped: int = 0) -> None: ...


class Record(NamedTuple):
    offset: int
    size: int  # in the file
    text: str  # of the full width, less the line feed


class RecordReader:
    """Records come one at a time, so that its reports and its caller's are in the same order for any split."""

    def __init__(self, width: int, report: Report) -> None:
        self._width = width
        self._report = report
        # The manual shows a sentence stored with its CR LF, and the readings of sibling programs are binary.
        odd = rb'[@#?"][^\r\n]*\r?\n +\n' + (b"" if width == layout.WIDTH else rb"|[Tt2]")
        self._whole = re.compile(rb"[^\r\n]{%d}\n|(?=%s).{%d}\n" % (width - 1, odd, width - 1), re.DOTALL)
        self._kept = (_MAX_SALVAGED + 1) * width
        self._buffer = b""
        self._offset: int | None = None  # of the buffer in the file; None until the encoding is known
        self._dropped = 0  # characters of the present line that are no longer in the buffer
        self._wide: codecs.IncrementalDecoder | None = None
        self._unit = 1  # bytes in the file for each in the buffer
        self._warned: set[str] = set()
        self._squeezed = False

    def feed(self, data: bytes, final: bool = False) -> Iterator[Record]:
        if self._offset is None:
            data = self._buffer = self._buffer + data
            if len(data) < 4 and not final:
                return
            data = data[self._detect(data) :]
        assert self._offset is not None
        buffer = self._buffer + (_narrow(self._wide.decode(data, final)) if self._wide else data)
        position, width, unit = 0, self._width, self._unit
        while position < len(buffer) and (final or position + width <= len(buffer)):
            offset = self._offset + position * unit
            if not self._dropped and self._whole.match(buffer, position):
                yield Record(offset, width * unit, buffer[position : position + width - 1].decode("latin-1"))
                position += width
                continue
            end = _LINE_END.search(buffer, position)
            if not final and (not end or buffer[end.start() : end.start() + 3] in (b"\r", b"\r\r")):
                surplus = max((end.start() if end else len(buffer)) - self._kept - position, 0)
                position, self._dropped = position + surplus, self._dropped + surplus
                break
            stop, after = end.span() if end else (len(buffer), len(buffer))
            yield from self._irregular(offset, buffer[position:stop], buffer[stop:after])
            position, self._dropped = after, 0
        self._buffer, self._offset = buffer[position:], self._offset + position * unit

    def warn(self, offset: int, what: str) -> None:
        """Say once that the file has been treated as text."""
        if what not in self._warned:
            self._warned.add(what)
            self._report(
                offset, "text_conversion", f"the file has been treated as text, and is read accordingly: {what}"
            )

    def _detect(self, head: bytes) -> int:
        encoding, mark = detect_encoding(head)
        self._buffer, self._offset = b"", mark
        if encoding != "utf-8":
            self._wide, self._unit = codecs.getincrementaldecoder(encoding)("replace"), len(" ".encode(encoding))
        if mark or self._wide:
            self.warn(0, f"it is in {encoding[:6].upper()}")
        return mark

    def _irregular(self, offset: int, line: bytes, ending: bytes) -> Iterator[Record]:
        size, full = (len(line) + len(ending)) * self._unit, self._width - 1
        if self._dropped or len(line) >= self._kept:
            yield from self._salvage(offset, line, ending)
            return
        text, changes = self._as_written(line)
        if ending != b"\n":
            changes.append("its line ends are changed" if ending else "its last line end is missing")
        if not text.strip(" \x1a"):
            self.warn(offset, "it has blank lines")
            return
        if len(text) > full:
            yield from self._salvage(offset, line, ending)
            return
        if len(text) < full:
            # An editor strips all of the blanks, and there are none after a stamp.
            stripped = not text.endswith(" ") and text[0] not in _STAMPED and layout.parse(text.ljust(full))
            if not stripped or not (ending or _STRIPPED in self._warned):
                kind = "bad_record" if ending else "truncated"
                self._report(offset, kind, f"a record has {len(text)} of its {full} characters", skipped=size)
                return
            changes.append(_STRIPPED)
        for change in changes:
            self.warn(offset, change)
        yield Record(offset, size, text.ljust(full))

    def _as_written(self, line: bytes) -> tuple[str, list[str]]:
        """The line with what an editor has done to it undone, and what that was."""
        full, changes = self._width - 1, []
        if not line.isascii() and len(line) != full and not self._wide:
            try:
                line = _narrow(line.decode().lstrip("\ufeff"))
                changes.append("it is in UTF-8")
            except UnicodeDecodeError:
                pass
        text = line.decode("latin-1")
        if "\t" in text and len(text) < full:
            text = text.expandtabs()
            changes.append("blanks have become tabs")
        # Among clean records, a padded one that is too long has more likely gained a character in its value.
        is_sure = text.startswith("MLG") or _ADDED in self._warned or "  " not in text[full - 2 : full]
        if len(text) > full and is_sure and not text[full:].strip(" \t"):
            text = text[:full]
            changes.append(_ADDED)
        self._squeezed = self._squeezed or (text.startswith("MLG601 W") and "  " not in text)
        if self._squeezed:
            text = layout.restore_columns(text.rstrip())
            changes.append("runs of blanks are squeezed to one")
        return text, changes

    def _salvage(self, offset: int, line: bytes, ending: bytes) -> Iterator[Record]:
        """A line is too long. Only records that are aligned with its end can be trusted."""
        full, unit = self._width - 1, self._unit
        text = line.decode("latin-1")
        found: list[Record] = []
        end = len(text)
        while len(found) < _MAX_SALVAGED:
            # A line feed between two records is either lost or replaced.
            starts = (start for start in (end - full, end - full - 1)[: 1 + bool(found)] if start >= 0)
            start = next((start for start in starts if _is_plausible(text[start : start + full])), None)
            if start is None:
                break
            found.insert(0, Record(offset + start * unit, full * unit, text[start : start + full]))
            end = start
        length = self._dropped + len(line)
        skipped = length - len(found) * full + (0 if found else len(ending))
        message = f"{length} characters stand where a record has {full}; whole records saved from them: {len(found)}"
        self._report(offset - self._dropped * unit, "bad_record", message, skipped=skipped * unit)
        yield from found


def _is_plausible(record: str) -> bool:
    if record[0] in layout.GPS_TAGS:
        return record.isascii() and record.isprintable()
    return record[0] != "C" and (record[0] != "X" or record[1] == "$") and layout.parse(record) is not None


def _narrow(text: str) -> bytes:
    """The bytes that an editor read as Windows-1252 or Latin-1. Anything else becomes a byte that is no tag."""
    return re.sub(r"[^\x00-\xff]", "\x7f", text.translate(_FROM_WINDOWS)).encode("latin-1")
