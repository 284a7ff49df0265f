"""Scenarios as they would be written, each of which needs no other scenario file."""

import copy
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from harness._common.outputs import write_text
from harness._common.registry import DEFAULT_PLANT, SHIPPED_PLANTS
from harness._read.inheritance import Inherited
from harness._read.scenario.ambient import File
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import scenario_of

# It has the user's units, and none of the defaults, so that a mended default reaches it.
Document = dict[str, Any]

PLANT_FILE = "with-fmu.plant.toml"


@dataclass(frozen=True)
class Case:
    document: Document
    scenario: Scenario
    values: dict[str, Any] = field(default_factory=dict)


class ScenarioFiles:
    def __init__(self, file: Path, fmu: str | Path | None, plugins: Plugins) -> None:
        """`file` is the user's, from which the scenarios are made."""
        self._file, self._fmu, self.plugins = file, fmu, plugins

    def standalone(self, inherited: Inherited, *, with_faults: bool = True) -> Case:
        """With all that it extends, and with absolute paths."""
        document = copy.deepcopy(inherited.data)
        scenario = scenario_of(
            inherited, fmu=self._fmu, plugins=self.plugins, with_faults=with_faults
        )
        document.pop("extends", None)
        if "plant" in document:
            document["plant"] = scenario.plant_model.name
        if isinstance(scenario.ambient, File):
            document["ambient"]["path"] = scenario.ambient.path
        if design := scenario.control.observer.design:
            observer = document.setdefault("control", {}).setdefault("observer", {})
            observer["design"] = str(Path(design).resolve())
        return Case(document, scenario)

    def of(self, document: Document) -> Case:
        inherited = Inherited(self._file, copy.deepcopy(document))
        return Case(document, scenario_of(inherited, fmu=self._fmu, plugins=self.plugins))

    def write(self, document: Document, file: Path, description: str, command: str) -> Path:
        """So that it runs from any folder, with the same FMU."""
        heading: Document = {"format": 1, "description": description}
        document = heading | copy.deepcopy(document) | heading
        plant = document.get("plant", DEFAULT_PLANT)
        plant = plant if plant in SHIPPED_PLANTS else self._path(plant, file)
        if self._fmu:
            described = {"format": 1, "extends": plant, "fmu": self._path(self._fmu, file)}
            plant = write_text(file.with_name(PLANT_FILE), tomli_w.dumps(described)).name
        if self._fmu or "plant" in document:
            document["plant"] = plant
        if document.get("ambient", {}).get("kind") == "file":
            document["ambient"]["path"] = self._path(document["ambient"]["path"], file)
        comment = re.sub(r"[\x00-\x1f\x7f]", "?", command)
        return write_text(file, f"# {comment}\n{tomli_w.dumps(document)}")

    def _path(self, target: str | Path, file: Path) -> str:
        """Relative if both are in one project, so that they can be committed together."""
        target, folder = Path(target).resolve(), file.parent.resolve()
        for project in (Path.cwd().resolve(), self._file.parent.resolve()):
            if target.is_relative_to(project) and folder.is_relative_to(project):
                return Path(os.path.relpath(target, folder)).as_posix()
        return target.as_posix()
