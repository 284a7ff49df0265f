"""`linearize` and `identify`."""

import json

import control
import numpy as np
import pytest
from scipy.io import loadmat

import coldloop
from harness._commands.models.reduction import Balanced, Matrices, reached_states
from harness._fmu.fmi.fmu import Fmu

ACTUATORS = [
    "fan",
    "hp_valve",
    "it_compressor",
    "receiver_valve",
    "mt_compressor",
    "lt_compressor",
    "cooler_valve",
    "freezer_valve",
]


@pytest.fixture(scope="module")
def booster():
    return coldloop.linearize()


def fmu_response(model, actuator, step):
    with Fmu(coldloop.build()) as fmu:
        fmu.initialize({name: model.point[name] for name in model.inputs}, 1e-8)
        fmu.step(0, 15000)
        fmu.port([actuator]).write([model.point[actuator] + step])
        outputs, rows = fmu.port(model.outputs), []
        for time in range(15000, 16000, 10):
            fmu.step(time, 10)
            rows.append(outputs.read().copy())
    return np.transpose(rows)


@pytest.fixture(scope="module")
def undisturbed(booster):
    return fmu_response(booster, "fan", 0)


@pytest.mark.parametrize("actuator", ACTUATORS)
def test_step_responses_match_the_fmu(booster, undisturbed, actuator):
    expected = (fmu_response(booster, actuator, 2e-4) - undisturbed) / 2e-4
    noise = np.array(
        [
            0.5e5 / 3 if n.startswith("p_") else 0.01 / 3 if "level" in n else 1 / 3
            for n in booster.outputs
        ]
    )[:, None]
    for reduced, error in ((False, 0.01), (True, 0.03)):
        response = control.step_response(
            booster.system(reduced=reduced),
            np.arange(0, 1001, 10),
            input=booster.inputs.index(actuator),
        )
        assert (
            np.abs((response.outputs[:, 0, 1:] - expected) / noise).max()
            < error * np.abs(expected / noise).max()
        )


def test_the_booster_is_stable_but_for_its_conserved_masses(booster):
    # The charge, and four counters of lost mass.
    assert np.sum(np.abs(booster.eigenvalues) < 1e-8) == 5
    assert booster.eigenvalues[5].real < 0
    assert booster.drift < 1e-8
    assert booster.controllable_states < len(booster.states)
    assert len(booster.reduced.A) < 0.6 * len(booster.states)


def test_the_tank_by_hand(command, tank):
    """At 1.2 m, the pole is -hole * sqrt(2 g) / (2 * area * sqrt(1.2))."""
    printed = json.loads(command("linearize", tank, "--json", "--out", "tank.mat").stdout)
    assert np.ravel(printed["A"]) == pytest.approx(
        [-0.004 * np.sqrt(19.62 / 1.2) / 4, 0, 0, -1 / 200], rel=1e-4
    )
    assert (
        printed["controllable_states"],
        printed["observable_states"],
        printed["reduced_order"],
    ) == (1, 2, 1)
    assert loadmat("tank.mat")["B"].ravel() == pytest.approx([0.02, 0])


def test_hankel_singular_values_and_an_unstable_mode():
    """b c / (s + a) has the one value b c / (2 a)."""
    system = Matrices(
        np.diag([-2.0, 0.5]), np.array([[3.0], [1.0]]), np.array([[4.0, 1.0]]), np.zeros((1, 1))
    )
    balanced = Balanced(system)
    assert balanced.singular_values == pytest.approx([3])
    assert (balanced.reduced(1).A.item(), balanced.reduced(1).D.item()) == pytest.approx((0.5, 6))
    assert reached_states(np.diag([-1.0, -1.0, -2.0]), np.ones((3, 1))) == 2


@pytest.mark.parametrize("method", ["n4sid", "moesp"])
def test_identified_models_beat_static_ones_on_an_excited_run(simulate, method):
    models = coldloop.identify(simulate("identification", "ignorant").file, method=method)
    assert list(models) == ["gas cooler", "receiver", "MT suction", "LT suction"]
    for model in models.values():
        assert np.abs(model.poles).max() <= 1
        for output in model.outputs:
            assert model.fit[output] > max(model.static_fit[output], 0.5), output


def test_identify_on_the_field_log(command, published):
    log, described = published("field-gas-loop.csv"), published("field-gas-loop.map.toml")
    done = command("identify", log, "--map", described, "--start", 24000, "--stop", 28400, "--json")
    receiver = json.loads(done.stdout)["receiver"]
    assert "it_compressor" not in receiver["inputs"]  # it never ran
    assert receiver["fit"]["p_rec"] > 0.8 > 0.3 > receiver["static_fit"]["p_rec"]


def test_too_little_data_is_refused(simulate):
    with pytest.raises(coldloop.InputError, match="identification takes from"):
        coldloop.identify(simulate("identification", "ignorant").file, stop=100)
