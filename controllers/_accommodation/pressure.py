"""The counter-measure that pack controllers use today (Pintér 2019, section 5.2)."""

from controllers._accommodation import Accommodation, Diagnosis
from controllers._protocol import Monitor, Values
from controllers._settings import Settings

RAISE = 15e5  # Pa
RAMP = 100.0  # s
CUT_OUT_MARGIN = 8e5  # Pa


class PressureRise(Accommodation):
    """Raises the high pressure while the monitor is in alarm, so that less gas flashes."""

    def __init__(self, monitor: Monitor, sample_time: float, settings: Settings) -> None:
        self._monitor, self._pace, self._settings = monitor, sample_time / RAMP, settings
        self._raised = 0.0

    def pressure_rise(self, time: float, measured: Values, curve: float, log: Diagnosis) -> float:
        log.update(self._monitor.step(time, measured))
        raising = log["accommodating"] = log["alarm"] and self._settings.diagnosis.accommodate
        self._raised = min(max(self._raised + (self._pace if raising else -self._pace), 0.0), 1.0)
        return self._raised * min(
            RAISE, max(self._settings.p_cut_out - CUT_OUT_MARGIN - curve, 0.0)
        )
