"""Identifying an evaporator by a relay experiment, and tuning a PI loop for it."""

import itertools
import statistics
from dataclasses import dataclass

AMPLITUDE = 0.12  # of the relay, as a share of the flow
HYSTERESIS = 0.4  # K
SWITCHES = 8
LONGEST_HALF_PERIOD = 150.0  # s, after which the relay's centre is moved


@dataclass(frozen=True)
class Model:
    """Superheat as an integrator with a delay."""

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
        self._half_periods: list[tuple[float, float]] = []  # length and peak of each

    def step(self, time: float, error: float) -> float:
        """The flow for superheat this far above its reference."""
        self._peak = max(self._peak, abs(error))
        if error * self._sign < -HYSTERESIS:
            self._half_periods.append((time - self._since, self._peak))
            self._sign, self._since, self._peak = -self._sign, time, 0.0
            if len(self._half_periods) == SWITCHES:
                self._identify()
        elif time - self._since > LONGEST_HALF_PERIOD:
            self.centre *= 1 + self._sign * AMPLITUDE
            self._since = time
            self._half_periods.clear()
        return self.centre * (1 + self._sign * AMPLITUDE)

    def _identify(self) -> None:
        """The response is a triangle wave. Its slope gives the rate, and its overshoot the delay."""
        settled = self._half_periods[2:]
        period = statistics.median(a[0] + b[0] for a, b in itertools.pairwise(settled))
        amplitude = statistics.median((a[1] + b[1]) / 2 for a, b in itertools.pairwise(settled))
        slope = 4 * amplitude / period
        self.model = Model(
            slope / (AMPLITUDE * self.centre), max((amplitude - HYSTERESIS) / slope, 5.0)
        )
