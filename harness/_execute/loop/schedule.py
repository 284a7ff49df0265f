"""Everything in a run that depends on time alone."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harness._execute.loop.copying import Effects
from harness._execute.loop.randomness import stream
from harness._log.columns import Column
from harness._read.scenario.faults import Fault, PlantFault
from harness._read.scenario.model import Scenario


class Course(NamedTuple):
    """Values over time: linear between the points, and level beyond them."""

    time: np.ndarray
    values: np.ndarray

    def at(self, time: np.ndarray) -> np.ndarray:
        return np.interp(time, self.time, self.values)


Courses = Mapping[str, Course]


class Schedule:
    def __init__(self, scenario: Scenario, courses: Courses | None = None) -> None:
        """`courses`, by the FMU's input, take the place of the scenario's ambient and loads."""
        self._scenario, self._courses = scenario, courses or {}
        self._plant = scenario.plant_model
        self._described = self._plant.description
        self.faults: list[Fault] = scenario.faults if scenario.with_faults else []
        self.fault_names = _numbered([f"{fault.target}_{fault.kind}" for fault in self.faults])
        self._gusts = stream(scenario.seed, "ambient")
        self._sequences = [
            excitation.sequence(stream(scenario.seed, f"excitation {i}"))
            for i, excitation in enumerate(scenario.excitation)
        ]
        self.inputs = list(
            dict.fromkeys(
                [
                    *filter(None, [self._described.ambient]),
                    *(load.variable for load in self._described.loads.values()),
                    *(self._input_of(f) for f in self.faults if isinstance(f, PlantFault)),
                ]
            )
        )

    @property
    def constants(self) -> list[object]:
        """What is large and never changes, so that a copy may share it."""
        return [self._plant, self._described, self._sequences, self.faults]

    def fault_columns(self) -> list[Column]:
        return [
            Column(f"faults/{name}", "1", f"Strength of the {fault.kind} fault on {fault.target}")
            for name, fault in zip(self.fault_names, self.faults, strict=True)
        ]

    def effects(self, acts_on: str, targets: list[str]) -> Effects:
        """Of the faults on sensors, or on actuators."""
        seed, step = self._scenario.seed, self._scenario.step
        return Effects(
            (i, targets.index(fault.target), fault.effect(stream(seed, f"fault {name}"), step))
            for i, (name, fault) in enumerate(zip(self.fault_names, self.faults, strict=True))
            if fault.acts_on == acts_on
        )

    def strengths(self, time: np.ndarray) -> np.ndarray:
        return np.reshape([fault.strength(time) for fault in self.faults], (-1, len(time))).T

    def input_values(self, time: np.ndarray) -> np.ndarray:
        """A row for each time, and a column for each of `inputs`."""
        scenario, described = self._scenario, self._described
        values = {name: np.full(len(time), self.default(name)) for name in self.inputs}
        if scenario.ambient and described.ambient:
            gusts = scenario.ambient.noise * self._gusts.standard_normal(len(time))
            values[described.ambient] = scenario.ambient.at(time) + gusts
        for name, load in scenario.loads.items():
            entry = described.loads[name]
            values[entry.variable] = load.at(time, self.default(entry.variable)).clip(*entry.limits)
        values |= {name: course.at(time) for name, course in self._courses.items()}
        for fault in self.faults:
            if isinstance(fault, PlantFault):
                name = self._input_of(fault)
                values[name] = fault.added_to(values[name], fault.strength(time))
        return np.reshape(list(values.values()), (-1, len(time))).T

    def excitation(self, time: np.ndarray) -> np.ndarray:
        """A row for each time, and a column for each actuator if any is excited."""
        actuators = list(self._described.actuators) if self._sequences else []
        added = np.zeros((len(time), len(actuators)))
        for excitation, sequence in zip(self._scenario.excitation, self._sequences, strict=True):
            added[:, actuators.index(excitation.target)] += excitation.at(time, sequence)
        return added

    def default(self, variable: str) -> float:
        return self._plant.variable(variable).start or 0.0

    def _input_of(self, fault: Fault) -> str:
        return self._described.faults[fault.kind][fault.target]


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return unique
