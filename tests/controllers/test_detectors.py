"""The detectors, by hand and on the residuals of Pintér (2019)."""

import math

import numpy as np
import pytest

from controllers._residuals.rls import RecursiveLeastSquares
from controllers.detectors import Cusum, ExpectationMaximization, Glr
from harness._judge.statistics import auc, d_prime


@pytest.fixture
def thesis(published):
    data = np.loadtxt(published("thesis-run.csv"), delimiter=",", skiprows=1)
    return data[:, 2:4], (data[:, 0] > 5000) & (data[:, 0] <= 14000)


def rates(alarm, faulty):
    """Delay in samples, and the shares missed and false in percent."""
    return (
        np.argmax(alarm[faulty]) + 1,
        100 * np.mean(~alarm[faulty]),
        100 * np.mean(alarm[~faulty]),
    )


def test_sensitivity_of_the_published_residuals(thesis):
    residuals, faulty = thesis
    found = [d_prime(auc(r[faulty], r[~faulty]).value) for r in (residuals * [1, -1]).T]
    assert found == pytest.approx([2.32, 3.60], abs=0.005)


def test_glr_on_the_published_residual(thesis):
    residuals, faulty = thesis
    glr = Glr(1e4, 2e6, 100)
    delay, missed, _ = rates(
        np.array([glr.update(r) for r in residuals[:, 0]]) > glr.threshold, faulty
    )
    assert (delay, round(missed, 1)) == (182, 2.2)


def test_em_on_the_published_residuals(thesis):
    residuals, faulty = thesis
    em = ExpectationMaximization([4e7, 4e7])
    decision = np.array([em.update(r) for r in residuals.tolist()])
    delay, missed, false = rates(decision > 0.5, faulty)
    assert (delay, round(missed, 1), round(false, 1)) == (287, 5.8, 4.6)
    # The last digit depends on how the saturated decisions, 95 % of all, are ranked.
    assert d_prime(auc(decision[faulty], decision[~faulty]).value) == pytest.approx(2.31, abs=0.015)


@pytest.mark.parametrize("detector", [Cusum, Glr])
def test_the_default_threshold_is_twenty_samples_at_the_fault_mean(detector):
    watching = detector(10.0, 2.0)
    alarms = [
        (watching.update(r), watching.alarm)[1] for r in [0.0] * 200 + [math.nan] + [10.0] * 30
    ]
    assert alarms.index(True) == 201 + 20


def test_em_tracks_a_shift_and_lets_go():
    random, em = np.random.default_rng(0), ExpectationMaximization([1.0, 1.0])
    samples = random.standard_normal((900, 2)) + np.repeat([[0, 0], [4, -4], [0, 0]], 300, axis=0)
    alarms = np.array([em.update(sample) for sample in samples.tolist()]) > 0.5
    assert not alarms[:300].any() and alarms[315:600].all() and not alarms[640:].any()


def test_rls_finds_the_parameters_and_does_not_wind_up():
    random, rls = np.random.default_rng(0), RecursiveLeastSquares(2, 1, 0.99)
    for x in random.standard_normal((200, 2)):
        rls.update(x, np.array([x @ [2, -3]]))
    for _ in range(80_000):
        rls.update(np.array([1.0, 0.0]), np.array([2.0]))
    assert rls.parameters.ravel() == pytest.approx([2, -3], abs=1e-3)
