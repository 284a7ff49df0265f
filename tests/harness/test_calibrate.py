import json
import math
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import integrate

import coldloop
from ci.calibration import BOOSTER, fit, logged

AREA, HOLE = 2.6, 0.0052
MAP = """format = 1
plant = "tank.plant.toml"
time = { column = "t", unit = "s" }
[signals]
level = { column = "level", unit = "m" }
pump = { column = "pump" }
"""
KNOWN = {"step": 5, "ambient.kind": "constant", "ambient.temperature": "20 degC"}
NO_TAP = KNOWN | {"loads.tap.value": 0}


def tank_log(first_level=1.0, tap=lambda t: 0.0, duration=3600, area=AREA):
    """From the tank's equation by SciPy, so that it owes nothing to the FMU or the loop."""
    random = np.random.default_rng(1)
    time = np.arange(0, duration, 5.0)
    pump = np.repeat(random.uniform(0.45, 0.85, len(time) // 30 + 1), 30)[: len(time)].round(2)

    def slope(level, t):
        inflow = 0.04 * pump[min(int(t // 5), len(pump) - 1)] - tap(t)
        return (inflow - HOLE * np.sqrt(2 * 9.81 * level)) / area

    level = integrate.odeint(slope, [first_level], time, hmax=2.5)[:, 0]
    level += 0.005 * random.standard_normal(len(time))
    return pandas.DataFrame({"t": time, "level": level, "pump": pump, "tap": [*map(tap, time)]})


@pytest.fixture
def calibrate(tank, write):
    def calibrate(log, names="area,hole", signals="", before="", **options):
        log.to_csv("log.csv", index=False)
        write("map.toml", before + MAP + signals)
        return coldloop.calibrate(
            "log.csv", "map.toml", names, **{"set": NO_TAP, "jobs": 1} | options
        )

    return calibrate


def assert_recovered(result, tolerance, truth=None):
    for name, true in (truth or {"area": AREA, "hole": HOLE}).items():
        estimate = result.parameters[name]
        assert estimate.value == pytest.approx(true, rel=tolerance), name
        assert estimate.low <= true <= estimate.high, name


def test_six_of_the_boosters_parameters_come_back_from_a_noisy_log(simulate, tmp_path):
    changes = {f"parameters.{name}": value for name, value in BOOSTER.items()}
    run = simulate("identification", "ignorant", changes | {"duration": 1600, "step": 2})
    result = fit(logged(run), run, list(BOOSTER), tmp_path, set={"step": 2}, jobs=1)
    assert_recovered(result, 0.05, BOOSTER)
    assert result.converged and not result.warnings
    assert result.unlogged["cooler"].value == pytest.approx(1, abs=0.02)
    assert result.unlogged["level_start"].value == pytest.approx(0.5, abs=0.02)
    assert result.signals["p_gc"].held_out == pytest.approx(0.1667e5, rel=0.2)


def test_the_command_writes_json_a_report_and_a_scenario_to_extend(tank, write, command):
    tank_log().to_csv("<b>log.csv", index=False)
    write("map.toml", MAP.replace('plant = "tank.plant.toml"\n', ""))
    done = command(
        *("calibrate", "<b>log.csv", "--map", "map.toml", "--fit", "area,hole", "--json"),
        *("--plant", "tank.plant.toml", "--out", "fit", "--set", "step=5", "--until", "50 min"),
    )
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    area = answer["parameters"]["area"]
    assert AREA * 0.97 < area["low"] < area["value"] < area["high"] < AREA * 1.03
    assert answer["fitted_stretch"] == [500, 3000]
    level = answer["signals"]["level"]
    assert level["before"] > 0.3 and level["held_out"] == pytest.approx(0.005, rel=0.2)
    page = Path(answer["report"]).read_text("utf-8")
    assert "held out" in page and "&lt;b&gt;log.csv" in page and "<b>log" not in page

    # The plant is named by a relative path, so the whole folder can move.
    shutil.copytree(".", "../moved-" + Path.cwd().name)
    heir = write(f"../moved-{Path.cwd().name}/heir.toml", 'extends = "fit/scenario.toml"\n')
    Path("tank.fmu").unlink()
    # With the pump at 0.5, 0.02 m³/s = hole × √(2 g level).
    assert coldloop.run(heir)["level"][-1] == pytest.approx((0.02 / HOLE) ** 2 / 19.62, rel=0.02)


def test_the_held_out_stretch_has_no_say_in_the_fit(calibrate):
    log = tank_log()
    clean = calibrate(log, until=2500)
    log.loc[log.t > 2500, "level"] += 0.3
    spoilt = calibrate(log, until=2500)
    assert spoilt.parameters == clean.parameters
    assert spoilt.signals["level"].held_out == pytest.approx(0.3, abs=0.01)
    assert "held-out error" in spoilt.warnings[0] and not clean.warnings
    assert spoilt.scenario != clean.scenario


def test_an_initial_state_that_outlasts_the_settling_is_estimated(calibrate):
    result = calibrate(tank_log(first_level=1.5, area=8.0))
    assert_recovered(result, 0.02, {"area": 8.0, "hole": HOLE})


def test_a_load_is_estimated_if_it_was_not_logged_and_followed_if_it_was(calibrate):
    log = tank_log(tap=lambda t: 0.004 + 0.002 * math.sin(t / 400))
    estimated = calibrate(log, set=KNOWN)
    assert estimated.parameters["area"].value == pytest.approx(AREA, rel=0.05)
    assert estimated.parameters["hole"].low < HOLE < estimated.parameters["hole"].high
    assert estimated.signals["level"].fitted < 0.007
    followed = calibrate(log, signals='tap = { column = "tap", unit = "m3/s" }', set=KNOWN)
    assert_recovered(followed, 0.01)
    assert not followed.unlogged
    assert coldloop.replay("log.csv", "map.toml")["measured/tap"] == pytest.approx(log.tap)


def test_a_command_that_was_not_logged_is_left_to_the_loops(tank, write):
    truth = {"parameters.area": AREA, "parameters.hole": HOLE, "faults": [], "expect": []}
    taps = {
        "steps": [{"at": at, "to": 0.008 * (i % 2)} for i, at in enumerate(range(0, 1200, 150))]
    }
    run = coldloop.run(tank, set=truth | {"loads.tap": taps})
    pandas.DataFrame({"t": run.time, "level": run["measured/level"], "tap": run["tap"]}).to_csv(
        "log.csv"
    )
    write(
        "map.toml",
        MAP.replace('pump = { column = "pump" }', 'tap = { column = "tap", unit = "m3/s" }'),
    )
    result = coldloop.calibrate(
        "log.csv", "map.toml", ["area"], base=tank, set={"parameters.hole": HOLE}, jobs=1
    )
    assert result.parameters["area"].value == pytest.approx(AREA, rel=0.1)
    assert "`pi`: pump" in result.notes[-1]
    written = tomllib.loads(result.scenario.read_text("utf-8"))
    assert written["parameters"]["hole"] == HOLE and written["control"]["loops"]
    assert "faults" not in written and coldloop.run(result.scenario).status == "complete"


def test_a_slow_rounded_log_with_gaps_spikes_and_a_known_fault(calibrate):
    log = tank_log(duration=9000).iloc[::3].round({"level": 2})
    log.loc[log.t.between(2000, 2600), "level"] -= 0.2
    log.loc[[900, 1200], "level"] = 2.9
    log.loc[log.t.between(5000, 5300), "pump"] = math.nan
    log = log[~log.t.between(3500, 3900)]
    log.loc[log.t > 3900, "t"] += 30 * 86400  # the logger was off for a month
    faults = 'faults = [{ start = 2000, stop = 2600, target = "level" }]\n'
    result = calibrate(log, before=faults)
    assert result.parameters["area"].value == pytest.approx(AREA, rel=0.05)
    assert result.parameters["hole"].value == pytest.approx(HOLE, rel=0.01)
    assert result.signals["level"].held_out < 0.02
    assert tomllib.loads(result.scenario.read_text("utf-8"))["duration"] < 10_000


def test_it_says_what_the_log_cannot_tell(calibrate, write):
    model = Path("Tank.mo").read_text().replace("hole*sqrt", "shape*hole*sqrt")
    more = "parameter Real shape = 1; parameter Real colour = 3;\n  final parameter"
    coldloop.build(
        "Tank",
        source=write("Tank.mo", model.replace("final parameter", more)),
        out="tank.fmu",
        force=True,
    )
    result = calibrate(tank_log(), "area,hole,shape,colour")
    assert result.indistinguishable == [["hole", "shape"]]
    assert result.undetermined == ["hole", "shape", "colour"]
    hole, shape = result.parameters["hole"], result.parameters["shape"]
    assert hole.value * shape.value == pytest.approx(HOLE, rel=0.01) and hole.high > 4 * hole.low
    assert_recovered(result, 0.02, {"area": AREA})
    assert "next to nothing of colour" in result.scenario.read_text("utf-8")


def test_a_wrong_value_that_is_not_fitted_is_warned_of_and_force_replaces_results(calibrate, write):
    write("fit/scenario.toml", "mine")
    result = calibrate(tank_log(area=6.0), "hole", out="fit", force=True)
    assert "far more than noise in level" in result.warnings[0]
    assert "[parameters]" in Path("fit/scenario.toml").read_text("utf-8")


def test_starting_values_with_which_the_plant_fails_part_of_the_way(calibrate):
    result = calibrate(tank_log(), set=NO_TAP | {"parameters.hole": 0.0026})  # it overflows
    assert_recovered(result, 0.02)
    assert result.signals["level"].before is None
    with pytest.raises(
        coldloop.SimulationError, match=r"starting values.* outside the model's valid range"
    ):
        calibrate(tank_log(), set=NO_TAP | {"parameters.area": 0.1, "parameters.hole": 1e-4})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": "aera"}, "Did you mean 'area'"),
        ({"names": ""}, "name the parameters"),
        ({"names": "drain"}, "the FMU computes it"),
        ({"names": "n_cells", "plant": "booster", "set": {}}, "no real number"),
        ({"match": "T_water"}, "--match"),
        ({"until": "1 min"}, "has 13 rows.*from 0 to 3595 s"),
        ({"since": "3 bar"}, "--since"),
        ({"plant": "boster"}, "^plant: .*'booster'"),
        ({"set": {"parameters.area": 0}}, "^--set: parameters.area"),
        ({"set": {"duration": 5}}, "no effect"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(calibrate, options, message):
    with pytest.raises(coldloop.InputError, match=message):
        calibrate(tank_log(), **options)
    assert not Path("results").exists()


def test_results_are_not_replaced_without_force(calibrate, write):
    write("fit/scenario.toml", "mine")
    with pytest.raises(coldloop.InputError, match="already exists"):
        calibrate(tank_log(), out="fit")
    assert Path("fit/scenario.toml").read_text() == "mine"
