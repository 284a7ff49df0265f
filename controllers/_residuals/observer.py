"""The outlet temperature without its sensor: the enthalpy that closes the energy balance."""

from controllers import co2
from controllers._residuals import balances
from controllers._residuals.balances import Point, Sizes

BANDWIDTH = 0.055  # rad/s; faster lets more of the receiver pressure's noise through
DAMPING = 0.7
_SLOPE = 0.7  # of the flash term over the inflow: warmer refrigerant also flows less


class Observer:
    def __init__(self, point: Point, h: float) -> None:
        self._h = h
        self._before = balances.terms(point, h)
        self._surplus = 0.0  # energy stored beyond what the flows account for

    def step(self, point: Point, sizes: Sizes, interval: float) -> float:
        now = balances.terms(point, self._h)
        self._surplus += sizes.volume * balances.stored(self._before, now)[0]
        self._surplus -= interval * balances.net_flows(now, sizes)[0]
        self._before = now
        pace = min(BANDWIDTH * interval, 0.4)
        self._h += pace**2 / interval * self._surplus / (_SLOPE * now.inflow)
        self._h = min(max(self._h, 180e3), 450e3)
        self._surplus *= 1 - 2 * DAMPING * pace
        return co2.temperature(point.p_gc, self._h)
