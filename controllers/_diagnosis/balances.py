"""The rack's balances. Each is written once, and gives a residual that is zero in health."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from controllers import co2
from controllers._diagnosis.blocks import LAG, Block
from controllers._diagnosis.cabinets import Cabinets
from controllers._diagnosis.cycle import Cycle, cone
from controllers._diagnosis.gas_cooler import GasCooler
from controllers._diagnosis.layout import GROUPS, Layout
from controllers._diagnosis.priors import MINUTE
from controllers._diagnosis.properties import VAPOUR_HEAT, Array, linearized

FULL_FLOW = 55.0  # of the MT compressors, which is about their suction gas's density
MT, LT = 0, 1


class Rack(Cycle):
    """The cycle with its heat exchangers."""

    def __init__(
        self, layout: Layout, block: Block, places: Mapping[str, int], x: Mapping[str, Array]
    ) -> None:
        super().__init__(layout, block, places, x)
        self.cooler, self.cabinets = GasCooler(self), Cabinets(self)
        self.flow = _between(self.m_mt + self.m_it, self.m_hp, self.capacity[MT])
        if self.layout.has_unlogged_ejector:
            self.flow *= math.nan


class Terms(NamedTuple):
    """capacity * d(stored)/dt = net. Errors are in units of `scale`. NaN if it does not apply."""

    net: Array
    scale: float | Array = 1.0
    capacity: float | Array = 0.0
    stored: float | Array = 0.0


class Balance(NamedTuple):
    """`noise` is its least error from block to block. `error` lasts for about `memory` seconds."""

    name: str
    noise: float
    error: float
    memory: float
    needs: str  # signals, for telling a user what it lacked
    unlearnt: float = 30.0  # times its least noise, until the rack's own has been learnt


def _between(inflow: Array, outflow: Array, capacity: Array) -> Array:
    """The flow by which a mass balance is scaled. It shrinks with them, so no fault gains by that."""
    least = 0.15 * FULL_FLOW * capacity
    return np.asarray(np.sqrt((np.abs(inflow) + least) * (np.abs(outflow) + least)))


def high_side_mass(r: Rack) -> Terms:
    """A few bubbles change the valve's flow by much."""
    net = r.m_mt + r.m_it - r.m_hp - r.flow * (r.surges @ r.x["mass by surges"])
    scale = r.flow * r.cooler.unrest * (1 + 2 * r.reads_wet)
    return Terms(net, scale, r.x["gas cooler volume"], r.cooler.holdup)


def flash_gas(r: Rack) -> Terms:
    x, receiver, removed = r.x, r.receiver, r.m_it + r.m_vent
    heat = r.m_hp * (r.h_valve - receiver.h_liquid) + r.m_lifted * (r.h_mt - receiver.h_liquid)
    flashed = heat / np.maximum(receiver.h_vapour - receiver.h_liquid, 30e3)
    rising = (r.signals["p_rec"] - r.lagged("p_rec")[0]) / LAG
    condensed = x["receiver liquid"] * (1 - x["liquid lost"]) * rising
    drained = x["gas in the liquid"] * (r.m_hp + r.m_lifted - removed)
    scale = 2 * _between(flashed, removed, r.flow / FULL_FLOW) * r.cooler.unrest
    is_shut = not any(r.lagged(name)[0] > 0.01 for name in ("receiver_valve", "it_compressor"))
    if is_shut and not r.layout.has_expansion_valves:
        scale *= math.nan  # the gas then leaves by the liquid line, of which nothing is known
    volume = x["receiver volume"] * (1 - 0.3 * x["liquid lost"])
    return Terms(flashed - removed - drained - condensed, scale, volume, r.p_rec)


def air_side(r: Rack) -> Terms:
    """In K. With slow fans, the wind counts for more."""
    x, cooler = r.x, r.cooler
    net = r.true["T_amb"] - cooler.T_air - cooler.span * (r.surges @ x["heat by surges"])
    scale = (cooler.span + 3) * (1 + 0.1 / (r.signals["fan"] + 0.15)) * cooler.unrest
    metal = r.T_out + x["metal at the boil"] * (r.gas_cooler.T - 295)
    return Terms(net, scale, x["gas cooler metal"] / cooler.air, metal)


def _suction_mass(r: Rack, group: int, fed: Array, drawn: Array, density: Array) -> Terms:
    scale = _between(fed, drawn, r.capacity[group]) * (1 + r.cabinets.unrest[group] / 3)
    return Terms(fed - drawn, scale, r.x["suction volumes"][group], density)


def mt_mass(r: Rack) -> Terms:
    return _suction_mass(r, MT, r.cabinets.m_mt + r.m_lt + r.m_vent, r.m_mt + r.m_lifted, r.rho_mt)


def lt_mass(r: Rack) -> Terms:
    return _suction_mass(r, LT, r.cabinets.m_lt, r.lt_intake, r.rho_lt)


def _suction_heat(r: Rack, group: int, gained: Array, drawn: Array, superheat: Array) -> Terms:
    """In K. A slow flow takes longer to renew the gas, and more heat from its pipe."""
    flowing = drawn.item(0) / FULL_FLOW + 0.02
    scale = (0.5 + 0.15 / flowing) * (1 + r.cabinets.unrest[group])
    if "cooler" in r.layout.cabinets:  # one evaporator's gas needs no weighing against others'
        scale /= 2.5
    return Terms(gained / VAPOUR_HEAT, scale, r.x["header times"][group] / flowing, superheat)


def mt_heat(r: Rack) -> Terms:
    """A heat exchanger warms the coolers' gas and the flash gas, before the LT discharge joins."""
    cold = np.maximum(r.cabinets.m_mt + r.m_vent, 0.02 * FULL_FLOW)
    h = r.mt.h_vapour + r.cabinets.excess[MT]
    h += r.m_vent / cold * (r.receiver.h_vapour - h)
    h += r.x["heat exchanger"] * (r.mt.h_vapour + VAPOUR_HEAT * (r.T_out - r.mt.T) - h)
    h += r.m_lt / (cold + r.m_lt) * (r.h_lt + r.lt_work - h)
    return _suction_heat(r, MT, h - r.h_mt, r.m_mt, r.true["T_mt_suction"] - r.mt.T)


def lt_heat(r: Rack) -> Terms:
    h = r.lt.h_vapour + r.cabinets.excess[LT]
    return _suction_heat(r, LT, h - r.h_lt, r.lt_intake, r.true["T_lt_suction"] - r.lt.T)


def discharge(r: Rack) -> Terms:
    """Its scale is the usual work of compression."""
    scale = 80e3 if r.m_mt.item(0) > 0.05 * FULL_FLOW else math.nan
    net = r.cooler.h_expected - r.cooler.h_measured
    return Terms(net, scale, r.x["discharge lag"] * VAPOUR_HEAT, r.true["T_gc_in"])


def weather(r: Rack) -> Terms:
    """The air is a random walk, so a reading that has not moved has no new error."""
    return Terms(0 * r.p_gc, math.sqrt(60 / r.block.seconds), 1.0, r.true["T_amb"])


def above_the_air(r: Rack) -> Terms:
    return Terms(np.minimum(r.T_out - r.true["T_amb"], 0))


def saturated_outlet(r: Rack) -> Terms:
    return Terms(r.wet * (r.T_out - linearized(co2.temperature, r.p_gc, r.h_out, 1e3)))


def charge(r: Rack) -> Terms:
    held = r.x["level by holdup"] * (r.cooler.holdup - 500)
    return Terms(r.true["level_rec"] - r.x["usual level"] * (1 - r.x["liquid lost"]) + held)


def sequencer(group: int, r: Rack) -> Terms:
    name = GROUPS[group]
    request = r.signals[name] + r.x["group offset"][group]
    # Timers and the low-pressure switch overrule a request, mostly while the suction swings.
    scale = 1 + r.cabinets.unrest[group % 2] / 2 if f"{name}_1" in r.layout.units else math.nan
    return Terms(request - r.running[group], scale)


def ejector_staging(r: Rack) -> Terms:
    x, signals = r.x, r.signals
    ejector = signals["ejector"] * np.exp(x["ejector area"] - x["hp area"])
    request = cone(signals["hp_valve"] + x.get("request offset", 0), x["hp cone"])
    return Terms(request - cone(signals["hp_valve_1"], x["hp cone"]) - ejector)


_HIGH, _LOW = "T_gc_out p_gc p_rec p_mt", "p_rec p_mt p_lt lt_compressor expansion_valves"
_FED = "superheats expansion_valves"
STORING: dict[Callable[[Rack], Terms], Balance] = {
    high_side_mass: Balance("high side's mass", 0.003, 0.02, 40 * MINUTE, f"{_HIGH} hp_valve mt_compressor"),
    flash_gas: Balance("flash gas", 0.002, 0.015, 60 * MINUTE, f"{_HIGH} hp_valve receiver_valve"),
    air_side: Balance("air side", 0.005, 0.02, 40 * MINUTE, f"{_HIGH} T_amb fan mt_compressor"),
    mt_mass: Balance("MT mass", 0.005, 0.02, 20 * MINUTE, f"{_LOW} receiver_valve mt_compressor"),
    lt_mass: Balance("LT mass", 0.005, 0.03, 20 * MINUTE, _LOW),
    mt_heat: Balance("MT heat", 0.1, 1.5, 5 * MINUTE, f"T_mt_suction p_mt {_FED}"),
    lt_heat: Balance("LT heat", 0.2, 2.0, 5 * MINUTE, f"T_lt_suction p_lt {_FED}"),
    discharge: Balance("discharge", 0.005, 0.03, 20 * MINUTE, "T_gc_in p_gc p_rec p_mt mt_compressor"),
    weather: Balance("weather", 0.01, 0.0, 20 * MINUTE, "", 1),
}  # fmt: skip
STATIC: dict[Callable[[Rack], Terms], Balance] = {
    above_the_air: Balance("outlet above the air", 0.5, 0.3, 20 * MINUTE, "T_gc_out T_amb", 1),
    saturated_outlet: Balance("saturated outlet", 0.7, 0.3, 20 * MINUTE, "", 1),
    charge: Balance("charge", 0.003, 0.03, 20 * MINUTE, f"level_rec {_HIGH} T_amb fan mt_compressor"),
    ejector_staging: Balance("ejector's staging", 0.01, 0.03, 10 * MINUTE, ""),
    **{
        partial(sequencer, i): Balance(f"{name[:2].upper()} sequencer", 0.03, 0.08, 10 * MINUTE, f"{name}_1")
        for i, name in enumerate(GROUPS)
    },
}  # fmt: skip


def of_cabinets(names: tuple[str, ...]) -> list[Balance]:
    """Every coil's, and then every cabinet's air's. `Cabinets` has their terms."""
    return [
        Balance(f"{name}'s {part}", noise, error, 30 * MINUTE, f"T_{name} sh_{name} {name}_valve")
        for part, noise, error in (("coil", 0.15, 0.25), ("air", 0.025, 0.075))
        for name in names
    ]
