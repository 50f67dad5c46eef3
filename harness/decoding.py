"""Opening a file with the decoder that its content calls for."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from dryport.decoders.decoder import DecodeError, Decoder, Problem
from dryport.harness import registry
from dryport.harness.errors import InputError
from dryport.harness.format import Format
from dryport.harness.validation import convert

if TYPE_CHECKING:
    from numpy.typing import NDArray

_CHUNK = 1 << 18


class Source(NamedTuple):
    format: Format
    decoder: Decoder[Any]
    chunks: Iterator[bytes]


@contextlib.contextmanager
def open_source(path: str, format: str | None = None, options: Mapping[str, Any] | None = None) -> Iterator[Source]:
    """The path `-` is standard input."""
    name = "standard input" if path == "-" else path
    with contextlib.ExitStack() as stack:
        try:
            file: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            head = b"" if format else file.read(_CHUNK)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        found = registry.format_named(format) if format else _recognise(name, head)
        settings = convert(options or {}, found.decoder.Options, name=f"{found.decoder.name} decoder")
        chunks = chain([head] if head else [], iter(partial(file.read1, _CHUNK), b""))
        try:
            yield Source(found, found.decoder(settings, "" if path == "-" else os.path.basename(path)), chunks)
        except DecodeError as error:
            raise InputError(f"{name}: {error}") from None


def _recognise(name: str, head: bytes) -> Format:
    if not head:
        raise InputError(f"{name}: it is empty")
    formats = [registry.format_named(each) for each in registry.format_names()]
    score, index = max((each.decoder.recognise(head), index) for index, each in enumerate(formats))
    if score <= 0:
        raise InputError(f"{name}: the content is none of {', '.join(registry.format_names())}; --format forces one")
    return formats[index]


class Arrays(dict[str, "NDArray[Any]"]):
    """A NumPy array for each column, and the damage that was found on the way."""

    problems: list[Problem]


def read_arrays(path: str | os.PathLike[str], format: str | None = None, **options: Any) -> Arrays:
    """Decode a whole file. The options are those of `dryport decode`, such as `station="CH"`."""
    with open_source(os.fspath(path), format, options) as source:
        arrays = Arrays(source.decoder.arrays(source.chunks))
    arrays.problems = source.decoder.problems
    return arrays
