"""Making jobs, each with the identity that says which runs are the same."""

import dataclasses
import functools
import hashlib
import json
import math
import os
import secrets
from pathlib import Path
from typing import Any

from harness._common.controller_names import ControllerSpec, is_modbus
from harness._common.digest import sha256
from harness._common.validation import flattened
from harness._judge.claims import expectations_of
from harness._judge.verdict import Verdict
from harness._plan.controller_files import ControllerFiles, files_of
from harness._plan.job import Job
from harness._plan.plants import fmu_for
from harness._read.scenario.ambient import File
from harness._read.scenario.faults import PlantFault
from harness._read.scenario.model import Scenario

# The keys of a scenario that leave the course of a healthy run as it is. Any other key counts.
_BESIDE_THE_SETUP = {
    *("faults", "duration", "kpis", "expect"),
    *("description", "controllers", "plant", "baseline", "panels", "analysis", "log"),
}
# The fewest and the most steps that are shared. Going on in a copy costs some hundreds,
# and the rows of a beginning are kept in a temporary file.
_SHARED_STEPS = 300, 50_000
TWIN = "-twin"  # ends the key of a run without its faults


def digest(*things: Any) -> str:
    return hashlib.sha256(json.dumps(things, default=str).encode()).hexdigest()[:20]


def scenario_files(scenario: Scenario) -> list[Path]:
    """The weather and the observer's design."""
    ambient, design = scenario.ambient, scenario.control.observer.design
    weather = [Path(ambient.path)] if isinstance(ambient, File) else []
    return weather + ([Path(design).resolve()] if design and Path(design).is_file() else [])


def _inputs_of_faults(scenario: Scenario) -> list[str]:
    """Those that are set from the start. Left alone, a user's model may give them other values."""
    plant = scenario.plant_model
    if not (scenario.with_faults and (plant.source or plant.fmu)):
        return []
    faults = [fault for fault in scenario.faults if isinstance(fault, PlantFault)]
    return sorted({name for fault in faults for name in fault.changes(plant)})


class Jobs:
    """Makes the jobs of one command. It looks at each file once, and exports each FMU once."""

    def __init__(self) -> None:
        self._sha256 = functools.cache(sha256)
        self._files_of = functools.cache(files_of)
        # Nobody can tell whether a class or a function in memory is still the same in another call.
        self._this_call = secrets.token_hex()
        self._fmus: dict[str, Path] = {}
        self._plants: dict[int, tuple[object, str]] = {}

    def job(
        self,
        scenario: Scenario,
        controller: ControllerSpec,
        *,
        log: Path | None = None,
        is_judged: bool | None = None,
        until: float = math.inf,
        not_judged: tuple[Verdict, ...] = (),
    ) -> Job:
        """Unless `is_judged` says otherwise, a run without its faults is not judged."""
        data, source = scenario.resolved(), controller.source
        fmu, files = self.fmu(scenario), self._users_files(scenario, controller)
        setup = digest(
            {key: value for key, value in data.items() if key not in _BESIDE_THE_SETUP},
            self._plant(scenario),
            source if isinstance(source, str) else [id(source), self._this_call],
            scenario.context.plugins.are_portable or self._this_call,
            [
                *map(self._sha256, [fmu, *scenario_files(scenario), *files.code, *files.installed]),
                *files.data.values(),
            ],
        )
        is_judged = (
            (scenario.with_faults or not scenario.faults) if is_judged is None else is_judged
        )
        expected = expectations_of(data, controller) if is_judged else {}
        on_signals = {number: each for number, each in expected.items() if "signal" in each}
        # A judged run without its faults still goes by when they would have come.
        faults = data.get("faults") if scenario.with_faults or on_signals else None
        rest = [scenario.with_faults, faults, scenario.fault_window, scenario.duration, until]
        key = digest(setup, rest, data.get("kpis"), on_signals, controller.label, log)
        key += TWIN * (not scenario.with_faults)
        # A fault may need the last healthy value, so the shared steps end a sample early.
        healthy = math.floor(min(scenario.fault_window[0], until) / scenario.step) - 2
        healthy = min(healthy, scenario.steps - 1, _SHARED_STEPS[1]) if scenario.faults else 0
        job = Job(key, setup, scenario, controller, fmu, files, log, is_judged, until, not_judged)
        # A plug-in is loaded before a run is watched for its ties to the world outside.
        can_share = not (is_modbus(source) or job.has_own_fault)
        if not can_share or healthy < _SHARED_STEPS[0] or os.environ.get("COLDLOOP_NO_SHARING"):
            return job
        beginning = digest(setup, _inputs_of_faults(scenario))
        return dataclasses.replace(job, beginning=beginning, healthy_steps=healthy)

    def forget_code(self) -> None:
        """Keys are then made from the files as they are now, but for data that a controller names.

        A controller may write to such a file itself.
        """
        self._sha256.cache_clear()

    def fmu(self, scenario: Scenario) -> Path:
        plant = scenario.plant_model
        structure = f"{plant.name} {plant.fmu} {scenario.structure} {scenario.step}"
        self._fmus[structure] = self._fmus.get(structure) or fmu_for(scenario)
        return self._fmus[structure]

    def _plant(self, scenario: Scenario) -> str:
        """Of the last plant alone, since the jobs of one scenario are made together."""
        plant = scenario.plant_model
        if id(plant) not in self._plants:
            self._plants = {id(plant): (plant, digest(plant.description.model_dump()))}
        return self._plants[id(plant)][1]

    def _users_files(self, scenario: Scenario, controller: ControllerSpec) -> ControllerFiles:
        options = (value for _, value in flattened(scenario.control.options))
        texts = tuple(value for value in options if isinstance(value, str))
        plugins = [f"{name}:" for name in scenario.context.plugins.names]
        named = [controller.source] if isinstance(controller.source, str) else []
        return sum((self._files_of(each, texts) for each in named + plugins), ControllerFiles())
