"""The PI controller that every loop uses."""

import math


def smoothing(sample_time: float, time_constant: float) -> float:
    """The share of the way that a first-order filter moves in one sample."""
    return 1 - math.exp(-sample_time / time_constant) if time_constant > 0 else 1.0


class PI:
    """A PI controller with anti-windup and a low-pass filter on its command.

    A positive error raises the command. A NaN holds it.
    """

    def __init__(
        self,
        gain: float,
        integral_time: float,
        sample_time: float,
        *,
        filter_time: float = 0.0,
        minimum: float = 0.0,
        maximum: float = 1.0,
        start: float = 0.0,
    ) -> None:
        self.gain = gain
        self.minimum = minimum
        self.maximum = maximum
        self._tracking = smoothing(sample_time, integral_time)
        self._filtering = smoothing(sample_time, filter_time)
        self.restart(start)

    def restart(self, command: float) -> None:
        """Carry on from this command, without a bump."""
        self.command = self._integral = min(max(command, self.minimum), self.maximum)

    def step(self, error: float) -> float:
        if error != error:
            return self.command
        wanted = self._integral + self.gain * error
        limited = (
            self.maximum
            if wanted > self.maximum
            else wanted
            if wanted > self.minimum
            else self.minimum
        )
        # The integral follows the limited command, and so cannot wind up past a limit.
        self._integral += self._tracking * (limited - self._integral)
        self.command += self._filtering * (limited - self.command)
        return self.command
