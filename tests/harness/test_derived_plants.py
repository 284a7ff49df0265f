"""A changed booster, through every command."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import coldloop
from controllers import SHIPPED

EXAMPLE = Path(__file__).parents[2] / "examples" / "deli"
SHORT = {"duration": 600, "faults": [], "expect": []}
IGNORANT = SHIPPED["ignorant"]


@pytest.fixture
def deli():
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    return Path("deli-floods.toml")


@pytest.fixture
def deli_fmu():
    return coldloop.build("Deli", source=EXAMPLE / "Deli.mo", out="deli.fmu")


def test_the_example_runs_under_the_shipped_controllers_and_conserves_charge(deli):
    compared = coldloop.compare(deli, set={"parameters.scale": 1.2, "duration": "80 min"})
    assert compared["ignorant"].passed
    assert compared["handling"].passed
    assert compared["handling"].kpis["false_alarms"] == 0
    charge = compared["ignorant"]["charge"]
    assert np.ptp(charge) / charge[0] < 1e-4


def test_a_controller_takes_over_from_the_plants_own_loop(deli):
    class Late(IGNORANT):
        def step(self, time, measured):
            return super().step(time, measured) | ({"deli_valve": 0.1} if time == 300 else {})

    valve = coldloop.run(deli, Late, set=SHORT)["deli_valve"]
    assert np.ptp(valve[:300]) > 0.005
    assert set(valve[300:]) == {0.1}


def test_its_cell_count_is_still_a_parameter(deli):
    result = coldloop.run(deli, IGNORANT, set=SHORT | {"parameters.n_cells": 4})
    assert result["h_gc_cells"].shape[1] == 4
    assert "T_deli" in result


def test_list_and_linearize_know_what_it_adds(deli):
    listed = coldloop.catalogue(plant="deli.plant.toml")
    assert "measured/T_deli" in [signal["name"] for signal in listed["signals"]]
    assert "cooler, freezer, deli" in [fault["acts on"] for fault in listed["faults"]]
    model = coldloop.linearize(deli, inputs=["deli"], outputs=["T_deli"], set=SHORT)
    assert "counter.T" in model.states


def test_an_heir_may_bring_an_fmu_and_drop_entries(deli, deli_fmu, write):
    write(
        "sub/p.toml",
        'format = 1\nextends = "../deli.plant.toml"\nfmu = "../deli.fmu"\n'
        "[sensors]\nT_deli = false\np_gc = { noise = 0 }\n",
    )
    Path("Deli.mo").unlink()
    result = coldloop.run(deli, IGNORANT, set=SHORT | {"plant": "sub/p.toml"})
    assert "measured/T_deli" not in result
    assert np.array_equal(result["measured/p_gc"], result["p_gc"])


def test_a_swapped_fmu_brings_its_own_variables_and_starts(deli_fmu, repack):
    repack(deli_fmu, (r'(name="load_cooler".*?start=")[^"]*', r"\g<1>1.4"), ('"leak_rec"', '"x"'))
    result = coldloop.run("healthy", IGNORANT, fmu=deli_fmu, set=SHORT)
    assert result["load_cooler"][0] == 1.4
    assert "T_deli" in result
    leak = {"faults": [{"kind": "leak", "rate": 0.1}]}
    with pytest.raises(coldloop.InputError, match="nothing that 'leak' can act on"):
        coldloop.check("healthy", fmu=deli_fmu, set=leak)


def test_a_booster_from_a_tool_that_states_no_units(repack):
    bare = repack(coldloop.build(out="bare.fmu"), (r' (unit|relativeQuantity)="[^"]*"', ""))
    expect = [{"signal": "sh_cooler", "min": "2 K"}, {"signal": "p_gc", "max": "100 bar"}]
    assert coldloop.run("healthy", IGNORANT, fmu=bare, set=SHORT | {"expect": expect}).passed


def test_regress_and_campaign_take_an_fmu(command, deli_fmu, write):
    write("s.toml", 'format = 1\nduration = 600\ncontrollers = ["ignorant"]\n')
    write("c.toml", 'format = 1\nscenario = "s.toml"\n')
    coldloop.regress("s.toml", accept=True)
    assert command("regress", "s.toml", "--fmu", deli_fmu).returncode == 1
    cop = coldloop.campaign("c.toml", fmu=deli_fmu).table["cop"][0]
    assert cop == pytest.approx(coldloop.run("s.toml", IGNORANT, fmu=deli_fmu).kpis["cop"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('extends = "boster"', "Did you mean 'booster'"),
        ('extends = "p.toml"', "forms a cycle"),
        ('fmu = "a.fmu"\nsource = "A.mo"', "both `fmu` and `source`"),
        ('extends = "booster"\nsource = "Gone.mo"', "no such Modelica file"),
        ('extends = "booster"\n[sensors]\nT_deli = {}', "p.toml: sensors.T_deli: .*no variable"),
    ],
)
def test_a_wrong_description_is_refused(write, text, words):
    write("p.toml", f"format = 1\n{text}\n")
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check("steady", set={"plant": "p.toml"})


@pytest.mark.nightly
def test_a_model_that_extends_the_store_may_modify_its_receiver(write):
    write(
        "Tapped.mo",
        """model Tapped
  extends ColdLoop.Plants.Store(receiver(n_liquid = 3, t_mix = 30), V_rec = 0.3);
  ColdLoop.Components.Leak tap;
  output Real surplus = receiver.surplus;
  output Real volume = receiver.V;
equation
  connect(receiver.liquid[3], tap.inlet);
  tap.rate = 0.01;
end Tapped;
""",
    )
    write("p.toml", 'format = 1\nextends = "store"\nsource = "Tapped.mo"\n')
    run = coldloop.run("store-day", IGNORANT, set=SHORT | {"plant": "p.toml"})
    assert run["volume"][0] == pytest.approx(0.3)
    assert run["surplus"].any()
    assert run["charge"][0] - run["charge"][-1] == pytest.approx(6, rel=0.05)


@pytest.mark.nightly
def test_compressors_that_were_changed_in_modelica_are_staged_by_their_sizes(write):
    write(
        "Uneven.mo",
        """model Uneven
  extends ColdLoop.Plants.Store(
    mt(displacement = {4e-5, 2e-5, 10e-5}), mtDrives(lowest = {0.4, 1, 0.5}));
end Uneven;
""",
    )
    write("p.toml", 'format = 1\nextends = "store"\nsource = "Uneven.mo"\n')
    stuck = [{"kind": "stuck", "target": "mt_compressor", "position": 0.7}]
    run = coldloop.run("store-day", IGNORANT, set=SHORT | {"plant": "p.toml", "faults": stuck})
    assert run["speeds"][30, :3] == pytest.approx([0.8, 0, 0.8])
