"""Turning a request for capacity into the speeds of a rack's compressors."""

import math
from dataclasses import dataclass

START, STOP = 0.8, 0.35  # requests, over the least capacity, at which the first starts and stops
PATIENCE = 20.0  # s for which one more, or one fewer, has to be due
IDLING = 180.0  # s; likewise for the first, whose rest upsets the whole rack


@dataclass(frozen=True)
class Timers:
    least_on: float  # s
    least_off: float
    between_starts: float


class _Unit:
    def __init__(self, timers: Timers) -> None:
        self._timers, self.runs = timers, False
        self.started = self._stopped = -math.inf

    def may_switch(self, time: float) -> bool:
        timers = self._timers
        if self.runs:
            return time >= self.started + timers.least_on
        return time >= max(self._stopped + timers.least_off, self.started + timers.between_starts)

    def switch(self, time: float) -> None:
        self.runs = not self.runs
        if self.runs:
            self.started = time
        else:
            self._stopped = time


class Sequencer:
    """The first compressor has an inverter, and fills the steps between the others, which are equal.

    A request of exactly 0, as from a cut-out, stops them all at once.
    """

    def __init__(self, count: int, first_share: float, lowest: float, timers: Timers) -> None:
        self._first, *self._others = (_Unit(timers) for _ in range(count))
        self._share, self._lowest = first_share, lowest
        self._stage = (1 - first_share) / max(count - 1, 1)
        self._running, self._staged = [0.0] * len(self._others), 0.0
        self._calm_at = -math.inf  # when the present stage last suited

    def step(self, time: float, request: float) -> list[float]:
        first, others = self._first, self._others
        least = self._lowest * self._share
        if request <= 0:
            for unit in (first, *others):
                if unit.runs:
                    self._switch(unit, time)
        elif not first.runs and request > START * least and first.may_switch(time):
            first.switch(time)
        speed = (request - self._staged) / self._share  # that the inverter would need
        if not first.runs or self._lowest <= speed <= 1:
            self._calm_at = time
        elif time >= self._calm_at + PATIENCE:
            # The one that started longest ago goes first, which evens out the wear.
            free = [unit for unit in others if unit.runs == (speed < 1) and unit.may_switch(time)]
            if (
                request < STOP * least
                and time >= self._calm_at + IDLING
                and first.may_switch(time)
                and not any(u.runs for u in others)
            ):
                free = [first]
            if free:
                self._switch(min(free, key=lambda unit: unit.started), time)
                self._calm_at, speed = time, (request - self._staged) / self._share
        inverter = min(max(speed, self._lowest), 1.0) if first.runs else 0.0
        return [inverter, *self._running]

    def _switch(self, unit: _Unit, time: float) -> None:
        unit.switch(time)
        self._running = [float(other.runs) for other in self._others]
        self._staged = self._stage * sum(self._running)
