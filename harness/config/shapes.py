"""A type annotation is taken apart here, for validation, help texts and the JSON Schema alike."""

import inspect
from datetime import date, datetime
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from msgspec import Meta

Annotation = Any  # a class, or such as `list[int] | None`, for which Python has no type

_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    datetime: "an ISO 8601 time",
    date: "a date such as 2009-04-10",
}


class Arm(NamedTuple):
    """This is one of the types that a union allows, with the constraints on it."""

    kind: Annotation
    constraints: tuple[Meta, ...]

    @property
    def origin(self) -> Annotation:
        """For `list[int]` this is `list`. A plain class has None."""
        return get_origin(self.kind)

    @property
    def arguments(self) -> tuple[Annotation, ...]:
        """These are what stands in the brackets: the types of the items, or a Literal's choices."""
        return get_args(self.kind)

    @property
    def is_duration(self) -> bool:
        """Whether users may write it with units, such as 250ms."""
        return any((meta.extra or {}).get("duration") for meta in self.constraints)

    @property
    def is_fraction(self) -> bool:
        """Whether it ends at 1, so that users may write it as a percentage."""
        return any(1 in (meta.le, meta.lt) for meta in self.constraints)


class Shape(NamedTuple):
    """A value fits if it fits one of the arms, or is None where that is optional."""

    arms: tuple[Arm, ...]
    optional: bool
    description: str


@cache
def shape_of(kind: Annotation, inherited: tuple[Meta, ...] = ()) -> Shape:
    """Flatten nested unions and `Annotated`. Each arm inherits the constraints around it."""
    origin: Annotation = get_origin(kind)
    arguments = get_args(kind)
    if origin is Annotated:
        inner, *constraints = arguments
        return shape_of(inner, (*constraints, *inherited))
    if origin in (Union, UnionType):
        shapes = [shape_of(member, inherited) for member in arguments if member is not NoneType]
        arms = tuple(arm for shape in shapes for arm in shape.arms)
        return Shape(arms, optional=NoneType in arguments, description=shapes[0].description)
    outermost = next((meta.description for meta in reversed(inherited) if meta.description), "")
    return Shape((Arm(kind, inherited),), optional=False, description=outermost)


def describe(kind: Annotation) -> str:
    """Say in a user's words what may be written, such as "a number or a list"."""
    words = [word for arm in shape_of(kind).arms for word in _words_for(arm)]
    return " or ".join(dict.fromkeys(words))


def _words_for(arm: Arm) -> list[str]:
    if arm.origin is Literal:
        return [str(choice) for choice in arm.arguments]
    if arm.origin is list:
        return ["a list"]
    if arm.origin is tuple:
        return [f"a list of {len(arm.arguments)}"]
    if arm.is_duration:
        return ["a duration such as 500ms, 2s or 1h30m"]
    return [_WORDS.get(arm.kind, "a mapping")]


def summary_of(kind: type) -> str:
    """The first paragraph of its docstring, on one line."""
    first_paragraph, _, _ = (inspect.getdoc(kind) or "").partition("\n\n")
    return " ".join(first_paragraph.split())
