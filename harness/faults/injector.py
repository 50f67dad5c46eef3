"""One vocabulary of faults for scenarios, Python, the command line and the control API."""

import asyncio
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from dryport.harness.clock import Clock
from dryport.harness.documents import parse_assignments
from dryport.harness.errors import InputError, unknown
from dryport.harness.located import LocatedDict, normal_key, place, prefixed, split
from dryport.harness.transcript import Transcript
from dryport.harness.validation import convert, fields_of
from dryport.simulators.faults import Fault
from dryport.simulators.noise import derive

TARGET_KEYS = ("device", "host", "client", "cable")

FaultKinds = Mapping[str, type[Fault]]


class Target(Protocol):
    def apply(self, fault: Fault, seed: int) -> Callable[[], None]:
        """Begin the fault, and return the function that ends it."""


class Offer(NamedTuple):
    """What can go wrong with one part of a rig."""

    role: str
    kinds: FaultKinds
    ports: tuple[str, ...] = ()


class Order(NamedTuple):
    target: str
    fault: Fault

    def parameters(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        values = {key: getattr(self.fault, field.name) for key, field in fields_of(type(self.fault)).items()}
        return {key: value for key, value in values.items() if value != fields_of(type(self.fault))[key].default}

    def __str__(self) -> str:
        parameters = ",".join(f"{key}={value}" for key, value in self.parameters().items())
        return f"{self.fault.kind}:{parameters}".rstrip(":")


def by_kind(*kinds: type[Fault]) -> dict[str, type[Fault]]:
    return {kind.kind: kind for kind in kinds}


def parse_fault_flag(text: str) -> LocatedDict:
    """KIND[:KEY=VALUE,...], as the mapping that a scenario would hold."""
    kind, _, parameters = text.partition(":")
    raw = parse_assignments(re.split(r",(?=\s*[\w-]+\s*=)", parameters) if parameters else [], f"--fault {kind}")
    raw.put("fault", kind, raw.where)
    return raw


def read_order(raw: Mapping[str, Any], offers: Mapping[str, Offer]) -> Order:
    """Without a target, a fault goes to the first part of the rig that can have it."""
    head, parameters = split(raw, "fault", *TARGET_KEYS)
    if "fault" not in head:
        raise InputError(prefixed(place(raw), "a fault needs the key 'fault', such as {fault: silence}"))
    kind = normal_key(head["fault"])
    roles = [key for key in TARGET_KEYS if key in head]
    if len(roles) > 1:
        raise InputError(prefixed(place(raw), f"a fault has one target, not both {roles[0]} and {roles[1]}"))
    if roles:
        name, known = str(head[roles[0]]), [name for name, offer in offers.items() if offer.role == roles[0]]
        if name not in known:
            raise InputError(prefixed(place(head, roles[0]), unknown(roles[0], name, known)))
        offers = {name: offers[name]}
    target = next((name for name, offer in offers.items() if kind in offer.kinds), None)
    if target is None:
        kinds = dict.fromkeys(kind for offer in offers.values() for kind in offer.kinds)
        raise InputError(prefixed(place(head, "fault"), unknown(f"fault of {' or '.join(offers)}:", kind, kinds)))
    fault = convert(parameters, offers[target].kinds[kind], name=kind, also=TARGET_KEYS)
    if (port := getattr(fault, "port", None)) and port.lower() not in offers[target].ports:
        raise InputError(prefixed(place(parameters, "port"), unknown("port", port, offers[target].ports)))
    return Order(target, fault)


class Span(NamedTuple):
    """In UTC seconds; one that is not over ends at infinity."""

    begin: float
    end: float = math.inf


class Injection:
    def __init__(self, number: int, order: Order) -> None:
        self.number = number
        self.order = order
        self.timer: asyncio.TimerHandle | None = None
        self.undo: Callable[[], None] | None = None

    def as_json(self) -> dict[str, object]:
        order = self.order
        return {
            "id": self.number,
            "fault": order.fault.kind,
            "target": order.target,
            "active": bool(self.undo),
        } | order.parameters()


class Injector:
    def __init__(self, clock: Clock, transcript: Transcript, seed: int, targets: Mapping[str, Target]) -> None:
        self.injections: dict[int, Injection] = {}
        self.last_change: float | None = None
        self._clock = clock
        self._transcript = transcript
        self._seed = seed
        self._targets = targets
        self._count = 0
        self._history: dict[int, tuple[Order, Span]] = {}
        self._repeats: Counter[str] = Counter()

    def add(self, order: Order) -> Injection:
        self._count += 1
        injection = self.injections[self._count] = Injection(self._count, order)
        # The seed ignores all other faults, so that removing one from a schedule leaves the rest as they were.
        label = f"{order.target} {order.fault.kind} {order.fault.at}"
        self._repeats[label] += 1
        seed = derive(self._seed, label, self._repeats[label])
        if order.fault.at:
            injection.timer = self._clock.call_later(order.fault.at, self._begin, injection, seed)
        else:
            self._begin(injection, seed)
        return injection

    def repair(self, target: str | None = None, kind: str | None = None, number: int | None = None) -> int:
        """End or cancel the faults that match, and count them."""
        found = [
            injection
            for injection in self.injections.values()
            if target in (None, injection.order.target)
            and kind in (None, injection.order.fault.kind)
            and number in (None, injection.number)
        ]
        for injection in found:
            self.end(injection)
        return len(found)

    def end(self, injection: Injection) -> None:
        del self.injections[injection.number]
        if injection.timer:
            injection.timer.cancel()
        if injection.undo:
            self._note("repair", injection.order)
            order, span = self._history[injection.number]
            self._history[injection.number] = order, span._replace(end=self._clock.now())
            injection.undo()

    def spans(self, kind: str, *targets: str) -> list[Span]:
        """When faults of a kind have been at work on these targets."""
        return [span for order, span in self._history.values() if order.fault.kind == kind and order.target in targets]

    def reset(self) -> None:
        self.repair()
        self._history.clear()
        self._repeats.clear()

    def close(self) -> None:
        """Stop the timers, and repair nothing: a crashed host must not come back while the rig is taken down."""
        for injection in self.injections.values():
            if injection.timer:
                injection.timer.cancel()

    def _begin(self, injection: Injection, seed: int) -> None:
        order = injection.order
        self._note("fault", order)
        self._history[injection.number] = order, Span(self._clock.now())
        injection.undo = self._targets[order.target].apply(order.fault, seed)
        if order.fault.duration is not None:
            injection.timer = self._clock.call_later(order.fault.duration, self.end, injection)

    def _note(self, kind: str, order: Order) -> None:
        self.last_change = self._clock.now()
        self._transcript.note(self.last_change, order.target, kind, str(order))
