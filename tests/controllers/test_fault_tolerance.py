"""The observer-based control of the low side, and the evaporator benchmark."""

import itertools

import numpy as np
import pytest

import coldloop
from controllers._design import lmi, observer_design
from controllers._design.observer_design import ACTUATORS, Design

SHIPPED = Design.read(observer_design.SHIPPED)


def peak_gain(A, B, C):
    identity = np.eye(len(A))
    return max(
        np.linalg.norm(C @ np.linalg.solve(1j * w * identity - A, B), 2)
        for w in np.geomspace(1e-6, 100, 800)
    )


def test_the_achieved_norms_keep_the_bounds():
    d = SHIPPED
    for pace, gain, bound in zip(
        observer_design.PACES, d.observer_gains, d.observer_bounds, strict=True
    ):
        A, C, disturbance, noise, weight = observer_design.observer_problem(
            d.A, d.B, d.C, d.D, pace
        )
        assert np.linalg.eigvals(A - gain @ C).real.max() < 0
        assert (
            0.3 * bound
            < peak_gain(A - gain @ C, np.hstack([disturbance, -gain @ noise]), weight)
            <= bound
        )
    closed = d.A + d.B @ d.feedback_gain
    assert (
        0.3 * d.feedback_bound
        < peak_gain(closed, observer_design.KICK * d.B, d.C)
        <= d.feedback_bound
    )


def test_the_feedback_keeps_its_limits_for_any_disturbance_of_unit_energy():
    from scipy.linalg import solve_continuous_lyapunov

    d, kick = SHIPPED, observer_design.KICK * SHIPPED.B
    reach = solve_continuous_lyapunov(d.A + d.B @ d.feedback_gain, -kick @ kick.T)
    assert (
        np.sqrt(np.diag(d.feedback_gain @ reach @ d.feedback_gain.T)) <= observer_design.LIMITS
    ).all()


def test_every_mix_of_the_observers_is_stable():
    A, C = observer_design.extended(SHIPPED.A, SHIPPED.B, SHIPPED.C, SHIPPED.D)
    for mt, lt in itertools.permutations(SHIPPED.observer_gains, 2):
        mixed = np.where([1, 0, 1, 0], mt, lt)
        mixed[-4:] *= np.tile(np.eye(2), (2, 2))
        assert np.linalg.eigvals(A - mixed @ C).real.max() < 0


def test_the_shipped_design_is_that_of_the_shipped_plant():
    bounds = coldloop.design(out="design.json")
    assert bounds["observer"] == pytest.approx(SHIPPED.observer_bounds.max(), rel=0.02)
    assert Design.read(observer_design.Path("design.json")).commands == pytest.approx(
        SHIPPED.commands, abs=1e-4
    )


def test_an_infeasible_design_says_so():
    unstable, blind, one = np.diag([0.1, -0.2]), np.array([[0.0, 1.0]]), np.eye(1)
    with pytest.raises(lmi.InfeasibleDesign, match="observer's design is infeasible"):
        lmi.design_observer(unstable, blind, np.eye(2), one, np.eye(2), fastest=1)
    with pytest.raises(lmi.InfeasibleDesign, match="feedback's design is infeasible"):
        lmi.design_feedback(0.1 * one, one, one, one, np.array([0.01]), fastest=1)
    with pytest.raises(coldloop.InputError, match=r"infeasible for γ = 0.01"):
        coldloop.design(out="design.json", gamma=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_each_fault_is_estimated_and_put_on_its_actuator(simulate, seed):
    run = simulate("compressor-fault", "pi-observer", seed=seed)
    lost = -0.2 * run["command/mt_compressor"][1400:1800].mean()
    for window, actuator, size in (
        (slice(1400, 1800), "mt_compressor", lost),
        (slice(2600, 3000), "cooler_valve", 0.1),
    ):
        for name in ACTUATORS:
            expected = size if name == actuator else 0
            assert run[f"{name}_fault"][window].mean() == pytest.approx(
                expected, abs=0.15 * abs(size)
            )


def test_the_control_error_is_half_that_with_the_best_pi_gains(simulate):
    def error(controller):
        runs = [simulate("compressor-fault", controller, seed=seed) for seed in range(1, 11)]
        return sum(run.kpis["control_error"] for run in runs)

    assert error("pi-observer") < 0.5 * error("ignorant")


@pytest.mark.parametrize("scale", [0.7, 1, 1.4])
def test_plug_and_play_on_three_evaporators(simulate, scale):
    size = {"parameters.scale": scale}
    for plan in ("evaporator-steps", "evaporator-start-stop"):
        tuned, fixed = (simulate(plan, name, size) for name in ("plug-and-play", "fixed-pi"))
        assert tuned.kpis["settling_time"] < fixed.kpis["settling_time"]
        assert tuned.kpis["false_alarms"] == 0
        assert np.abs(tuned["superheat"][1500:2500] - 6).max() < 0.3

    frozen, fixed = (
        simulate("evaporator-frozen-sensor", name, size).kpis
        for name in ("plug-and-play", "fixed-pi")
    )
    assert frozen["detection_delay"] <= 120
    assert frozen["superheat_mean"] < 10
    assert frozen["flooding_time"] < 0.01 * 7000 < fixed["flooding_time"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_starved_evaporator_is_not_throttled_further(simulate, seed):
    """A probe falls just before the compressor speeds up, and the outlet stays warm."""
    changes = {"parameters.scale": 1.4, "faults.0.start": 1700}
    run = simulate("evaporator-frozen-sensor", "plug-and-play", changes, seed=seed)
    assert run.kpis["superheat_mean"] < 10


def test_a_quiet_pressure_sensor_is_not_taken_for_a_frozen_one(simulate):
    coarse = {"sensors.p_evap": {"noise": 0, "resolution": "0.1 bar"}}
    assert simulate("evaporator-steps", "plug-and-play", coarse).kpis["false_alarms"] == 0
