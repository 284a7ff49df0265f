"""From commands to what the plant gets: excitation, limits, and then faults."""

import operator
from collections.abc import Sequence

from harness._execute.loop.copying import Effects
from harness._execute.loop.schedule import Schedule
from harness._read.scenario.faults import Moment
from harness._read.scenario.model import Scenario


class Actuators:
    """Most are the FMU's inputs. The others are requests to the plant's devices."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        plant = scenario.plant_model
        described = plant.description.actuators
        self.names = list(described)
        variables = [actuator.variable for actuator in described.values()]
        self._inputs = [i for i, name in enumerate(variables) if plant.variable(name).is_in_fmu]
        self._requests = [i for i in range(len(variables)) if i not in self._inputs]
        self.variables = [variables[i] for i in self._inputs]
        self._limits = [actuator.limits for actuator in described.values()]
        self._requested = [(i, self.names[i], self._limits[i]) for i in self._requests]
        effects = schedule.effects("actuator", self.names)
        self._input_faults = Effects(each for each in effects if each[1] in self._inputs)
        self._request_faults = Effects(each for each in effects if each[1] in self._requests)
        self._now = Moment()
        self.initial = self._limited([schedule.default(variable) for variable in variables])

    def command(self, wanted: list[float], excitation: Sequence[float]) -> list[float]:
        """What is sent, and what the controller is told it has sent."""
        return self._limited(list(map(operator.add, wanted, excitation)) if excitation else wanted)

    def requests(
        self,
        time: float,
        wanted: list[float],
        excitation: Sequence[float],
        strengths: Sequence[float],
    ) -> dict[str, float]:
        """What the devices get."""
        if excitation or self._request_faults:
            wanted = self._spoilt(
                time, self.command(wanted, excitation), strengths, self._request_faults
            )
        return {
            name: low if wanted[i] < low else high if wanted[i] > high else wanted[i]
            for i, name, (low, high) in self._requested
        }

    def inputs(self, time: float, commands: list[float], strengths: Sequence[float]) -> list[float]:
        """What the FMU gets."""
        return self.of_inputs(self._spoilt(time, commands, strengths, self._input_faults))

    def of_inputs(self, values: list[float]) -> list[float]:
        return list(map(values.__getitem__, self._inputs)) if self._requests else values

    def _spoilt(
        self, time: float, commands: list[float], strengths: Sequence[float], faults: Effects
    ) -> list[float]:
        if not faults:
            return commands
        applied = list(commands)
        self._now.time = time
        for fault, i, effect in faults:
            applied[i] = effect(applied[i], strengths[fault], self._now)
        return self._limited(applied)

    def _limited(self, values: list[float]) -> list[float]:
        return [
            low if value < low else high if value > high else value
            for value, (low, high) in zip(values, self._limits)  # noqa: B905 (a keyword doubles its cost)
        ]
