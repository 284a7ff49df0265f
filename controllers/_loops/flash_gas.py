"""Holding the receiver pressure with the IT compressor, the receiver valve, or both."""

from controllers._loops.pi import PI

LOWEST_SPEED = 0.2  # below this a compressor is not lubricated, and the valve takes over
START_OPENING = 0.3  # an opening that passes clearly more gas than the compressor's lowest speed
DWELL = 120.0  # s for which the condition for a change-over has to hold
OVERFLOW = 2e5  # Pa above the reference, from which the valve helps a saturated compressor


class FlashGas:
    def __init__(self, mode: str, compressor: PI, valve: PI, sample_time: float) -> None:
        self._shared = mode == "shared"
        self._compressor = compressor
        self._valve = valve
        self._sample_time = sample_time
        self._compressing = mode != "valve"
        self._due_time = 0.0

    def step(self, error: float) -> tuple[float, float]:
        """The compressor's and the valve's command for a pressure this far above its reference."""
        if self._shared:
            self._change_over_when_due()
        if not self._compressing:
            return 0.0, self._valve.step(error)
        overflow = self._valve.step(error - OVERFLOW) if self._shared else 0.0
        return self._compressor.step(error), overflow

    def _change_over_when_due(self) -> None:
        too_little, too_much = (
            self._compressor.command < LOWEST_SPEED,
            self._valve.command > START_OPENING,
        )
        due = too_little if self._compressing else too_much
        self._due_time = self._due_time + self._sample_time if due else 0.0
        if self._due_time >= DWELL:
            # The two pass about the same flow at the same command.
            outgoing, incoming = self._compressor, self._valve
            if not self._compressing:
                outgoing, incoming = incoming, outgoing
            incoming.restart(outgoing.command)
            outgoing.restart(0.0)
            self._compressing = not self._compressing
            self._due_time = 0.0
