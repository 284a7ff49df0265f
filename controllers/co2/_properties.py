"""Properties put together from the splines in the same way as in the Modelica medium."""

import functools
import math
from typing import NamedTuple

from controllers.co2 import _splines
from controllers.co2._splines import P_CRITICAL

_LOG_P_CRITICAL = math.log(P_CRITICAL)
_P_FLOOR = 1e5  # a faulty sensor may read zero or less
_BLEND_WIDTH = 50.0  # J/kg inside the dome, over which the single-phase temperature fades out
_TOLERANCE = 1.0  # J/kg


class Saturation(NamedTuple):
    """The two phases in equilibrium."""

    T: float
    h_liquid: float
    h_vapour: float
    rho_liquid: float
    rho_vapour: float


def saturation(p: float) -> Saturation:
    """Bubble and dew point at a pressure; above the critical pressure, the critical point."""
    return _saturation(P_CRITICAL if p > P_CRITICAL else _P_FLOOR if p < _P_FLOOR else float(p))


@functools.lru_cache(maxsize=8)  # each of a rack's four pressures is looked up many times a step
def _saturation(p: float) -> Saturation:
    depth = math.log(P_CRITICAL / p)
    root = depth**0.25
    h_liquid, h_vapour = _splines.H_BUBBLE(root), _splines.H_DEW(root)
    slope, origin = _splines.DOME_SLOPE(depth) / p, _splines.DOME_ORIGIN(depth)
    return Saturation(
        _splines.T_SATURATION(depth),
        h_liquid,
        h_vapour,
        1 / (slope * (h_liquid - origin)),
        1 / (slope * (h_vapour - origin)),
    )


def saturation_pressure(T: float) -> float:
    """Boiling pressure at a temperature; above the critical temperature, the critical pressure."""
    depth = 0.0
    for _ in range(8):
        T_here = _splines.T_SATURATION(depth)
        slope = (_splines.T_SATURATION(depth + 1e-4) - T_here) / 1e-4
        depth = min(max(depth + (T - T_here) / slope, 0.0), 3.0)
    return P_CRITICAL * math.exp(-depth)


def temperature(p: float, h: float) -> float:
    """Temperature at a pressure and an enthalpy."""
    T = _splines.TEMPERATURE(math.log(_P_FLOOR if p < _P_FLOOR else p), h)[0]
    if p < P_CRITICAL:
        boiling, h_liquid, h_vapour, _, _ = saturation(p)
        if h_liquid < h < h_vapour:
            T += min(min(h - h_liquid, h_vapour - h) / _BLEND_WIDTH, 1.0) * (boiling - T)
    return T


def density(p: float, h: float) -> float:
    """Density at a pressure and an enthalpy."""
    p = _P_FLOOR if p < _P_FLOOR else p
    log_p = math.log(p)
    pv = _splines.PRESSURE_TIMES_VOLUME(log_p, h)[0]
    depth = _LOG_P_CRITICAL - log_p
    if depth > -0.01:
        mixture = _splines.DOME_SLOPE(depth) * (h - _splines.DOME_ORIGIN(depth))
        mixture -= 2e6 * depth**2 if depth < 0 else 0.0
        pv = mixture if mixture > pv else pv
    return p / pv


def enthalpy(p: float, T: float) -> float:
    """Enthalpy at a pressure and a temperature: liquid up to saturation, vapour above it."""
    if math.isnan(p + T):
        return math.nan
    low, high = _splines.H_MIN, _splines.TEMPERATURE.h_max
    if p < P_CRITICAL:
        boiling = saturation(p)
        low, high = (low, boiling.h_liquid) if T <= boiling.T else (boiling.h_vapour, high)
    log_p = math.log(max(p, _P_FLOOR))
    # Liquid-like or gas-like, from the critical isochore's temperature at this pressure.
    dense = 304.1 + (p - P_CRITICAL) * 5.6e-6 > T
    guess = 200e3 + 2600 * (T - 273.15) if dense else 500e3 + 1000 * (T - 273.15) - 0.012 * p
    h = min(max(guess, low), high)
    while high - low > _TOLERANCE:
        T_here, slope = _splines.TEMPERATURE(log_p, h)
        low, high = (h, high) if T_here < T else (low, h)
        correction = (T - T_here) / slope if slope > 0 else math.inf
        if abs(correction) < _TOLERANCE:
            return h + correction
        h = h + correction if low < h + correction < high else (low + high) / 2
    return h


def outlet_enthalpy(p: float, T: float) -> float:
    """As `enthalpy`, but past saturation it counts as liquid, as a condenser's outlet nearly is."""
    return enthalpy(p, min(T, saturation(p).T) if p < P_CRITICAL else T)
