"""From a campaign to its runs, one at a time, so that none has to be kept."""

import functools
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._commands.campaign.controller_files import ControllerFiles
from harness._commands.campaign.model import Campaign
from harness._commands.running import FAULT_FREE, plan
from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._execute.job import fmu_for
from harness._log.writer import CHUNK
from harness._read.scenario.ambient import File
from harness._read.scenario.model import Scenario
from harness._read.scenario.reading import load_scenario, locate

_digest = functools.cache(sha256)


@dataclass(frozen=True)
class Run:
    point: int
    varied: dict[str, Any]  # as the campaign file writes them
    scenario: Scenario
    controller: str
    label: str
    fmu: Path
    controller_files: ControllerFiles

    def key(self, *, with_window: bool = True) -> str:
        """The same for runs that must give the same results."""
        scenario = self.scenario
        data = scenario.resolved()
        for idle in ("expect", "description", "baseline", "controllers", "plant", "panels"):
            data.pop(idle, None)
        if not scenario.with_faults:
            data["faults"] = scenario.fault_window if with_window else None
        files = [
            self.fmu,
            *self.scenario_files(),
            *self.controller_files.code,
        ]
        described = scenario.plant_model.description.model_dump()
        text = json.dumps(
            [
                data,
                described,
                self.controller,
                [*map(_digest, files), *self.controller_files.data.values()],
            ],
            default=str,
        )
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def scenario_files(self) -> list[Path]:
        """The weather and the observer's design."""
        ambient, design = self.scenario.ambient, self.scenario.control.observer.design
        weather = [Path(ambient.path)] if isinstance(ambient, File) else []
        return weather + ([Path(design).resolve()] if design and Path(design).is_file() else [])

    def value_of(self, key: str) -> float | str:
        """A varied key's value: SI where it is a number, and otherwise as written."""
        value: Any = self.scenario.resolved()
        parts = (
            key.split(".", 1) if key.startswith("parameters.") else re.findall(r"[^.\[\]]+", key)
        )
        for part in parts:
            value = value[int(part)] if isinstance(value, list) else value[part]
        return float(value) if isinstance(value, int | float) else written(self.varied[key])


def written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


class Planner:
    """Makes the runs of one campaign, and looks at each of their files once."""

    def __init__(self, campaign: Campaign) -> None:
        _digest.cache_clear()
        self._campaign = campaign
        self._fmus: dict[str, Path] = {}
        self._casts: dict[tuple[str, ...], dict[str, str]] = {}

    def cast(self, scenario: Scenario, controllers: Sequence[str]) -> dict[str, str]:
        """The controllers by label. Checking them imports the user's modules."""
        if (key := (scenario.plant_model.name, *controllers)) not in self._casts:
            planned = plan(scenario, list(dict.fromkeys(controllers)))
            planned.pop(FAULT_FREE, None)
            self._casts[key] = {label: str(name) for label, (_, name) in planned.items()}
        return self._casts[key]

    def fmu(self, scenario: Scenario) -> Path:
        structure = f"{scenario.plant_model.name} {scenario.structure}"
        self._fmus[structure] = self._fmus.get(structure) or fmu_for(scenario)
        return self._fmus[structure]

    def run(
        self, point: int, varied: dict[str, Any], scenario: Scenario, controller: str, label: str
    ) -> Run:
        files = self._campaign.files_of(controller, scenario.control.options)
        return Run(point, varied, scenario, controller, label, self.fmu(scenario), files)


def refusal(file: Path, varied: dict[str, Any], error: InputError) -> InputError:
    where = "".join(f", {key} = {written(value)}" for key, value in varied.items())
    return InputError(f"{file}{where}: {error}")


def runs(
    campaign: Campaign, file: Path, extra_controllers: Sequence[str], fmu: str | Path | None = None
) -> Iterator[Run]:
    """Each faulty run comes just before its fault-free twin."""
    planner = Planner(campaign)
    for point, (varied, seeds) in enumerate(campaign.points()):
        try:
            # Only the KPIs are kept, and they are exact however thin the log is.
            changes = campaign.set | varied | {"log.every": CHUNK}
            scenario = load_scenario(locate(campaign.scenario, file.parent), changes, fmu=fmu)
            names = [*(campaign.controllers or scenario.controller_names), *extra_controllers]
            cast = planner.cast(scenario, names)
            planner.fmu(scenario)
        except InputError as error:
            raise refusal(file, varied, error) from None
        for seed in seeds:
            seeded = scenario.model_copy(update={"seed": seed})
            twins = [
                seeded,
                *([seeded.without_faults()] if campaign.fault_free and seeded.faults else []),
            ]
            for label, name in cast.items():
                yield from (planner.run(point, varied, twin, name, label) for twin in twins)
