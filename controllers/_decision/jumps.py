"""Hypothesis: the outlet reading has moved faster than a gas cooler can. It needs no calibration."""

import statistics
from collections import deque
from itertools import pairwise

from controllers import co2
from controllers._protocol import Values

SMALLEST_JUMP = 3.0  # K; nine times the noise of an ordinary sensor
SETTLING = 20.0  # s after which a jump's size is taken as final
_NEAR, _FAR = 10.0, 35.0  # s ago: the reading is set against its level between these
SLOWEST = 5.0  # s between rows; for slower ones there is the test of `moves`
STEADY = 0.3  # of the smallest jump, by which it may have moved in that time
_CAUSES = ("p_gc", "T_amb", "fan", "hp_valve", "bypass_valve")


class Jumps:
    """`offset` is the sum of the jumps that nothing else explains."""

    def __init__(self, strictness: float, sample_time: float) -> None:
        self.offset = 0.0
        self.judging = False
        self._possible = sample_time <= SLOWEST
        self._near = max(_NEAR, 5 * sample_time)
        self._far = max(_FAR, self._near + 8 * sample_time)
        self._fewest = 6 if sample_time < 1.5 else 4
        self._smallest = SMALLEST_JUMP * strictness
        self._history: deque[tuple[float, float, Values]] = deque()
        self._origin = self._earlier_offset = 0.0
        self._settled_at: float | None = None

    def add(self, time: float, reading: float, measured: Values, noise: float) -> bool:
        """Whether this reading shows a new jump."""
        if not self._possible:
            return False
        history = self._history
        history.append((time, reading, measured))
        while history[0][0] < time - self._far:
            history.popleft()
        self.judging = len(history) >= 2 * self._fewest
        if self._settled_at is not None:
            self.offset = self._earlier_offset + self._latest() - self._origin
            if time >= self._settled_at:
                self._settled_at = None
            return False
        smallest = max(self._smallest, 7 * noise)
        if abs(reading - history[0][1]) < smallest / 2:
            return False
        earlier = [entry for entry in history if entry[0] <= time - self._near]
        if min(len(earlier), len(history) - len(earlier)) < self._fewest:
            return False
        older, earlier = earlier[: len(earlier) // 2], earlier[len(earlier) // 2 :]
        origin = statistics.median(entry[1] for entry in earlier)
        if abs(origin - statistics.median(entry[1] for entry in older)) > STEADY * smallest:
            return False
        # All of the last three, so that a spike or two is no jump.
        moves = [entry[1] - origin for entry in list(history)[-3:]]
        if not (min(moves) > smallest or max(moves) < -smallest) or self._explained(
            origin, earlier
        ):
            return False
        self._origin, self._earlier_offset, self._settled_at = origin, self.offset, time + SETTLING
        self.offset += moves[-1]
        return True

    def forget(self) -> None:
        """Another test has accounted for what the reading has just done."""
        self._history.clear()

    def _latest(self) -> float:
        return statistics.median(entry[1] for entry in list(self._history)[-5:])

    def _explained(self, origin: float, earlier: list[tuple[float, float, Values]]) -> bool:
        """Whether the plant itself may have moved so. What is not measured explains nothing."""
        latest = list(self._history)[-3:]
        now = {name: statistics.fmean(entry[2][name] for entry in latest) for name in _CAUSES}
        then = {name: statistics.fmean(entry[2][name] for entry in earlier) for name in _CAUSES}
        reading = latest[-1][1]
        direction = 1 if reading > origin else -1
        along = {name: direction * (now[name] - then[name]) for name in _CAUSES}
        # Liquid that has only just filled the outlet cools fast, though not all the way to the air.
        warmer = max(origin, reading)
        condensing = then["p_gc"] < co2.P_CRITICAL and (
            abs(warmer - co2.saturation(then["p_gc"]).T) < 1.5
        )
        readings = [entry[1] for entry in self._history]
        is_sudden = max(abs(b - a) for a, b in pairwise(readings)) > abs(reading - origin) / 2
        return (
            along["p_gc"] > 0.5e5
            # A valve that shuts unbidden leaves the gas longer in the coil, and dams it up.
            or (along["p_gc"] < -0.7e5 and not is_sudden)
            or abs(along["p_gc"]) > 2e5
            or along["T_amb"] > 1.5
            or along["fan"] < -0.05
            or along["hp_valve"] > 0.2 * then["hp_valve"]
            or along["hp_valve"] < -0.5 * then["hp_valve"]
            or along["bypass_valve"] > 0.003
            or (condensing and not abs(reading - origin) > 0.75 * (warmer - now["T_amb"]))
        )
