"""The flows into the receiver, each as a sum of terms whose factors are left to be fitted."""

import math
import operator
import re
from typing import NamedTuple

import numpy as np

from controllers import co2
from controllers._protocol import Values

# Nominal imperfections of a stepper valve. The fit scales each to match the real valve.
BACKLASH = 0.01  # of the command, to each side
SEAT = 0.02  # command up to which it is still shut
TRAVEL = 60.0  # s from shut to open

# Rough sizes for each m³ of receiver, which only keep the factors near 1.
RACK_VALVE, CABINET_VALVE = 1e-4, 1e-5  # m²
SWEPT, HEAT_GAIN = 0.01, 1e3  # m³/s; W

SUBCOOLING = 0.3  # K; with less, the outlet may hold vapour that its temperature does not show
LOWEST, HIGHEST = 20e5, 60e5  # Pa; outside this range the receiver is not in normal operation

_CABINET = re.compile(r"(cooler|freezer)_\d+_valve")
_RACK = ("p_rec", "p_gc", "p_mt", "p_lt", "hp_valve", "receiver_valve")


class Terms(NamedTuple):
    """A row for each step from one sample to the next, with NaN where it is unknown."""

    mass: np.ndarray
    energy: np.ndarray  # only the part that raises the pressure
    per_kelvin: np.ndarray  # approximate change of the inflow's energy per K of outlet temperature
    p: np.ndarray  # in the receiver
    p_slope: np.ndarray


def midpoints(values: np.ndarray) -> np.ndarray:
    return np.asarray((values[1:] + values[:-1]) / 2)


def _root(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.maximum(values, 0.0)))


def _outlet(p: float, T: float) -> tuple[float, float, float]:
    """Enthalpy, density and heat capacity of what leaves the gas cooler."""
    h = co2.outlet_enthalpy(p, T)
    rho = co2.density(p, h)
    if p < co2.P_CRITICAL and co2.saturation(p).T - T < SUBCOOLING:
        return math.nan, rho, math.nan
    return h, rho, 1e3 / max(T - co2.temperature(p, h - 1e3), 0.02)


class _Valve:
    """The terms of a flow area: curve, seat, backlash, travel time and delay."""

    TERMS = 8

    def __init__(self, command: float, interval: float) -> None:
        self._stem = self._motor = command
        self._slew = interval / TRAVEL

    def terms(self, commands: np.ndarray) -> np.ndarray:
        positions = [(self._stem, self._motor)]
        for command in commands[1:].tolist():
            # In this order of arguments, the next valid command clears a NaN.
            self._stem = min(command + BACKLASH, max(command - BACKLASH, self._stem))
            self._motor = min(max(command, self._motor - self._slew), self._motor + self._slew)
            positions.append((self._stem, self._motor))
        stem, motor = np.array(positions).T
        curve = np.column_stack([commands, commands**2])
        imperfections = [np.minimum(commands, SEAT), stem - commands, motor - commands]
        steady = np.column_stack([curve, *imperfections, motor**2 - commands**2])
        return np.hstack([midpoints(steady), np.diff(curve, axis=0)])


class Flows:
    """Through the high-pressure valve, the receiver valve, the IT compressor and each cabinet."""

    LIQUID = slice(4 + 2 * _Valve.TERMS, None)  # the terms of what leaves at the bottom

    def __init__(self, measured: Values, used: Values, interval: float) -> None:
        # Where there is a sequencer, `it_compressor` is only what that was asked for.
        compressor = "it_compressor_1" if "it_compressor_1" in measured else "it_compressor"
        cabinets = [*filter(_CABINET.fullmatch, measured)] or ["cooler_valve", "freezer_valve"]
        if lacking := [n for n in (*_RACK, compressor, *cabinets, "T_gc_out") if n not in measured]:
            raise ValueError(f"the charge sensor's balance needs {', '.join(lacking)}")
        self._read = operator.itemgetter(*_RACK, compressor, *cabinets)
        self._is_frozen = np.array([name.startswith("freezer") for name in cabinets], dtype=bool)
        self._hp_valve = _Valve(measured["hp_valve"], interval)
        self._receiver_valve = _Valve(measured["receiver_valve"], interval)
        self._last, self._interval = np.array(self.row(measured, used)), interval

    def row(self, measured: Values, used: Values) -> tuple[float, ...]:
        return *self._read(measured), used.get("T_gc_out", measured["T_gc_out"])

    def terms(self, samples: np.ndarray) -> Terms:
        """`samples` are means of rows, and continue those of the last call."""
        samples, self._last = np.vstack([self._last, samples]), samples[-1]
        p, p_gc, p_mt, p_lt, hp_valve, receiver_valve, speed = samples[:, :7].T
        cabinets, T_out = samples[:, 7:-1], samples[:, -1]
        p = np.where((p > LOWEST) & (p < HIGHEST), p, np.nan)
        _, h_liquid, h_vapour, rho_liquid, rho_vapour = np.array(
            [co2.saturation(each) for each in p.tolist()]
        ).T
        h_in, rho_in, heat_capacity = np.array(
            [_outlet(*each) for each in zip(p_gc.tolist(), T_out.tolist(), strict=True)]
        ).T
        # What enters with this enthalpy condenses just the vapour that it displaces.
        neutral = h_liquid - (h_vapour - h_liquid) * rho_vapour / (rho_liquid - rho_vapour)

        def flow(shapes: np.ndarray, drive: np.ndarray, h: np.ndarray) -> list[np.ndarray]:
            return [shapes * midpoints(x)[:, None] for x in (drive, drive * (h - neutral))]

        entering = RACK_VALVE * _root(rho_in * (p_gc - p))
        venting = RACK_VALVE * _root(rho_vapour * (p - p_mt))
        per_kelvin = midpoints(hp_valve * entering * heat_capacity)
        # Terms for the outlet sensor's lag, and for heat gain through the wall.
        heat = np.column_stack([per_kelvin * np.diff(T_out), np.full(len(p) - 1, HEAT_GAIN)])
        filling = np.column_stack([speed, speed * (p_gc / p - 2)])
        drop = p[:, None] - np.where(self._is_frozen, p_lt[:, None], p_mt[:, None])
        parts = [
            [np.zeros_like(heat), heat],
            flow(self._hp_valve.terms(hp_valve), entering, h_in),
            flow(self._receiver_valve.terms(receiver_valve), -venting, h_vapour),
            flow(midpoints(filling), -SWEPT * rho_vapour, h_vapour),
            flow(midpoints(cabinets * _root(drop)), -CABINET_VALVE * _root(rho_liquid), h_liquid),
        ]
        mass, energy = (np.hstack(columns) for columns in zip(*parts, strict=True))
        return Terms(mass, energy, per_kelvin, midpoints(p), np.diff(p) / self._interval)
