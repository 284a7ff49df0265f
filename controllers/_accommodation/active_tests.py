"""Small moves that decide what the signals alone cannot. Each goes the safe way, whichever is true."""

import math

from controllers._accommodation import Diagnosis
from controllers._loops.booster import COLDEST_OUTLET
from controllers._loops.pi import smoothing
from controllers._protocol import RackWatch, Values
from controllers._settings import Settings

LEARNING = 1800.0  # s after the start, before the fans are first tested
BETWEEN = 6 * 3600.0  # s from one test to the next of its kind
SLOW_FANS = 0.2  # their mean speed, which an ambient sensor that reads high would bring about
BELOW_AIR = 4.0  # K under the ambient reading that the fans aim for; only a wrong one lets them
MOST_COOLING, COOLING_TIME = 14.0, 420.0  # K; s
RISE, RISE_TIME, RAMP = 9e5, 900.0, 180.0  # Pa; s; s


class ActiveTests:
    def __init__(self, monitor: RackWatch, interval: float, settings: Settings) -> None:
        # On the thesis's curve the fans are always slow, so that says nothing of the air.
        self._slow = 0.0 if settings.references == "thesis" else SLOW_FANS
        self._monitor, self._pace = monitor, smoothing(interval, LEARNING / 2)
        self._fan = self._cooled_at = math.nan
        self._raised_at = -math.inf

    def moves(self, time: float, believed: Values, log: Diagnosis) -> tuple[float, float]:
        """K by which to cool the outlet, and Pa by which to raise the high pressure."""
        return self._cooling(time, believed, log["T_gc_out_reference"]), self._rise(time)

    def _cooling(self, time: float, believed: Values, reference: float) -> float:
        """Slow fans mean a generous gas cooler, or air that is colder than it reads."""
        if math.isnan(self._fan):
            self._fan, self._cooled_at = believed["fan"], time + LEARNING - BETWEEN
        self._fan += self._pace * (believed["fan"] - self._fan)
        aim = believed["T_amb"] - BELOW_AIR
        if not max(COLDEST_OUTLET + BELOW_AIR, reference - MOST_COOLING) < aim:
            return 0.0
        if (
            time >= self._cooled_at + BETWEEN
            and self._fan < self._slow
            and not self._monitor.active
        ):
            self._cooled_at = time
        return reference - aim if time < self._cooled_at + COOLING_TIME else 0.0

    def _rise(self, time: float) -> float:
        """Near the critical point, either sensor's error hides gas. Only one stays the same at another pressure."""
        if time >= self._raised_at + BETWEEN and self._monitor.may_be_pressure:
            self._raised_at = time
        since = time - self._raised_at
        return RISE * min(max(min(since, RISE_TIME - since) / RAMP, 0.0), 1.0)
