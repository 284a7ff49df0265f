"""The PI controller that every loop uses."""

import math


def smoothing(sample_time: float, time_constant: float) -> float:
    """The coefficient a of a first-order filter, y += a (u - y)."""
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
        """Continue from this command, for a bumpless transfer."""
        self.command = self._integral = min(max(command, self.minimum), self.maximum)

    def step(self, error: float) -> float:
        if math.isnan(error):
            return self.command
        wanted = self._integral + self.gain * error
        low, high = self.minimum, self.maximum
        limited = high if wanted > high else wanted if wanted > low else low
        # The integral follows the limited command, and so cannot wind up past a limit.
        self._integral += self._tracking * (limited - self._integral)
        self.command += self._filtering * (limited - self.command)
        return self.command
