"""The refrigerant's states and flows in one block, for many sets of parameters at once.

Each quantity is an array with an element for each set. The first set is the estimate, and each
other differs from it by a little in one parameter. Flows are in kg/s for each m³/s that the MT
compressors sweep at full speed.
"""

import math
from collections.abc import Mapping

import numpy as np

from controllers import co2
from controllers._diagnosis.blocks import Block
from controllers._diagnosis.layout import GROUPS, SENSORS, Layout
from controllers._diagnosis.priors import BAR
from controllers._diagnosis.properties import (
    VAPOUR_HEAT,
    Array,
    linearized,
    saturation,
    suction_gas,
    wetness,
)

POLYTROPIC = 1.28  # exponent of compression


class Cycle:
    """`signals` are the block's means by name, `x` the parameters, and `true` what the sensors feel."""

    def __init__(
        self, layout: Layout, block: Block, places: Mapping[str, int], x: Mapping[str, Array]
    ) -> None:
        self.layout, self.block, self.places, self.x = layout, block, places, x
        self.signals = signals = dict(zip(places, block.mean.tolist(), strict=True))
        self.true = {name: signals[name] - x[f"{name} error"] - x.get(name, 0) for name in SENSORS}
        self.p_gc, self.p_rec, self.p_mt, self.p_lt = pressures = [
            np.maximum(self.true[name], 7 * BAR) for name in ("p_gc", "p_rec", "p_mt", "p_lt")
        ]
        self.gas_cooler, self.receiver, self.mt, self.lt = map(saturation, pressures)
        self._outlet()
        self._capacities()
        self._compressors()
        self._valves()

    def lagged(self, name: str) -> Array:
        """A signal behind the two shorter lags."""
        return self.block.lagged[:2, self.places[name]]

    def _outlet(self) -> None:
        """Near saturation the temperature does not give the enthalpy, so its vapour is estimated."""
        p, read = self.p_gc, self.signals
        self.T_out = T = self.true["T_gc_out"] + self.x["outlet noise"]
        # By the readings too, so that no fault gains by taking the outlet to be further from it.
        self.reads_wet = wetness(read["p_gc"], read["T_gc_out"])
        self.wet = max(wetness(p.item(0), T.item(0)), self.reads_wet)
        self.h_out = linearized(co2.outlet_enthalpy, p, T, 0.3) + self.wet * self.x["vapour"]

    def _capacities(self) -> None:
        """Each has a row for MT, LT and IT, and is a share of that group's swept volume."""
        x, units = self.x, self.layout.units
        member = np.array([[unit.startswith(group) for unit in units] for group in GROUPS], float)
        speeds = np.array([self.signals[unit] for unit in units])[:, None]
        unknown = np.where(member @ np.isnan(speeds), np.nan, 0.0)
        shares, unworn, all_unworn = np.exp(x["shares"]), 1 - x["unit wear"], 1 - x["group wear"]
        total, swept = np.maximum(member @ shares, 1e-9), shares * np.fmax(speeds, 0)
        self.running = member @ swept / total + unknown
        self.capacity = member @ (shares * unworn) / total * all_unworn
        sound = member @ (swept * unworn) / total + unknown
        self.delivered = (sound + (not self.layout.is_staged) * x["group offset"]) * all_unworn
        # Wear takes half as much of the efficiency as of the flow.
        work = member @ (swept * unworn * 2 / (1 + unworn) / np.exp(x["unit efficiencies"])) / total
        self.extra_work = (work + 1e-6) / (sound + 1e-6) * 2 / (1 + all_unworn)
        # How far the MT compressors and the fans are ahead of their lagged values.
        speeds_before = np.fmax(self.block.lagged[:2, [self.places[unit] for unit in units]], 0)
        before, fan = speeds_before @ (member[0] * shares[:, 0]) / total[0, 0], self.signals["fan"]
        of_fans = (fan - self.lagged("fan")) / (fan + 0.2) if fan >= 0 else np.zeros(2)
        self.surges = np.concatenate([(self.running[0, 0] - before) / (before + 0.2), of_fans])

    def _compressors(self) -> None:
        x, true, liquid = self.x, self.true, self.x["suction liquid"]
        self.h_mt, self.rho_mt = suction_gas(self.p_mt, true["T_mt_suction"], self.mt.T, liquid[0])
        self.h_lt, self.rho_lt = suction_gas(self.p_lt, true["T_lt_suction"], self.lt.T, liquid[1])
        inlets = np.array([self.p_mt, self.p_lt, self.p_rec])
        densities = np.array([self.rho_mt, self.rho_lt, self.receiver.rho_vapour])
        log_ratios = np.log(np.maximum(np.array([self.p_gc, self.p_mt, self.p_gc]) / inlets, 1.01))
        filling = 1 - x["clearance"] * np.expm1(log_ratios / POLYTROPIC)
        self.m_mt, self.lt_intake, it_intake = self.delivered * filling * densities
        self.m_lt = self.lt_intake * np.exp(x["lt swept"])
        self.m_it = it_intake * np.exp(x["it swept"])
        if math.isnan(self.m_it.item(0)):
            self.m_it, self.extra_work[2] = x["unlogged it"] * self.m_mt, 1
        exponent, away = 1 - 1 / POLYTROPIC, log_ratios - 1
        by_ratio = away * (x["efficiency by ratio"] + away * x["efficiency by ratio squared"])
        efficiencies = np.exp(x["efficiency"] + x["efficiencies"] + by_ratio) / self.extra_work
        isentropic = np.expm1(exponent * log_ratios) / exponent * inlets / densities
        self.mt_work, self.lt_work, self.it_work = isentropic / efficiencies  # J/kg

    def _valves(self) -> None:
        x, receiver = self.x, self.receiver
        lift, drive = self.p_rec - self.p_mt, self.p_gc - self.p_rec
        gas_flux = _root(receiver.rho_vapour * lift)
        opening = self._opening("receiver_valve", x["receiver cone"], x["receiver_valve offset"])
        self.m_vent = np.exp(x["receiver area"]) * opening * gas_flux
        # A suction heat exchanger cools the outlet with the gas of the coolers and the receiver valve.
        cold = 1 - np.fmax(self.m_lt, 0) / (self.m_mt + 1) - self.m_it / (self.m_mt + self.m_it + 1)
        cooling = VAPOUR_HEAT * (self.T_out - self.mt.T - 9) * np.maximum(cold, 0.3)
        self.h_valve = self.h_out - x["heat exchanger"] * np.fmax(cooling, 0)
        density = linearized(co2.density, self.p_gc, self.h_valve, 1e3)
        flux = _root(density * drive)
        valve = "hp_valve_1" if self.layout.has_ejector else "hp_valve"
        opening = self._opening(valve, x["hp cone"], x["hp_valve offset"] + x["hp noise"])
        self.m_hp, self.m_lifted = np.exp(x["hp area"]) * opening * flux, 0 * flux
        if self.layout.has_ejector:
            area = np.exp(x["ejector area"])
            motive = area * self.signals["ejector"] * (1 - x["ejector blocked"]) * flux
            self.m_hp += motive
            self.m_lifted = motive * self._entrainment(lift, drive, density)
            self.m_vent += 2 * area * x["ejector leak"] * gas_flux

    def _opening(self, name: str, curvature: Array, offset: Array) -> Array:
        """Of a stepper valve, which follows late, has play, and has a curved cone."""
        x, command = self.x, self.signals[name]
        direction = math.tanh((command - self.lagged(name)[0]) / 0.01)
        late = x["valve lag"] * self.block.rate.item(self.places[name])
        slack = late + x["valve play"] * direction + x["valve seat"]
        return cone(command - slack * min(command / 0.02, 1) + offset, curvature)

    def _entrainment(self, lift: Array, drive: Array, density: Array) -> Array:
        """The ejector's suction flow over its motive flow. It stalls as the lift nears the drive."""
        mixture = linearized(co2.density, self.p_rec, self.h_valve, 1e3)
        expansion = drive * (0.75 / density + 0.25 / mixture)
        compression = np.maximum(lift, BAR) / self.rho_mt * (1 - 0.3 * lift / self.p_rec)
        efficiency = np.exp(self.x["ejector efficiency"] + self.x["entrainment"])
        margin = np.clip((0.8 - lift / np.maximum(drive, BAR)) / 0.3, 0, 1)
        ratio = np.minimum(efficiency * expansion / compression, 1)
        return np.asarray(ratio * margin**2 * (3 - 2 * margin))


def cone(lift: Array | float, curvature: Array) -> Array:
    """A valve's flow area, over that when it is fully open."""
    return np.asarray(lift * (1 - curvature + curvature * np.abs(lift)))


def _root(value: Array) -> Array:
    return np.sqrt(np.maximum(value, 1e5))
