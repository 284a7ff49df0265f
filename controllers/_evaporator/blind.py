"""Superheat control with the outlet temperature alone.

A dry evaporator's outlet takes the air's temperature, so a short starving measures that. The
refrigerant boils below the air by an amount in proportion to the flow, by a factor that is known from
before the fault. Those two give the evaporation temperature, and so a target for the outlet.

A compressor that slows down warms the outlet, and opening the valve against that would flood the
evaporator. So the setpoint gives way to any abrupt warming, and then sinks back towards the target.
"""

import math
from collections import deque

from controllers._loops.pi import PI, smoothing

STARVED = 0.4  # of the flow
PROBE_TIME = 20.0, 120.0  # s, at the least and the most
PROBE_INTERVAL = 2700.0  # s
SPAN = 8.0  # s
COOLING, LEVELLED, ABRUPT = 0.2, 0.33, 0.3  # K in SPAN
YIELDING = 20.0  # s for which the setpoint follows the outlet
RESPITE = 20.0  # s after that, in which the throttling itself warms it
THROTTLED = 0.9  # of the flow, meanwhile
SINKING = 25.0  # s; time constant of the setpoint on its way down
FLOW_FILTER = 60.0  # s
FLOODING = 1.3  # times the usual flow, that does not cool the outlet
FLOODING_FOR = 45.0  # s
LARGEST_ERROR = 2.0  # K that the loop is told of, so that it refills a starved coil gently
LEAST_COOLING = 2.5  # K below the air; nearer to it, the outlet says little
MARGIN = 1.5  # K above the reference, for what the estimate misses


class Blind:
    def __init__(
        self,
        time: float,
        sample_time: float,
        loop: PI,
        reference: float,
        T_evap: float,
        flow: float,
    ) -> None:
        """`T_evap` and `flow` belong together, from when the pressure sensor still worked."""
        self._loop, self._reference = loop, reference + MARGIN
        self._T_evap_before, self._flow = T_evap, flow
        self._sinking, self._flow_smoothing = (
            smoothing(sample_time, t) for t in (SINKING, FLOW_FILTER)
        )
        self._recent: deque[float] = deque(maxlen=round(SPAN / sample_time) + 1)
        self._T_air = self._depression = self._setpoint = self.superheat = math.nan
        self._yield_until, self._warming = -math.inf, 0.0
        self.probe(time)

    def probe(self, time: float) -> None:
        self._probing_since: float | None = time

    def rest(self, time: float) -> None:
        """The compressor may come back at a lower speed."""
        if self._probing_since is None and self._depression == self._depression:
            self._flow *= THROTTLED
        self.probe(time)

    def step(self, time: float, T_out: float) -> float:
        self._recent.append(T_out)
        recent = list(self._recent)
        self._warming = warming = (sum(recent[-3:]) - sum(recent[:3])) / 3
        self.superheat = T_out - self._T_evap()
        if self._probing_since is not None:
            elapsed = time - self._probing_since
            if elapsed < PROBE_TIME[0] or (warming > LEVELLED and elapsed < PROBE_TIME[1]):
                return STARVED * self._flow
            self._conclude_probe(time, T_out)
        abrupt = warming > ABRUPT and T_out > self._setpoint and not self._is_dry(T_out)
        if abrupt and time > self._yield_until + RESPITE:
            self._yield_until = time + YIELDING
            self._flow *= THROTTLED
            self._loop.restart(self._flow)
        if time < self._yield_until:
            self._setpoint = max(self._setpoint, T_out)
        return self._regulate(time, T_out)

    def _is_dry(self, T_out: float) -> bool:
        """So near the air, an outlet that stays warm is starved, and throttling makes it worse."""
        return T_out > self._T_air - LEAST_COOLING

    def _T_evap(self) -> float:
        return self._T_air - self._depression * self._flow

    def _conclude_probe(self, time: float, T_air: float) -> None:
        self._T_air = self._setpoint = T_air
        self._probing_since, self._probe_due, self._cooled_at = None, time + PROBE_INTERVAL, time
        if math.isnan(self._depression):
            self._depression = (T_air - self._T_evap_before) / self._flow
        self._loop.restart(self._flow)

    def _regulate(self, time: float, T_out: float) -> float:
        target = min(self._T_evap() + self._reference, self._T_air - LEAST_COOLING)
        if time >= self._yield_until:
            self._setpoint = max(self._setpoint + self._sinking * (target - self._setpoint), target)
        error = T_out - self._setpoint
        flow = self._loop.step(min(error, LARGEST_ERROR))
        if abs(T_out - target) < 1:  # only then is the flow what evaporates
            self._flow += self._flow_smoothing * (flow - self._flow)
        cooling = error < 0.5 or self._warming < -COOLING
        if flow < min(FLOODING * self._flow, 0.98) or cooling or self._is_dry(T_out):
            self._cooled_at = time
        if time - self._cooled_at > FLOODING_FOR:
            self._flow *= THROTTLED**3
            self.probe(time)
        elif time >= self._probe_due:
            self.probe(time)
        return flow
