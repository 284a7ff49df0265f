"""From commands to what the plant gets: excitation, limits, and then faults."""

import operator
from collections.abc import Sequence

from harness._loop.schedule import Schedule
from harness._scenario.faults import Moment
from harness._scenario.model import Scenario


class Actuators:
    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        described = scenario.plant_model.description.actuators
        self.names = list(described)
        self.variables = [actuator.variable for actuator in described.values()]
        self._limits = [actuator.limits for actuator in described.values()]
        self._faults = schedule.effects("actuator", self.names)
        self._now = Moment()
        self.initial = self._limited([schedule.default(variable) for variable in self.variables])

    def command(self, wanted: list[float], excitation: Sequence[float]) -> list[float]:
        """What is sent, and what the controller is told it has sent."""
        return self._limited(list(map(operator.add, wanted, excitation)) if excitation else wanted)

    def apply(self, time: float, commands: list[float], strengths: Sequence[float]) -> list[float]:
        if not self._faults:
            return commands
        applied = list(commands)
        self._now.time = time
        for fault, i, effect in self._faults:
            applied[i] = effect(applied[i], strengths[fault], self._now)
        return self._limited(applied)

    def _limited(self, values: list[float]) -> list[float]:
        return [
            low if value < low else high if value > high else value
            for value, (low, high) in zip(values, self._limits, strict=True)
        ]
