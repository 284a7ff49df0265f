"""Turning a request for capacity into the speeds of a group of compressors."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

START, STOP = 0.8, 0.35  # requests, over the least capacity, at which the lead starts and stops
STAGE_DELAY = 20.0  # s for which another stage has to be due
STOP_DELAY = 180.0  # s; likewise for the lead's stop, which upsets the whole rack


@dataclass(frozen=True)
class Timers:
    least_on: float  # s
    least_off: float
    between_starts: float
    start_ramp: float = 0.0  # in which the lead may go from its lowest speed to its highest


@dataclass(eq=False)
class _Unit:
    share: float  # of the group's capacity, at full speed
    lowest: float  # share of full speed; 1 without an inverter
    runs: bool = False
    started: float = -math.inf
    free_at: float = -math.inf  # when its timers next let it switch


class Sequencer:
    """The lead is the first compressor with an inverter, or else the smallest.

    It starts first and stops last. The others are switched so that the capacity that is running
    comes nearest to the request, and the inverters fill the steps. A request of exactly 0, as from
    a cut-out, stops them all at once.
    """

    def __init__(self, shares: Sequence[float], lowest: Sequence[float], timers: Timers) -> None:
        self._units = [_Unit(*each) for each in zip(shares, lowest, strict=True)]
        self._lead = min(self._units, key=lambda unit: unit.share if unit.lowest == 1 else 0)
        self._timers = timers
        self._fixed = self._variable = self._least = 0.0  # capacities that are running
        self._suited_at = -math.inf  # when the present stage last suited

    def step(self, time: float, request: float) -> list[float]:
        """Each compressor's speed, as a share of its highest."""
        lead = self._lead
        if request <= 0.0:
            if lead.runs:  # no other runs without it
                self._switch([unit for unit in self._units if unit.runs], time)
        elif not lead.runs and request > START * lead.lowest * lead.share and time >= lead.free_at:
            self._switch([lead], time)
        if not lead.runs:
            self._suited_at = time
            return [0.0] * len(self._units)
        if self._least <= request <= self._fixed + self._variable:
            self._suited_at = time
        elif time >= self._suited_at + STAGE_DELAY and (change := self._best_change(time, request)):
            self._switch(change, time)
            self._suited_at = time
        speed = min((request - self._fixed) / self._variable, 1.0) if self._variable else 1.0
        if (running := time - lead.started) < self._timers.start_ramp:
            speed = min(speed, lead.lowest + (1 - lead.lowest) * running / self._timers.start_ramp)
        return [
            (unit.lowest if speed < unit.lowest else speed) if unit.runs else 0.0
            for unit in self._units
        ]

    def _best_change(self, time: float, request: float) -> Collection[_Unit]:
        """One compressor to switch, or two to swap; none if that would not help."""
        lead, running = self._lead, {unit for unit in self._units if unit.runs}
        if running == {lead} and request < STOP * lead.lowest * lead.share:
            return [lead] if time >= max(self._suited_at + STOP_DELAY, lead.free_at) else []

        def error(change: Collection[_Unit]) -> float:
            units = running.symmetric_difference(change)
            least = math.fsum(unit.lowest * unit.share for unit in units)
            return max(least - request, request - math.fsum(unit.share for unit in units), 0)

        # Among equals, the one that started longest ago goes first, which evens out the wear.
        free = [unit for unit in self._units if unit is not lead and time >= unit.free_at]
        free.sort(key=lambda unit: unit.started)
        swaps = [(a, b) for a, b in itertools.combinations(free, 2) if a.runs != b.runs]
        return min([(), *((unit,) for unit in free), *swaps], key=error)

    def _switch(self, units: Collection[_Unit], time: float) -> None:
        timers = self._timers
        for unit in units:
            unit.runs = not unit.runs
            if unit.runs:
                unit.started, unit.free_at = time, time + timers.least_on
            else:
                unit.free_at = max(time + timers.least_off, unit.started + timers.between_starts)
        running = [unit for unit in self._units if unit.runs]
        self._fixed = sum(unit.share for unit in running if unit.lowest == 1)
        self._variable = sum(unit.share for unit in running if unit.lowest < 1)
        self._least = sum(unit.lowest * unit.share for unit in running)
