"""What the plant does by itself: its own loops, and a shipped plant's devices."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from controllers._loops.generic import PiLoops
from harness._common.registry import part_of
from harness._execute.loop.sample import picker
from harness._fmu.fmi.fmu import Fmu
from harness._read.scenario.model import Scenario


class Devices:
    """Each commands its actuators until the controller has commanded them once."""

    def __init__(self, scenario: Scenario) -> None:
        described = scenario.plant_model.description
        self._actuators = list(described.actuators)
        self._controls = [(loop.sensor, loop.actuator) for loop in described.loops]
        self._loops = PiLoops(scenario.step, described.limited(described.loops))
        self._own: Any = None
        self._commanded = list(dict.fromkeys(loop.actuator for loop in described.loops))
        self.take_back()
        self.unmoved_by_power_cut: Sequence[str] = ()
        self.exist = bool(described.loops or described.devices)

    def initialize(self, scenario: Scenario, fmu: Fmu) -> None:
        """After the FMU's initialization, in which it calculates some of the sizes that they need."""
        plant = scenario.plant_model
        if plant.description.devices:
            module = part_of(plant.description.devices, "devices")
            given = {name: v.start for name, v in plant.variables.items() if v.settable}
            given |= scenario.parameters
            if calculated := list(filter(module.CALCULATED.fullmatch, fmu.variables)):
                given |= zip(calculated, fmu.port(calculated).read().tolist(), strict=True)
            self._own = module.Devices(scenario.step, given, self._actuators)
            self._controls += self._own.controls
            self._commanded = self._own.commanded + self._commanded
            self.take_back()
            self.unmoved_by_power_cut = module.UNMOVED_BY_POWER_CUT

    def take_back(self) -> None:
        """For a controller that has commanded nothing yet."""
        self._left_to_them = set(self._actuators)
        self._route()

    @property
    def setpoints(self) -> list[dict[str, float]]:
        return [part.setpoints for part in (self._loops, self._own) if part]

    def heed(self, setpoint: str) -> bool:
        """Whether one of them has this set-point, and still commands the actuator that serves it."""
        return any((setpoint, moved) in self._controls for moved in self._left_to_them)

    def give_up(self, names: Iterable[str]) -> None:
        if not self._left_to_them.isdisjoint(names):
            self._left_to_them.difference_update(names)
            self._route()

    def completed(
        self,
        wanted: list[float],
        time: float,
        measured: Mapping[str, float],
        requests: Mapping[str, float],
    ) -> Sequence[float]:
        """The controller's commands with theirs. `requests` are its commands to the devices."""
        offers = wanted + self._own.step(time, measured, requests) if self._own else wanted
        if self._loops.setpoints:
            offers = [*offers, *self._loops.step(time, measured).values()]
        return self._chosen(offers)

    def _route(self) -> None:
        """Each actuator takes the last offer for it, or the first once it is given up."""
        last = {name: i for i, name in enumerate(self._actuators + self._commanded)}
        self._chosen = picker(
            [last[n] if n in self._left_to_them else i for i, n in enumerate(self._actuators)]
        )
