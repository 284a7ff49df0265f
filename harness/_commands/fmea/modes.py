"""The failure modes of a plant, and the file that changes them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from harness._commands.campaign.planning import written
from harness._commands.fmea.sizes import variants
from harness._common.errors import InputError
from harness._common.registry import part_of
from harness._common.text import not_among, read_toml
from harness._common.validation import Format, Table, validated
from harness._read.scenario.faults import Fault, all_kinds
from harness._read.scenario.model import Scenario
from harness._read.scenario.timing import Timed


@dataclass(frozen=True)
class Mode:
    target: str
    name: str
    faults: tuple[dict[str, Any], ...]  # as a scenario writes them

    def __add__(self, other: "Mode") -> "Mode":
        """The double fault."""
        target, name = f"{self.target} & {other.target}", f"{self.name} & {other.name}"
        return Mode(target, name, self.faults + other.faults)


class Entry(BaseModel):
    """Replaces the modes of a kind. Its other keys are the fault's, and a list gives several modes."""

    model_config = ConfigDict(extra="allow", strict=True)

    kind: str = "*"
    target: str = "*"
    skip: bool = False

    def matches(self, kind: str, target: str) -> bool:
        return fnmatchcase(kind, self.kind) and fnmatchcase(target, self.target)

    def variants(self) -> dict[str, dict[str, Any]]:
        keys = self.model_extra or {}
        choices = [value if isinstance(value, list) else [value] for value in keys.values()]
        tables = (dict(zip(keys, each, strict=True)) for each in itertools.product(*choices))
        return {", ".join(f"{k} {written(v)}" for k, v in table.items()): table for table in tables}


class ModesFile(Table):
    format: Format
    description: str = ""
    every_mode: dict[str, Any] = {}  # keys of any fault, such as `start` or `when`
    modes: list[Entry] = []


class Modes:
    """Each kind of fault, a plug-in's too, on each target that it suits."""

    def __init__(self, scenario: Scenario, file: str | Path | None, targets: Sequence[str]) -> None:
        data = read_toml(Path(file)) if file else {"format": 1}
        self._scenario, self._file = scenario, file
        self._given = validated(ModesFile, data, lambda key: file)
        self._common = {"start": _default_start(scenario)} | self._given.every_mode
        start = {"start": self._common["start"]}
        self.start = validated(Timed, start, lambda key: f"{file}: every_mode").start
        self.listed: list[Mode] = []
        self.unsized: dict[str, str] = {}  # kinds that have no default sizes, and what they lack
        suited = list(self._suited())
        aliases = scenario.plant_model.description.aliases
        for entry in self._given.modes:
            entry.target = aliases.get(entry.target, entry.target)
        self._check_entries(suited)
        for kind, target in _chosen(suited, [aliases.get(name, name) for name in targets]):
            name = kind.kind_name()
            for size, keys in self._variants(kind, target).items():
                fault = {"kind": name, "target": target} | self._common | keys
                self.listed.append(Mode(target, f"{name} {size}".strip(), (fault,)))
        if not self.listed:
            raise InputError(f"{file or scenario.file}: leaves no failure mode to try")

    def _suited(self) -> Iterator[tuple[type[Fault], str]]:
        scenario = self._scenario
        for kind in (*all_kinds(), *scenario.context.plugins.faults.values()):
            for target in kind.targets(scenario.plant_model):
                if kind.acts_on != "sensor" or target in scenario.fitted_sensors:
                    yield kind, target

    def _check_entries(self, suited: list[tuple[type[Fault], str]]) -> None:
        names = [(kind.kind_name(), target) for kind, target in suited]
        for number, entry in enumerate(self._given.modes):
            of_kind = dict.fromkeys(t for kind, t in names if fnmatchcase(kind, entry.kind))
            problem = ""
            if not of_kind:
                problem = not_among("kind of fault on this plant", entry.kind, dict(names))
            elif not any(entry.matches(*each) for each in names):
                problem = not_among(f"target of {entry.kind}", entry.target, of_kind)
            elif entry.skip and entry.model_extra:
                problem = "`skip` goes with `kind` and `target` alone"
            elif not (entry.skip or entry.variants()):
                problem = "has an empty list. To leave modes out, write `skip = true`."
            if problem:
                raise InputError(f"{self._file}: modes[{number}]: {problem}")

    def _variants(self, kind: type[Fault], target: str) -> dict[str, dict[str, Any]]:
        """The file's entries add up, and one that skips undoes those before it."""
        name, devices = kind.kind_name(), self._scenario.plant_model.description.devices
        if entries := [each for each in self._given.modes if each.matches(name, target)]:
            found: dict[str, dict[str, Any]] = {}
            for entry in entries:
                is_bare = not (entry.skip or entry.model_extra)
                added = self._defaults(kind, target) if is_bare else entry.variants()
                found = {} if entry.skip else found | added
            return found
        unsuited = getattr(devices and part_of(devices, "modes"), "UNSUITED", {})
        if any(fnmatchcase(target, pattern) for pattern in unsuited.get(name, ())):
            return {}
        return self._defaults(kind, target)

    def _defaults(self, kind: type[Fault], target: str) -> dict[str, dict[str, Any]]:
        scenario, name, valid, problem = self._scenario, kind.kind_name(), {}, ""
        seconds = max(scenario.duration - self.start, scenario.step)
        for size, keys in variants(kind, target, scenario, seconds).items():
            try:
                fault = {"kind": name, "target": target} | keys
                validated(kind, fault, lambda key: f"on {target}", scenario.context)
                valid[size] = keys
            except InputError as error:
                problem = " ".join(str(error).split())
        if problem and not valid:
            self.unsized.setdefault(name, problem)
        return valid


def _default_start(scenario: Scenario) -> float:
    """That of the scenario's own first fault, by which its expectations are timed; or halfway."""
    starts = [fault.start for fault in scenario.faults if 0 < fault.start < scenario.duration]
    return min(starts, default=scenario.steps // 2 * scenario.step)


def _chosen(
    suited: list[tuple[type[Fault], str]], patterns: Sequence[str]
) -> list[tuple[type[Fault], str]]:
    """In the order of the targets."""
    targets = list(dict.fromkeys(target for _, target in suited))
    for pattern in patterns:
        if not any(fnmatchcase(target, pattern) for target in targets):
            raise InputError(f"--targets: {not_among('target', pattern, targets)}")
    chosen = [e for e in suited if not patterns or any(fnmatchcase(e[1], p) for p in patterns)]
    return sorted(chosen, key=lambda each: targets.index(each[1]))


def pairs_of(modes: Sequence[Mode]) -> Iterator[Mode]:
    """Double faults on different targets, those of the first modes first."""
    for total in range(1, 2 * len(modes) - 2):
        for first in range(max(total - len(modes) + 1, 0), (total + 1) // 2):
            if modes[first].target != modes[total - first].target:
                yield modes[first] + modes[total - first]
