"""Identifying an evaporator by a relay experiment, and tuning a PI loop for it."""

import itertools
import statistics
from dataclasses import dataclass

SWING = 0.12  # of the flow
HYSTERESIS = 0.4  # K
SWITCHES = 8
LONGEST_HALF_PERIOD = 150.0  # s, after which the centre is taken to be off


@dataclass(frozen=True)
class Model:
    """Superheat as an integrator behind a delay."""

    rate: float  # K/s for a unit of flow
    delay: float  # s

    def pi_settings(self) -> tuple[float, float]:
        """Gain and integral time by the SIMC rules (Skogestad 2003), a little slower than their fastest."""
        horizon = 2.5 * self.delay
        return 1 / (self.rate * horizon), 4 * horizon


class Relay:
    def __init__(self, time: float, centre: float) -> None:
        self.centre = centre
        self.model: Model | None = None
        self._sign, self._since, self._peak = 1.0, time, 0.0
        self._halves: list[tuple[float, float]] = []  # length and peak of each

    def step(self, time: float, error: float) -> float:
        """The flow for superheat this far above its reference."""
        self._peak = max(self._peak, abs(error))
        if error * self._sign < -HYSTERESIS:
            self._halves.append((time - self._since, self._peak))
            self._sign, self._since, self._peak = -self._sign, time, 0.0
            if len(self._halves) == SWITCHES:
                self._conclude()
        elif time - self._since > LONGEST_HALF_PERIOD:
            self.centre *= 1 + self._sign * SWING
            self._since = time
            self._halves.clear()
        return self.centre * (1 + self._sign * SWING)

    def _conclude(self) -> None:
        """An integrator draws a triangle, which overshoots the hysteresis for as long as the delay."""
        settled = self._halves[2:]
        period = statistics.median(a[0] + b[0] for a, b in itertools.pairwise(settled))
        amplitude = statistics.median((a[1] + b[1]) / 2 for a, b in itertools.pairwise(settled))
        slope = 4 * amplitude / period
        self.model = Model(
            slope / (SWING * self.centre), max((amplitude - HYSTERESIS) / slope, 5.0)
        )
