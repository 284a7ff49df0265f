"""The sign of a gas loop that pack controllers go by today (Pintér 2019, section 5.2)."""

from controllers._protocol import DETECTION, NOTHING, Check, Values
from controllers._settings import Settings

PATIENCE = 600.0  # s of saturation before the alarm
RECOVERY = 120.0  # s without saturation before it ends
OPEN_VALVE = 0.7  # a receiver valve this far open counts as saturated


class SaturationMonitor:
    """In alarm once whatever removes the flash gas has long been at its limit."""

    signals = DETECTION

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._sample_time, self._fastest = sample_time, 0.98 * settings.it_compressor.maximum
        self._patience = PATIENCE * settings.diagnosis.threshold
        self._alarm, self._due = False, 0.0
        self._steps = self._judged = 0

    @property
    def checks(self) -> list[Check]:
        lacking = ["it_compressor", "receiver_valve"] * (not self._judged)
        return [Check("saturation", self._judged / max(self._steps, 1), lacking)]

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        self._steps += 1
        self._judged += measured["it_compressor"] >= 0 or measured["receiver_valve"] >= 0
        saturated = (
            measured["it_compressor"] > self._fastest or measured["receiver_valve"] > OPEN_VALVE
        )
        self._due = max(self._due + (1 if saturated != self._alarm else -1) * self._sample_time, 0)
        if self._due >= (RECOVERY if self._alarm else self._patience):
            self._alarm, self._due = not self._alarm, 0.0
        return {"alarm": self._alarm, "decision": 1.0 if self._alarm else self._due / PATIENCE}
