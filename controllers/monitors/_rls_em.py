"""The diagnosis of Pintér (2019), section 8.4."""

import math
from collections import deque

from controllers import co2
from controllers._protocol import NOTHING, OUTLET, Signal, Values
from controllers._residuals.rls import GasCoolerResiduals
from controllers._settings import Settings
from controllers.detectors import ExpectationMaximization

VARIANCE = 4e7  # of either residual when healthy, as published
LATCH_WINDOW, LATCH_SHARE = 20, 0.9


class RlsEmMonitor:
    """Least-squares residuals, an EM detector, and once it has latched the regression's estimate."""

    signals = OUTLET | {
        "residual_Q": Signal("W", "Residual of the gas cooler's heat flow"),
        "residual_h": Signal("J/kg", "Residual of the outlet enthalpy"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._residuals = GasCoolerResiduals(sample_time)
        self._variance = VARIANCE * settings.diagnosis.threshold**2
        self.estimate = math.nan
        self.reset()

    def reset(self) -> None:
        self._detector = ExpectationMaximization([self._variance] * 2)
        self._alarms: deque[bool] = deque(maxlen=LATCH_WINDOW)
        self.latched = False

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        residuals = self._residuals.step(time, measured, learning=not self.latched)
        decision = self._detector.update(residuals)
        self._alarms.append(self._detector.alarm)
        self.latched = self.latched or sum(self._alarms) > LATCH_SHARE * LATCH_WINDOW
        self.estimate = reading = measured["T_gc_out"]
        if self.latched:
            self.estimate = co2.temperature(measured["p_gc"], self._residuals.h_estimate)
        values = self._detector.alarm, reading - self.estimate, decision, *residuals
        return dict(zip(self.signals, values, strict=True))
