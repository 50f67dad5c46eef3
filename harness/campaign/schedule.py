"""A random schedule of faults, decided by a seed."""

from collections.abc import Collection
from random import Random
from typing import Any

from dryport.harness.faults.injector import Offer
from dryport.harness.faults.link import ByteFault, Cut, Fragment, Latency, PortFault, WireFault, WrongBaud
from dryport.harness.plan import Plan
from dryport.harness.validation import fields_of
from dryport.simulators.faults import Fault
from dryport.simulators.noise import derive

RATES = (0.0, 0.0001, 0.001, 0.01, 0.1)

Entry = dict[str, Any]


def choices(plan: Plan, only: Collection[str] = ()) -> list[tuple[str, Offer, type[Fault]]]:
    """Each fault that a part of the rig can have, and that needs no parameter of the user's."""
    return [
        (name, offer, kind)
        for name, offer in plan.offers().items()
        for kind in offer.kinds.values()
        if (not only or kind.kind in only) and not any(field.required for field in fields_of(kind).values())
    ]


def schedule(plan: Plan, seed: int, window: float, most: int, only: Collection[str] = ()) -> tuple[float, list[Entry]]:
    """A byte fault on a serial line for the whole window, at the rate that is returned, and up to `most` others."""
    random = Random(derive(seed, "schedule"))
    rate, options, entries = RATES[seed % len(RATES)], choices(plan, only), []
    on_lines = [each for each in options if each[1].role == "device" and issubclass(each[2], ByteFault)]
    if rate and on_lines:
        name, offer, kind = random.choice(on_lines)
        entries.append({"fault": kind.kind, offer.role: name, "duration": window, "rate": rate})
    # Each part and each class of fault gets its share, however many kinds the class has.
    groups: dict[tuple[str, bool], list[tuple[str, Offer, type[Fault]]]] = {}
    for each in options:
        groups.setdefault((each[0], issubclass(each[2], WireFault)), []).append(each)
    for _ in range(random.randint(min(1, most), most)):
        name, offer, kind = random.choice(random.choice(list(groups.values())))
        at = round(random.uniform(0, 0.9 * window), 3)
        duration = round(min(0.25 * window * random.random() ** 2 + 0.01, window - at), 3)
        entry = {"fault": kind.kind, offer.role: name, "at": at, "duration": duration}
        entries.append(entry | _parameters(kind, offer, rate, random))
    return rate, entries


def _parameters(kind: type[Fault], offer: Offer, rate: float, random: Random) -> Entry:
    parameters: Entry = {}
    if issubclass(kind, PortFault) and len(offer.ports) > 1 and random.random() < 0.5:
        parameters["port"] = random.choice(offer.ports)
    if issubclass(kind, WireFault):
        parameters["direction"] = random.choice(("out", "out", "in", "both"))
    if issubclass(kind, ByteFault):
        parameters |= {"rate": rate} if rate and random.random() < 0.5 else {"offset": random.randrange(200)}
    if issubclass(kind, ByteFault | Fragment) and "size" in fields_of(kind):
        parameters["size"] = random.choice((1, 2, 7, 40))
    if issubclass(kind, Latency):
        parameters["jitter" if kind.kind == "jitter" else "delay"] = random.choice((0.02, 0.2, 0.7, 2.5))
    if kind is WrongBaud:
        parameters["baud"] = random.choice((1200, 4800, 19200, 57600))
    if issubclass(kind, Cut):
        parameters["offset"] = random.choice((0, 30))
    if "room" in fields_of(kind):
        parameters["room"] = random.choice((0, 10, 100))
    return parameters
