"""CO2 properties for many nearly equal states at once, from their value and slopes at the first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from controllers import co2

Array = np.ndarray

VAPOUR_HEAT = 1150.0  # J/(kg K)
WET = 1.5  # K of superheat, below which gas may carry liquid
USUAL_SUPERHEAT = 15.0  # K at the compressors, where that is not measured
_P_STEP = 2e4  # Pa


class Phases(NamedTuple):
    """`co2.Saturation` at each state."""

    T: Array
    h_liquid: Array
    h_vapour: Array
    rho_liquid: Array
    rho_vapour: Array


def linearized(function: Callable[[float, float], float], p: Array, y: Array, step: float) -> Array:
    """A property of the pressure and `y`, whose slope is taken over `step`."""
    p0, y0 = p.item(0), y.item(0)
    value = function(p0, y0)
    by_p, by_y = function(p0 + _P_STEP, y0) - value, function(p0, y0 - step) - value
    return value + by_p / _P_STEP * (p - p0) - by_y / step * (y - y0)


def saturation(p: Array) -> Phases:
    p0 = p.item(0)
    here, above = np.array([co2.saturation(p0), co2.saturation(p0 + _P_STEP)])[:, :, None]
    return Phases(*(here + (above - here) * ((p - p0) / _P_STEP)))


def suction_gas(p: Array, T: Array, T_boiling: Array, liquid: Array) -> tuple[Array, Array]:
    """Its enthalpy and density. If it is wet, it lacks the enthalpy `liquid`."""
    liquid = liquid * (T.item(0) < T_boiling.item(0) + WET)
    T = np.maximum(T, T_boiling + 0.1) if T.item(0) > 0 else T_boiling + USUAL_SUPERHEAT
    p0, T0 = p.item(0), T.item(0)
    h = co2.enthalpy(p0, T0)
    warmer, denser = T - T0, p - p0
    # The slopes are those of CO2 at 10 to 30 K of superheat.
    return (
        h + VAPOUR_HEAT * warmer - 0.015 * denser - liquid,
        co2.density(p0, h) * (1 + 1.25 / p0 * denser - 1.9 / T0 * warmer) / (1 - liquid / 260e3),
    )


def cells(p: Array, h: Array) -> tuple[Array, Array]:
    """The temperature and the density for each row of enthalpies."""
    p0, rows = p.item(0), []
    for h0 in h[:, 0].tolist():
        T = co2.temperature(p0, h0)
        by_h, by_p = T - co2.temperature(p0, h0 - 8e3), co2.temperature(p0 + _P_STEP, h0) - T
        rows.append((T, by_h / 8e3, by_p / _P_STEP, co2.density(p0, h0)))
    T0, by_enthalpy, by_pressure, density = np.array(rows).T[:, :, None]
    return T0 + by_enthalpy * (h - h[:, :1]) + by_pressure * (p - p0), density


def wetness(p: float, T: float) -> float:
    """1 where an outlet may hold vapour. That fades with subcooling, and above the critical point."""
    above = max(p - co2.P_CRITICAL, 0)
    subcooling = co2.saturation(p).T + 5.6e-6 * above - T  # along the critical isochore
    return min(max((2.0 - subcooling) / 0.8, 0), 1) * max(1 - above / 4e5, 0)
