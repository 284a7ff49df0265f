"""What the equations need of one point: properties, and flows per unit of their sizes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controllers import co2
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.profile import profile, transfer_units

BAR = 1e5
LATENT = 220e3  # J/kg; the unit of enthalpy
RHO_MT, RHO_LT = 70.0, 35.0  # kg/m³ at which a rack at full capacity passes a flow of 1
FILLING_SLOPE = 0.045  # of a piston compressor's volumetric efficiency, per unit of pressure ratio
DOME_MARGIN = 0.5  # K; nearer to saturation than this, temperature does not give enthalpy
BUBBLY = 1.5  # K; within the sensors' tolerances of saturation, a real outlet may hold bubbles
DOME_SLOPE = 8e3  # J/(kg K) with which a corrected outlet temperature goes on into the dome
CP_VAPOUR = 1200.0

# In place of a signal that a rack or its log does not have. What it hides is never convicted.
ASSUMED = {
    "p_mt": 26e5,
    "p_lt": 14e5,
    "it_compressor": 0.0,
    "receiver_valve": 0.0,
    "bypass_valve": 0.0,
    "lt_compressor": 0.0,
}
ASSUMED_SUPERHEAT = 15.0  # K, at the compressors


class Layout(NamedTuple):
    """What a rack has, as far as its signals tell."""

    seen: frozenset[str]
    coolers: list[str]
    freezers: list[str]

    def valves(self, cabinets: list[str]) -> list[str]:
        """All of their expansion valves, or none."""
        names = [f"{cabinet}_valve" for cabinet in cabinets]
        return names if self.seen.issuperset(names) else []


def _root(value: float) -> float:
    return math.sqrt(max(value, 0.0))


def _compression(p_in: float, rho: float, p_out: float) -> tuple[float, float]:
    """The filling, and the isentropic work in units of LATENT."""
    ratio = max(p_out / p_in, 1.0)
    return max(1 - FILLING_SLOPE * (ratio - 1), 0.1), 4.5 * p_in / rho * (ratio**0.222 - 1) / LATENT


def _stepper(point: Point, name: str, conductance: float) -> list[float]:
    """The flow's parts: by the opening, its square, a dead travel, backlash and the motor's lag."""
    opening = min(max(point[name], 0.0), 1.0)
    unseated = conductance * min(opening / 0.01, 1.0)
    flow = conductance * opening
    rate, play = point[f"{name}_rate"], point[f"{name}_play"]
    return [flow, flow * opening, unseated, unseated * play, conductance * rate]


class State:
    """The point may hold, besides signals, the supposed size of a fault that has none of its own."""

    def __init__(self, point: Point, layout: Layout, sizes: Mapping[str, float]) -> None:
        self.point, self.sizes = point, sizes
        seen = layout.seen
        self.p_gc, self.p_rec, self.p_mt, self.p_lt = (
            min(max(point[name], 6e5), 145e5) for name in ("p_gc", "p_rec", "p_mt", "p_lt")
        )
        self.receiver = receiver = co2.saturation(self.p_rec)
        self.boiling_mt, self.boiling_lt = co2.saturation(self.p_mt), co2.saturation(self.p_lt)
        self.latent = max(receiver.h_vapour - receiver.h_liquid, 30e3)
        self._compressors(seen)
        self.receiver_valve = _stepper(
            point, "receiver_valve", _root(receiver.rho_vapour * (self.p_rec - self.p_mt)) / 1.1e4
        )
        it = sizes["it"] * self.it
        self.vented = sizes["receiver_valve"] * self.receiver_valve[0]
        self.vented += sizes["receiver_valve curve"] * self.receiver_valve[1]
        self.flow = self.mt + it
        self._high_side(seen, (it + self.vented) / max(self.flow, 0.02))
        self.inflow = sizes["hp_valve"] * self.hp_valve[0]
        if "mt_compressor" not in seen:
            self.flow = self.inflow
        passing = 1 - point.get("starved", 0.0)
        self.cooler_feed = passing * _root(receiver.rho_liquid * (self.p_rec - self.p_mt)) / 3.2e4
        self.freezer_feed = passing * _root(receiver.rho_liquid * (self.p_rec - self.p_lt)) / 4.5e4

    def _compressors(self, seen: frozenset[str]) -> None:
        point, boiling = self.point, self.boiling_mt
        self.sh_mt, self.sh_lt = (
            point[name] - T_boiling if name in seen else ASSUMED_SUPERHEAT
            for name, T_boiling in (
                ("T_mt_suction", boiling.T),
                ("T_lt_suction", self.boiling_lt.T),
            )
        )
        self.h_mt = co2.enthalpy(self.p_mt, boiling.T + min(max(self.sh_mt, 0.01), 120.0))
        rho = co2.density(self.p_mt, self.h_mt)
        filling, self.work_mt = _compression(self.p_mt, rho, self.p_gc)
        self.mt = point["mt_compressor"] * filling * rho / RHO_MT
        self.ratio_mt, self.ratio_it = self.p_gc / self.p_mt - 3, self.p_gc / self.p_rec - 2
        rho = self.receiver.rho_vapour
        filling, self.work_it = _compression(self.p_rec, rho, self.p_gc)
        self.it = point["it_compressor"] * filling * rho / RHO_MT
        # Vapour near its dew point expands faster than an ideal gas.
        boiling = self.boiling_lt
        rho = boiling.rho_vapour * (1 + max(self.sh_lt, 0.0) / boiling.T) ** -1.65
        filling, self.work_lt = _compression(self.p_lt, rho, self.p_mt)
        self.lt = point["lt_compressor"] * filling * rho / RHO_LT

    def _high_side(self, seen: frozenset[str], gas_share: float) -> None:
        point, p = self.point, self.p_gc
        T = min(max(point["T_gc_out"], 220.0), 420.0)
        self.saturated = False  # whether the enthalpy had to be taken from the flash gas
        bubble = co2.saturation(p)
        self.bubbly = p < co2.P_CRITICAL and bubble.T - BUBBLY < T
        if self.bubbly and bubble.T - DOME_MARGIN < T:
            h = bubble.h_liquid + DOME_SLOPE * (T - bubble.T)
            h = co2.enthalpy(p, T) if T < bubble.T else h
            self.saturated = "outlet_corrected" not in point
        else:
            h = co2.enthalpy(p, T)
        self.h_out = h = min(h, 480e3)
        if self.saturated:  # what is stored goes by the reading, or it would leap
            self.h_out = max(h, self.receiver.h_liquid + min(gas_share, 1.0) * self.latent)
        self.cp = 2e3 / max(T - co2.temperature(p, h - 2e3), 0.1)
        self.hp_valve = _stepper(
            point, "hp_valve", _root(co2.density(p, self.h_out) * (p - self.p_rec)) / 5e4
        )
        if "T_gc_in" in seen:
            T_in = min(max(point["T_gc_in"], 220.0), 500.0)
            self.h_in = co2.enthalpy(p, T_in)
        else:
            self.h_in = self.h_mt + self.work_mt * LATENT / 0.65
            T_in = co2.temperature(p, self.h_in)
        # Without the air's signals the profile still gives the charge, roughly.
        T_air = point["T_amb"] if "T_amb" in seen else T - 6
        units = transfer_units(point["fan"] if "fan" in seen else 0.5)
        self.profile = profile(p, h, self.h_in, T_in, T_air, units)
