"""A controller as an FMU; and any controller's sample time and delay."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import coldloop
from harness._fmu.fmi.archive import binary_of, read_description
from harness._fmu.fmi.compiling import compiled

SHORT = {"duration": 12, "faults": [], "expect": []}
TO_THE_TANK = (
    'format = 1\n[inputs]\npower = "level"\nboost = false\nstage = 0\nmode = 1\n'
    + "".join(f'"zones[{i}]" = 0\n' for i in (1, 2, 3))
)


@pytest.fixture(scope="module")
def _fan_loop(tmp_path_factory):
    """With the binary that its sources give, so that each changed copy need not be compiled."""
    example = Path(__file__).parents[2] / "examples" / "fan_loop"
    fmu = Path(shutil.make_archive(tmp_path_factory.mktemp("fan") / "fan_loop", "zip", example))
    description = read_description(fmu)
    binary = compiled(fmu, description)
    with zipfile.ZipFile(fmu, "a") as archive:
        archive.write(binary, binary_of(description))
    return fmu


@pytest.fixture
def fan_loop(_fan_loop):
    return str(shutil.copy(_fan_loop, "fan_loop.fmu"))


def test_the_example_in_c_ends_the_gas_loop_with_the_rest_left_to_the_shipped_loops(fan_loop):
    changes = {"duration": 4000, "faults.0.start": 1000, "control.rest": "ignorant"}
    expect = [{"controller": "fan_loop.fmu", "signal": "diagnosis/alarm", "start": 3500, "min": 1}]
    runs = coldloop.compare(
        "gas-cooler-step", ["ignorant", fan_loop], set=changes | {"expect": expect}
    )
    own = runs["fan_loop.fmu"]
    assert own.verdicts[0].passed
    assert own.kpis["cop_recovered"] > 0.7
    assert 2 < own["correction"][-1] < 5
    assert own["p_mt"][-1] == pytest.approx(26.5e5, abs=0.3e5)


def test_a_steps_reading_gives_that_steps_command_in_the_fmus_units(fan_loop):
    run = coldloop.run("steady", fan_loop, set=SHORT | {"control.options.setpoint": "25 degC"})
    assert run["fan"][0] == pytest.approx(0.25 + 0.03 * (run["measured/T_gc_out"][0] - 298.15))
    assert set(run["hp_valve"]) == {0.28}


def test_a_map_gives_names_units_and_the_pace(fan_loop, repack, write):
    repack(fan_loop, ('"T_gc_out"(.*?) unit="degC"', r'"Sgc"\1'), ('"fan"', '"Request"'))
    write(
        "fan_loop.map.toml",
        'format = 1\nsample_time = 4\ndelay = 2\n[inputs]\nSgc = "T_gc_out"\nit_compressor = 0\n'
        '[outputs]\nRequest = "fan"\n[units]\nSgc = "degC"\n',
    )
    run = coldloop.run("steady", fan_loop, set=SHORT)
    assert np.flatnonzero(np.diff(run["fan"])).tolist() == [1, 5, 9]
    assert run["fan"][2] == pytest.approx(0.25 + 0.03 * (run["measured/T_gc_out"][0] - 304.65))


@pytest.mark.parametrize(
    ("replacement", "changes", "words"),
    [
        (('"T_gc_out"', '"T_gc_uot"'), {}, "input 'T_gc_uot' has no source.*'T_gc_out'"),
        (('"fan"', '"Fan"'), {"control.rest": "ignorant"}, "Is it meant for 'fan'"),
        (('"fan"', '"u1"'), {}, "none of its outputs .*u1.* is named like an actuator"),
        (('"T_gc_out"', '"p_gc"'), {}, "'p_gc' is in K, and 'p_gc' in Pa"),
        (("FanLoop", "Same"), {"control.options.setpiont": 1}, "Did you mean 'setpoint'"),
        (("FanLoop", "Same"), {"control.sample_time": 2.5}, "does not go evenly with the step"),
        (("FanLoop", "Same"), {"control.rest": "fan_loop.fmu"}, "a file never runs code"),
    ],
)
def test_a_mismatch_is_refused_by_name(fan_loop, repack, replacement, changes, words):
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.run("steady", repack(fan_loop, replacement), set=SHORT | changes)


@pytest.mark.parametrize(
    ("mishap", "words"), [("crash_at", "SIGSEGV"), ("fail_at", "fuse has blown")]
)
def test_a_crash_of_an_fmi_3_controller_keeps_the_log_of_a_run_and_a_replay(
    tank, heater, write, mishap, words
):
    write("heater.map.toml", TO_THE_TANK + '[outputs]\nhot = "pump"\n')
    with pytest.raises(coldloop.SimulationError, match=words) as error:
        coldloop.run(tank, "heater.fmu", set=SHORT | {f"control.options.{mishap}": 5})
    assert coldloop.Result(error.value.file).time[-1] == 4

    write("log.csv", "t,h\n" + "".join(f"{100 + t},1\n" for t in range(20)))
    write(
        "map.toml",
        'format = 1\nplant = "tank.plant.toml"\ntime = { column = "t", unit = "s" }\n'
        f'control.options.{mishap} = 5\nsignals.level = {{ column = "h", unit = "m" }}\n',
    )
    with pytest.raises(coldloop.SimulationError, match=words) as error:
        coldloop.replay("log.csv", "map.toml", "heater.fmu")
    warmed = 293.15 + 40 * (1 - np.exp(-np.arange(1, 6) / 100))
    assert coldloop.Result(error.value.file)["diagnosis/T"] == pytest.approx(warmed)


def test_a_fixed_step_is_the_default_sample_time(fan_loop, repack):
    repack(
        fan_loop,
        ('StepSize="true"', 'StepSize="false"'),
        ("<ModelVariables>", '<DefaultExperiment stepSize="4"/><ModelVariables>'),
    )
    for sample_time, changes in ((4, {}), (8, {"control.sample_time": 8})):
        run = coldloop.run("steady", fan_loop, set=SHORT | changes)
        assert np.flatnonzero(np.diff(run["fan"]))[0] == sample_time - 1
    with pytest.raises(
        coldloop.InputError, match=r"only take steps of 4 s. Set control.sample_time"
    ):
        coldloop.run("steady", fan_loop, set=SHORT | {"control.sample_time": 2})


def test_a_missing_reading_never_becomes_an_integer(tank, heater, write):
    text = TO_THE_TANK.replace('"level"', "0").replace("stage = 0", 'stage = "level"')
    dropout = {"faults": [{"kind": "dropout", "target": "level", "start": 5}]}
    write("heater.map.toml", text + '[outputs]\nhot = "pump"\n')
    with pytest.raises(coldloop.SimulationError, match=r"t = 5 s .*'stage' cannot hold NaN"):
        coldloop.run(tank, "heater.fmu", set=SHORT | dropout)
    write("heater.map.toml", text + '[outputs]\nhot = "pump"\n[missing]\nstage = 99\n')
    stages = coldloop.run(tank, "heater.fmu", set=SHORT | dropout)["diagnosis/grid_2_2"]
    assert (stages == 99).tolist() == [False] * 5 + [True] * 8


def test_a_campaign_notices_a_change_to_its_map(fan_loop, write):
    write(
        "c.toml", 'format = 1\nscenario = "steady"\ncontrollers = ["ignorant"]\nset.duration = 10\n'
    )
    table = coldloop.campaign("c.toml", controllers=[fan_loop], out="out").table
    assert table["controller"].tolist() == ["ignorant", "fan_loop.fmu"]
    write("fan_loop.map.toml", "format = 1\ndelay = 1\n")
    with pytest.raises(coldloop.InputError, match="before a change"):
        coldloop.campaign("c.toml", controllers=[fan_loop], out="out")


@pytest.mark.parametrize(
    ("pace", "pumps"),
    [
        ({"sample_time": 3, "delay": 1}, [0.5, 0.03, 0.03, 0.03, 0.33, 0.33, 0.33]),
        ({"sample_time": 0.5}, [0.055 + k / 10 for k in range(7)]),
    ],
)
def test_a_python_controller_has_its_own_pace_too(tank, pace, pumps):
    class Clock:
        def __init__(self, sample_time):
            self._sample_time = sample_time

        def step(self, time, measured):
            return {"pump": time / 10 + self._sample_time / 100}

    changes = {f"control.{key}": value for key, value in pace.items()}
    assert coldloop.run(tank, Clock, set=SHORT | changes)["pump"][:7] == pytest.approx(pumps)


def test_a_restart_makes_a_new_instance_and_a_set_point_is_refused(fan_loop):
    changes = SHORT | {"control.options.setpoint": "25 degC", "control.rest": "ignorant"}
    run = coldloop.run(
        "steady", fan_loop, set=changes | {"faults": [{"kind": "restart", "start": 9}]}
    )
    integral = run["fan"] - 0.25 - 0.03 * (run["measured/T_gc_out"] - 298.15)
    assert integral[8] > 1e-3 and integral[9] == pytest.approx(0, abs=1e-9)
    raised = {"kind": "set-point", "target": "p_mt", "value": "28 bar"}
    with pytest.raises(coldloop.InputError, match="nothing would receive"):
        coldloop.run("steady", fan_loop, set=changes | {"faults": [raised]})
