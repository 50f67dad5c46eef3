"""Changes to a running rig, in the words of scenario steps. Each is checked first, and carried out later."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from dryport.harness.errors import InputError, unknown
from dryport.harness.instrument import read_changes
from dryport.harness.located import normal_key, place, prefixed, split
from dryport.harness.plan import Plan
from dryport.harness.validation import convert
from dryport.simulators.faults import Action
from dryport.simulators.field import FieldEvent, FieldSetting

if TYPE_CHECKING:
    from dryport.harness.rig import Rig

Operation = Callable[["Rig"], None]


def _device_or_world(plan: Plan, head: Mapping[str, Any], key: str) -> str:
    if (name := str(head.get(key))) != "world" and name not in plan.devices:
        raise InputError(prefixed(place(head, key), unknown("device", name, [*plan.devices, "world"])))
    return name


def read_set(plan: Plan, raw: Mapping[str, Any]) -> Operation:
    """{set: DEVICE or world, KEY: VALUE, ...}"""
    head, values = split(raw, "set")
    name = _device_or_world(plan, head, "set")
    if not values:
        raise InputError(prefixed(place(raw), f"nothing is set; add such as 'field: [X, Y, Z]' beside 'set: {name}'"))
    if name != "world":
        changes = read_changes(plan.devices[name].kind, values)
        return lambda rig: rig.instruments[name].change(changes)
    if list(values) != ["field"]:
        raise InputError(prefixed(place(raw), "of the world, only the field can be set"))
    kind: Any = FieldSetting | None
    setting = convert(values["field"], kind, place(values, "field"), "field")
    return lambda rig: rig.world.field.set(setting, rig.clock.now())


def read_event(plan: Plan, raw: Mapping[str, Any]) -> Operation:
    """{event: KIND, device: DEVICE, ...}. Without a device it disturbs the field at every magnetometer."""
    head, values = split(raw, "event", "device")
    if "event" not in head:
        raise InputError(prefixed(place(raw), "an event needs the key 'event', such as {event: step}"))
    values.put("kind", head.get("event"), place(head, "event"))
    event = convert(values, FieldEvent, name="event", also=["device"])
    name = _device_or_world(plan, head, "device") if "device" in head else "world"

    def schedule(rig: Rig) -> None:
        now = rig.clock.now()
        if name == "world":
            own = (each.device.field for each in rig.instruments.values())
            fields = [rig.world.field, *(field for field in own if field and not field.follows_parent)]
        elif field := rig.device(name).field:
            fields = [field]
        else:
            raise InputError(prefixed(place(raw), f"{name} does not measure the magnetic field"))
        for each in fields:
            each.schedule(event, now)

    return schedule


def read_action(plan: Plan, raw: Mapping[str, Any]) -> Operation:
    """{do: ACTION, device or host: NAME, ...}. Without a name it goes to the first that has the action."""
    head, values = split(raw, "do", "device", "host")
    offers: dict[str, tuple[type[Action], ...]] = {name: each.kind.actions for name, each in plan.devices.items()}
    offers |= {name: each.kind.actions for name, each in plan.hosts.items()}
    for role, known in (("device", plan.devices), ("host", plan.hosts)):
        if role in head:
            if str(head[role]) not in known:
                raise InputError(prefixed(place(head, role), unknown(role, head[role], known)))
            offers = {head[role]: offers.get(head[role], ())}
    choices = {kind.kind: (name, kind) for name, kinds in reversed(offers.items()) for kind in kinds}
    if (wanted := normal_key(head.get("do"))) not in choices:
        raise InputError(prefixed(place(head, "do"), unknown("action", wanted, choices)))
    name, kind = choices[wanted]
    action = convert(values, kind, name=wanted, also=["device", "host"])
    return lambda rig: (rig.instruments.get(name) or rig.hosts[name]).act(action)
