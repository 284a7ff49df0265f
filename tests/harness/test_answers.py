"""What a controller may hand back."""

import numpy as np
import pytest

import coldloop

SHORT = {"duration": 10, "faults": [], "expect": []}


def answering(command):
    return type("Fixed", (), {"step": lambda self, time, measured: {"pump": command}})


@pytest.mark.parametrize(
    "command", [np.array([0.25]), np.array([[0.25]]), np.array(0.25), np.float32(0.25)]
)
def test_a_command_as_numpy_gives_it(tank, command):
    assert set(coldloop.run(tank, answering(command), set=SHORT)["pump"]) == {0.25}


@pytest.mark.parametrize("command", [np.array([0.2, 0.3]), "0.25", None, 1j])
def test_a_command_that_is_not_one_number(tank, command):
    with pytest.raises(coldloop.SimulationError, match=r"command 'pump' is .*not one number"):
        coldloop.run(tank, answering(command), set=SHORT)


def test_diagnosis_keys_may_come_and_go(tank):
    class Fickle:
        def step(self, time, measured):
            if time:
                self.diagnosis = {"alarm": np.array([1])} if time >= 5 else {"early": time}
            return {}

    fault = [{"kind": "freeze", "target": "level", "start": 3}]
    result = coldloop.run(tank, Fickle, set=SHORT | {"faults": fault})
    np.testing.assert_array_equal(result["early"][:6], [np.nan, 1, 2, 3, 4, np.nan])
    np.testing.assert_array_equal(result["alarm"][4:7], [np.nan, 1, 1])
    assert result["faults/level_freeze"][2:5].tolist() == [0, 1, 1]
    assert result.kpis["detection_delay"] == 2
