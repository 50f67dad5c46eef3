"""A scenario file, read and checked whole before any of it runs."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from dryport.harness.clock.loop import DEFAULT_START
from dryport.harness.config.documents import parse_yaml, read_text
from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.located import normal_key, place, prefixed
from dryport.harness.config.validation import convert, fields_of
from dryport.harness.faults.planned import PlannedFault
from dryport.harness.rig.layout import is_real_port
from dryport.harness.rig.plan import Plan, RigOptions
from dryport.harness.scenario import decode, files, operate
from dryport.harness.scenario.audit import AuditStep
from dryport.harness.scenario.catalogue import SUITE, catalogue
from dryport.harness.scenario.client import ClientOptions
from dryport.harness.scenario.program import Run
from dryport.harness.scenario.registry import Registry
from dryport.harness.scenario.step import Declared, Step, require_inside, wire_bytes
from dryport.harness.scenario.talk import Talk
from dryport.simulators.options import about

# The first of these keys that a step has decides its kind; `client` comes after `fault`, which may name one.
STEPS: dict[str, type[Step]] = {
    "fault": operate.Inject,
    "set": operate.Set,
    "event": operate.Event,
    "do": operate.Do,
    "client": Talk,
    "wait": operate.Wait,
    "repair": operate.Repair,
    "stop": operate.Stop,
    "start": operate.Start,
    "finish": operate.Finish,
    "write": files.Write,
    "file": files.File,
    "decode": decode.Decode,
    "audit": AuditStep,
    "run": Run,
}


class ScenarioOptions(RigOptions):
    """A rig, its clients, and the steps that check it."""

    title: str = ""
    checks: Annotated[list[str] | str, about("the requirements that it shows to hold")] = []
    files: Annotated[dict[str, str], about("files to make in the run's folder first")] = {}
    clients: dict[str, ClientOptions] = {}
    steps: list[dict[str, Any]] = []


class PlacedStep(NamedTuple):
    """A step, and the file and line on which it stands."""

    where: str
    step: Step


def name_of(path: Path) -> str:
    """A bundled scenario goes by FOLDER/STEM, and any other by its path."""
    if path.is_relative_to(SUITE):
        return str(path.relative_to(SUITE).with_suffix(""))
    return str(path)


class Scenario:
    """`written` is the document as it was read from `path`. Raises InputError for any mistake in it."""

    def __init__(self, written: Any, path: Path, registry: Registry, is_judged_elsewhere: bool = False) -> None:
        if written is None:
            raise InputError(f"{path}: the file is empty")
        options = convert(written, ScenarioOptions, str(path), "scenario")
        self.path = path
        self.name = name_of(path)
        self.written: Mapping[str, Any] = written
        self.formats = registry.formats
        self.title = options.title or path.stem
        self.checks = [options.checks] if isinstance(options.checks, str) else options.checks
        self.files = options.files
        self.clients = options.clients
        connections = {name: client.connect for name, client in self.clients.items()}
        self.plan = Plan(options, registry.parts, path.parent, connections)
        self.start = DEFAULT_START if self.plan.start is None else self.plan.start
        self._check_requirements()
        self._check_clients()
        self._check_files()
        self.steps = [self._read_step(step) for step in options.steps]
        if not is_judged_elsewhere and not any(placed.step.checks_something for placed in self.steps):
            hint = "add a step with such as 'expect', 'file' or 'decode'"
            raise InputError(f"{place(written, 'steps') or path}: the scenario checks nothing; {hint}")

    @classmethod
    def load(cls, path: Path, registry: Registry) -> Self:
        """Read a YAML file."""
        return cls(parse_yaml(read_text(path), str(path)), path, registry)

    @property
    def has_programs(self) -> bool:
        """Whether a host or a step is another program."""
        return self.plan.has_programs or any(placed.step.is_external for placed in self.steps)

    def bar_to_virtual_time(self) -> str | None:
        """Something in it that can never be held to the virtual clock, if there is anything."""
        for name, client in self.clients.items():
            if is_real_port(client.connect):
                return f"the real port of {name}"
        return self.plan.bar_to_virtual_time()

    @property
    def is_virtual(self) -> bool:
        """Whether it runs in virtual time unless a flag says otherwise. Programs do so only if the file asks."""
        if self.plan.time == "real" or self.bar_to_virtual_time():
            return False
        return self.plan.time == "virtual" or not self.has_programs

    @property
    def is_audited(self) -> bool:
        """Whether all its traffic has to be kept."""
        return any(isinstance(placed.step, AuditStep) for placed in self.steps)

    def with_faults(self, faults: Sequence[PlannedFault]) -> Self:
        """The same scenario with more faults in its schedule."""
        scenario = copy.copy(self)
        scenario.plan = copy.copy(self.plan)
        scenario.plan.faults = [*self.plan.faults, *faults]
        return scenario

    def _place(self, section: str, key: str | int) -> str:
        """Where an entry of a top-level key stands, however that key is spelled."""
        spelling = next(each for each in self.written if normal_key(each) == section)
        return place(self.written[spelling], key) or place(self.written, spelling)

    def _check_requirements(self) -> None:
        known = catalogue(self.path.parent) if self.checks else {}
        for index, name in enumerate(self.checks):
            if name not in known:
                problem, _, _ = unknown("requirement", name, known).partition("; choose from")
                hint = "define your own in a requirements.toml beside the file"
                raise InputError(prefixed(self._place("checks", index), f"{problem} ({hint})"))

    def _check_clients(self) -> None:
        for name, client in self.clients.items():
            where = self._place("clients", name)
            if client.connect not in self.plan.hosts:
                self.plan.check_serial(client.connect, where)
            elif not self.plan.hosts[client.connect].kind.listens:
                raise InputError(prefixed(where, f"{client.connect} is no server, so {name} cannot connect to it"))

    def _check_files(self) -> None:
        for path, text in self.files.items():
            try:
                require_inside(path)
                wire_bytes(text)
            except ValueError as error:
                raise InputError(prefixed(self._place("files", path), str(error))) from None

    def _read_step(self, written: Mapping[str, Any]) -> PlacedStep:
        where = place(written) or str(self.path)
        kind = _kind_of_step([normal_key(key) for key in written], where)
        try:
            return PlacedStep(where, kind.read(written, where, Declared(self.plan, self.formats)))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None


def _kind_of_step(keys: Sequence[str], where: str) -> type[Step]:
    for key, kind in STEPS.items():
        if key in keys:
            return kind
    known = {key for kind in STEPS.values() if not issubclass(kind, operate.OpenStep) for key in fields_of(kind)}
    for key in keys:
        if key not in known:
            raise InputError(f"{where}: {unknown('step', key, STEPS)}")
    raise InputError(f"{where}: a step needs one of the keys {', '.join(STEPS)}")
