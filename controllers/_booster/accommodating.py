"""What the controllers that replace the outlet reading have in common."""

from collections.abc import Mapping
from typing import ClassVar

from controllers._booster.ignorant import Ignorant
from controllers._protocol import Signal
from controllers._settings import Settings


class Accommodating(Ignorant):
    signals: ClassVar[dict[str, Signal]] = Ignorant.signals | {
        "T_gc_out_bias": Signal("ΔK", "Estimated error of the outlet sensor"),
        "decision": Signal("1", "The detector's decision function"),
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._resets = sorted(self.settings.diagnosis.resets, reverse=True)

    def reset(self) -> None:
        """What a technician does after the repair: release the latch."""
        raise NotImplementedError

    def diagnose(self, time: float, measured: Mapping[str, float]) -> tuple[bool, float]:
        """Whether a fault is latched, and the outlet temperature to use if so."""
        raise NotImplementedError

    def outlet_temperature(self, time: float, measured: Mapping[str, float]) -> float:
        while self._resets and self._resets[-1] <= time:
            self._resets.pop()
            self.reset()
        latched, estimate = self.diagnose(time, measured)
        accommodate = self.settings.diagnosis.accommodate
        self.diagnosis["accommodating"] = latched and accommodate
        return estimate if accommodate else measured["T_gc_out"]
