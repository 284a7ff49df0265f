"""Fit CoolProp's CO2 with cubic B-splines, for the Modelica medium and the controllers.

Run `make medium` after changing a grid. The two files that it writes are committed, so that
nothing else needs CoolProp. docs/methods/plant.md explains how the tables make up a property.
"""

import json
import textwrap
from dataclasses import dataclass
from pathlib import Path

import CoolProp
import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray
from scipy.interpolate import BSpline, CubicHermiteSpline

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
FLUID = CoolProp.AbstractState("HEOS", "CO2")
P_CRITICAL = round(FLUID.p_critical())
P_MIN, P_MAX = 5.5e5, 160e5
H_MIN, H_MAX = 80e3, 752e3
DIGITS = 8

# Inside the dome the single-phase surfaces only have to stay smooth and out of the way.
DOME_WEIGHT = 2e-3
SMOOTHING = 1e-4


@dataclass(frozen=True)
class Axis:
    """A uniform cubic B-spline basis."""

    start: float
    stop: float
    intervals: int

    @property
    def step(self) -> float:
        return (self.stop - self.start) / self.intervals

    def samples(self, per_interval: int) -> Array:
        return np.linspace(self.start, self.stop, self.intervals * per_interval + 1)

    def basis(self, x: Array) -> scipy.sparse.csr_array:
        knots = self.start + self.step * np.arange(-3, self.intervals + 4)
        return BSpline.design_matrix(x, knots, 3, extrapolate=True)

    def fit(self, x: Array, y: Array) -> Array:
        return np.linalg.lstsq(self.basis(x).toarray(), y)[0].T


LOG_P = Axis(np.log(P_MIN), np.log(P_MAX), 44)
ENTHALPY = Axis(H_MIN, H_MAX, 56)
CURVE_INTERVALS = 64
# Depth below the critical point, ln(p_critical / p). Its fourth root straightens the dome's top.
DEPTH = Axis(0.0, np.log(P_CRITICAL / P_MIN), CURVE_INTERVALS)
ROOT_DEPTH = Axis(0.0, DEPTH.stop**0.25, CURVE_INTERVALS)


def saturated(p: float, quality: int) -> tuple[float, float, float]:
    """Enthalpy, temperature and specific volume on the bubble (0) or dew (1) line."""
    FLUID.update(CoolProp.PQ_INPUTS, p, quality)
    return FLUID.hmass(), FLUID.T(), 1 / FLUID.rhomass()


def fit_curves() -> Array:
    """Rows: saturation temperature, p dv/dh and h at v = 0 in the dome, bubble and dew enthalpy."""
    depth = DEPTH.samples(6).clip(min=1e-5)
    lines = []
    for p in P_CRITICAL * np.exp(-depth):
        (h_liquid, T, v_liquid), (h_vapour, _, v_vapour) = saturated(p, 0), saturated(p, 1)
        slope = (v_vapour - v_liquid) / (h_vapour - h_liquid)
        lines.append((T, p * slope, h_liquid - v_liquid / slope))

    root = ROOT_DEPTH.samples(6)
    root = root[root**4 > 2e-6]
    edges = [(saturated(p, 0)[0], saturated(p, 1)[0]) for p in P_CRITICAL * np.exp(-(root**4))]
    FLUID.update(CoolProp.DmassT_INPUTS, FLUID.rhomass_critical(), FLUID.T_critical())
    top = np.linspace(0, root[0], 20, endpoint=False)
    closing = FLUID.hmass() + np.outer(top / root[0], np.array(edges[0]) - FLUID.hmass())
    return np.vstack(
        [
            DEPTH.fit(depth, np.array(lines)),
            ROOT_DEPTH.fit(np.concatenate([top, root]), np.vstack([closing, edges])),
        ]
    )


def bridge_dome(p: float) -> CubicHermiteSpline:
    """Continue T and p v from both sides across the dome, matching value and slope."""
    enthalpies, values, slopes = [], [], []
    for quality, phase in enumerate([CoolProp.iphase_liquid, CoolProp.iphase_gas]):
        h, T, v = saturated(p, quality)
        FLUID.specify_phase(phase)
        FLUID.update(CoolProp.DmassT_INPUTS, 1 / v, T)
        drho_dh = FLUID.first_partial_deriv(CoolProp.iDmass, CoolProp.iHmass, CoolProp.iP)
        enthalpies.append(h)
        values.append((T, p * v))
        slopes.append((1 / FLUID.cpmass(), -p * v**2 * drho_dh))
        FLUID.unspecify_phase()
    return CubicHermiteSpline(enthalpies, values, slopes)


def sample_surfaces() -> Array:
    """Rows of p, h, weight, T and p v."""
    rows = []
    for p in np.exp(LOG_P.samples(5)):
        dome = bridge_dome(p) if p < P_CRITICAL else None
        if dome is not None:
            rows += [(p, h, 3.0, *dome(h)) for h in dome.x]
        for h in ENTHALPY.samples(4):
            if dome is not None and dome.x[0] <= h <= dome.x[1]:
                rows.append((p, h, DOME_WEIGHT, *dome(h)))
                continue
            try:
                FLUID.update(CoolProp.HmassP_INPUTS, h, p)
            except ValueError:  # solid, or one of the flash's failures beside the critical point
                continue
            rows.append((p, h, 1.0, FLUID.T(), p / FLUID.rhomass()))
    return np.array(rows)


def fit_surfaces() -> tuple[Array, Array]:
    """Coefficients of T and of p v, which is nearly linear in both liquid and vapour."""
    p, h, weight, T, pv = sample_surfaces().T
    along_p, along_h = LOG_P.basis(np.log(p)), ENTHALPY.basis(h)
    n_p, n_h = along_p.shape[1], along_h.shape[1]
    design = scipy.sparse.kron(along_p, np.ones((1, n_h))).multiply(
        scipy.sparse.kron(np.ones((1, n_p)), along_h)
    )
    roughness = scipy.sparse.kron(np.eye(n_p), np.diff(np.eye(n_h), 3, axis=0))

    def solve(values: Array, weights: Array) -> Array:
        weighted = scipy.sparse.diags(weights) @ design
        normal = weighted.T @ weighted + SMOOTHING**2 * (roughness.T @ roughness)
        solution = scipy.sparse.linalg.spsolve(normal.tocsc(), weighted.T @ (weights * values))
        return np.reshape(solution, (n_p, n_h))

    relative = np.where(weight < 1, 1, 3e4 / np.abs(pv))
    return solve(T, weight), solve(pv, weight * relative)


def rounded(table: Array) -> list[list[float]]:
    return [[float(f"{value:.{DIGITS}g}") for value in row] for row in table]


def modelica_matrix(table: list[list[float]]) -> str:
    rows = ("{" + ", ".join(map(repr, row)) + "}" for row in table)
    wrapped = (
        textwrap.fill(r, 100, initial_indent="    ", subsequent_indent="     ") for r in rows
    )
    return "{\n" + ",\n".join(wrapped) + "}"


def main() -> None:
    curves = rounded(fit_curves())
    temperature, pv = map(rounded, fit_surfaces())
    grid = {
        "p_critical": (float(P_CRITICAL), "Critical pressure in Pa"),
        "log_p_min": (float(LOG_P.start), "Logarithm of the lowest pressure in Pa"),
        "log_p_step": (float(LOG_P.step), "Knot spacing in the logarithm of pressure"),
        "h_min": (H_MIN, "Lowest enthalpy in J/kg"),
        "h_step": (ENTHALPY.step, "Knot spacing in enthalpy"),
        "depth_step": (float(DEPTH.step), "Knot spacing in ln(p_critical/p)"),
        "root_depth_step": (float(ROOT_DEPTH.step), "Knot spacing in its fourth root"),
    }
    source = f"Generated from CoolProp {CoolProp.__version__} by modelica/generate_medium.py"

    scalars = "\n".join(f'  constant Real {k} = {v!r} "{about}";' for k, (v, about) in grid.items())
    (ROOT / "modelica/ColdLoop/Media/CO2/Tables.mo").write_text(f"""\
within ColdLoop.Media.CO2;
package Tables "B-spline coefficients. {source}"
{scalars}
  constant Integer n_p = {LOG_P.intervals} "Intervals along pressure";
  constant Integer n_h = {ENTHALPY.intervals} "Intervals along enthalpy";
  constant Integer n_curve = {CURVE_INTERVALS} "Intervals along a saturation curve";
  constant Real curves[{len(curves)}, {len(curves[0])}] = {modelica_matrix(curves)}
    "Rows: saturation temperature; p*dv/dh and h at v = 0 in the dome; bubble and dew enthalpy";
  constant Real surfaces[{2 * len(pv)}, {len(pv[0])}] = {modelica_matrix(temperature + pv)}
    "Single-phase temperature in the upper half, p*v in the lower; a row for each pressure knot";
end Tables;
""")

    tables = {"source": source} | {name: value for name, (value, _) in grid.items()}
    text = json.dumps(tables | {"curves": curves, "temperature": temperature, "pv": pv})
    (ROOT / "controllers/co2/tables.json").write_text(text.replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    main()
