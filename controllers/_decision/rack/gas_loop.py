"""Hypothesis: the rack circulates gas. If more air ends that by far, the outlet sensor hid it."""

import math

from controllers import co2
from controllers._decision.rack.clue import Clue, advice
from controllers._residuals.rack.blocks import Point
from controllers._settings import Settings

SMOOTHING = 60.0  # s; a store's compressors reach their limits for shorter times in health
FLOODED = 4e5  # Pa above the receiver's reference, with its ways out at their limits
OPEN_VENT, OPEN_INLET = 0.65, 0.55  # valves are sized to work at under half their travel
STRAINED_INLET = 0.35
PATIENCE = 60.0  # s before it counts as a loop; a start from rest looks like one for as long
LONG = 600.0  # s after which a loop is reported though nothing has shown its cause
MODEST = 0.5  # share of flash gas that a rack is built to take on its hottest day
MORE_AIR = 0.25  # of the fans' speed
# By which the inflow has to fall, beyond what the reading explains; a store's load swings less.
COLLAPSE = 1.7
NEEDS = ("p_rec", "hp_valve")


class GasLoop:
    """`strained` is the milder state in which the flash gas is only just got rid of."""

    def __init__(self, interval: float, settings: Settings) -> None:
        self._interval, self._settings = interval, settings
        self._pace = 1 - math.exp(-interval / SMOOTHING)
        self._means: dict[str, float] = {}
        self._worst: Point | None = None
        self._began = self._ended = self.strained_at = -math.inf
        self._lasted = self._most_air = 0.0
        self.looping = self.strained = self.judging = False

    @property
    def lacked_air(self) -> bool:
        """Whether it is in a loop that began with the fans well below their full speed."""
        return self.looping and self._worst is not None and self._worst["fan"] < 1 - MORE_AIR

    def add(self, time: float, point: Point) -> Clue | None:
        means = self._means
        for name in ("p_rec", "hp_valve", "it_compressor", "receiver_valve", "fan"):
            before, value = means.get(name, math.nan), point[name]
            if value == value:
                before = before + self._pace * (value - before) if before == before else value
            means[name] = before
        compressor, vent, inlet = means["it_compressor"], means["receiver_valve"], means["hp_valve"]
        self.judging = inlet == inlet and (compressor == compressor or vent == vent)
        at_limit = compressor > 0.97 * self._settings.it_compressor.maximum or vent > OPEN_VENT
        flooded = means["p_rec"] > self._settings.p_rec + FLOODED
        signs = at_limit and (inlet > OPEN_INLET or flooded)
        self.strained = signs or (at_limit and vent > 0.03 and inlet > STRAINED_INLET)
        self.strained_at = time if self.strained else self.strained_at
        before, self._lasted = self._lasted, (self._lasted + self._interval) * signs
        self.looping = self._lasted >= PATIENCE
        self._most_air = max(self._most_air, point["fan"])
        if self.looping:
            if time > self._ended + LONG:
                self._began, self._worst, self._most_air = time - self._lasted, None, 0.0
            self._ended = time
            if self._worst is None or _demand(point) > _demand(self._worst):
                self._worst = point | {"fan": min(means["fan"], (self._worst or means)["fan"])}
            return self._unexplained(point) if before < LONG <= self._lasted else None
        return self._ended_by_air(time, point) if self._worst else None

    def _unexplained(self, point: Point) -> Clue:
        suspects, hint = ["gas_cooler", "fan", "p_gc"], "Check the gas cooler and its fans."
        if self._means["hp_valve"] < OPEN_INLET:
            stuck = "it_compressor" if self._means["it_compressor"] > 0.5 else "receiver_valve"
            suspects, hint = [stuck, "p_rec"], "Check what removes the flash gas."
        elif _flashing(point) < MODEST:
            suspects = ["T_gc_out", "p_gc", "it_compressor"]
            hint = "The outlet reading does not explain that. " + advice("T_gc_out")
        evidence = (
            f"The rack has had more flash gas than it can remove for {LONG / 60:.0f} min. {hint}"
        )
        return Clue(suspects, None, evidence, self._began)

    def _ended_by_air(self, time: float, point: Point) -> Clue | None:
        worst = self._worst
        assert worst is not None
        if time > self._ended + LONG:
            self._worst = None
        if self.strained or not self._most_air > worst["fan"] + MORE_AIR:
            return None
        settled = point | {"hp_valve": max(self._means["hp_valve"], point["hp_valve"])}
        collapse = _demand(worst) / max(_demand(settled), 1e-9)
        if time < self._ended + 2 * SMOOTHING or not collapse > COLLAPSE:
            return None
        self._worst = None
        evidence = (
            "The rack was in a gas loop that the outlet reading did not show, and faster fans ended "
            f"it. {advice('T_gc_out')}"
        )
        return Clue(["T_gc_out", "p_gc"], None, evidence, self._began, "estimate")


def _flashing(point: Point) -> float:
    """The inflow's share of gas, by the readings."""
    phases, p, T = co2.saturation(point["p_rec"]), point["p_gc"], point["T_gc_out"]
    if p < co2.P_CRITICAL and T > co2.saturation(p).T - 0.5:
        return 1.0  # it may be anything
    latent = max(phases.h_vapour - phases.h_liquid, 30e3)
    return (co2.enthalpy(p, T) - phases.h_liquid) / latent


def _demand(point: Point) -> float:
    """The liquid that the receiver would get, by the readings. The cabinets' need sets the real one."""
    p = point["p_gc"]
    density = co2.density(p, co2.outlet_enthalpy(p, point["T_gc_out"]))
    inflow = point["hp_valve"] * math.sqrt(max(density * (p - point["p_rec"]), 0.0))
    return inflow * max(1 - _flashing(point), 0.0)
