"""The capacity that a rack of staged compressors is running at."""

from collections import Counter

import numpy as np

from controllers._protocol import Values

LESSONS = 40  # for each combination of running compressors
MISFIT = 0.04  # of capacity; beyond it, the request does not say what runs


class Staging:
    """Each compressor's share is learnt from the request, which the first one's inverter meets."""

    def __init__(self, rack: str, units: list[str]) -> None:
        self._rack, self.units = rack, units
        count = len(units)
        self._shares = self._equal = [1 / count] * count
        # Equal shares, in great doubt; and a sum of 1, in none.
        self._information = 1e-3 * np.eye(count) + np.ones((count, count))
        self._weighted = np.full(count, 1e-3 / count + 1)
        self._lessons: Counter[tuple[bool, ...]] = Counter()
        self._slowest, self._misfit = 1.0, 0.0

    def apportion(self, point: dict[str, float], last: Values) -> None:
        """Puts the running capacity in place of the request, and each unit's part of it in its own."""
        if len(self.units) > 1:
            self._learn([last[unit] for unit in self.units], last[self._rack])
        total = 0.0
        for unit, share in zip(self.units, self._shares, strict=True):
            point[unit] *= share
            total += point[unit]
        point[f"{self._rack}_request"], point[self._rack] = point[self._rack], total

    def _learn(self, speeds: list[float], request: float) -> None:
        if 0 < speeds[0] < self._slowest:
            self._slowest = speeds[0]
        running = tuple(speed > 0 for speed in speeds)
        modulating = self._slowest + 1e-3 < speeds[0] < 0.99 and request + sum(speeds) > 0
        if not modulating or self._lessons[running] >= LESSONS:
            return
        self._lessons[running] += 1
        self._information += np.outer(speeds, speeds)
        self._weighted += request * np.array(speeds)
        shares = np.linalg.solve(self._information, self._weighted)
        self._misfit += (abs(float(shares @ speeds) - request) - self._misfit) / 10
        self._shares = (
            shares.tolist() if self._misfit < MISFIT and shares.min() > 0 else self._equal
        )
