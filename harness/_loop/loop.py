"""Plant, sensors, controller and actuators, stepped in turn."""

import itertools
import struct
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from harness._log.columns import TIME, Column
from harness._loop.actuators import Actuators
from harness._loop.guard import Guarded
from harness._loop.recorder import BLOCK
from harness._loop.schedule import Schedule
from harness._loop.sensors import Sensors
from harness._plant.fmu import Fmu
from harness._scenario.model import Scenario
from harness._scenario.signals import plant_columns


class Sink(Protocol):
    def start(self, columns: list[Column]) -> None: ...

    def record(self, row: tuple[float, ...]) -> None: ...


def _rows(table: np.ndarray) -> Iterator[tuple[float, ...]]:
    """Made as they are needed; thousands of lists at once would keep the garbage collector busy."""
    if not table.size:
        return itertools.repeat(())
    return struct.iter_unpack(f"{table.shape[1]}d", table.astype(float, copy=False).tobytes())


class ClosedLoop:
    def __init__(self, scenario: Scenario, fmu: Fmu, controller: Any) -> None:
        self._scenario, self._fmu = scenario, fmu
        self._schedule = Schedule(scenario)
        self._actuators = Actuators(scenario, self._schedule)
        self._controller = Guarded(controller, self._actuators.names, self._actuators.initial)
        # Inputs that the schedule drives are logged as scheduled, and the rest is read back.
        signals = scenario.plant_model.true_signals()
        driven = self._schedule.inputs
        self._read = {name: fmu.elements(v) for name, v in signals.items() if v not in driven}
        self._output_names = [element for elements in self._read.values() for element in elements]
        self._sensors = Sensors(scenario, self._schedule, self._output_names + driven)
        self.time = 0.0

    def run(self, recorder: Sink) -> None:
        scenario, fmu, schedule = self._scenario, self._fmu, self._schedule
        sensors, controller, actuators = self._sensors, self._controller, self._actuators
        outputs = fmu.port(self._output_names)
        inputs = fmu.port(schedule.inputs + actuators.variables)
        names = sensors.names + actuators.names
        commands, step, end = actuators.initial, scenario.step, scenario.steps * scenario.step

        for time, driven, noise, strengths, excitation in self._steps():
            if not time:
                self._initialize([*driven, *commands])
            self.time = time
            true = outputs.read().tolist()
            true += driven
            readings = sensors.read(time, true, noise, strengths)
            wanted = controller.step(time, dict(zip(names, readings + commands, strict=False)))
            commands = actuators.command(wanted, excitation)
            if not time:
                recorder.start(self._columns())
            recorder.record(
                (time, *true, *readings, *commands, *controller.diagnosis(), *strengths)
            )
            if time < end:
                inputs.write([*driven, *actuators.apply(time, commands, strengths)])
                fmu.step(time, step)

    def _steps(self) -> Iterator[tuple[Any, ...]]:
        """What each step gets from outside, computed a block at a time."""
        schedule, count = self._schedule, self._scenario.steps + 1
        for first in range(0, count, BLOCK):
            time = np.arange(first, min(first + BLOCK, count)) * self._scenario.step
            tables = (
                schedule.input_values(time),
                self._sensors.noise(len(time)),
                schedule.strengths(time),
                schedule.excitation(time),
            )
            yield from zip(time.tolist(), *map(_rows, tables), strict=False)

    def _initialize(self, first_inputs: list[float]) -> None:
        scenario = self._scenario
        variables = scenario.plant_model.variables
        values = {n: v for n, v in scenario.parameters.items() if not variables[n].structural}
        values |= zip(self._schedule.inputs + self._actuators.variables, first_inputs, strict=True)
        self._fmu.initialize(values, scenario.tolerance)

    def _columns(self) -> list[Column]:
        plant = self._scenario.plant_model
        known = {column.path: column for column in plant_columns(plant)}
        name_of = {variable: name for name, variable in plant.true_signals().items()}

        def read(name: str, elements: list[str]) -> Column:
            is_array = elements[0] not in name_of
            return known[f"true/{name}"]._replace(width=len(elements) if is_array else 0)

        def driven(variable: str) -> Column:
            described = plant.variable(variable)
            name = name_of.get(variable, variable.replace("/", "_"))
            return Column(f"true/{name}", described.unit, described.description)

        return [
            TIME,
            *(read(name, elements) for name, elements in self._read.items()),
            *map(driven, self._schedule.inputs),
            *(column for path, column in known.items() if not path.startswith("true/")),
            *self._controller.columns(),
            *self._schedule.fault_columns(),
        ]
