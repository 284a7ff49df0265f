"""Plant, sensors, controller and actuators, stepped in turn."""

import itertools
import math
import struct
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from harness._fmi.fmu import Fmu
from harness._fmi.instance import FmuStop
from harness._log.columns import TIME, Column
from harness._loop.actuators import Actuators
from harness._loop.devices import Devices
from harness._loop.guard import Guarded
from harness._loop.recorder import BLOCK
from harness._loop.schedule import Courses, Schedule
from harness._loop.sensors import Sensors
from harness._scenario.model import Scenario
from harness._scenario.signals import plant_columns


class Sink(Protocol):
    def start(self, columns: list[Column]) -> None: ...

    def extend(self, columns: list[Column]) -> None: ...

    def record(self, row: tuple[float, ...]) -> None: ...


def _rows(table: np.ndarray) -> Iterator[tuple[float, ...]]:
    """Made as they are needed; thousands of lists at once would keep the garbage collector busy."""
    if not table.size:
        return itertools.repeat(())
    return struct.iter_unpack(f"{table.shape[1]}d", table.astype(float, copy=False).tobytes())


class ClosedLoop:
    def __init__(
        self, scenario: Scenario, fmu: Fmu, controller: Any, courses: Courses | None = None
    ) -> None:
        self._scenario, self._fmu = scenario, fmu
        self._schedule = Schedule(scenario, courses)
        self._actuators = Actuators(scenario, self._schedule)
        described = scenario.plant_model.description
        self._devices = Devices(scenario)
        self._controller = Guarded(
            controller, self._actuators.names, self._actuators.initial, described.lacks
        )
        # Inputs that the schedule drives are logged as scheduled, and the rest is read back.
        signals = scenario.plant_model.true_signals()
        driven = self._schedule.inputs
        self._read = {name: fmu.elements(v) for name, v in signals.items() if v not in driven}
        self._output_names = [element for elements in self._read.values() for element in elements]
        self._sensors = Sensors(scenario, self._schedule, self._output_names + driven)
        self.time = 0.0
        self.testimony = self._controller.testimony

    def run(self, recorder: Sink) -> None:
        scenario, fmu, schedule = self._scenario, self._fmu, self._schedule
        sensors, controller, actuators = self._sensors, self._controller, self._actuators
        outputs = fmu.port(self._output_names)
        inputs = fmu.port(schedule.inputs + actuators.variables)
        names, devices = sensors.names + actuators.names, self._devices
        missing = [name for name in scenario.plant_model.description.offered if name not in names]
        names, nans = names + missing, [math.nan] * len(missing)
        commands, step = actuators.initial, scenario.step
        end = scenario.times(scenario.steps, 1)[0]

        for time, driven, noise, strengths, excitation in self._steps():
            if not time:
                self._initialize([*driven, *actuators.of_inputs(commands)])
            self.time = time
            true = outputs.read().tolist()
            true += driven
            readings = sensors.read(time, true, noise, strengths)
            measured = dict(zip(names, readings + commands + nans, strict=False))
            # The controller gets a copy, which it may change.
            wanted = controller.step(time, measured.copy() if devices.exist else measured)
            if devices.exist:
                devices.give_up(controller.answer)
                requests = actuators.requests(time, wanted, excitation, strengths)
                devices.fill_in(wanted, time, measured, requests)
            commands = actuators.command(wanted, excitation)
            if not time:
                first_signals = controller.columns()
                early = len(first_signals)
                recorder.start(self._columns(first_signals))
            diagnosis = controller.diagnosis(recorder.extend)
            diagnosis[early:early] = strengths  # signals that appear later join the row's end
            recorder.record((time, *true, *readings, *commands, *diagnosis))
            if time < end:
                inputs.write([*driven, *actuators.inputs(time, commands, strengths)])
                try:
                    fmu.step(time, step)
                except FmuStop as stop:
                    if stop.time < end - 1e-6 * step:
                        raise

    def _steps(self) -> Iterator[tuple[Any, ...]]:
        """What each step gets from outside, computed a block at a time."""
        schedule, count = self._schedule, self._scenario.steps + 1
        for first in range(0, count, BLOCK):
            time = self._scenario.times(first, min(BLOCK, count - first))
            tables = (
                schedule.input_values(time),
                self._sensors.noise(len(time)),
                schedule.strengths(time),
                schedule.excitation(time),
            )
            yield from zip(time.tolist(), *map(_rows, tables), strict=False)

    def _initialize(self, first_inputs: list[float]) -> None:
        scenario = self._scenario
        values = scenario.fmu_parameters
        values |= zip(self._schedule.inputs + self._actuators.variables, first_inputs, strict=True)
        self._fmu.initialize(values, scenario.tolerance)

    def _columns(self, diagnosis: list[Column]) -> list[Column]:
        plant = self._scenario.plant_model
        known = {column.path: column for column in plant_columns(plant)}
        signals = plant.true_signals()
        name_of = {variable: name for name, variable in signals.items()}

        def read(name: str, elements: list[str]) -> Column:
            column, array = known[f"true/{name}"], signals[name]
            if elements == [array]:
                return column
            indices = [element.removeprefix(array) for element in elements]
            if indices != [f"[{i}]" for i in range(1, len(elements) + 1)]:
                column = column._replace(description=f"{column.description}: {' '.join(indices)}")
            return column._replace(width=len(elements))

        def driven(variable: str) -> Column:
            described = plant.variable(variable)
            name = name_of.get(variable, variable.replace("/", "_"))
            return Column(f"true/{name}", described.unit, described.description)

        return [
            TIME,
            *(read(name, elements) for name, elements in self._read.items()),
            *map(driven, self._schedule.inputs),
            *(known[f"measured/{name}"] for name in self._sensors.names),
            *(known[f"command/{name}"] for name in self._actuators.names),
            *diagnosis,
            *self._schedule.fault_columns(),
        ]
