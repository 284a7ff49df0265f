"""Giving the loops a monitor's estimate in place of the outlet reading."""

import math

from controllers._accommodation import Accommodation, Diagnosis
from controllers._protocol import OutletWatch, Values
from controllers._settings import Settings


class Replacement(Accommodation):
    """`distress` is the excess pressure, in Pa, from which the estimate may not slow the fans."""

    def __init__(
        self, monitor: OutletWatch, settings: Settings, distress: float = math.inf
    ) -> None:
        self.monitor, self._settings, self._distress = monitor, settings, distress
        self._resets = sorted(settings.diagnosis.resets, reverse=True)

    def outlet_temperature(self, time: float, measured: Values, log: Diagnosis) -> float:
        if self.is_repaired(time):
            self.monitor.reset()
        return self.choose(*self.diagnose(time, measured, log), measured, log)

    def is_repaired(self, time: float) -> bool:
        """Whether a technician has come since the last step."""
        waiting = len(self._resets)
        while self._resets and self._resets[-1] <= time:
            self._resets.pop()
        return len(self._resets) < waiting

    def diagnose(self, time: float, measured: Values, log: Diagnosis) -> tuple[bool, float]:
        log.update(self.monitor.step(time, measured))
        estimate, reading = self.monitor.estimate, measured["T_gc_out"]
        # In distress, more fan is never wrong: so a wrong latch cannot lead to the cut-out.
        if estimate < reading and (
            measured["p_gc"] > log["p_gc_reference"] + self._distress
            or measured["p_rec"] > self._settings.p_rec + self._distress
        ):
            estimate = reading
        return self.monitor.latched, estimate

    def choose(self, latched: bool, estimate: float, measured: Values, log: Diagnosis) -> float:
        accommodate = self._settings.diagnosis.accommodate
        log["accommodating"] = latched and accommodate
        return estimate if accommodate else measured["T_gc_out"]
