"""The sensor emulator: lag, noise, faults and resolution, in that order."""

import operator
from collections.abc import Sequence

import numpy as np

from controllers._loops.pi import smoothing
from harness._execute.loop.randomness import stream
from harness._execute.loop.schedule import Schedule
from harness._read.scenario.faults import Moment
from harness._read.scenario.model import Scenario

_WHOLE = 1.5 * 2**52  # adding it rounds to a whole number, ten times as fast as round()


class Sensors:
    def __init__(self, scenario: Scenario, schedule: Schedule, true_names: list[str]) -> None:
        """`true_names` are the FMU's variables in the list that `read` is given."""
        described = scenario.plant_model.description
        sensors = scenario.fitted_sensors
        self.names = list(sensors)
        self._positions = [true_names.index(sensor.variable) for sensor in sensors.values()]
        self._ambient = true_names.index(described.ambient) if described.ambient else None
        self._noise = [
            (s.noise, stream(scenario.seed, f"sensor {name}")) for name, s in sensors.items()
        ]
        self._shares = [smoothing(scenario.step, sensor.lag) for sensor in sensors.values()]
        self._lags = any(sensor.lag for sensor in sensors.values())
        self.felt: list[float] = []
        self._resolutions = [
            (i, s.resolution) for i, s in enumerate(sensors.values()) if s.resolution
        ]
        self._faults = schedule.effects("sensor", self.names)
        self._now = Moment()

    def noise(self, count: int) -> np.ndarray:
        """The noise of the next steps: a row for each, and a column for each sensor."""
        drawn = [size * random.standard_normal(count) for size, random in self._noise]
        return np.reshape(drawn, (-1, count)).T

    def read(
        self, time: float, true: Sequence[float], noise: Sequence[float], strengths: Sequence[float]
    ) -> list[float]:
        felt = list(map(true.__getitem__, self._positions))
        if self._lags:
            lagging = zip(felt, self.felt or felt, self._shares, strict=False)
            felt = self.felt = [
                now if share == 1 else before + share * (now - before)
                for now, before, share in lagging
            ]
        readings = list(map(operator.add, felt, noise))
        if self._faults:
            now = self._now
            now.time = time
            if self._ambient is not None:
                now.ambient = true[self._ambient]
            for fault, i, effect in self._faults:
                now.true = felt[i]
                readings[i] = effect(readings[i], strengths[fault], now)
        for i, resolution in self._resolutions:
            readings[i] = (readings[i] / resolution + _WHOLE - _WHOLE) * resolution
        return readings
