"""Detecting a fault of the outlet sensor, latching it, and standing in for the sensor."""

import math

from controllers import co2
from controllers._decision.judge import Judge
from controllers._decision.jumps import Jumps
from controllers._loops.pi import smoothing
from controllers._protocol import NOTHING, OUTLET, Signal, Values
from controllers._residuals import balances
from controllers._residuals.averaging import Averaging
from controllers._residuals.balances import Point
from controllers._residuals.observer import Observer
from controllers._residuals.receiver import Receiver
from controllers._settings import Settings

INTERVAL = 5.0  # s
# A stand-in that is too cold slows the fans, so it may not go far below the reading.
MOST_BELOW, MOST_ABOVE = 6.0, 30.0  # K
BIAS_FILTER = 30.0  # s


class OutletMonitor:
    """Checks the outlet sensor against the receiver's balances, and for jumps."""

    signals = OUTLET | {
        "residual": Signal("ΔK", "Outlet reading less what the receiver's energy balance implies"),
        "residual_mass": Signal("1", "What the receiver's mass balance misses, over the inflow"),
        "calibrated": Signal("1", "1 once the balances are in use"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        interval = sample_time * max(round(INTERVAL / sample_time), 1)
        self._interval, self._strictness = interval, settings.diagnosis.threshold
        self._averaging = Averaging(interval, sample_time)
        self._bias_smoothing = smoothing(interval, BIAS_FILTER)
        self._receiver = Receiver(interval)
        self._judge = Judge(self._receiver, self._strictness)
        self.estimate = self._last_believed = math.nan
        self.reset()

    def reset(self) -> None:
        """Believe the sensor again. The calibration stays, so a fault that is still there latches anew."""
        self.latched = False
        self.bias = 0.0
        self._observed = math.nan
        self._jumps = Jumps(self._strictness)
        self._observer: Observer | None = None
        self._judge.restart()

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        self.estimate = self._estimate(time, measured)
        return {
            "alarm": self.latched,
            "T_gc_out_bias": self.bias,
            "decision": max(self._judge.decision, self.latched),
            "residual": self._receiver.residual,
            "residual_mass": self._receiver.mass_residual,
            "calibrated": self._receiver.calibration.ready,
        }

    def _estimate(self, time: float, measured: Values) -> float:
        """NaN if there is none."""
        sample = balances.point_of(measured)
        reading = sample[0]
        if mean := self._averaging.add(time, sample):
            self._consider(mean)
        if reading != reading:
            return self._observed
        jumps, before = self._jumps, self._jumps.offset
        if jumps.add(time, reading, measured, self._averaging.outlet_noise):
            self._latch(self.bias)
        self.bias += jumps.offset - before
        if not self.latched:
            return reading
        estimate = self._observed if self._observed == self._observed else reading - self.bias
        return min(max(estimate, reading - MOST_BELOW), reading + MOST_ABOVE)

    def _consider(self, mean: Point) -> None:
        if bias := self._judge.add(mean, self._averaging.noise_of_mean, judging=not self.latched):
            self._latch(bias)
        reading = mean.T_gc_out
        if not self.latched and reading == reading:
            self._observer, self._observed, self._last_believed = None, math.nan, reading
            return
        self._observed = self._observe(mean)
        if math.isfinite(reading - self._observed):
            self.bias += self._bias_smoothing * (reading - self._observed - self.bias)
        if self._observed == self._observed:
            self._last_believed = self._observed

    def _latch(self, bias: float) -> None:
        self.latched, self.bias = True, bias
        self._receiver.distrust()

    def _observe(self, point: Point) -> float:
        """NaN where the balances do not hold."""
        if not self._receiver.calibration.ready or not balances.flowing(point):
            self._observer = None
            return math.nan
        if self._observer is None:
            start = (
                point.T_gc_out - self.bias
                if point.T_gc_out == point.T_gc_out
                else self._last_believed
            )
            self._observer = Observer(point, min(co2.outlet_enthalpy(point.p_gc, start), 400e3))
        return self._observer.step(point, self._receiver.calibration.sizes, self._interval)
