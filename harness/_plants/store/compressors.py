"""Compressors in the steady state, by the equations of `CompressorGroup` and `DataSheet`."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from controllers import co2
from harness._common.units import ZERO_CELSIUS, conversion, shown
from harness._plants.store.rack_format import RATED_FREQUENCY, Polynomials

LEAST_RATIO = 1.25  # of the pressures, at which a polynomial is believed
SHEET_CLEARANCE = 0.14  # with which a displacement is estimated from a sheet
PLAUSIBLE = 0.3, 0.9  # isentropic efficiency in the middle of a sheet's range


def isentropic_rise(p_in: float, h_in: float, p_out: float) -> float:
    """Integrates dh = v dp by the midpoint rule."""
    h, pressures = h_in, np.geomspace(p_in, p_out, 13).tolist()
    for low, high in itertools.pairwise(pressures):
        middle, span = math.sqrt(low * high), math.log(high / low)
        halfway = h + span / 2 * low / co2.density(low, h)
        h += span * middle / co2.density(middle, halfway)
    return h - h_in


def filling(clearance: float, ratio: float) -> float:
    return float(max(1 - clearance * (ratio ** (1 / 1.3) - 1), 0.05))


def _terms(x: float, y: float) -> list[float]:
    return [1, x, y, x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3]


@dataclass(frozen=True)
class Sheet:
    """Polynomials in °C and bar, for kg/s and W at 50 Hz."""

    is_transcritical: bool
    mass_flow: list[float]
    power: list[float]
    suction: list[float]  # the range, in Pa
    discharge: list[float]
    superheat: float
    suction_gas: float
    frequency: float  # that the data were given for
    displacement: float = 0.0  # m³/s, estimated

    @property
    def row(self) -> list[float]:
        """As `DataSheet` takes it."""
        conditions = *self.suction, *self.discharge, self.superheat, self.suction_gas
        return [*self.mass_flow, *self.power, *conditions, self.displacement]

    def nearest(self, p_in: float, p_out: float) -> tuple[float, float]:
        """The pressures within the range that are nearest to these."""
        p_in = max(min(p_in, self.suction[1], self.discharge[1] / LEAST_RATIO), self.suction[0])
        return p_in, max(min(p_out, self.discharge[1]), self.discharge[0], LEAST_RATIO * p_in)

    def rated(self, p_in: float, p_out: float, clearance: float) -> tuple[float, float]:
        """The displacement that gives the sheet's flow, and the isentropic efficiency."""
        p_in, p_out = self.nearest(p_in, p_out)
        T_in = co2.saturation(p_in).T
        h = co2.enthalpy(p_in, max(T_in + self.superheat, self.suction_gas, T_in + 0.01))
        y = p_out / 1e5 if self.is_transcritical else co2.saturation(p_out).T - ZERO_CELSIUS
        flow, power = np.array([self.mass_flow, self.power]) @ _terms(T_in - ZERO_CELSIUS, y)
        swept = flow / co2.density(p_in, h) / filling(clearance, p_out / p_in)
        return float(swept), float(flow * isentropic_rise(p_in, h, p_out) / max(power, 1e-9))


def sheet_of(typed: Polynomials) -> Sheet:
    """Raises ValueError for polynomials that no CO2 compressor can have."""
    is_transcritical = typed.high_pressure is not None
    x_factor, x_offset = conversion(typed.temperature_unit, "K")
    y_factor, y_offset = (
        conversion(typed.pressure_unit, "Pa") if is_transcritical else (x_factor, x_offset)
    )
    # A cubic stays one under a change of units, so a fit on a grid of four by four is exact.
    grid = [(x, y) for x in (-30.0, -10.0, 10.0, 30.0) for y in (-40.0, 0.0, 40.0, 80.0)]
    as_typed = [
        _terms(
            (x + ZERO_CELSIUS - x_offset) / x_factor,
            ((y * 1e5 if is_transcritical else y + ZERO_CELSIUS) - y_offset) / y_factor,
        )
        for x, y in grid
    ]
    change = np.linalg.lstsq([_terms(x, y) for x, y in grid], as_typed, rcond=None)[0]

    def converted(coefficients: list[float], written: str, unit: str) -> list[float]:
        factor = conversion(written, unit)[0] * RATED_FREQUENCY / typed.frequency
        return [float(f"{value:.9g}") for value in factor * change @ coefficients]

    def pressures(temperatures: list[float] | None) -> list[float]:
        return [round(co2.saturation_pressure(T)) for T in temperatures or ()]

    sheet = Sheet(
        is_transcritical,
        converted(typed.mass_flow, typed.mass_flow_unit, "kg/s"),
        converted(typed.power, typed.power_unit, "W"),
        pressures(typed.evaporating),
        typed.high_pressure or pressures(typed.condensing),
        typed.superheat or 0.0,
        typed.suction_gas or 0.0,
        typed.frequency,
    )
    if max(typed.condensing or [0]) > ZERO_CELSIUS + 32:
        raise ValueError("has a condensing temperature above the critical point of CO2, 31 °C")
    middle = sheet.nearest(*(math.sqrt(math.prod(r)) for r in (sheet.suction, sheet.discharge)))
    swept, efficiency = sheet.rated(*middle, SHEET_CLEARANCE)
    if swept <= 0 or not PLAUSIBLE[0] < efficiency < PLAUSIBLE[1]:
        raise ValueError(
            f"gives an isentropic efficiency of {efficiency:.2g} from {shown(middle[0], 'Pa')} to "
            f"{shown(middle[1], 'Pa')}. Check the refrigerant, the units and the order of the terms."
        )
    return replace(sheet, displacement=float(f"{swept:.6g}"))


@dataclass
class Compressor:
    displacement: float  # m³/s at 50 Hz; 0 until it is sized
    lowest: float  # speed, 1 being 50 Hz
    highest: float
    sheets: list[Sheet]

    def sheet_at(self, p_out: float) -> Sheet | None:
        fitting = [s for s in self.sheets if s.is_transcritical == (p_out > co2.P_CRITICAL)]
        return next(iter(fitting or self.sheets), None)


@dataclass
class Group:
    """Compressors between two pressures."""

    units: list[Compressor]
    p_in: float
    p_out: float
    clearance: float
    best_efficiency: float
    best_ratio: float

    def flat_out(self) -> tuple[float, float]:
        """The volume flow that they take in, and their isentropic efficiency."""
        ratio = self.p_out / self.p_in
        generic = self.best_efficiency / (1 + 0.3 * math.log(ratio / self.best_ratio) ** 2)
        swept = weighted = 0.0
        for unit in self.units:
            own, efficiency = unit.displacement, generic
            if sheet := unit.sheet_at(self.p_out):
                own, efficiency = sheet.rated(self.p_in, self.p_out, self.clearance)
            swept += own * unit.highest
            weighted += own * unit.highest / min(max(efficiency, 0.2), 0.9)
        return swept * filling(self.clearance, ratio), swept / weighted if swept else generic

    def size_for(self, intake: float) -> None:
        """Gives those without a size what the others lack of this volume flow.

        One with an inverter is made large enough for its range to bridge the others' steps.
        """
        unsized = [unit for unit in self.units if not unit.displacement]
        weights = [
            1.05 / min(max(u.highest - u.lowest, 0.5), 1) if u.highest > u.lowest else 1
            for u in unsized
        ]
        lacking = max(intake - self.flat_out()[0], 0.1 * intake)
        lacking /= filling(self.clearance, self.p_out / self.p_in)
        total = sum(weight * unit.highest for weight, unit in zip(weights, unsized, strict=True))
        for weight, unit in zip(weights, unsized, strict=True):
            unit.displacement = max(lacking * weight / total, 1e-5)
