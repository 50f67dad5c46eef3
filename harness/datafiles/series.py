"""Several files, or a folder of them, read as one in order of time.

Each file gets a decoder of its own, so it gives the rows and the problems that it gives alone. A table is then one
file's rows after another's. Some pictures and a format's own exports need a single decoder, though, and so do files
whose columns differ. That decoder is fed the files end to end, which not every layout can bear: a card image has one
directory, for instance. So it must count as many records as the files have apart, or the result is refused.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from dryport.decoders.decoder import Decoder
from dryport.decoders.foreign import foreign_kind
from dryport.harness.config.errors import InputError
from dryport.harness.config.inputs import Input, head_of, shown_name, user_path
from dryport.harness.datafiles.decoding import OpenFile, format_of, open_file
from dryport.harness.datafiles.format import Formats

_ROWS_SEARCHED = 1000  # for a file's first time
_NAMES_SHOWN = 5


class _Member(NamedTuple):
    """Sorted, these are in order of time, and those without a time come last."""

    begins: datetime
    path: str
    columns: tuple[str, ...]  # none if it has no rows


class Series:
    """The inputs of one command. `warn` is told of the files in a folder that are left out."""

    def __init__(
        self,
        formats: Formats,
        names: Sequence[str],
        format: str | None = None,
        options: Mapping[str, object] | None = None,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._formats = formats
        self._format = formats.get(format).decoder.name if format else None
        self._options = options
        self._warn = warn
        self._recognised: dict[str, str] = {}  # the format of each file that was found in a folder
        self.paths = self._files(names)
        self.columns_differ = False
        if len(self.paths) > 1:
            self._format = self._format or self._common_format()
            members = sorted(map(self._member, self.paths))
            self.paths = [member.path for member in members]
            self.columns_differ = len({member.columns for member in members if member.columns}) > 1

    @property
    def name(self) -> str:
        """What a message calls it."""
        first = shown_name(self.paths[0])
        return first if len(self.paths) == 1 else f"{first} and {len(self.paths) - 1} more"

    def open(self, path: str) -> contextlib.AbstractContextManager[OpenFile]:
        """Open one of the files."""
        return open_file(self._formats, path, self._format, self._options)

    @contextlib.contextmanager
    def joined(self, records: int) -> Iterator[OpenFile]:
        """Open all the files for one decoder, which must find the `records` that they have apart."""
        with self.open(self.paths[0]) as first:
            yield first._replace(chunks=self._end_to_end(first.decoder))
        if first.decoder.records != records:
            raise InputError(f"{self.name}: these files cannot be joined for this output; take them one at a time")

    def why_nothing(self, source: OpenFile) -> str | None:
        """If a file that has been read gave no row, and is mostly something else, say what it seems to be."""
        decoder, file = source.decoder, source.file
        if not file.damage and 2 * decoder.skipped_bytes <= file.size:
            return None
        foreign = foreign_kind(file.beginning)
        if decoder.records and self._has_rows(file, unless_read_again=not foreign):
            return None
        seems = format_of(self._formats, file.beginning)
        if seems not in (None, decoder.name):
            cause = f"it looks like {seems}; leave out --format"
        elif foreign:
            cause = foreign.advice
        else:
            cause = file.damage or f"{decoder.skipped_bytes} of its {file.size} bytes are no records of that format"
            cause += "".join(f"; --{key.replace('_', '-')} may help" for key in self._helpful_options(decoder))
        return f"{file.name}: nothing is decoded as {decoder.name}: {cause}"

    def _helpful_options(self, decoder: Decoder[Any]) -> list[str]:
        return [key for key in decoder.Options.__struct_fields__ if key in ("record_width", "layout")]

    def _has_rows(self, file: Input, unless_read_again: bool) -> bool:
        """Records such as events make no row, so only a second look can tell. A pipe allows none."""
        if file.path == "-" or not user_path(file.path).is_file():
            return unless_read_again
        with self.open(os.fspath(file.path)) as source:
            return next(source.first_rows(), None) is not None

    def _files(self, names: Sequence[str]) -> list[str]:
        if not names:
            raise InputError("there is no file to read")
        paths = []
        for name in names:
            is_folder = name != "-" and os.path.isdir(user_path(name))
            paths += self._files_in(name) if is_folder else [name]
        distinct = list({os.path.realpath(user_path(path)): path for path in paths}.values())
        if len(distinct) == 1:
            return distinct
        for path in distinct:
            if path == "-" or (os.path.exists(user_path(path)) and not os.path.isfile(user_path(path))):
                raise InputError(f"{shown_name(path)}: a pipe cannot be put in order among other files")
        empty = [path for path in distinct if not head_of(path)]  # a log may just have been begun
        if empty:
            self._warn(f"left out as empty: {_some(empty)}")
        return [path for path in distinct if path not in empty] or distinct[:1]

    def _files_in(self, folder: str) -> list[str]:
        try:
            names = sorted(each.name for each in os.scandir(user_path(folder)) if each.is_file())
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None
        taken, others = [], []
        for name in names:
            if name.startswith("."):
                continue
            path = os.path.join(folder, name)
            found = format_of(self._formats, head_of(path))
            if found and self._format in (None, found):
                taken.append(path)
                self._recognised[path] = found
            else:
                others.append(name)
        wanted = self._format or "a known format"
        if not taken:
            raise InputError(f"{folder}: no file in this directory is of {wanted}")
        if others:
            self._warn(f"{folder}: left out as not of {wanted}: {_some(others)}")
        return taken

    def _common_format(self) -> str:
        examples: dict[str, str] = {}
        for path in self.paths:
            if path in self._recognised:
                examples.setdefault(self._recognised[path], path)
                continue
            with open_file(self._formats, path) as source:
                examples.setdefault(source.decoder.name, path)
        if len(examples) > 1:
            found = ", ".join(f"{path} is {name}" for name, path in examples.items())
            raise InputError(f"the files must be of one format, but {found}; in a folder, --format picks one")
        return next(iter(examples))

    def _member(self, path: str) -> _Member:
        begins, columns = datetime.max, tuple[str, ...]()  # noqa: DTZ901
        with self.open(path) as source:
            for row in islice(source.first_rows(), _ROWS_SEARCHED):
                columns = tuple(source.decoder.columns)
                if row.get("time"):
                    begins = row["time"].replace(tzinfo=None)
                    break
        return _Member(begins, path, columns)

    def _end_to_end(self, decoder: Decoder[Any]) -> Iterator[bytes]:
        for index, path in enumerate(self.paths):
            if index:
                decoder.next_file()
            with contextlib.closing(Input(path)) as file:
                yield from file.chunks()


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
