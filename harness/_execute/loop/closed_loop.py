"""Plant, sensors, controller and actuators, stepped in turn."""

import itertools
import math
import struct
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from harness._execute.controller.guard import Guarded
from harness._execute.loop.actuators import Actuators
from harness._execute.loop.copying import copied
from harness._execute.loop.devices import Devices
from harness._execute.loop.recorder import BLOCK
from harness._execute.loop.schedule import Courses, Schedule
from harness._execute.loop.sensors import Sensors
from harness._fmu.fmi.fmu import Fmu
from harness._fmu.fmi.instance import FmuStop
from harness._log.columns import TIME, Column
from harness._read.scenario.model import Scenario
from harness._read.scenario.signals import plant_columns

_STATE = (
    "time",
    "_sample",
    "_present",
    "_commands",
    "_block",
    "_schedule",
    "_sensors",
    "_actuators",
    "_devices",
)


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
        self.time, self._sample, self._early = 0.0, -1, -1

    def testimony(self, *, strict: bool = True) -> dict[str, str]:
        return self._controller.testimony(strict=strict)

    def run(self, recorder: Sink) -> None:
        measured = self.begin()
        while self.act(measured, recorder):
            measured = self.sense()

    def begin(self) -> dict[str, float]:
        """Initializes the plant, and returns the first readings."""
        scenario, fmu, actuators = self._scenario, self._fmu, self._actuators
        self._outputs = fmu.port(self._output_names)
        self._inputs = fmu.port(self._schedule.inputs + actuators.variables)
        names = self._sensors.names + actuators.names
        missing = [name for name in scenario.plant_model.description.offered if name not in names]
        self._names, self._nans = names + missing, [math.nan] * len(missing)
        self._commands, self._end = actuators.initial, scenario.times(scenario.steps, 1)[0]
        self._draw_block(0)
        self._initialize([*self._block[1][0].tolist(), *actuators.of_inputs(self._commands)])
        return self.sense()

    def sense(self) -> dict[str, float]:
        """Goes on to the next sample, and returns what a controller sees there."""
        self._sample += 1
        if self._sample and not self._sample % BLOCK:
            self._draw_block(self._sample)
        time, driven, noise, strengths, excitation = next(self._coming)
        self.time = time
        true = self._outputs.read().tolist()
        true += driven
        readings = self._sensors.read(time, true, noise, strengths)
        self._present = true, readings, driven, strengths, excitation
        return dict(zip(self._names, readings + self._commands + self._nans))  # noqa: B905

    def act(self, measured: dict[str, float], recorder: Sink, *, is_last: bool = False) -> bool:
        """Asks the controller, logs the sample, and steps the plant; False at the end."""
        time, controller, actuators, devices = (
            self.time,
            self._controller,
            self._actuators,
            self._devices,
        )
        true, readings, driven, strengths, excitation = self._present
        # The controller gets a copy, which it may change.
        wanted = controller.step(time, measured.copy() if devices.exist else measured)
        if devices.exist:
            devices.give_up(controller.answer)
            requests = actuators.requests(time, wanted, excitation, strengths)
            devices.fill_in(wanted, time, measured, requests)
        commands = self._commands = actuators.command(wanted, excitation)
        if self._early < 0:
            first_signals = controller.columns()
            self._early = len(first_signals)
            recorder.start(self._columns(first_signals))
        diagnosis = controller.diagnosis(recorder.extend)
        diagnosis[self._early : self._early] = strengths  # later signals join the row's end
        recorder.record((time, *true, *readings, *commands, *diagnosis))
        if time >= self._end or is_last:
            return False
        self._inputs.write([*driven, *actuators.inputs(time, commands, strengths)])
        try:
            self._fmu.step(time, self._scenario.step)
        except FmuStop as stop:
            if stop.time < self._end - 1e-6 * self._scenario.step:
                raise
        return True

    def vet(self) -> None:
        """Raises ControllerFailure for a wrong answer, and leaves the loop as it was."""
        held = dict(self._controller.held)
        try:
            self._controller.step(self.time, {})
        finally:
            self._controller.held = held

    def save(self) -> dict[str, Any]:
        """All but the FMU and the controller itself."""
        return self._copied(
            {name: getattr(self, name) for name in _STATE} | {"held": self._controller.held}
        )

    def restore(self, saved: dict[str, Any]) -> None:
        state = self._copied(saved)
        self._controller.held = state.pop("held")
        vars(self).update(state)
        self._go_to(self._sample % BLOCK + 1)

    def hand_over(self) -> dict[str, Any]:
        """What another scenario's loop needs to go on from here, while no fault has acted."""
        names = "_sample", "_commands", "_devices", "_controller"
        return {name: getattr(self, name) for name in names} | {"felt": self._sensors.felt}

    def take_over(self, state: dict[str, Any]) -> None:
        """After `begin`. The next `act` starts the log."""
        self._sensors.felt = state.pop("felt")
        vars(self).update(state)
        self._controller.forget_columns()
        for first in range(BLOCK, self._sample + 1, BLOCK):
            self._draw_block(first)
        self._go_to(self._sample % BLOCK + 1)

    def _copied(self, state: dict[str, Any]) -> dict[str, Any]:
        return copied(
            state, sharing=[self._scenario, state["_block"], *state["_schedule"].constants]
        )

    def _draw_block(self, first: int) -> None:
        """What each step gets from outside is computed for many at a time."""
        schedule = self._schedule
        time = self._scenario.times(first, min(BLOCK, self._scenario.steps + 1 - first))
        noise = self._sensors.noise(len(time))
        self._block = (
            time,
            schedule.input_values(time),
            noise,
            schedule.strengths(time),
            schedule.excitation(time),
        )
        self._go_to(0)

    def _go_to(self, row: int) -> None:
        time, *tables = (table[row:] for table in self._block)
        self._coming = zip(time.tolist(), *map(_rows, tables), strict=False)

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
                column = column._replace(indices=" ".join(indices))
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
