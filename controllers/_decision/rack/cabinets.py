"""Hypothesis: one of several cabinets does not do as it used to, while the others do."""

import math
import statistics
from collections import deque

from controllers import co2
from controllers._decision.rack.clue import Clue, advice, misreading
from controllers._protocol import Habit
from controllers._residuals.rack.blocks import Point

PERIOD = 60.0  # s
WARM = 2.7  # K above its mean; a thermostat swings by half of that, and goods have 3.5 K to spare
WARM_FOR = 600.0  # s; longer than a door is open for stocking
PULL_DOWN, UNSEEN_DEFROST = 4500.0, 5400.0  # s that it may take to get over a defrost
FALLING, TREND = 0.12, 600.0  # of its excess in so many s, by which a cabinet is pulling down
IDLE = 3  # periods with the valve shut, after which the coil is dry and as warm as the air
MISMATCH = 2.5  # K between the superheat and that air; two sensors' tolerances and a line's drop
MISMATCHES = 3  # periods
DRY = 0.85  # of the most superheat that the air allows; a coil that is fed has less
ACQUAINTED = 15  # periods
FEEDS = 240  # periods with the valve at work, whose median is the cabinet's habit


def is_starvation(clue: Clue) -> bool:
    """Of too little liquid, which a fault of the rack may well cause."""
    return clue.size is not None and clue.suspects[0].endswith(("_valve", "liquid_line"))


class _Cabinet:
    def __init__(self, name: str, period: float) -> None:
        self.name, self._period = name, period
        self._airs: deque[float] = deque(maxlen=max(round(TREND / period), 1) + 1)
        self._usual = self._usual_gap = self._gap_scatter = 0.0
        self.known = self._known_idle = self._idle = self.mismatches = 0
        self._defrosted = -math.inf
        self.excess = self.error = self.warm_for = self.starved = 0.0
        self.error_at = self.mismatch_since = -math.inf
        self.is_settled = self.is_flooded = self._was_fed = False
        self._feeds: deque[tuple[float, float]] = deque(maxlen=FEEDS)

    def add(self, time: float, points: list[Point], T_boiling: float, *, timed: bool) -> None:
        name = self.name
        air, superheat, duty, defrost = (
            sum(point.get(signal, math.nan) for point in points) / len(points)
            for signal in (f"T_{name}", f"sh_{name}", f"{name}_valve", f"{name}_defrost")
        )
        duty = duty if timed else math.nan
        if air != air:
            self.is_settled = False
            return
        self._airs.append(air)
        self.excess = air - self._usual if self.known else 0.0
        if defrost > 0 or (defrost != defrost and duty == 0 and self.excess > WARM / 2):
            self._defrosted = time
        resting = time < self._defrosted + PULL_DOWN and (
            time < self._defrosted + TREND or air < self._airs[0] - FALLING * max(self.excess, 2.0)
        )
        self.is_settled = self.known >= ACQUAINTED and not resting
        if not resting and abs(self.excess) < WARM:
            self.known += 1
            self._usual += (air - self._usual) / min(self.known, 6 * 3600 / self._period)
        room = max(air - T_boiling, 0.0)
        self.starved += ((duty > 0.3 and superheat > DRY * room) - self.starved) / 5
        if duty > 0 and self._was_fed and not (resting or self.mismatches):
            self._feeds.append((room, duty))
        self._was_fed = duty > 0
        self._idle = self._idle + 1 if duty == 0 else 0
        if time > self._defrosted + TREND and superheat + room == superheat + room:
            self._compare(time, superheat - room)
            self.is_flooded = superheat < 1.5

    def habit(self, pressure: str) -> Habit | None:
        if len(self._feeds) < ACQUAINTED / 2:
            return None
        room, opening = map(statistics.median, zip(*self._feeds, strict=True))
        return Habit(pressure, self._usual, room, opening) if room > 0 else None

    def _compare(self, time: float, gap: float) -> None:
        error, tolerance = gap - self._usual_gap, max(MISMATCH, 5 * math.sqrt(self._gap_scatter))
        idle = self._idle >= IDLE
        if gap > MISMATCH or (idle and self._known_idle >= 5 and abs(error) > tolerance):
            self.mismatch_since = self.mismatch_since if self.mismatches else time
            self.mismatches += 1
        elif idle:
            self.mismatches, self._known_idle = 0, self._known_idle + 1
            pace = 1 / min(self._known_idle, 200)
            self._usual_gap += pace * error
            self._gap_scatter += pace * (error**2 * (self._known_idle > 1) - self._gap_scatter)
        else:
            return
        self.error, self.error_at = error, time


class Cabinets:
    """Those on one suction line."""

    def __init__(
        self, names: list[str], pressure: str, interval: float, seen: frozenset[str]
    ) -> None:
        self._count = max(round(PERIOD / interval), 1)
        self._period, self._pressure, self._seen = self._count * interval, pressure, seen
        self._cabinets = [_Cabinet(name, self._period) for name in names if f"T_{name}" in seen]
        self._points: list[Point] = []
        self.blind: dict[str, Habit] = {}
        self.judging = self.is_upset = False  # the second, by a few that are warm

    def restart(self) -> None:
        """What was compared rests on a suction pressure that is not to be trusted."""
        for cabinet in self._cabinets:
            cabinet.mismatches = 0

    def add(self, time: float, point: Point, frozen: set[str]) -> list[Clue]:
        self._points.append(point)
        if len(self._points) < self._count or not self._cabinets:
            del self._points[self._count :]
            return []
        points, self._points = self._points, []
        T_boiling = co2.saturation(sum(p[self._pressure] for p in points) / len(points)).T
        for cabinet in self._cabinets:
            cabinet.add(time, points, T_boiling, timed=f"{cabinet.name}_valve" in self._seen)
        self.judging = any(cabinet.is_settled for cabinet in self._cabinets)
        warm = sum(c.is_settled and c.excess > WARM for c in self._cabinets)
        self.is_upset = 0 < warm <= len(self._cabinets) / 2
        clues = (self._warmth(time, cabinet) for cabinet in self._cabinets)
        mismatched = (self._mismatch(time, c, T_boiling, frozen) for c in self._cabinets)
        return list(filter(None, [*clues, *mismatched]))

    def _warmth(self, time: float, cabinet: _Cabinet) -> Clue | None:
        if not (cabinet.is_settled and cabinet.excess > WARM):
            cabinet.warm_for = 0.0
            return None
        name = cabinet.name
        others = [c for c in self._cabinets if c is not cabinet and c.is_settled]
        shared = max(statistics.median([c.excess for c in others] or [0.0]), 0.0)
        starving = cabinet.starved > 0.6
        # What warms them all is the shop's doing, unless they get no liquid.
        alone = cabinet.excess - shared > WARM * (0.8 if shared < WARM / 3 else 1.5)
        cabinet.warm_for = (cabinet.warm_for + self._period) * (alone or starving)
        scheduled = f"{name}_defrost" in self._seen or f"{name}_valve" in self._seen
        if cabinet.warm_for < (WARM_FOR if scheduled else UNSEEN_DEFROST):
            return None
        since, words = time - cabinet.warm_for, name.replace("_", " ").capitalize()
        said = f"{words} is {cabinet.excess:.1f} K warmer than usual"
        if starving and shared > WARM / 2 and statistics.median(c.starved for c in others) > 0.6:
            evidence = (
                f"{said}, and like the others gets too little liquid through an open valve. "
                "Look for bubbles in the sight glass, and check the liquid filter."
            )
            return Clue(["liquid_line", "receiver", "p_rec"], cabinet.excess, evidence, since)
        if starving:
            evidence = (
                f"{said}, and its coil is dry though its valve is told to open. Check the valve."
            )
            return Clue([f"{name}_valve", name, f"sh_{name}"], cabinet.excess, evidence, since)
        evidence = f"{said}, and the others are not. Check its door, its fan, and its coil for ice."
        return Clue([name, f"sh_{name}", f"T_{name}"], cabinet.excess, evidence, since)

    def _mismatch(
        self, time: float, cabinet: _Cabinet, T_boiling: float, frozen: set[str]
    ) -> Clue | None:
        if cabinet.mismatches < MISMATCHES or cabinet.error_at < time:
            return None
        name, error, since = cabinet.name, cabinet.error, cabinet.mismatch_since
        others = [c for c in self._cabinets if c is not cabinet]
        fresh = [c.error / error for c in others if c.error_at >= since]
        if len(fresh) < min(2, len(others)) and time < since + 2 * WARM_FOR:
            return None
        if fresh and statistics.median(fresh) > 0.5:
            size = co2.saturation_pressure(T_boiling) - co2.saturation_pressure(T_boiling - error)
            grounds = "the cabinets' superheat at rest disagrees with it"
            evidence = f"{misreading(self._pressure, size)}: {grounds}. {advice(self._pressure)}"
            return Clue([self._pressure], size, evidence, since, "estimate")
        sensors = [f"sh_{name}", f"T_{name}"]
        # A reading that seems low may be right, as behind a failed fan, and then keeps liquid back.
        misleads = error > 0 or sensors[0] in frozen
        if misleads and sensors[1] not in frozen and (habit := cabinet.habit(self._pressure)):
            self.blind.setdefault(name, habit)
        if cabinet.is_flooded and error < 0 and sensors[0] not in frozen:
            evidence = (
                f"The coil of {name.replace('_', ' ')} stays flooded with its valve told to shut."
            )
            return Clue([f"{name}_valve", *sensors], None, f"{evidence} Check the valve.", since)
        if sensors[1] in frozen:
            sensors, error = sensors[::-1], -error
        grounds = "a dry coil is as warm as its air, and these two readings say otherwise"
        evidence = f"{misreading(sensors[0], error)}: {grounds}. Check both sensors."
        return Clue(sensors, error, evidence, since)
