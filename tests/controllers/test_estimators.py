"""The Kalman state estimator, the virtual charge sensor, and whitening."""

import numpy as np
import pytest
from scipy import signal

from controllers._residuals import whitening
from controllers.monitors._charge import storage
from controllers.monitors._estimator import soft_maximum, soft_minimum

ESTIMATING = {"control.estimator.enabled": True, "duration": 7500}


def rms(run, name):
    return np.sqrt(np.mean((run[f"{name}_estimate"] - run[name])[5500:] ** 2))


def test_the_soft_constraint_gives_way_and_returns():
    assert [soft_maximum(value, 10, 2) for value in (9, 11, 12, 14, 99)] == [9, 10.75, 11, 10, 10]
    assert soft_minimum(8, 10, 2) == 9


def test_the_state_estimator_follows_the_cells(simulate):
    handled, ignored = (
        simulate("gas-cooler-insulation", name, ESTIMATING) for name in ("handling", "ignorant")
    )
    cells = handled["h_gc_cells"]
    assert (cells.min(axis=1) < handled["h_gc_mean"]).all() and (
        handled["h_gc_mean"] < cells.max(axis=1)
    ).all()
    assert rms(handled, "h_gc_mean") < 12e3 and rms(ignored, "h_gc_mean") < 15e3
    assert rms(handled, "h_rec") < 1e3
    assert rms(handled, "h_gc_out") < 4e3
    assert rms(ignored, "h_gc_out") > 40e3  # it believes the faulty sensor


def test_zeta_is_that_of_phases_in_equilibrium():
    empty, full = storage(36e5, 0), storage(36e5, 1)
    assert empty / (full - empty) == pytest.approx(0.50, abs=0.03)


def leaking(simulate, *more, **options):
    """The shipped scenario at four times the pace, with a level sensor that is of no use."""
    faults = [
        {"kind": "leak", "rate": "2.8 kg/h", "start": "5 h"},
        {"kind": "dropout", "target": "level_rec"},
    ]
    return simulate(
        "refrigerant-leak",
        "ignorant",
        {"duration": "28 h", "faults": faults, "expect": []},
        **options,
    )


def test_the_charge_sensor_follows_a_leak_without_the_level_sensor(simulate):
    run = leaking(simulate)
    assert run["level_rec"][-1] < 0.1
    assert run.kpis["level_error"] < 0.08
    assert run["level_rec"][np.argmax(run["low_charge"])] > 0.12 and run["low_charge"][-1] == 1
    assert run["charge_leaked_estimate"][-1] == pytest.approx(run["charge_leaked"][-1], rel=0.2)
    assert run["leak_rec_estimate"][-60] == pytest.approx(2.8 / 3600, rel=0.35)


def test_the_charge_sensor_is_silent_without_a_leak(simulate):
    run = leaking(simulate, faults=False)
    assert run.kpis["low_charge_warnings"] == 0
    assert np.abs(run["level_rec_estimate"] - run["level_rec"]).max() < 0.12


def test_armax_finds_a_known_structure_and_whitens():
    random = np.random.default_rng(3)
    exogenous, noise = random.standard_normal((2, 6000))
    residual = signal.lfilter([0.5], [1, -0.8], exogenous) + signal.lfilter(
        [1, 0.6], [1, -0.8], noise
    )
    model, candidates = whitening.select(residual, exogenous)
    assert model.orders == (1, 1, 1)
    assert [*model.a, *model.b, *model.c] == pytest.approx([1, -0.8, 0.5, 1, 0.6], abs=0.03)
    assert candidates[3].significance > 0.999
    assert not whitening.whiteness(residual).white
    assert whitening.whiteness(model.whiten(residual, exogenous)[30:]).white
