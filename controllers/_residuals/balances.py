"""The receiver's energy and mass balance, from measurements and commands.

Both are divided by the high-pressure valve's flow area, and are then linear in six unknown sizes.
The energy balance counts from saturated liquid, so that the flow to the evaporators drops out of it.
"""

import math
import operator
from typing import NamedTuple

from controllers import co2

LOWEST_LEVEL, HIGHEST_LEVEL = 0.08, 0.92  # beyond these, an outlet may draw both phases
LEAST_OPENING = 0.02
FILLING_SLOPE = 0.05  # of a piston compressor's volumetric efficiency, per unit of pressure ratio


class Point(NamedTuple):
    """What the balances read."""

    T_gc_out: float
    p_gc: float
    p_rec: float
    level_rec: float
    p_mt: float
    p_lt: float
    hp_valve: float
    it_compressor: float
    receiver_valve: float
    cooler_valve: float
    freezer_valve: float


SENSORS = Point._fields[:6]
point_of = operator.itemgetter(*Point._fields)


class Terms(NamedTuple):
    """Flows per unit of their sizes, and what a unit volume of the receiver holds."""

    inflow: float
    flash: float  # the inflow's enthalpy above saturated liquid, as a flow
    compressor: float
    compressor_slope: float
    receiver_valve: float
    cooler_valve: float
    freezer_valve: float
    latent: float
    h_liquid: float
    density: float
    energy: float


class Sizes(NamedTuple):
    """Each over the high-pressure valve's flow area."""

    compressor: float
    compressor_slope: float  # what FILLING_SLOPE misses
    receiver_valve: float
    cooler_valve: float
    freezer_valve: float
    volume: float


def flowing(point: Point) -> bool:
    """Whether the balances hold, and say something about the inflow's enthalpy."""
    return (
        LOWEST_LEVEL < point.level_rec < HIGHEST_LEVEL
        and point.hp_valve > LEAST_OPENING
        and point.it_compressor + point.receiver_valve > LEAST_OPENING / 4
        and 7e5 < point.p_lt < point.p_rec - 1e5
        and 7e5 < point.p_mt < point.p_rec - 1e5
        and point.p_rec + 2e5 < point.p_gc < 145e5
        and point.p_rec < 0.9 * co2.P_CRITICAL
        and math.isfinite(point.cooler_valve + point.freezer_valve)
    )


def terms(point: Point, h_in: float) -> Terms:
    """`h_in` is the enthalpy at the high-pressure valve."""
    _, p_gc, p_rec, level, p_mt, p_lt, hp_valve, compressor, receiver_valve, cooler, freezer = point
    _, h_liquid, h_vapour, rho_liquid, rho_vapour = co2.saturation(p_rec)
    inflow = hp_valve * math.sqrt(abs(co2.density(p_gc, h_in) * (p_gc - p_rec)))
    excess_ratio = p_gc / p_rec - 2
    swept = compressor * rho_vapour
    liquid, vapour = level * rho_liquid, (1 - level) * rho_vapour
    return Terms(
        inflow,
        inflow * (h_in - h_liquid),
        swept * (1 - FILLING_SLOPE * excess_ratio),
        swept * excess_ratio,
        receiver_valve * math.sqrt(abs(rho_vapour * (p_rec - p_mt))),
        cooler * math.sqrt(abs(rho_liquid * (p_rec - p_mt))),
        freezer * math.sqrt(abs(rho_liquid * (p_rec - p_lt))),
        h_vapour - h_liquid,
        h_liquid,
        liquid + vapour,
        liquid * h_liquid + vapour * h_vapour - p_rec,
    )


def net_flows(now: Terms, sizes: Sizes) -> tuple[float, float]:
    """Energy and mass that the receiver gains."""
    gas = (
        sizes.compressor * now.compressor
        + sizes.compressor_slope * now.compressor_slope
        + sizes.receiver_valve * now.receiver_valve
    )
    liquid = sizes.cooler_valve * now.cooler_valve + sizes.freezer_valve * now.freezer_valve
    return now.flash - now.latent * gas, now.inflow - gas - liquid


def stored(before: Terms, after: Terms) -> tuple[float, float]:
    """Energy and mass that a unit volume has gained."""
    mass = after.density - before.density
    return after.energy - before.energy - (before.h_liquid + after.h_liquid) / 2 * mass, mass


def equations(before: Terms, after: Terms, interval: float) -> list[list[float]]:
    """The two balances over an interval: what comes in, then the factor on each of the `Sizes`."""
    means = [total / 2 for total in map(operator.add, before[:8], after)]
    inflow, flash, swept, slope, valve, cooler, freezer, latent = means
    energy, mass = stored(before, after)
    return [
        [flash, latent * swept, latent * slope, latent * valve, 0.0, 0.0, energy / interval],
        [inflow, swept, slope, valve, cooler, freezer, mass / interval],
    ]
