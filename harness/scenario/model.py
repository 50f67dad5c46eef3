"""A scenario file, read and checked whole before any of it runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from dryport.harness.catalogue import catalogue
from dryport.harness.documents import parse_yaml, read_text
from dryport.harness.errors import InputError, unknown
from dryport.harness.faults.injector import Offer, by_kind
from dryport.harness.faults.link import TCP_FAULTS, WIRE_FAULTS
from dryport.harness.located import normal_key, place, prefixed
from dryport.harness.plan import Plan, RigOptions
from dryport.harness.scenario import control, stored
from dryport.harness.scenario.audit import AuditStep
from dryport.harness.scenario.client import ClientOptions
from dryport.harness.scenario.program import Run
from dryport.harness.scenario.step import Step, require_inside, wire_bytes
from dryport.harness.scenario.talk import Talk
from dryport.harness.validation import convert, fields_of
from dryport.simulators.options import about

# The first of these keys that a step has decides its kind; `client` comes after `fault`, which may name one.
STEPS: dict[str, type[Step]] = {
    "fault": control.Inject,
    "set": control.Set,
    "event": control.Event,
    "do": control.Do,
    "client": Talk,
    "wait": control.Wait,
    "repair": control.Repair,
    "stop": control.Stop,
    "start": control.Start,
    "finish": control.Finish,
    "write": stored.Write,
    "file": stored.File,
    "decode": stored.Decode,
    "audit": AuditStep,
    "run": Run,
}


class ScenarioOptions(RigOptions):
    title: str = ""
    checks: Annotated[list[str] | str, about("the requirements that it shows to hold")] = []
    time: Annotated[Literal["virtual", "real"], about("real is also chosen by programs, socat and real ports")] = (
        "virtual"
    )
    files: Annotated[dict[str, str], about("files to make in the run's folder first")] = {}
    clients: dict[str, ClientOptions] = {}
    steps: list[dict[str, Any]] = []


class PlacedStep(NamedTuple):
    where: str
    step: Step


class Scenario:
    def __init__(self, raw: Any, path: Path) -> None:
        if raw is None:
            raise InputError(f"{path}: the file is empty")
        self.path = path
        self.raw = raw
        self.options = options = convert(raw, ScenarioOptions, str(path), "scenario")
        self.title = options.title or path.stem
        self.checks = [options.checks] if isinstance(options.checks, str) else options.checks
        self.clients = options.clients
        network = Offer("client", by_kind(*WIRE_FAULTS, *TCP_FAULTS))
        roles = {
            name: network if self._is_ours(each.connect) else Offer("client", {}) for name, each in self.clients.items()
        }
        self.plan = Plan(options, path.parent, roles)
        self._check_header({normal_key(key): value for key, value in raw.items()})
        self.steps = [self._read_step(step) for step in options.steps]
        if not any(placed.step.checks_something for placed in self.steps):
            where = place(raw, "steps") or str(path)
            raise InputError(
                f"{where}: the scenario checks nothing; add a step with such as 'expect', 'file' or 'decode'"
            )

    @classmethod
    def load(cls, path: Path) -> "Scenario":
        return cls(parse_yaml(read_text(path), str(path)), path)

    @property
    def needs_real_time(self) -> bool:
        return (
            self.options.time == "real"
            or self.plan.needs_real_time
            or any(placed.step.is_external for placed in self.steps)
            or any("/" in client.connect for client in self.clients.values())
        )

    def _is_ours(self, host: str) -> bool:
        """Faults can reach a client's connection only if the server runs in this process."""
        raw = self.options.hosts.get(host)
        return isinstance(raw, Mapping) and raw.get("type") != "program"

    def _check_header(self, raw: Mapping[str, Any]) -> None:
        known = catalogue(self.path.parent)
        for index, name in enumerate(self.checks):
            if name not in known:
                where = place(raw["checks"], index) or place(self.raw, "checks")
                close = unknown("requirement", name, known).partition("; choose from")[0]
                raise InputError(prefixed(where, f"{close} (define your own in a requirements.toml beside the file)"))
        for name, client in self.clients.items():
            where, hosts = place(raw["clients"], name), self.plan.hosts
            if client.connect in hosts and not hosts[client.connect].kind.listens:
                raise InputError(prefixed(where, f"{client.connect} is no server, so {name} cannot connect to it"))
            if client.connect not in hosts:
                self.plan.check_serial(client.connect, where)
        for path, text in self.options.files.items():
            try:
                require_inside(path)
                wire_bytes(text)
            except ValueError as error:
                raise InputError(prefixed(place(raw["files"], path), str(error))) from None

    def _read_step(self, raw: dict[str, Any]) -> PlacedStep:
        where, keys = place(raw) or str(self.path), [normal_key(key) for key in raw]
        if not (head := next((key for key in STEPS if key in keys), None)):
            stray = [key for key in keys if not any(key in fields_of(kind) for kind in STEPS.values())]
            if not stray:
                raise InputError(f"{where}: a step needs one of the keys {', '.join(STEPS)}")
            raise InputError(f"{where}: {unknown('step', stray[0], STEPS)}")
        kind = STEPS[head]
        step = kind(raw) if issubclass(kind, control.OpenStep) else convert(raw, kind, where, f"'{head}' step")
        try:
            step.validate(self)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
        return PlacedStep(where, step)
