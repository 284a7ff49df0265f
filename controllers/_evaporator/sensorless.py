"""Superheat control with the outlet temperature alone.

A dry evaporator's outlet takes the air's temperature, so starving it briefly (a probe) measures the
air. The evaporation temperature lies below that in proportion to the flow, by a factor learnt before
the fault. This gives a target for the outlet temperature.

A compressor that slows down also warms the outlet, and opening the valve then would flood the
evaporator. The setpoint therefore tracks any abrupt warming, and then decays back to the target.
"""

import math
from collections import deque

from controllers._loops.pi import PI, smoothing

PROBE_FLOW = 0.4  # share of the usual flow
PROBE_TIME = 20.0, 120.0  # s, minimum and maximum
PROBE_INTERVAL = 2700.0  # s
SLOPE_WINDOW = 8.0  # s
COOLING, SETTLED, ABRUPT = 0.2, 0.33, 0.3  # changes of the outlet, in K per SLOPE_WINDOW
TRACKING_TIME = 20.0  # s for which the setpoint follows the outlet
HOLD_OFF = 20.0  # s without new tracking after that, since throttling also warms the outlet
THROTTLED = 0.9  # factor on the flow when tracking starts
SETPOINT_DECAY = 25.0  # s; time constant of the setpoint on its way down
FLOW_FILTER = 60.0  # s
FLOODING = 1.3  # this multiple of the usual flow means flooding if it does not cool the outlet
FLOODING_FOR = 45.0  # s
MAX_ERROR = 2.0  # K; limits the error, so that the loop refills a starved coil gently
MIN_APPROACH = 2.5  # K below the air; any nearer, the outlet hardly responds to the flow
MARGIN = 1.5  # K above the reference, to allow for the estimate's error


class SensorlessControl:
    def __init__(
        self, time: float, sample_time: float, loop: PI, T_evap: float, flow: float
    ) -> None:
        """`T_evap` and `flow` are an operating point from before the pressure sensor failed."""
        self._loop = loop
        self._T_evap_before, self._flow = T_evap, flow
        self._decay = smoothing(sample_time, SETPOINT_DECAY)
        self._flow_smoothing = smoothing(sample_time, FLOW_FILTER)
        self._recent: deque[float] = deque(maxlen=round(SLOPE_WINDOW / sample_time) + 1)
        self._T_air = self._approach_per_flow = self._setpoint = self.superheat = math.nan
        self._track_until, self._warming = -math.inf, 0.0
        self.probe(time)

    def probe(self, time: float) -> None:
        self._probing_since: float | None = time

    def rest(self, time: float) -> None:
        """Reduces the flow and probes again, since the compressor may restart at a lower speed."""
        if self._probing_since is None and not math.isnan(self._approach_per_flow):
            self._flow *= THROTTLED
        self.probe(time)

    def step(self, time: float, T_out: float, reference: float) -> float:
        self._recent.append(T_out)
        recent = list(self._recent)
        self._warming = warming = (sum(recent[-3:]) - sum(recent[:3])) / 3
        self.superheat = T_out - self._T_evap()
        if self._probing_since is not None:
            elapsed = time - self._probing_since
            if elapsed < PROBE_TIME[0] or (warming > SETTLED and elapsed < PROBE_TIME[1]):
                return PROBE_FLOW * self._flow
            self._finish_probe(time, T_out)
        abrupt = warming > ABRUPT and T_out > self._setpoint and not self._is_dry(T_out)
        if abrupt and time > self._track_until + HOLD_OFF:
            self._track_until = time + TRACKING_TIME
            self._flow *= THROTTLED
            self._loop.restart(self._flow)
        if time < self._track_until:
            self._setpoint = max(self._setpoint, T_out)
        return self._regulate(time, T_out, reference + MARGIN)

    def _is_dry(self, T_out: float) -> bool:
        """An outlet this near the air's temperature means a starved coil, which must not be throttled."""
        return T_out > self._T_air - MIN_APPROACH

    def _T_evap(self) -> float:
        return self._T_air - self._approach_per_flow * self._flow

    def _finish_probe(self, time: float, T_air: float) -> None:
        self._T_air = self._setpoint = T_air
        self._probing_since, self._probe_due, self._cooled_at = None, time + PROBE_INTERVAL, time
        if math.isnan(self._approach_per_flow):
            self._approach_per_flow = (T_air - self._T_evap_before) / self._flow
        self._loop.restart(self._flow)

    def _regulate(self, time: float, T_out: float, reference: float) -> float:
        target = min(self._T_evap() + reference, self._T_air - MIN_APPROACH)
        if time >= self._track_until:
            self._setpoint = max(self._setpoint + self._decay * (target - self._setpoint), target)
        error = T_out - self._setpoint
        flow = self._loop.step(min(error, MAX_ERROR))
        if abs(T_out - target) < 1:  # only near the target does all the flow evaporate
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
