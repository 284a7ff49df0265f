"""The controllers' tables and the Modelica medium, against CoolProp."""

import functools
import itertools
import math

import CoolProp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import coldloop
from controllers import co2
from harness._fmu.fmi.fmu import Fmu

FLUID = CoolProp.AbstractState("HEOS", "CO2")
PRESSURES = np.concatenate([np.linspace(7e5, 73e5, 60), np.linspace(73e5, 73.77e5, 20)])


def edge(p, quality):
    FLUID.update(CoolProp.PQ_INPUTS, p, quality)
    return FLUID.hmass()


@functools.cache
def reference():
    """Rows of p, h, T and density: all over, around the critical point, and beside the dome."""
    random = np.random.default_rng(1)
    points = [
        *zip(np.geomspace(7e5, 140e5, 3000), random.uniform(90e3, 700e3, 3000), strict=True),
        *zip(np.linspace(69e5, 80e5, 1500), random.uniform(260e3, 400e3, 1500), strict=True),
        *((p, edge(p, q) + off) for p in PRESSURES for q in (0, 1) for off in (-500, -20, 20, 500)),
    ]
    rows = []
    for p, h in points:
        try:
            FLUID.update(CoolProp.HmassP_INPUTS, h, p)
        except ValueError:  # solid, or CoolProp's own failure near 73.4 bar
            continue
        rows.append((p, h, FLUID.T(), FLUID.rhomass()))
    assert len(rows) > 0.98 * len(points)
    return np.array(rows)


@pytest.fixture(scope="module")
def medium():
    with Fmu(coldloop.build("ColdLoop.Validation.Properties")) as fmu:
        fmu.initialize({}, 1e-6)
        inputs = fmu.port(["p", "h", "p_discharge"])
        outputs = fmu.port(["T", "rho", "drho_dp", "drho_dh", "rise"])
        seconds = itertools.count()

        def medium(p, h, p_discharge=90e5):
            inputs.write([p, h, p_discharge])
            fmu.step(next(seconds), 1)
            return outputs.read().copy()

        yield medium


@pytest.fixture(params=["tables", "modelica"])
def properties(request, medium):
    if request.param == "modelica":
        return lambda p, h: medium(p, h)[:2]
    return lambda p, h: np.array([co2.temperature(p, h), co2.density(p, h)])


def test_temperature_and_density_match_coolprop(properties):
    p, h, T, rho = reference().T
    found = np.array([properties(*point) for point in zip(p, h, strict=True)])
    assert np.abs(found[:, 0] - T).max() < 0.05
    assert np.abs(found[:, 1] / rho - 1).max() < 0.003


@pytest.mark.parametrize("quality", [0, 1])
def test_no_jump_at_the_dome(properties, quality):
    for p in PRESSURES[::4]:
        across = np.array([properties(p, edge(p, quality) + off) for off in np.arange(-150, 150)])
        assert np.abs(np.diff(across[:, 0])).max() < 0.002
        assert np.abs(np.diff(np.log(across[:, 1]))).max() < 3e-4


@pytest.mark.parametrize("h", [300e3, 325e3, 332e3, 340e3, 370e3])
def test_no_jump_at_the_critical_pressure(properties, h):
    across = np.array([properties(p, h) for p in np.arange(73e5, 75e5, 200)])
    assert np.abs(np.diff(across, axis=0)).max(axis=0) == pytest.approx([0, 0], abs=0.05)


def test_the_density_derivatives_are_those_of_the_density(medium):
    for p, h, _, rho in reference()[::7]:
        _, _, by_p, by_h, _ = medium(p, h)
        assert by_p == pytest.approx(
            (medium(p + 0.1, h)[1] - medium(p - 0.1, h)[1]) / 0.2, rel=2e-3
        )
        assert by_h == pytest.approx(
            (medium(p, h + 0.01)[1] - medium(p, h - 0.01)[1]) / 0.02, rel=2e-3
        )
        assert by_p + by_h / rho > 0  # sound has a speed


@pytest.mark.parametrize(
    ("p", "h", "p_out"),
    [
        (17e5, 447e3, 26.5e5),
        (26.5e5, 452e3, 90e5),
        (26.5e5, 470e3, 120e5),
        (38e5, 429e3, 75e5),
        (38e5, 426e3, 85e5),
        (65e5, 392e3, 110e5),
    ],
)
def test_isentropic_compression(medium, p, h, p_out):
    expected = PropsSI("H", "P", p_out, "S", PropsSI("S", "P", p, "H", h, "CO2"), "CO2") - h
    assert medium(p, h, p_out)[4] == pytest.approx(expected, rel=0.003)


def test_enthalpy_inverts_temperature():
    for p, h, T, _ in reference()[::5]:
        if p > co2.P_CRITICAL or abs(T - co2.saturation(p).T) > 0.05:
            found = co2.enthalpy(p, T)
            assert co2.temperature(p, found) == pytest.approx(T, abs=0.005)
            assert found == pytest.approx(h, abs=2000)


def test_saturation():
    for p in PRESSURES[:60]:
        T, h_liquid, h_vapour, rho_liquid, rho_vapour = co2.saturation(p)
        assert pytest.approx(PropsSI("T", "P", p, "Q", 0, "CO2"), abs=0.005) == T
        assert (h_liquid, h_vapour) == pytest.approx((edge(p, 0), edge(p, 1)), abs=20)
        expected = [PropsSI("D", "P", p, "Q", q, "CO2") for q in (0, 1)]
        assert [rho_liquid, rho_vapour] == pytest.approx(expected, rel=0.003)
        assert co2.saturation_pressure(T) == pytest.approx(p, rel=1e-6)


def test_nan_gives_nan():
    for convert in (co2.temperature, co2.density, co2.enthalpy):
        assert math.isnan(convert(math.nan, 300.0))
        assert math.isnan(convert(80e5, math.nan))
    assert math.isnan(co2.saturation(math.nan).T)
