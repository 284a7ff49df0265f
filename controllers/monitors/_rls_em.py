"""The diagnosis of Pintér (2019), section 8.4."""

import math
from collections import deque

from controllers import co2
from controllers._protocol import NOTHING, OUTLET, Check, Finding, Signal, Values
from controllers._residuals.rls import GasCoolerResiduals
from controllers._settings import Settings
from controllers.detectors import ExpectationMaximization

VARIANCE = 4e7  # of either residual when healthy, as published
LATCH_WINDOW, LATCH_SHARE = 20, 0.9
MAX_CORRECTION = 30.0  # K from the reading, since the regression extrapolates poorly


class RlsEmMonitor:
    """Least-squares residuals, an EM detector, and once it has latched the regression's estimate."""

    signals = OUTLET | {
        "residual_Q": Signal("W", "Residual of the gas cooler's heat flow"),
        "residual_h": Signal("J/kg", "Residual of the outlet enthalpy"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._residuals = GasCoolerResiduals(sample_time)
        self._variance = VARIANCE * settings.diagnosis.threshold**2
        self.estimate = self._last_reading = math.nan
        self.findings: list[Finding] = []
        self._steps = self._valid_steps = 0
        self.reset()

    @property
    def checks(self) -> list[Check]:
        lacking = ["2,000 s in which it has all its signals"] * (not self._valid_steps)
        return [Check("gas cooler's regression", self._valid_steps / max(self._steps, 1), lacking)]

    def reset(self) -> None:
        self._detector = ExpectationMaximization([self._variance] * 2)
        self._alarms: deque[bool] = deque(maxlen=LATCH_WINDOW)
        self.latched = False

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        residuals = self._residuals.step(time, measured, learning=not self.latched)
        decision = self._detector.update(residuals)
        self._alarms.append(self._detector.alarm)
        self._steps += 1
        self._valid_steps += not math.isnan(residuals[0])
        was_latched = self.latched
        self.latched = was_latched or sum(self._alarms) > LATCH_SHARE * LATCH_WINDOW
        self.estimate = reading = measured["T_gc_out"]
        self._last_reading = last = self._last_reading if math.isnan(reading) else reading
        if self.latched:
            estimate = co2.temperature(measured["p_gc"], self._residuals.h_estimate)
            self.estimate = min(max(estimate, last - MAX_CORRECTION), last + MAX_CORRECTION)
        if self.latched and not was_latched:
            evidence = "The gas cooler deviates from its regression; this method attributes that to the outlet sensor."
            self.findings.append(Finding(time, ["T_gc_out"], reading - self.estimate, evidence))
        values = self._detector.alarm, reading - self.estimate, decision, *residuals
        return dict(zip(self.signals, values, strict=True))
