"""From commands to what the plant gets: excitation, limits, and then faults."""

import math
import operator
from collections.abc import Collection, Sequence

from harness._execute.loop.injector import Effect, Injector
from harness._execute.loop.sample import Sample, picker
from harness._read.scenario.model import Scenario


class Actuators:
    """Most are the FMU's inputs. The others are requests to the plant's devices."""

    def __init__(self, scenario: Scenario, injector: Injector, true_names: list[str]) -> None:
        plant = scenario.plant_model
        described, ambient = plant.description.actuators, plant.description.ambient
        self.names = list(described)
        variables = [plant.variable(actuator.variable) for actuator in described.values()]
        self._inputs = [i for i, variable in enumerate(variables) if variable.is_in_fmu]
        self.variables = [described[self.names[i]].variable for i in self._inputs]
        self.of_inputs = picker(self._inputs)
        self._limits = [actuator.limits for actuator in described.values()]
        self._requests = [
            (i, name, self._limits[i]) for i, name in enumerate(self.names) if i not in self._inputs
        ]
        self._ambient = true_names.index(ambient) if ambient else None
        effects = injector.effects("actuator", self.names)
        self._input_effects = [each for each in effects if each[0] in self._inputs]
        self._request_effects = [each for each in effects if each[0] not in self._inputs]
        self.initial = self._limited([variable.start or 0.0 for variable in variables])
        self._unpowered: dict[int, float] = {}  # where each is in a power cut, by its place

    def cut_power(self, last: list[float], holds: Collection[str]) -> list[float]:
        """The commands without power: the last ones for those that hold, and else the nearest to 0."""
        zeros = enumerate(self._limited([0.0] * len(self.names)))
        self._unpowered = {i: zero for i, zero in zeros if self.names[i] not in holds}
        return [self._unpowered.get(i, command) for i, command in enumerate(last)]

    def restore_power(self) -> None:
        self._unpowered = {}

    def command(self, wanted: Sequence[float], excitation: Sequence[float]) -> list[float]:
        """What is sent, and what the controller is told it has sent."""
        return self._limited(list(map(operator.add, wanted, excitation)) if excitation else wanted)

    def requests(
        self, wanted: list[float], excitation: Sequence[float], sample: Sample
    ) -> dict[str, float]:
        """What the devices get."""
        if excitation or self._request_effects:
            wanted = self._faulty(self.command(wanted, excitation), sample, self._request_effects)
        return {
            name: low if wanted[i] < low else high if wanted[i] > high else wanted[i]
            for i, name, (low, high) in self._requests
        }

    def inputs(self, sample: Sample) -> Sequence[float]:
        """What the FMU gets."""
        return self.of_inputs(self._faulty(sample.command, sample, self._input_effects))

    def _faulty(
        self, commands: list[float], sample: Sample, effects: list[tuple[int, Effect]]
    ) -> list[float]:
        if not effects:
            return commands
        applied = list(commands)
        ambient = math.nan if self._ambient is None else sample.true[self._ambient]
        for i, effect in effects:
            applied[i] = effect(applied[i], commands[i], sample, ambient)
            if i in self._unpowered:  # no fault can keep a motor running
                applied[i] = commands[i]
        return self._limited(applied)

    def _limited(self, values: Sequence[float]) -> list[float]:
        return [
            low if value < low else high if value > high else value
            for value, (low, high) in zip(values, self._limits)  # noqa: B905 (a keyword doubles its cost)
        ]
