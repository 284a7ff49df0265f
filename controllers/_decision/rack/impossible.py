"""Hypothesis: the readings contradict what holds on every plant, so that one of them is wrong."""

import math
from collections import deque

from controllers import co2
from controllers._decision.rack.clue import Clue, advice
from controllers._residuals.rack.blocks import Point

BELOW_AIR = 2.0  # K; two sensors' tolerances, and air that differs from one spot to another
ABOVE_BOILING = 3.0  # K; likewise, with a gauge pressure that is taken for absolute
FOR, ROWS = 90.0, 2  # s and rows; the metal lags that long behind a warming air
WARMING = 0.4  # K in that time; over three times the noise of a mean
FOR_BOILING = 300.0  # s; a burst of hot gas may well get through a condenser
LOOKING_BACK, LATELY = 3600.0, 600.0  # s, for which of two readings has moved
EMPTY = 0.07  # of the receiver, from where gas enters the liquid line


class _Timer:
    def __init__(self, seconds: float, interval: float) -> None:
        self._needed = max(seconds + interval, ROWS * interval)
        self._interval, self.seconds = interval, 0.0

    def rings(self, condition: bool) -> bool:
        """Once, when the condition has held for long enough."""
        before, self.seconds = self.seconds, (self.seconds + self._interval) * condition
        return before < self._needed <= self.seconds


class Impossibilities:
    def __init__(self, interval: float, strictness: float) -> None:
        self._strictness = strictness
        self._cold, self._empty = _Timer(FOR, interval), _Timer(FOR, interval)
        self._hot = _Timer(FOR_BOILING, interval)
        self._earlier: deque[tuple[float, float]] = deque(maxlen=round(LOOKING_BACK / interval) + 6)
        self._lately = round(LATELY / interval) + ROWS + 1
        self._had_liquid = False
        self._coldest = 0.0
        self.judging = False

    def restart(self) -> None:
        self._cold.seconds = self._hot.seconds = 0.0
        self._earlier.clear()

    def add(self, time: float, point: Point, *, gas_loop: bool) -> Clue | None:
        outlet, air, p = point["T_gc_out"], point["T_amb"], point["p_gc"]
        flowing = not (point["hp_valve"] < 0.02 or point["mt_compressor"] < 0.02)
        boiling = co2.saturation(p).T if p < co2.P_CRITICAL - 2e5 else math.nan
        self.judging = flowing and not (math.isnan(outlet + air) and math.isnan(outlet + boiling))
        if outlet + air == outlet + air:
            self._earlier.append((outlet, air))
        # A gas cooler that has stood still may be colder than the air, but is then warming up.
        self._coldest = min(outlet - air, self._coldest) if self._cold.seconds else outlet - air
        cold = outlet - air < min(-BELOW_AIR * self._strictness, self._coldest + WARMING)
        if self._cold.rings(flowing and cold):
            return self._below_air(time, point, boiling, gas_loop)
        hot = outlet > boiling + ABOVE_BOILING * self._strictness and point["hp_valve"] < 0.5
        if self._hot.rings(flowing and hot and not gas_loop):
            evidence = (
                f"The gas cooler outlet reads {outlet - boiling:.1f} K above the boiling point at "
                "the high pressure, yet liquid reaches the receiver. Check both sensors."
            )
            return Clue(["T_gc_out", "p_gc"], outlet - boiling, evidence, time - self._hot.seconds)
        level = point["level_rec"]
        self._had_liquid = self._had_liquid or level > 2 * EMPTY  # a dead sensor never shows any
        if self._empty.rings(self._had_liquid and level < EMPTY):
            evidence = "The receiver reads empty. Check the sight glass, and search for a leak."
            return Clue(["receiver", "level_rec"], None, evidence, time - self._empty.seconds)
        return None

    def _below_air(self, time: float, point: Point, boiling: float, gas_loop: bool) -> Clue:
        outlet, air = point["T_gc_out"], point["T_amb"]
        widest = max(self._earlier, key=lambda pair: pair[0] - pair[1])
        sunk, risen = widest[0] - outlet, air - widest[1]
        lately = max(list(self._earlier)[-self._lately :])
        if lately[0] - outlet > max(BELOW_AIR / 2, 2 * (air - lately[1])):
            blames_air = False  # the weather has moved both, but it alone has just fallen
        elif boiling < air - 1 and not gas_loop:
            blames_air = True  # it could not condense in such air
        elif sunk + risen > BELOW_AIR:
            blames_air = risen > sunk
        else:  # so from the start: an outlet that reads low sets off a gas loop
            blames_air = not gas_loop and point["receiver_valve"] + point["it_compressor"] < 0.6
        suspects = ["T_amb", "T_gc_out"] if blames_air else ["T_gc_out", "T_amb"]
        size = max(air - outlet, risen if blames_air else sunk) * (1 if blames_air else -1)
        evidence = (
            f"The gas cooler outlet reads {air - outlet:.1f} K colder than the air that cools it, "
            f"which only a wetted coil can be. {advice(suspects[0])}"
        )
        return Clue(suspects, size, evidence, time - self._cold.seconds, "estimate")
