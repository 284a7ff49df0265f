import csv
import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import coldloop
from harness._cli import app
from harness._commands.fmea.modes import Mode, Modes, pairs_of
from harness._judge.effects import worse
from harness._read.scenario.faults import all_kinds
from harness._read.scenario.reading import load_scenario

TANK = """format = 1
plant = "tank.plant.toml"
duration = "4 min"
[[control.loops]]
sensor = "level"
actuator = "pump"
setpoint = "1 m"
gain = 2
integral_time = "60 s"
"""
LIMIT = '[[expect]]\nsignal = "level"\nmin = "0.5 m"\nmax = "1.15 m"\n'
OWN_FAULT = '[[faults]]\nkind = "step"\ntarget = "level"\nsize = "-20 cm"\nstart = 30\n'
STEPS = 'format = 1\nmodes = [{ skip = true }, { kind = "step", target = "level" }]'

WATCHFUL = """
from controllers import Finding

class Watchful:
    "It stops the pump when the reading jumps, which saves a tank that would overflow."
    last, diagnosis, findings = None, {"alarm": 0.0}, ()

    def step(self, time, measured):
        if self.last is not None and abs(measured["level"] - self.last) > 0.1:
            self.diagnosis = {"alarm": 1.0}
        self.last = measured["level"]
        return {"pump": 0.1 if self.diagnosis["alarm"] else 0.443}

class Blaming(Watchful):
    "It has no alarm. It always finds fault with the thermometer, and blames a jump on the pump."
    def step(self, time, measured):
        super().step(time, measured)
        blamed = "pump" if self.diagnosis["alarm"] else "T_water" if time == 119 else None
        if blamed and (blamed,) not in [tuple(f.suspects) for f in self.findings]:
            self.findings += (Finding(time=time, since=time, suspects=(blamed,), evidence=""),)
        self.diagnosis = {"alarm": 0.0}
        return {"pump": 0.443}

class Clock:
    def step(self, time, measured):
        self.diagnosis = {"alarm": float(time >= 130)}
        return {"pump": 0.443}
"""


def cli(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


def rows_of(result):
    return {(row.target, row.mode): row for row in result.rows}


@pytest.fixture
def fmea(tank, write):
    write("steps.toml", STEPS)
    write("own.py", WATCHFUL)

    def fmea(text=LIMIT, *controllers, **options):
        options = {"modes": "steps.toml", "jobs": 1, "out": "out"} | options
        return coldloop.fmea(write("s.toml", TANK + text), controllers, **options)

    return fmea


def test_the_table_is_sorted_and_each_file_repeats_its_row(fmea, write):
    write("s.toml", TANK + LIMIT)
    assert cli("fmea", "s.toml", "--targets", "pump", "--jobs", 1, "--out", "out").exit_code == 1
    with Path("out/fmea.csv").open(encoding="utf-8") as stream:
        rows = {row["mode"]: row for row in csv.DictReader(stream)}
    safe = [row["safe"] for row in rows.values()]
    assert safe == sorted(safe) and {*safe} == {"false", "true"}
    for mode, status in (("stuck shut", 1), ("stuck open", 1), ("stuck where it was", 0)):
        row = rows[mode]
        assert (row["safe"], row["detected"], row["delay"]) == (
            ["true", "false"][status],
            "false",
            "",
        )
        assert shlex.split(row["command"])[:3] == ["coldloop", "run", f"out/{row['scenario']}"]
        again = cli("run", Path("out", row["scenario"]), "--json")
        assert again.exit_code == status
        assert json.loads(again.stdout)["expectations"][0]["margin"] == float(row["margin_0"])
    assert rows["stuck open"]["command"] in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("", "not judged", "has no [[expect]]"),
        (LIMIT + 'controller = "pack.py:Pack"', "not judged", "pack.py:Pack was not run"),
        (LIMIT + 'stop = "50 s"', "not judged", "while the fault acted"),
        ('[[expect]]\nsignal = "level"\nmax = "0.9 m"', "unsafe", "Even without a fault"),
        # A reading that is 20 cm low meets this, and so proves nothing.
        (
            OWN_FAULT + '[[expect]]\nsignal = "level"\nstart = 170\nmin = "1.1 m"',
            "not judged",
            "describes the scenario's own fault",
        ),
        (OWN_FAULT + LIMIT + '[[expect]]\nsignal = "level"\nmin = "9 m"', None, "9 m"),
    ],
    ids=["none", "another's", "before the fault", "broken anyway", "of the fault", "impossible"],
)
def test_no_mode_is_safe_unless_an_expectation_has_tested_it(fmea, text, status, words):
    result = fmea(text)
    assert not result.passed and not any(row.safe for row in result.rows)
    assert not status or {row.status for row in result.rows} == {status}
    assert words in " ".join(result.notes + result.rows[-1].problems)


def test_the_expectations_outlive_the_scenarios_own_fault(fmea):
    rows = rows_of(fmea(OWN_FAULT + LIMIT))
    assert [rows["level", f"step {sign}0.2 m"].safe for sign in "+-"] == [True, False]
    assert load_scenario(rows["level", "step +0.2 m"].scenario).faults[0].start == 30


def test_a_run_that_fails_and_a_trigger_that_never_fires_are_not_safe(fmea, write):
    never = '{ signal = "level", above = "2.9 m" }'
    text = f"""format = 1
    modes = [{{ skip = true }}, {{ kind = "stuck", position = 1 }}, {{ kind = "freeze", when = {never} }}]"""
    wide = '[[expect]]\nsignal = "level"\nmax = "5 m"'
    result = fmea(wide, modes=write("m.toml", text), set={"duration": 600})
    assert [row.status for row in result.rows] == ["failed", "unsafe", "unsafe"]
    assert (
        "valid range" in result.rows[0].problems[0] and "never fired" in result.rows[1].problems[0]
    )
    with pytest.raises(coldloop.SimulationError, match="without any fault"):
        fmea(wide, set={"duration": 600, "control.loops.0.setpoint": "4 m"}, force=True)
    assert not Path("out/fmea.csv").exists()


def test_an_alarm_that_also_comes_without_the_fault_is_no_detection(fmea, write):
    result = fmea(LIMIT, "own.py:Clock", "own.py:Watchful")
    delays = {
        name: {r.delay for r in result.rows if r.controller == name} for name in result.controllers
    }
    assert delays == {"Clock": {None}, "Watchful": {0}}
    overflow = write(
        "m.toml",
        'format = 1\nevery_mode.start = 120\nmodes = [{ skip = true }, { kind = "stuck", position = 1 }]',
    )
    (row,) = fmea(LIMIT, "own.py:Clock", modes=overflow, set={"duration": 600}, force=True).rows
    assert row.status == "failed" and not row.detected


def test_a_finding_with_the_wrong_suspect_detects_but_does_not_name(fmea, write):
    modes = 'modes = [{ skip = true }, { kind = "step", target = "level", size = [-0.2, 0.001] }]'
    file = write("m.toml", f"format = 1\nevery_mode.start = 100\n{modes}")
    rows = sorted(fmea(LIMIT, "own.py:Blaming", modes=file).rows, key=lambda row: row.mode)
    assert [(r.delay, r.named, r.suspects) for r in rows] == [
        (0, False, ["pump"]),
        (None, False, []),
    ]


def test_it_shows_where_the_subject_helps_and_harms(fmea):
    mine = '[[expect]]\ncontroller = "subject"\nkpi = "detection_delay"\nmax = 5\n'
    result = fmea(LIMIT + mine, "pi", subject="own.py:Watchful")
    rows = {(row.controller, row.mode): row for row in result.rows}
    assert [len(rows[name, "step -0.2 m"].verdicts) for name in ("pi", "Watchful")] == [1, 2]
    # It keeps the level down, and lets it fall too far.
    assert rows["Watchful", "step +0.2 m"].harms == ["breaks 0.5 m ≤ true/level ≤ 1.15 m"]
    result = fmea(LIMIT.replace("0.5 m", "0.1 m") + mine, "pi", subject="own.py:Watchful")
    assert result.passed and not all(row.safe for row in result.rows)
    assert "beside pi it helps in 1 and does harm in 0" in result.headline("Watchful")
    row = next(row for row in result.rows if row.controller == "Watchful")
    assert cli(*shlex.split(row.command)[1:]).exit_code == 0
    assert cli("run", row.scenario).exit_code == 1  # not with another controller


def test_pairs_are_of_modes_that_are_safe_alone_and_it_resumes(fmea, write):
    text = """format = 1
    modes = [
      { skip = true },
      { kind = "step", target = "level", size = ["-12 cm", "-40 cm"] },
      { kind = "offset", size = 0.2 },
    ]"""
    assert fmea(modes=write("m.toml", text)).reused == 0
    result = fmea(modes="m.toml", pairs=5)
    assert result.reused == 3 and len(result.rows) == 4 and "Only 1 pairs" in result.notes[-1]
    (pair,) = (row for row in result.rows if "&" in row.target)
    assert not pair.safe and "-40" not in pair.mode and not coldloop.run(pair.scenario).passed
    assert len(fmea().rows) == len(list(Path("out/modes").iterdir())) == 2
    with pytest.raises(coldloop.InputError, match="--force"):
        fmea(set={"parameters.area": 3})
    modes = [Mode(target, "", ()) for target in "abcc"]
    assert [pair.target for pair in pairs_of(modes)] == [
        "a & b",
        "a & c",
        "a & c",
        "b & c",
        "b & c",
    ]


def test_plugins_and_another_fmu_are_taken_in(fmea, write):
    plugin = """import coldloop
@coldloop.fault("wet", targets=["level"])
def wet(value, now, size: float):
    return value + size
@coldloop.fault("odd")
def odd(value, now, wobble: float):
    return value
@coldloop.kpi("delay", unit="m")
def top(run):
    return run["true/level"].max()
"""
    Path("tank.fmu").rename("other.fmu")
    options = {"plugins": [write("mine.py", plugin)], "fmu": "other.fmu"}
    options["modes"] = write(
        "m.toml", 'format = 1\nmodes = [{ skip = true }, { kind = "wet" }, { kind = "odd" }]'
    )
    result = fmea(LIMIT.replace("1.15", "2"), **options)
    assert {row.mode for row in result.rows} == {"wet +0.2 m", "wet -0.2 m"}
    assert result.passed and "Not tried" in result.notes[0] and "wobble" in result.notes[0]
    again = json.loads(cli(*shlex.split(result.rows[0].command)[1:], "--json").stdout)
    assert again["kpis"]["delay"] == result.table()[0]["kpi_delay"] > 1
    assert not fmea(LIMIT.replace("1.15", "2"), strict=True, **options).passed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('modes = [{ kind = "stepp" }]', "Did you mean 'step'"),
        ('modes = [{ kind = "step", target = "pump" }]', "no target of step 'pump'"),
        ('modes = [{ kind = "step", size = "2 K" }]', "wrong dimension"),
        ('modes = [{ kind = "step", size = [] }]', "empty list"),
        ("modes = [{ skip = true }]", "no failure mode"),
        ('every_mode.start = "1 h"', "not before the end"),
        ("every_mode.strat = 1", "Did you mean 'start'"),
    ],
)
def test_a_wrong_file_of_modes_is_refused_before_any_run(fmea, write, text, words):
    with pytest.raises(coldloop.InputError, match=words):
        fmea(modes=write("m.toml", f"format = 1\n{text}"))
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "scenario",
    [
        "steady",
        "evaporator-steps",
        "store-day",
        Path(__file__).parents[2] / "examples/racks/warm-climate.toml",
    ],
)
def test_every_shipped_kind_has_sizes_and_every_part_a_mode(scenario):
    loaded = load_scenario(scenario)
    plant, modes = loaded.plant_model, Modes(loaded, None, ())
    assert not modes.unsized
    tried = {fault["kind"] for mode in modes.listed for fault in mode.faults}
    suited = {kind.kind_name() for kind in all_kinds() if kind.targets(plant)}
    assert tried <= suited <= {*tried, "set-point", *["swap"] * (scenario == "evaporator-steps")}
    parts = [target for targets in plant.description.faults.values() for target in targets]
    assert {mode.target for mode in modes.listed} >= {
        *loaded.fitted_sensors,
        *plant.description.actuators,
        *parts,
    }
    with pytest.raises(coldloop.InputError, match="no target 'fann'"):
        Modes(loaded, None, ["fann"])


def test_harm_is_what_exceeds_the_reference_by_more_than_chance():
    reference = {
        "cop_loss": -0.1,
        "cut_outs": 1,
        "liquid_time": 0,
        "goods_warmth": 0,
        "charge_lost": 5,
        "p_gc_max": 9e6,
    }
    near = {
        "cop_loss": 0.02,
        "cut_outs": 1,
        "liquid_time": 600,
        "goods_warmth": 1800,
        "charge_lost": 6,
        "p_gc_max": 12e6,
    }
    assert not worse(near, reference) and not worse(dict.fromkeys(near), reference)
    for name in near.keys() - {"p_gc_max"}:
        assert [e.kpi for e in worse(near | {name: near[name] + 1}, reference)] == [name]


def test_compare_says_when_a_controller_did_harm(write):
    write(
        "rash.py",
        "from controllers import Ignorant\n"
        "class Rash(Ignorant):\n"
        "    def step(self, time, measured):\n"
        "        return super().step(time, measured) | ({'cooler_valve': 0.0} if time > 100 else {})\n",
    )
    write("s.toml", 'extends = "steady"\nduration = 600\nexpect = []')
    words = ["compare", "s.toml", "--controllers", "ignorant,industrial,rash.py:Rash", "--jobs", 1]
    said = cli(*words, "--out", "out").stdout
    sentence = "Rash did harm beside ignorant: peak of mean cooler air"
    assert sentence in said and sentence in Path("out/report.html").read_text("utf-8")
    assert list(json.loads(cli(*words, "--json").stdout)["harm"]) == ["Rash"]
