import numpy as np
import pytest
from scipy import linalg

from controllers.identification import StateSpace, Subspace, identify

POLES = [0.5, 0.8 - 0.3j, 0.8 + 0.3j, 0.97]


def record(noise, count=4000):
    random = np.random.default_rng(0)
    A = linalg.block_diag(0.5, [[0.8, 0.3], [-0.3, 0.8]], 0.97)
    system = StateSpace(A, *(random.standard_normal(shape) for shape in ((4, 2), (2, 4), (2, 2))))
    inputs = random.choice([-1.0, 1.0], (count, 2))
    return (
        system,
        inputs,
        system.simulate(inputs, np.ones(4)) + noise * random.standard_normal((count, 2)),
    )


@pytest.mark.parametrize("method", ["n4sid", "moesp"])
@pytest.mark.parametrize(("noise", "error"), [(0, 1e-6), (0.3, 0.03)])
def test_known_poles_and_response(method, noise, error):
    system, inputs, outputs = record(noise)
    model, _ = identify(inputs, outputs, 4, method=method)
    assert np.sort_complex(np.linalg.eigvals(model.A)) == pytest.approx(POLES, abs=error)
    fresh = np.random.default_rng(1).standard_normal((300, 2))
    assert model.simulate(fresh) == pytest.approx(system.simulate(fresh), abs=20 * error)


def test_online_updating_equals_the_batch_and_skips_gaps():
    system, inputs, outputs = record(0.05, 600)
    outputs[300] = np.nan
    batch, online = Subspace(2, 2, 6), Subspace(2, 2, 6)
    batch.update(inputs, outputs)
    for sample in zip(inputs, outputs, strict=True):
        online.update(*sample)
    assert online.samples == batch.samples == 600 - 11 - 12
    assert online.step_response() == pytest.approx(batch.step_response(), abs=1e-8)
    assert online.step_response()[:, :, 0] == pytest.approx(
        system.simulate(np.tile([1, 0], (6, 1))), abs=0.1
    )
    singular_values = online.dynamics(4)[2]
    assert singular_values[3] > 10 * singular_values[4]


def test_forgetting_follows_a_pole_that_moves():
    inputs, online = np.random.default_rng(0).standard_normal((1500, 1)), Subspace(1, 1, 3, 0.98)
    for pole in (0.9, 0.6):
        online.update(
            inputs, StateSpace(*np.array([pole, 1, 1, 0]).reshape(4, 1, 1)).simulate(inputs)
        )
        assert online.dynamics(1)[0].item() == pytest.approx(pole, abs=1e-3)
