"""The sensor emulator: lag, noise, faults and resolution, in that order."""

import math
import operator
from collections.abc import Sequence

from controllers._loops.pi import smoothing
from harness._execute.loop.injector import Injector
from harness._execute.loop.sample import Sample, picker
from harness._read.scenario.model import Scenario

_WHOLE = 1.5 * 2**52  # adding it rounds to a whole number, ten times as fast as round()


class Sensors:
    def __init__(self, scenario: Scenario, injector: Injector, true_names: list[str]) -> None:
        """`true_names` are the FMU's variables behind a sample's true values."""
        described, sensors = scenario.plant_model.description, scenario.fitted_sensors
        self.names = list(sensors)
        self._sensed = picker([true_names.index(sensor.variable) for sensor in sensors.values()])
        self._ambient = true_names.index(described.ambient) if described.ambient else None
        self._shares = [smoothing(scenario.step, sensor.lag) for sensor in sensors.values()]
        self._has_lag = any(sensor.lag for sensor in sensors.values())
        self.lagged: list[float] = []
        self._resolutions = [
            (i, s.resolution) for i, s in enumerate(sensors.values()) if s.resolution
        ]
        self._effects = injector.effects("sensor", self.names)

    def read(self, sample: Sample, noise: Sequence[float]) -> None:
        """Fills in the sample's readings."""
        sensed = self._sensed(sample.true)
        if self._has_lag:
            lagging = zip(sensed, self.lagged or sensed, self._shares)  # noqa: B905
            sensed = self.lagged = [
                now if share == 1.0 else before + share * (now - before)
                for now, before, share in lagging
            ]
        readings = sample.measured = list(map(operator.add, sensed, noise))
        for i, effect in self._effects:
            ambient = math.nan if self._ambient is None else sample.true[self._ambient]
            readings[i] = effect(readings[i], sensed[i], sample, ambient)
        for i, resolution in self._resolutions:
            readings[i] = (readings[i] / resolution + _WHOLE - _WHOLE) * resolution
