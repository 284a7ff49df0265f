"""The counter-measure that pack controllers use today (Pintér 2019, section 5.2)."""

from collections.abc import Mapping
from typing import ClassVar

from controllers._booster.ignorant import Ignorant
from controllers._protocol import Signal
from controllers._settings import Settings

PATIENCE = 600.0  # s of saturation before it acts
RECOVERY = 120.0  # s without saturation before it lets go
RAISE = 15e5  # Pa
RAMP = 100.0  # s
CUT_OUT_MARGIN = 8e5  # Pa
OPEN_VALVE = 0.7  # a receiver valve this far open counts as saturated


class Industrial(Ignorant):
    """Raises the high pressure after long saturation on flash gas, until that has ended."""

    signals: ClassVar[dict[str, Signal]] = Ignorant.signals | {
        "decision": Signal("1", "The detector's decision function")
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._acting = False
        self._due = 0.0
        self._raised = 0.0

    def pressure_reference(self, time: float, measured: Mapping[str, float], curve: float) -> float:
        settings = self.settings
        saturated = (
            measured["it_compressor"] > 0.98 * settings.it_compressor.maximum
            or measured["receiver_valve"] > OPEN_VALVE
        )
        self._due = max(self._due + (1 if saturated != self._acting else -1) * self.sample_time, 0)
        if self._due >= (RECOVERY if self._acting else PATIENCE * settings.diagnosis.threshold):
            self._acting, self._due = not self._acting, 0.0
        raising = self._acting and settings.diagnosis.accommodate
        change = (1 if raising else -1) * self.sample_time / RAMP
        self._raised = min(max(self._raised + change, 0.0), 1.0)
        self.diagnosis["alarm"], self.diagnosis["accommodating"] = self._acting, raising
        self.diagnosis["decision"] = 1.0 if self._acting else self._due / PATIENCE
        headroom = max(settings.p_cut_out - CUT_OUT_MARGIN - curve, 0.0)
        return curve + self._raised * min(RAISE, headroom)
