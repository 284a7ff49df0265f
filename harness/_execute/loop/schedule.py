"""Everything in a run that depends on time alone, computed for many steps at once."""

import functools
import itertools
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harness._execute.loop.randomness import stream
from harness._read.scenario.faults import Fault, PlantFault
from harness._read.scenario.model import Scenario

_STEPS_AT_ONCE = 1000

# For one step: its time, the plant's inputs, the sensors' noise, the faults' strengths, and the
# test signal on each command.
Scheduled = tuple[float, Sequence[float], Sequence[float], Sequence[float], Sequence[float]]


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
        self._plant, seed = scenario.plant_model, scenario.seed
        self._described = described = self._plant.description
        self._faults: list[Fault] = scenario.faults if scenario.with_faults else []
        self._gusts = stream(seed, "ambient")
        self._noise = [
            (sensor.noise, stream(seed, f"sensor {name}"))
            for name, sensor in scenario.fitted_sensors.items()
        ]
        self._sequences = [
            excitation.sequence(stream(seed, f"excitation {i}"))
            for i, excitation in enumerate(scenario.excitation)
        ]
        # Each with its fault's number, and the input that it changes.
        self.plant_changes = [
            (number, variable, change)
            for number, fault in enumerate(self._faults)
            if isinstance(fault, PlantFault)
            for variable, change in fault.changes(self._plant).items()
        ]
        names = [
            *filter(None, [described.ambient]),
            *(load.variable for load in described.loads.values()),
            *(variable for _, variable, _ in self.plant_changes),
        ]
        self.inputs = list(dict.fromkeys(names))

    def default(self, variable: str) -> float:
        return self._plant.variable(variable).start or 0.0

    def tables(self, first: int) -> list[np.ndarray]:
        """The parts of `Scheduled` from that step on. Noise is drawn, so call it once for each."""
        time = self._scenario.times(first, min(_STEPS_AT_ONCE, self._scenario.steps + 1 - first))
        noise = [size * random.standard_normal(len(time)) for size, random in self._noise]
        strengths = [fault.strength(time) * (not fault.has_trigger) for fault in self._faults]
        parts = self._inputs(time, strengths), noise, strengths, self._excitation(time)
        return [time, *(np.reshape(part, (-1, len(time))).T for part in parts)]

    def _inputs(self, time: np.ndarray, strengths: list[np.ndarray]) -> list[np.ndarray]:
        scenario, described = self._scenario, self._described
        values = {name: np.full(len(time), self.default(name)) for name in self.inputs}
        if scenario.ambient and described.ambient:
            gusts = scenario.ambient.noise * self._gusts.standard_normal(len(time))
            values[described.ambient] = scenario.ambient.at(time) + gusts
        for name, load in scenario.loads.items():
            entry = described.loads[name]
            values[entry.variable] = load.at(time, self.default(entry.variable)).clip(*entry.limits)
        values |= {name: course.at(time) for name, course in self._courses.items()}
        for number, name, change in self.plant_changes:
            values[name] = change(values[name], strengths[number])
        return list(values.values())

    def _excitation(self, time: np.ndarray) -> np.ndarray:
        """A row for each actuator, if any is excited."""
        actuators = list(self._described.actuators) if self._sequences else []
        added = np.zeros((len(actuators), len(time)))
        for excitation, sequence in zip(self._scenario.excitation, self._sequences, strict=True):
            added[actuators.index(excitation.target)] += excitation.at(time, sequence)
        return added


class _Block:
    """The schedule of consecutive steps. It never changes, so every copy of a run can share it."""

    def __init__(self, schedule: Schedule, first: int) -> None:
        self.first, self.tables, self._schedule = first, schedule.tables(first), schedule

    @functools.cached_property
    def following(self) -> "_Block":
        return _Block(self._schedule, self.first + _STEPS_AT_ONCE)


class Clock:
    """Goes through a schedule step by step. A copy goes on from the same step, with the same noise."""

    def __init__(self, schedule: Schedule) -> None:
        self._block, self.steps = _Block(schedule, 0), 0
        self.skip_to(0)

    def tick(self) -> Scheduled:
        if self.steps == self._block.first + _STEPS_AT_ONCE:
            self.skip_to(self.steps)
        self.steps += 1
        return next(self._coming)

    def skip_to(self, step: int) -> None:
        while step >= self._block.first + _STEPS_AT_ONCE:
            self._block = self._block.following
        self._go_on_from(step)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Clock":
        copy = object.__new__(Clock)
        copy._block = self._block
        copy._go_on_from(self.steps)
        return copy

    def _go_on_from(self, step: int) -> None:
        time, *tables = (table[step - self._block.first :] for table in self._block.tables)
        self.steps = step
        self._coming: Iterator[Any] = zip(time.tolist(), *map(_rows, tables), strict=False)


def _rows(table: np.ndarray) -> Iterator[tuple[float, ...]]:
    """Made as they are needed; thousands of lists at once would keep the garbage collector busy."""
    if not table.size:
        return itertools.repeat(())
    return struct.iter_unpack(f"{table.shape[1]}d", table.astype(float, copy=False).tobytes())
