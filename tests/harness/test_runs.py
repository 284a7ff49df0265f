"""Runs, own controllers and own plants, from Python and from the command line."""

import csv
import json
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import coldloop

ROOT = Path(__file__).parents[2]
SHORT = ["--set", "duration=2000 s", "--set", "faults.0.start=1200 s"]


def test_run_prints_json_and_writes_format_1(command):
    done = command("run", "gas-cooler-step", *SHORT, "--seed", 4, "--out", "a b/é.h5", "--json")
    printed = json.loads(done.stdout)
    assert (done.returncode, printed["status"], done.stderr) == (0, "complete", "")
    assert printed["kpis"]["cop_loss"] is None
    with h5py.File(printed["file"]) as file:
        assert {key: file.attrs[key] for key in ("format", "status", "seed", "controller")} == {
            "format": 1,
            "status": "complete",
            "seed": 4,
            "controller": "handling",
        }
        assert len(file.attrs["fmu_sha256"]) == 64
        assert tomllib.loads(file.attrs["scenario"])["faults"][0]["start"] == 1200
        assert np.array_equal(file["time"], np.arange(2001))
        assert file["true/h_gc_cells"].shape == (2001, 10)
        for group in ("true", "measured", "command", "diagnosis", "faults"):
            for dataset in file[group].values():
                assert (
                    dataset.compression == "gzip"
                    and dataset.attrs["unit"]
                    and dataset.attrs["description"]
                )
        window = slice(1201, None)
        power = file["true/W_compressors"][window] + file["true/W_fan"][window]
        assert printed["kpis"]["cop"] == pytest.approx(
            file["true/Q_evap"][window].sum() / power.sum()
        )
        assert printed["kpis"]["detection_delay"] == np.argmax(file["diagnosis/alarm"]) - 1200


def test_compare_prints_a_table_and_writes_a_report(command):
    done = command("compare", "gas-cooler-step", *SHORT, "--out", "out")
    assert done.returncode == 0, done.stdout
    assert "ignorant: in a gas loop" in done.stdout and "handling: no gas loop" in done.stdout
    assert {file.name for file in Path("out").iterdir()} == {
        "no-faults.h5",
        "ignorant.h5",
        "handling.h5",
        "report.html",
    }
    assert command("compare", "gas-cooler-step", *SHORT, "--out", "out").returncode == 2


def test_exit_statuses(command, tank):
    assert command("run", tank).returncode == 0
    unmet = command("run", tank, "--set", "faults.0.size=0")
    assert (
        unmet.returncode == 1 and "FAIL  1.38 m ≤ true/level ≤ 1.42 m from 0:16:00" in unmet.stdout
    )
    bad = command("run", tank, "--set", "duraton=1", "--out", "never.h5")
    assert bad.returncode == 2 and "duraton" in bad.stderr and not Path("never.h5").exists()
    assert command("run", tank, "--controller", "handling").returncode == 2
    assert command("check", tank, "missing.toml").returncode == 2


def test_a_result_is_never_overwritten_unasked(tank):
    assert coldloop.run(tank).file != coldloop.run(tank).file
    Path("kept.h5").write_text("precious")
    with pytest.raises(coldloop.InputError, match="already exists"):
        coldloop.run(tank, out="kept.h5")
    assert Path("kept.h5").read_text() == "precious"
    assert coldloop.run(tank, out="kept.h5", force=True).status == "complete"


def test_a_solver_failure_exits_3_and_keeps_the_log(command, heater):
    done = command("run", heater, "--set", "parameters.fail_at=1234", "--out", "run.h5", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "failed")
    assert "at t = 1234 s the FMU failed: the fuse has blown" in done.stderr
    result = coldloop.Result("run.h5")
    assert (result.status, result.time[-1]) == ("failed", 1234)


def test_leaving_the_valid_range_fails_the_run(tank):
    with pytest.raises(coldloop.SimulationError, match=r"true/level is 3\.\d+ m, outside") as error:
        coldloop.run(tank, set={"faults.0.size": "-5 m"})
    result = coldloop.Result(error.value.file)
    assert result.time[-1] == error.value.time and result["level"][-2] <= 3 < result["level"][-1]


def test_the_example_controller_ends_the_gas_loop():
    own = f"{ROOT}/examples/wary_fan.py:WaryFan"
    changes = {"duration": 3000, "faults.0.start": 500, "control.options.busy": 0.4}
    runs = coldloop.compare("gas-cooler-step", ["ignorant", own], set=changes)
    assert runs["WaryFan"].kpis["cop_recovered"] > 0.7
    assert runs["WaryFan"]["diagnosis/alarm"][-1] == 1
    assert runs["WaryFan"]["command/it_compressor"][-500:].mean() == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('return {"pump": 1 / (50 - time)}', "raised ZeroDivisionError"),
        ('return {"pump": float("nan") if time == 50 else 1}', "command 'pump' is NaN"),
        ('return {"pumpp": 1} if time == 50 else {}', "Did you mean 'pump'?"),
        ("return None if time == 50 else {}", "returned NoneType"),
    ],
)
def test_a_broken_controller_stops_the_run_at_its_line(command, tank, write, line, words):
    write(
        "mine.py",
        f"class Mine:\n    def step(self, time, measured):\n        print('chatter')\n        {line}\n",
    )
    done = command("run", tank, "--controller", "mine.py:Mine", "--out", "run.h5", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "failed")
    assert "at t = 50 s" in done.stderr and words in done.stderr and "mine.py:4" in done.stderr
    assert coldloop.Result("run.h5").time[-1] == 49


def test_a_controller_sees_measurements_and_its_own_commands_alone(tank):
    seen = []

    class Spy:
        def step(self, time, measured):
            seen.append(dict(measured))
            return {"pump": 0.3}

    result = coldloop.run(
        tank, Spy, set={"faults.0": {"kind": "stuck", "target": "pump", "position": 0.5}}
    )
    assert seen[-1] == {
        "level": result["measured/level"][-1],
        "T_water": result["measured/T_water"][-1],
        "pump": 0.3,
    }


def test_own_controllers_by_module_and_with_mistakes(tank, write):
    assert coldloop.run(tank, "on_off:OnOff").passed
    write("typo.py", "x = (\n")
    for name, words in (
        ("on_off.py:Onof", "'OnOff'"),
        ("typo.py:A", "typo.py:1"),
        ("handlng", "'handling'"),
    ):
        with pytest.raises(coldloop.InputError, match=words):
            coldloop.run(tank, name)


def test_an_fmi_3_plant_in_its_own_units(heater):
    result = coldloop.run(heater, set={"parameters.gain": 60})
    assert result["T"][[0, 100]] == pytest.approx([293.15, 293.15 + 30 * (1 - np.exp(-1))])


def repacked(name, change):
    with zipfile.ZipFile("tank.fmu") as old, zipfile.ZipFile(name, "w") as new:
        for member in old.namelist():
            new.writestr(change(member), old.read(member))
    return name


def test_unusable_plants_are_refused(tank, heater):
    def refused(scenario, words, **options):
        with pytest.raises(coldloop.InputError, match=words):
            coldloop.run(scenario, **options)

    refused(
        tank,
        "no binary for this platform",
        fmu=repacked("a.fmu", lambda name: name.replace("ies/", "ies/x").replace("sources", "x")),
    )
    refused(
        tank,
        "outside the archive",
        fmu=repacked("b.fmu", lambda name: name.replace("sources/", "../")),
    )
    refused(tank, "is not an FMU", fmu="Tank.mo")
    refused(tank, "parameters.drain: cannot be set", set={"parameters.drain": 1})
    refused(
        heater, "'ignored' cannot be set: the FMU kept its value", set={"parameters.ignored": 2}
    )
    refused("steady", "no variable 'p_gc'", fmu="tank.fmu")
    Path("tank.plant.toml").write_text(
        Path("tank.plant.toml").read_text().replace("T_water", "T_watr")
    )
    refused(tank, "sensors.T_watr.*'T_water'")
    assert not list(Path().rglob("*.h5"))


def test_thinned_logging_keeps_the_kpis_exact(simulate):
    short = {"duration": 3000, "faults.0.start": 1203}
    full, thin = (
        simulate("gas-cooler-step", "handling", short | {"log.every": every}) for every in (1, 70)
    )
    assert np.array_equal(thin["p_gc"], full["p_gc"][::70])
    for name, value in full.kpis.items():
        assert thin.kpis[name] == (None if value is None else pytest.approx(value, rel=1e-6)), name


@pytest.mark.parametrize(
    ("expectation", "passed"),
    [
        ({"statistic": "final", "min": "19.9 degC"}, True),
        ({"min": "15 degC"}, False),
        ({"min": "15 degC", "start": "140 s"}, True),
        ({"statistic": "mean", "stop": "200 s", "min": "13.6 degC", "max": "13.7 degC"}, True),
        ({"statistic": "lowest", "max": "9 degC"}, False),
    ],
)
def test_expectations_on_a_signal(tank, expectation, passed):
    assert (
        coldloop.run(tank, set={"expect": [{"signal": "T_water"} | expectation]}).passed == passed
    )


def test_an_expected_kpi_without_a_value_fails(tank):
    assert not coldloop.run(tank, set={"expect": [{"kpi": "detection_delay", "max": 10}]}).passed


def test_results_in_a_notebook_and_a_spreadsheet(simulate):
    result = simulate("steady")
    assert len(result.plot().data) > 15
    assert result.plot("p_gc").layout.yaxis.title.text == "bar"
    assert (
        result.to_pandas()["true/h_gc_cells[10]"].to_numpy().tolist()
        == result["h_gc_cells"][:, 9].tolist()
    )
    with coldloop.export(result.file, out="run.csv").open() as stream:
        assert [float(row["true/p_gc [Pa]"]) for row in csv.DictReader(stream)] == result[
            "p_gc"
        ].tolist()


def test_list_names_what_exists(command):
    listed = command("list").stdout
    assert all(
        word in listed
        for word in ("gas-cooler-step", "lost-gain", "true/p_rec", "rls-em", "h_evap_rms", "V_rec")
    )


def test_a_warm_run_and_a_check_import_nothing_heavy():
    coldloop.build()
    script = (
        "import sys, coldloop, controllers; coldloop.check('gas-cooler-step');"
        "coldloop.run('steady', controllers.Handling, set={'duration': 10}).kpis;"
        "print({'CoolProp', 'pint', 'scipy', 'lark', 'plotly'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_stored_run_and_scenario_of_format_1_open():
    fixtures = ROOT / "tests" / "fixtures"
    result = coldloop.Result(fixtures / "format-1.h5")
    assert (result.status, len(result.time), result["faults/T_gc_out_step"][30]) == (
        "complete",
        61,
        1,
    )
    assert result.kpis["cop"] == pytest.approx(2.016, abs=1e-4)
    assert coldloop.report(result, out="old.html").exists()
    assert coldloop.check(fixtures / "format-1.scenario")["faults"][0]["size"] == -5
