"""`import coldloop`, and what it takes and gives."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import coldloop
import harness

IN_A_PROJECT = """
import controllers.co2
import coldloop

result = coldloop.run({"duration": 5}, "controllers.pack:Pack")
coldloop.report(result)
import controllers
assert controllers.own and controllers.co2.own and result["diagnosis/gain"][-1] == 7
print("done")
"""
PACK = """from controllers import PI, co2
class Pack:
    def step(self, time, measured):
        self.diagnosis = {"gain": co2.own}
        return {}
"""


def test_coldloop_offers_all_that_harness_does():
    assert sorted(coldloop.__all__) == sorted(harness.__all__) == dir(coldloop)
    assert all(getattr(coldloop, name) is getattr(harness, name) for name in coldloop.__all__)
    assert {"run", "Result", "Verdict", "fault", "kpi"} <= set(coldloop.__all__)
    with pytest.raises(AttributeError, match="rn"):
        coldloop.rn  # noqa: B018


def test_a_script_named_harness_beside_a_package_named_controllers(write):
    write("controllers/__init__.py", "own = True")
    write("controllers/co2.py", "own = 7")
    write("controllers/pack.py", PACK)
    done = subprocess.run(
        [sys.executable, write("harness.py", IN_A_PROJECT)], capture_output=True, text=True
    )
    assert done.stdout == "done\n", done.stderr


def test_a_dict_is_a_scenario_and_is_left_as_it_was(tank):
    keys = {"extends": Path(tank), "duration": np.int64(20), "faults": (), "description": None}
    before = dict(keys)
    assert coldloop.check(keys)["duration"] == 20
    result = coldloop.run(keys, set={"seed": np.int64(3)})
    assert (result.time[-1], result.attributes["seed"], result.file.name) == (
        20,
        3,
        "scenario-pi.h5",
    )
    assert keys == before
    with pytest.raises(coldloop.InputError, match=r"scenario: durtion: .*'duration'"):
        coldloop.run({"durtion": 5})


def test_to_pandas_carries_units(simulate):
    table = simulate("steady", "ignorant", {"duration": 5}).to_pandas()
    units = table.attrs["units"]
    assert units.keys() == {"time", *table.columns}
    assert [units[name] for name in ("true/p_gc", "true/sh_cooler", "true/h_gc_cells[3]")] == [
        "Pa",
        "K",
        "J/kg",
    ]
