"""Detecting a fault of the outlet sensor, latching it, and standing in for the sensor."""

import math

from controllers import co2
from controllers._decision.judge import Judge
from controllers._decision.jumps import SLOWEST, Jumps
from controllers._loops.pi import smoothing
from controllers._protocol import OUTLET, Check, Signal, Values
from controllers._residuals import balances
from controllers._residuals.averaging import Averaging
from controllers._residuals.balances import Point
from controllers._residuals.observer import Observer
from controllers._residuals.receiver import WINDOW, Receiver
from controllers._settings import Settings

INTERVAL = 5.0  # s
# A stand-in that is too cold slows the fans, so it may not go far below the reading.
MOST_BELOW, MOST_ABOVE = 6.0, 30.0  # K
BIAS_FILTER = 30.0  # s


class OutletWatcher:
    """Checks the outlet sensor against the receiver's balances, and for jumps."""

    signals = OUTLET | {
        "residual": Signal("ΔK", "Outlet reading less what the receiver's energy balance implies"),
        "residual_mass": Signal("1", "What the receiver's mass balance misses, over the inflow"),
        "calibrated": Signal("1", "1 once the balances are in use"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        interval = sample_time * max(round(INTERVAL / sample_time), 1)
        self._interval, self._strictness = interval, settings.diagnosis.threshold
        self._sample_time = sample_time
        self._averaging = Averaging(interval, sample_time)
        self._bias_smoothing = smoothing(interval, BIAS_FILTER)
        self._receiver = Receiver(interval)
        self._judge = Judge(self._receiver, self._strictness)
        self.estimate = self._last_believed = math.nan
        self._steps = self._jumps_judged = self._balances_judged = self._distracted = 0
        self._has_balances = False
        self.reset()

    def reset(self) -> None:
        """Believe the sensor again. The calibration stays, so a fault that is still there latches anew."""
        self.latched = self.has_jumped = self._spoilt = False
        self.bias = 0.0
        self._observed = math.nan
        self._jumps = Jumps(self._strictness, self._sample_time)
        self._observer: Observer | None = None
        self._judge.restart()

    @property
    def is_observing(self) -> bool:
        """Whether the estimate comes from the balances."""
        return self._observed == self._observed

    @property
    def grounds(self) -> str:
        if self.has_jumped:
            return "the reading moved within seconds, with no move of pressure, air, fans or valves"
        return "the receiver's balances of mass and energy both call for another temperature"

    def checks(self, seen: frozenset[str]) -> list[Check]:
        steps, slow = max(self._steps, 1), self._sample_time > SLOWEST
        jumps = ["T_gc_out"] * ("T_gc_out" not in seen) + [
            f"rows at most {SLOWEST:g} s apart"
        ] * slow
        lacking = [name for name in Point._fields if name not in seen]
        shares = self._jumps_judged / steps, self._balances_judged / steps
        return [
            Check(name, share, lacks or ["more time in which it applies"] * (not share))
            for name, share, lacks in zip(
                ("outlet jumps", "receiver's balances"), shares, (jumps, lacking), strict=True
            )
        ]

    def latch(self, bias: float, *, spoilt: bool = False) -> None:
        """With `spoilt`, the fault is older than the calibration, which then cannot stand in."""
        self.latched, self.bias, self._spoilt = True, bias, spoilt
        self._receiver.distrust()

    def accept(self, bias: float, *, spoilt: bool = False) -> None:
        """As `latch`, on another check's word."""
        self.latch(bias, spoilt=spoilt)
        self._jumps.forget()

    def distract(self) -> None:
        """Another of the balances' signals is being put right: neither judge nor learn for now."""
        self._distracted = 3
        self._receiver.distrust()

    def step(self, time: float, measured: Values) -> dict[str, float]:
        self.estimate = self._estimate(time, measured)
        self._steps += 1
        return self.values()

    def values(self) -> dict[str, float]:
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
        reading = measured["T_gc_out"]
        self._has_balances = self._has_balances or not math.isnan(measured["level_rec"])
        if self._has_balances and (mean := self._averaging.add(time, balances.point_of(measured))):
            self._consider(mean)
        receiver = self._receiver
        self._balances_judged += receiver.count >= WINDOW and receiver.calibration.ready
        if math.isnan(reading):
            return self._observed
        jumps, before = self._jumps, self._jumps.offset
        if jumps.add(time, reading, measured, self._averaging.outlet_noise):
            self.latch(self.bias, spoilt=self._spoilt)
            self.has_jumped = True
        self._jumps_judged += jumps.judging
        self.bias += jumps.offset - before
        if not self.latched:
            return reading
        estimate = self._observed if self._observed == self._observed else reading - self.bias
        return min(max(estimate, reading - MOST_BELOW), reading + MOST_ABOVE)

    def _consider(self, mean: Point) -> None:
        judging, self._distracted = (
            not (self.latched or self._distracted),
            max(self._distracted - 1, 0),
        )
        if bias := self._judge.add(mean, self._averaging.noise_of_mean, judging=judging):
            self.latch(bias)
        reading = mean.T_gc_out
        if not self.latched and not math.isnan(reading):
            self._observer, self._observed, self._last_believed = None, math.nan, reading
            return
        self._observed = self._observe(mean)
        if math.isfinite(reading - self._observed):
            self.bias += self._bias_smoothing * (reading - self._observed - self.bias)
        if self._observed == self._observed:
            self._last_believed = self._observed

    def _observe(self, point: Point) -> float:
        """NaN where the balances do not hold."""
        if self._spoilt or not self._receiver.calibration.ready or not balances.flowing(point):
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
