"""The plant's side of the loop: the FMU's outputs and inputs as signals."""

from collections.abc import Sequence

from harness._execute.loop.schedule import Schedule
from harness._fmu.fmi.fmu import Fmu
from harness._fmu.fmi.instance import FmuStop
from harness._log.columns import Column
from harness._read.scenario.model import Scenario
from harness._read.scenario.signals import plant_columns


class PlantSignals:
    """The true signals are the FMU's outputs, and after them the inputs that the schedule drives."""

    def __init__(self, scenario: Scenario, fmu: Fmu, schedule: Schedule) -> None:
        self._scenario, self._fmu, self._driven = scenario, fmu, schedule.inputs
        self._signals = scenario.plant_model.true_signals()
        self._read = {
            name: fmu.elements(variable)
            for name, variable in self._signals.items()
            if variable not in self._driven
        }
        self._outputs = [element for elements in self._read.values() for element in elements]
        self.true_names = self._outputs + self._driven
        self._triggered = [
            (number, self.true_names.index(variable), change)
            for number, variable, change in schedule.plant_changes
            if scenario.faults[number].has_trigger
        ]
        self._step = scenario.step
        self.end = float(scenario.times(scenario.steps, 1)[0])

    def connect(self, commanded: list[str]) -> None:
        """`commanded` are the FMU's other inputs."""
        self._inputs = self._driven + commanded
        self._output_port, self._input_port = map(self._fmu.port, (self._outputs, self._inputs))

    def initialize(self, driven: Sequence[float], commands: Sequence[float]) -> None:
        inputs = dict(zip(self._inputs, [*driven, *commands], strict=True))
        self._fmu.initialize(self._scenario.fmu_parameters | inputs, self._scenario.tolerance)

    def read(self, driven: Sequence[float]) -> list[float]:
        true = self._output_port.read().tolist()
        true += driven
        return true

    def add_triggered_faults(self, true: list[float], strengths: Sequence[float]) -> None:
        for number, place, change in self._triggered:
            true[place] = float(change(true[place], strengths[number]))

    def step(self, time: float, true: list[float], commands: Sequence[float]) -> None:
        self._input_port.write([*true[len(self._outputs) :], *commands])
        try:
            self._fmu.step(time, self._step)
        except FmuStop as stop:
            if stop.time < self.end - 1e-6 * self._step:
                raise

    def columns(self) -> list[Column]:
        """Of the true signals, the readings and the commands."""
        plant = self._scenario.plant_model
        known = {column.path: column for column in plant_columns(plant)}
        name_of = {variable: name for name, variable in self._signals.items()}

        def read(name: str, elements: list[str]) -> Column:
            column, array = known[f"true/{name}"], self._signals[name]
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
            *(read(name, elements) for name, elements in self._read.items()),
            *map(driven, self._driven),
            *(known[f"measured/{name}"] for name in self._scenario.fitted_sensors),
            *(known[f"command/{name}"] for name in plant.description.actuators),
        ]
