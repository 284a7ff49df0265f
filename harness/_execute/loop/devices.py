"""What the plant does by itself: its own loops, and a shipped plant's devices."""

from collections.abc import Iterable, Mapping

from controllers._loops.generic import PiLoops
from harness._common.registry import part_of
from harness._read.scenario.model import Scenario


class Devices:
    """Each commands its actuators until the controller has commanded them once."""

    def __init__(self, scenario: Scenario) -> None:
        plant = scenario.plant_model
        described = plant.description
        self._places = {name: i for i, name in enumerate(described.actuators)}
        self._loops = PiLoops(scenario.step, described.limited(described.loops))
        self._own = None
        if described.devices:
            starts = {name: v.start for name, v in plant.variables.items() if v.settable}
            kind = part_of(described.devices, "devices").Devices
            self._own = kind(scenario.step, starts | scenario.parameters, list(described.actuators))
        self.exist = bool(described.loops or self._own)

    def give_up(self, names: Iterable[str]) -> None:
        for name in self._places.keys() & names:
            del self._places[name]

    def fill_in(
        self,
        wanted: list[float],
        time: float,
        measured: Mapping[str, float],
        requests: Mapping[str, float],
    ) -> None:
        """`requests` are the controller's commands to the devices."""
        commands, places = self._loops.step(time, measured), self._places
        if self._own:
            own = self._own.step(time, measured, requests)
            commands = own | commands if commands else own
        for name, command in commands.items():
            if name in places:
                wanted[places[name]] = command
