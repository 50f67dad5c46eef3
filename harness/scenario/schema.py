"""The JSON Schema of scenario files, made from the classes that read them."""

from collections.abc import Iterable
from typing import Any

import msgspec

from dryport.harness import registry
from dryport.harness.faults.injector import TARGET_KEYS
from dryport.harness.plan import CableOptions, Wiring, device_offer
from dryport.harness.scenario.control import OpenStep
from dryport.harness.scenario.model import STEPS, ScenarioOptions
from dryport.simulators.field import FieldEvent

Schema = dict[str, Any]

_NAME = {"type": "string"}


class _Builder:
    def __init__(self, structs: Iterable[type[msgspec.Struct]]) -> None:
        kinds = list(dict.fromkeys(structs))
        references, self.definitions = msgspec.json.schema_components(kinds)
        self._names = {kind: each["$ref"].rpartition("/")[2] for kind, each in zip(kinds, references, strict=True)}
        for definition in self.definitions.values():
            definition["additionalProperties"] = False
            _loosen(definition)

    def of(self, kind: type[msgspec.Struct], head: Schema | None = None, **more: Schema) -> Schema:
        """A class's keys, with those that say which class it is, and further optional ones."""
        own = self.definitions[self._names[kind]]
        properties = {**more, **own["properties"], **(head or {})}
        return {**own, "properties": properties, "required": [*dict.fromkeys([*(head or {}), *own["required"]])]}


def _loosen(schema: Any) -> None:
    """Wherever text is wanted, a bare number is read as text too."""
    if isinstance(schema, dict):
        if schema.get("type") == "string":
            schema["type"] = ["string", "number"]
        schema = list(schema.values())
    for each in schema if isinstance(schema, list) else ():
        _loosen(each)


def scenario_schema() -> Schema:
    devices = {name: registry.device_type(name) for name in registry.device_names()}
    hosts = {name: registry.host_type(name) for name in registry.host_names()}
    fault_kinds = [kind for device in devices.values() for kind in device_offer(device).kinds.values()]
    faults = list(dict.fromkeys([*fault_kinds, *(kind for host in hosts.values() for kind in host.faults)]))
    parts: list[Any] = [*devices.values(), *hosts.values()]
    actions = [action for part in parts for action in part.actions]
    steps = [kind for kind in STEPS.values() if not issubclass(kind, OpenStep)]
    builder = _Builder(
        [
            ScenarioOptions,
            Wiring,
            CableOptions,
            FieldEvent,
            *(part.Options for part in parts),
            *faults,
            *actions,
            *steps,
        ]
    )

    wiring = builder.of(Wiring)["properties"]
    targets = dict.fromkeys(TARGET_KEYS, _NAME)
    builder.definitions["fault"] = {
        "anyOf": [builder.of(kind, {"fault": {"const": kind.kind}}, **targets) for kind in faults]
    }
    event = builder.of(FieldEvent, device=_NAME)
    event["properties"]["event"], event["required"] = event["properties"].pop("kind"), ["event"]
    live = {key: builder.of(kind.Options)["properties"][key] for kind in devices.values() for key in kind.live}
    settable = {"type": "object", "properties": {"set": _NAME, **dict.fromkeys(live, True)}, "required": ["set"]}
    all_steps = [
        *map(builder.of, steps),
        {"$ref": "#/$defs/fault"},
        event,
        {**settable, "additionalProperties": False},
        *(builder.of(kind, {"do": {"const": kind.kind}}, device=_NAME, host=_NAME) for kind in actions),
    ]

    def named(choices: list[Schema]) -> Schema:
        return {"type": "object", "additionalProperties": {"anyOf": choices}}

    root = builder.of(ScenarioOptions)
    root["properties"] |= {
        "devices": named(
            [builder.of(kind.Options, {"type": {"const": name}}, **wiring) for name, kind in devices.items()]
        ),
        "hosts": named([builder.of(kind.Options, {"type": {"const": name}}) for name, kind in hosts.items()]),
        "cables": named([builder.of(CableOptions)]),
        "faults": {"type": "array", "items": {"$ref": "#/$defs/fault"}},
        "steps": {"type": "array", "items": {"anyOf": all_steps}},
    }
    root |= {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "dryport scenario"}
    return {**root, "$defs": _used(root, builder.definitions)}


def _used(root: Schema, definitions: dict[str, Schema]) -> dict[str, Schema]:
    used: dict[str, Schema] = {}
    while new := {
        name: each
        for name, each in definitions.items()
        if name not in used and f"'#/$defs/{name}'" in repr((root, used))
    }:
        used |= new
    return used
