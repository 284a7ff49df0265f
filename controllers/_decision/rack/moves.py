"""Hypothesis: the outlet reading has moved within minutes, and nothing that moves an outlet has.

It needs no calibration, and works at any rate of rows.
"""

import math
from collections import deque

from controllers import co2
from controllers._decision.rack.clue import Clue, advice
from controllers._residuals.rack.blocks import Point

SMALLEST = 2.6  # K that are left when every cause has been granted its most
USUAL = 6.0  # times the rms of the reading's own moves over as long a time
FEWEST = 8  # earlier moves that are needed to know that
SHORT = 45.0  # s, or two rows; over longer times the rack's equations judge better, where they can
LONGEST = 600.0  # s; beyond this, weather and load explain anything
PER_BAR = 0.7e-5  # K/Pa; the slope of the saturation line, and about that of an isentrope
BY_FAN, BY_FLOW = 1.0, 1.5  # shares of the gap to the air, by the logarithm of either's change
FLOW_NOISE = 0.1  # of that logarithm, by which a valve moves all the time
CONTRARY = 0.7  # K that count for the sensor's guilt, if the fans have pulled the other way;
# twice that if the valve has too
OVERSHOOT = 180.0  # s
DAMMED = 1.4e5  # Pa
OPENED = 0.4  # of the logarithm of the high-pressure valve's opening
VENTED = 0.25  # of the receiver valve's travel
NEEDS = ("T_gc_out", "T_amb")


class Moves:
    def __init__(self, interval: float, strictness: float) -> None:
        self._smallest = SMALLEST * strictness
        longer = [round(seconds / interval) for seconds in (LONGEST / 4, LONGEST)]
        self._short = max(round(SHORT / interval), 2)
        self._horizons = sorted({self._short, *(max(n, self._short + 2) for n in longer)})
        self._points: deque[tuple[float, Point]] = deque(maxlen=self._horizons[-1] * 3 // 2 + 2)
        self._squares = dict.fromkeys(self._horizons, 0.0)
        self._counts = dict.fromkeys(self._horizons, 0)
        self._memory = max(6 * 3600 / interval, 100)
        self.judging = False

    def restart(self) -> None:
        self._points.clear()

    def add(self, time: float, point: Point, *, alone: bool) -> Clue | None:
        """Unless it is `alone`, it leaves all but quick falls to the rack's equations."""
        points = self._points
        self.judging = False
        if math.isnan(point["T_gc_out"] + point["T_amb"]):
            return None
        points.append((time, point))
        for horizon in self._horizons:
            if len(points) < horizon + 2:
                break
            then, count = points[-horizon - 1][1], self._counts[horizon]
            move = point["T_gc_out"] - then["T_gc_out"]
            usual = USUAL * math.sqrt(self._squares[horizon])
            known = count >= max(FEWEST, horizon / 2)
            if known and (alone or horizon == self._short):
                self.judging = self.judging or usual < 3 * SMALLEST
                if (abs(move) if alone else -move) > max(self._smallest - 2 * CONTRARY, usual):
                    if clue := self._unexplained(horizon, math.copysign(1, move)):
                        return clue
                    continue
            # A move that stands out already may be the beginning of the fault.
            own = abs(move - (point["T_amb"] - then["T_amb"]))
            own = min(own, max(usual / 4, 0.2)) if known else own
            self._counts[horizon] += 1
            self._squares[horizon] += (own**2 - self._squares[horizon]) / min(
                count + 1, self._memory
            )
        return None

    def _unexplained(self, horizon: int, way: float) -> Clue | None:
        timed = list(self._points)[-horizon - 1 - max(horizon // 2, 1) :]
        points = [point for _, point in timed]
        earlier, later = points[:-horizon], points[-horizon:]

        def change(name: str, sign: float, floor: float | None = None) -> float:
            """The most by which it has gone that way; as a logarithm, if a floor is given."""
            values = [[p[name] for p in part if p[name] == p[name]] for part in (earlier, later)]
            if not all(values):
                return math.nan
            start = sum(values[0]) / len(values[0])
            end = max(values[1]) if sign > 0 else min(values[1])
            if floor is None:
                return sign * (end - start)
            return sign * math.log(max(end + floor, floor) / max(start + floor, floor))

        origin = sum(point["T_gc_out"] for point in earlier) / len(earlier)
        # Both of the last two, so that a spike is no move.
        move = min(way * (point["T_gc_out"] - origin) for point in points[-2:])
        # A fall that only undoes a rise is the fans' overshoot.
        recent = [p["T_gc_out"] for t, p in self._points if 0 <= timed[0][0] - t < OVERSHOOT]
        move -= max(origin - min(recent) - 0.5, 0.0) if way < 0 else 0.0
        gap = max(origin - earlier[-1]["T_amb"], 0) + (move if way > 0 else 0)
        is_quick = timed[-1][0] - timed[-horizon - 1][0] <= 2 * SHORT
        has_opened = change("hp_valve", -way, 0.02) > OPENED
        # Subcooling and a cooler inlet would leave less gas in the receiver, not more.
        is_flashing = (
            way < 0 and not is_quick and has_opened and change("receiver_valve", 1) > VENTED
        )
        # A condenser's outlet gains and loses its subcooling quickly, but never all the way to the air.
        warmer = points[-1] if way > 0 else earlier[-1]
        may_subcool = move < 0.75 * gap and not is_flashing
        if _is_condensing(warmer, 1.5 if way > 0 else 0.6) and (way > 0 or may_subcool):
            return None
        fan, pressure = change("fan", -way, 0.1), change("p_gc", way)
        if math.isnan(fan) and math.isnan(pressure):
            return None
        # Slower fans take longer to raise the pressure so; a valve that has shut does not.
        if way < 0 and is_quick and change("p_gc", 1) > DAMMED:
            return None
        flows = [change(name, way, 0.02) - FLOW_NOISE for name in ("hp_valve", "mt_compressor")]
        air = change("T_amb", way) - 0.2
        inlet = 0.0 if is_flashing else change("T_gc_in", way) - 5
        granted = _most(air, PER_BAR * pressure) + 0.1 * _most(inlet)
        granted += gap * (BY_FAN * _most(fan) + BY_FLOW * _most(*flows))
        granted += 100 * _most(change("bypass_valve", way))
        contrary = CONTRARY * (way < 0 and not fan > 0.02 and change("fan", way, 0.1) > 0.15)
        contrary *= 2 if has_opened else 1
        if move - granted + contrary <= self._smallest:
            return None
        since = timed[-horizon - 1][0]
        evidence = (
            f"The gas cooler outlet reading {'rose' if way > 0 else 'fell'} by {move:.1f} K within "
            f"{timed[-1][0] - since:.0f} s, which air, pressure, fans and flow do not explain. "
        )
        size = points[-1]["T_gc_out"] - origin
        return Clue(["T_gc_out", "fan"], size, evidence + advice("T_gc_out"), since, "estimate")


def _is_condensing(point: Point, margin: float) -> bool:
    p = point["p_gc"]
    return p < co2.P_CRITICAL + 2e5 and abs(point["T_gc_out"] - co2.saturation(p).T) < margin


def _most(*values: float) -> float:
    """What is not measured explains nothing."""
    return max([0.0, *(value for value in values if value == value)])
