"""The fault handling of Pintér (2019), section 8.4."""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from controllers import co2
from controllers._booster.accommodating import Accommodating
from controllers._protocol import Signal
from controllers._rls import GasCoolerResiduals
from controllers._settings import Settings
from controllers.detectors import ExpectationMaximization

VARIANCE = 4e7  # of either residual when healthy, as published
LATCH_WINDOW, LATCH_SHARE = 20, 0.9


class RlsEm(Accommodating):
    """The thesis's method: least-squares residuals, an EM detector, and a latched regression."""

    reads = (*Accommodating.reads, "T_gc_in", "T_mt_suction")
    diagnoses = (
        *("T_gc_out", "T_gc_in", "T_amb", "T_mt_suction", "p_gc", "p_rec", "p_mt"),
        *("fan", "hp_valve", "mt_compressor", "it_compressor"),
    )
    signals: ClassVar[dict[str, Signal]] = Accommodating.signals | {
        "residual_Q": Signal("W", "Residual of the gas cooler's heat flow"),
        "residual_h": Signal("J/kg", "Residual of the outlet enthalpy"),
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._residuals = GasCoolerResiduals(sample_time)
        self.reset()

    def reset(self) -> None:
        variance = VARIANCE * self.settings.diagnosis.threshold**2
        self._detector = ExpectationMaximization([variance, variance])
        self._alarms: deque[bool] = deque(maxlen=LATCH_WINDOW)
        self._latched = False

    def diagnose(self, time: float, measured: Mapping[str, float]) -> tuple[bool, float]:
        diagnosis, reading = self.diagnosis, measured["T_gc_out"]
        residuals = self._residuals.step(time, measured, learning=not self._latched)
        diagnosis["residual_Q"], diagnosis["residual_h"] = residuals
        diagnosis["decision"] = self._detector.update(residuals)
        diagnosis["alarm"] = self._detector.alarm
        self._alarms.append(self._detector.alarm)
        self._latched = self._latched or sum(self._alarms) > LATCH_SHARE * LATCH_WINDOW
        estimate = (
            co2.temperature(measured["p_gc"], self._residuals.h_estimate)
            if self._latched
            else reading
        )
        diagnosis["T_gc_out_bias"] = reading - estimate
        return self._latched, estimate
