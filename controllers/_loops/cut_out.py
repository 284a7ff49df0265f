"""The high-pressure cut-out."""

import math

DIFFERENTIAL = 10e5  # Pa that the pressure has to fall before a restart
SHORTEST_STOP = 60.0  # s


class CutOut:
    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._restart_time = -math.inf
        self.tripped = False

    def step(self, time: float, p_gc: float) -> bool:
        """Whether the compressors have to stand still."""
        if p_gc > self._limit:
            self.tripped, self._restart_time = True, time + SHORTEST_STOP
        elif self.tripped and time >= self._restart_time and p_gc < self._limit - DIFFERENTIAL:
            self.tripped = False
        return self.tripped
