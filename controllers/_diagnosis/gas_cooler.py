"""The gas cooler as a counter-flow heat exchanger, worked back from its outlet."""

import math

import numpy as np

from controllers import co2
from controllers._diagnosis.cycle import Cycle
from controllers._diagnosis.properties import Array, cells, linearized

# Where its cells lie, as shares of its heat from the outlet, and how much of that heat each gives.
PLACES = np.array([0.0, 0.07, 0.2, 0.4, 0.62, 0.87])[:, None]
WIDTHS = np.array([0.025, 0.095, 0.17, 0.21, 0.24, 0.26])[:, None]
WATER = 400e3  # J/kg; heat recovery cannot cool the gas below this


def needed_air(T: Array, rise: Array, mean_difference: Array) -> tuple[Array, Array]:
    """The air inlet's temperature that gives the cells' `T`, and each cell's share of the surface.

    The air warms by `rise` in all, and its differences to the cells have `mean_difference`, which
    is the heat over the conductance, as their harmonic mean. Two steps of Newton's method find it.
    """
    warmest = T - rise * PLACES
    T_air = warmest.min(axis=0) - 0.3 * mean_difference
    for _ in range(2):
        gaps = warmest - T_air
        surfaces = WIDTHS / gaps
        total = surfaces.sum(axis=0)
        step = (total - mean_difference * total**2) / (surfaces / gaps).sum(axis=0)
        T_air = T_air + np.minimum(step, 0.9 * gaps.min(axis=0))
    return T_air, surfaces / total


class GasCooler:
    def __init__(self, c: Cycle) -> None:
        x, h_mt, h_it = c.x, c.h_mt + c.mt_work, c.receiver.h_vapour + c.it_work
        mixed = h_mt + c.m_it / (np.abs(c.m_mt + c.m_it) + 0.01) * (h_it - h_mt)
        self.h_expected = mixed - x["heat recovered"] * (mixed - WATER)
        self.h_measured = linearized(co2.enthalpy, c.p_gc, c.true["T_gc_in"], 0.3)
        if not self.h_measured.item(0) > WATER:
            self.h_measured *= math.nan
        h_in = self.h_expected if math.isnan(self.h_measured.item(0)) else self.h_measured
        heat = np.maximum((c.m_mt + c.m_it) * (h_in - c.h_out), 1e3)

        bypass = min(c.signals["bypass_valve"], 0.5) if c.signals["bypass_valve"] > 0 else 0.0
        h_cold = np.maximum((c.h_out - bypass * h_in) / (1 - bypass), 120e3)
        T, density = cells(c.p_gc, h_cold + PLACES * (h_in - h_cold))
        # Behind an open bypass, or while the outlet cools fast, it fills with liquid. Its balances
        # then hold less well.
        bypassed = np.fmax.reduce(c.lagged("bypass_valve"), initial=0)
        cooled = max(c.lagged("T_gc_out")[1] - c.signals["T_gc_out"] - 1.5, 0)
        self.unrest: float = 1 + 60 * bypassed + cooled / 1.5

        fan, draught = (
            c.signals["fan"] * (1 - x["fan loss"]) + x["fan offset"],
            np.exp(x["draught"]),
        )
        self.air = np.maximum(draught + (1 - draught) * fan, 0.02)  # over that at full speed
        capacity = np.exp(x["air"]) * self.air * (1 - x["fouling"] / 2)
        conductance = np.exp(x["air"] + x["transfer units"]) * self.air**0.6
        conductance *= 1 - 0.8 * x["fouling"]
        self.T_air, surfaces = needed_air(T, heat / capacity, heat / conductance)
        self.span = (surfaces * T).sum(
            axis=0
        ) - self.T_air  # K, from the air to the mean of the cells
        self.holdup = (surfaces * density).sum(axis=0)  # kg/m³
