"""YAML is read event by event, so that each key keeps its line and no file can exhaust memory or the stack.

An alias shares its anchor's value, which costs nothing here. But whoever walks the result meets that value once for
each use, so an alias counts against the limits as all that it stands for.
"""

import re
from typing import NamedTuple, Protocol

import yaml

from dryport.harness.config.errors import InputError
from dryport.harness.config.located import LocatedDict, LocatedList

MAX_DEPTH = 32
MAX_NODES = 200_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE_KEY = "<<"
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")


class _Mark(Protocol):
    @property
    def line(self) -> int: ...


class _Node(NamedTuple):
    value: object
    height: int  # levels of nesting below it


class _Anchor(NamedTuple):
    node: _Node
    size: int  # how many values it stands for


class YamlReader:
    """A reader takes one text. Its errors name `source`, and the line too if it is `numbered`."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self._text = _with_plain_spaces(text)
        self._source = source
        self._numbered = numbered
        self._events = iter(yaml.parse(self._text, _LOADER))
        self._anchors: dict[str | None, _Anchor] = {}
        self._count = 0

    def read(self) -> object:
        """Return the text's one document, or None if it is empty."""
        self._check_characters()
        try:
            return self._only_document()
        except yaml.MarkedYAMLError as error:
            raise InputError(self._explain(error)) from None
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(f"{self._source}: not valid YAML: {error}") from None

    def _check_characters(self) -> None:
        if found := _NEEDS_ESCAPE.search(self._text):
            line = self._text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{self._source}:{line}: the character {found[0]!a} must be written as an escape in quotes"
            )

    def _only_document(self) -> object:
        result = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            document = self._node(event, depth=0).value
            if document is None:
                continue
            if result is not None:
                raise InputError(f"{self._where(event.start_mark)}: a second document; keep one in a file")
            result = document
        return result

    def _node(self, event: yaml.Event, depth: int) -> _Node:
        assert isinstance(event, yaml.NodeEvent)
        where = self._where(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor, depth, where)
        count_before = self._count
        self._count_values(1, depth, where)
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            node = _Node(None if is_null else event.value, height=0)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = self._list(depth, where)
        else:
            node = self._mapping(depth, where)
        if event.anchor:
            self._anchors[event.anchor] = _Anchor(node, self._count - count_before)
        return node

    def _alias(self, name: str | None, depth: int, where: str) -> _Node:
        if name not in self._anchors:
            raise InputError(f"{where}: the alias *{name} has no finished anchor before it")
        node, size = self._anchors[name]
        self._count_values(size, depth + node.height, where)
        return node

    def _list(self, depth: int, where: str) -> _Node:
        items = LocatedList(where)
        height = 0
        for event in self._events:
            if isinstance(event, yaml.SequenceEndEvent):
                break
            item = self._node(event, depth + 1)
            items.places[len(items)] = self._where(event.start_mark)
            items.append(item.value)
            height = max(height, item.height + 1)
        return _Node(items, height)

    def _mapping(self, depth: int, where: str) -> _Node:
        mapping = LocatedDict(where)
        height = 0
        for event in self._events:
            if isinstance(event, yaml.MappingEndEvent):
                break
            key = self._node(event, depth + 1)
            item = self._node(next(self._events), depth + 1)
            _add(mapping, key.value, item.value, self._where(event.start_mark))
            height = max(height, item.height + 1)
        return _Node(_merged(mapping), height)

    def _count_values(self, count: int, depth: int, where: str) -> None:
        self._count += count
        if depth > MAX_DEPTH:
            raise InputError(f"{where}: nested deeper than the limit of {MAX_DEPTH} levels")
        if self._count > MAX_NODES:
            raise InputError(f"{where}: more than the limit of {MAX_NODES:,} values, counting each use of an alias")

    def _where(self, mark: _Mark | None) -> str:
        return f"{self._source}:{mark.line + 1}" if self._numbered and mark else self._source

    def _explain(self, error: yaml.MarkedYAMLError) -> str:
        message = f"{self._where(error.problem_mark)}: not valid YAML: {error.problem}"
        if error.context_mark and self._numbered:
            message += f" ({error.context} on line {error.context_mark.line + 1})"
        if error.problem_mark and self._has_tab(error.problem_mark.line):
            message += "; indent with spaces, not tabs"
        return message

    def _has_tab(self, line: int) -> bool:
        lines = self._text.split("\n")
        return line < len(lines) and "\t" in lines[line]


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a web page has no-break spaces after its keys, at its line ends and in its indents."""
    text = re.sub(r"(?m)^([\w \xa0-]+:)\xa0", r"\1 ", text)
    text = re.sub(r"(?m)[ \t\xa0]+$", "", text)
    return re.sub(r"(?m)^[ \xa0]+", lambda indent: " " * len(indent[0]), text)


def _merged(mapping: LocatedDict) -> LocatedDict:
    """`<<` takes a mapping or a list of them. The mapping's own keys win, and then those of the earlier ones."""
    given = mapping.get(_MERGE_KEY)
    parents = given if isinstance(given, list) else [given]
    if not all(isinstance(parent, dict) for parent in parents):
        return mapping
    del mapping[_MERGE_KEY]
    merged = LocatedDict(mapping.where)
    for parent in reversed(parents):
        merged.merge(parent or {})
    return merged.merge(mapping)


def _add(mapping: LocatedDict, key: object, value: object, where: str) -> None:
    if not isinstance(key, str):
        raise InputError(f"{where}: a key must be plain text; put quotes around a value that begins with {{ or [")
    if key in mapping:
        raise InputError(f"{where}: the key {key!r} is given twice")
    mapping.put(key, value, where)
