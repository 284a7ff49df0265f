"""A rack's request for capacity, against what runs."""

import math
from collections import deque

from controllers._decision.rack.clue import Clue, spoken
from controllers._residuals.rack.blocks import Point

APART = 0.35  # of the capacity; more than an inverter's lowest speed or one stage leaves over
FOR, ROWS = 600.0, 6  # s and rows; longer than any compressor's least rest
# Of that time, for which too much has to run. A low-pressure switch stops it now and then.
TOO_OFTEN = 0.5
USUALLY = 0.8  # of the time in which the two have agreed, or not all compressors are logged
# The mean distance of a request from its own mean over SWING_TIME; times are in s.
SWINGING, SWING_TIME, SWING_MEMORY = 0.03, 200.0, 6 * 3600.0


class Requests:
    """For racks whose compressors are not logged one by one.

    A request that swings in health is a sequencer's, which meets it late and in steps. `loose` then
    has the racks: what they deliver is not known well enough to convict them, or anything like them.
    """

    def __init__(self, racks: list[str], interval: float) -> None:
        self._interval, self._count = interval, 0
        self._racks = racks
        telling = [rack for rack in racks if rack != "it_compressor"]  # which may rest for days
        self._means, self._swings = dict.fromkeys(telling, math.nan), dict.fromkeys(telling, 0.0)
        self.loose: set[str] = set()

    def add(self, point: Point) -> None:
        self._count += 1
        for rack, mean in self._means.items():
            move = point[rack] - mean
            if move != move:
                self._means[rack] = mean if mean == mean else point[rack]
                continue
            self._means[rack] += move * min(self._interval / SWING_TIME, 0.5)
            pace = max(1 / self._count, self._interval / SWING_MEMORY)
            self._swings[rack] += pace * (min(abs(move), 3 * SWINGING) - self._swings[rack])
        is_staged = any(swing > SWINGING for swing in self._swings.values())
        self.loose = set(self._racks) if is_staged else set()


class Demand:
    """Hypothesis: a rack's sequencer does not run the capacity that it is asked for."""

    def __init__(self, rack: str, interval: float) -> None:
        self._rack, self._interval = rack, interval
        self._ways: deque[int] = deque(maxlen=max(round(FOR / interval), ROWS))
        self._agreed = self._known = 0
        self.judging = False

    def add(self, time: float, point: Point) -> Clue | None:
        rack, ways = self._rack, self._ways
        asked, running = point[f"{rack}_request"], point[rack]
        if asked + running != asked + running:
            return None
        if len(ways) == ways.maxlen:
            self._known += 1
            self._agreed += not ways[0]
        ways.append((running > asked + APART) - (running < asked - APART))
        self.judging = self._known > len(ways) and self._agreed > USUALLY * self._known
        if not (self.judging and ways[-1]):
            return None
        if ways.count(ways[-1]) < len(ways) * (TOO_OFTEN if running > asked else 1):
            return None
        seconds = len(ways) * self._interval
        evidence = (
            f"The {spoken(rack)} is asked for {100 * asked:.0f} % of its capacity and set to run "
            f"{100 * running:.0f} %, and the two have been apart for {seconds / 60:.0f} min. "
            "Check the sequencer, its input and its lock-outs."
        )
        return Clue([rack, f"{rack}_1"], running - asked, evidence, time - seconds)
