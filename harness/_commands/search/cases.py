"""A case is a scenario as it would be written, which needs no other scenario file."""

import copy
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from harness._commands.campaign.model import Campaign
from harness._commands.campaign.planning import refusal
from harness._commands.search.space import Space
from harness._common.errors import InputError
from harness._common.outputs import write_text
from harness._common.registry import SHIPPED_PLANTS
from harness._read.inheritance import Inherited
from harness._read.scenario.ambient import File
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import as_written, locate, scenario_of

# It has the user's units, and none of the defaults, so that a mended default reaches it.
Document = dict[str, Any]

PLANT_FILE = "with-fmu.plant.toml"
_TRIES = 20  # at a valid case with a given value


@dataclass(frozen=True)
class Case:
    document: Document
    scenario: Scenario
    values: dict[str, Any] = field(default_factory=dict)


class Cases:
    def __init__(
        self, campaign: Campaign, file: Path, fmu: str | Path | None, plugins: Plugins
    ) -> None:
        self._campaign, self._file, self._fmu, self.plugins = campaign, file, fmu, plugins

    def at(self, values: dict[str, Any]) -> Case:
        campaign = self._campaign
        changes = campaign.set | {"seed": campaign.seeds[0]} | values
        changes |= {"controllers": campaign.controllers} if campaign.controllers else {}
        try:
            inherited = as_written(locate(campaign.scenario, self._file.parent), changes)
            document = copy.deepcopy(inherited.data)
            scenario = scenario_of(inherited, fmu=self._fmu, plugins=self.plugins)
        except InputError as error:
            raise refusal(self._file, values, error) from None
        document.pop("extends", None)
        if "plant" in document:
            document["plant"] = scenario.plant_model.name
        if isinstance(scenario.ambient, File):
            document["ambient"]["path"] = scenario.ambient.path
        if design := scenario.control.observer.design:
            observer = document.setdefault("control", {}).setdefault("observer", {})
            observer["design"] = str(Path(design).resolve())
        return Case(document, scenario, values)

    def of(self, document: Document) -> Case:
        inherited = Inherited(self._file, copy.deepcopy(document))
        return Case(document, scenario_of(inherited, fmu=self._fmu, plugins=self.plugins))

    def probe(self, space: Space) -> list[Case]:
        """A case for each choice and each end of a range. One that is in no valid case is refused."""
        others = np.random.default_rng(0).random((_TRIES, len(space.axes)))
        others[0] = 0.5
        found, problems = [], {}
        for number, (key, axis) in enumerate(space.axes.items()):
            for share in axis.probes() if key != "seed" else [0.0]:
                for attempt, position in enumerate(others.copy()):
                    position[number] = share
                    try:
                        found.append(self.at(space.values(position)))
                        break
                    except InputError as error:
                        problems[attempt] = error
                else:
                    raise problems[0]
        return found

    def write(self, document: Document, file: Path, description: str, command: str) -> Path:
        """So that it runs from any folder, with the same FMU."""
        heading: Document = {"format": 1, "description": description}
        document = heading | copy.deepcopy(document) | heading
        plant = self.of(document).scenario.plant_model.name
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
