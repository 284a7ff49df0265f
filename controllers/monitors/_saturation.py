"""Gas loop detection as in today's pack controllers (Pintér 2019, section 5.2)."""

from controllers._protocol import DETECTION, NOTHING, Check, Values
from controllers._settings import Settings

CONFIRMATION_TIME = 600.0  # s of saturation before the alarm
RECOVERY_TIME = 120.0  # s without saturation before it ends
OPEN_VALVE = 0.7  # a receiver valve this far open counts as saturated


class SaturationMonitor:
    """Raises an alarm once the IT compressor or the receiver valve has been saturated for long."""

    signals = DETECTION

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._sample_time = sample_time
        self._saturated_speed = 0.98 * settings.it_compressor.maximum
        self._confirmation_time = CONFIRMATION_TIME * settings.diagnosis.threshold
        self._alarm, self._timer = False, 0.0
        self._steps = self._valid_steps = 0

    @property
    def checks(self) -> list[Check]:
        lacking = ["it_compressor", "receiver_valve"] * (not self._valid_steps)
        return [Check("saturation", self._valid_steps / max(self._steps, 1), lacking)]

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        self._steps += 1
        self._valid_steps += measured["it_compressor"] >= 0 or measured["receiver_valve"] >= 0
        saturated = (
            measured["it_compressor"] > self._saturated_speed
            or measured["receiver_valve"] > OPEN_VALVE
        )
        direction = 1 if saturated != self._alarm else -1
        self._timer = max(self._timer + direction * self._sample_time, 0)
        if self._timer >= (RECOVERY_TIME if self._alarm else self._confirmation_time):
            self._alarm, self._timer = not self._alarm, 0.0
        return {
            "alarm": self._alarm,
            "decision": 1.0 if self._alarm else self._timer / CONFIRMATION_TIME,
        }
