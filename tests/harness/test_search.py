"""`search`: finding, shrinking, and the file that it leaves."""

import json
import shutil
import statistics
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import coldloop
from harness._commands.search.steering import Steering
from harness._commands.search.surrogate import Surrogate

SPILL = """
extends = "level-reads-low.toml"
duration = "600 s"
faults = [
    { kind = "step", target = "T_water", size = "3 K", start = "100 s" },
    { kind = "step", target = "level", size = "-20 cm", start = "200 s" },
    { kind = "lost-gain", loss = 0.1, start = "150 s" },
]
"""
SIZES = '"faults.1.size" = { low = "-60 cm", high = "-10 cm" }\n"parameters.area" = { low = 1, high = 3 }'
ALARMED = """
class Alarmed:
    '''Notices a jump of the level of more than 15 cm.'''
    def __init__(self):
        self.last, self.diagnosis = None, {"alarm": 0.0}
    def step(self, time, measured):
        if self.last is not None and abs(measured["level"] - self.last) > 0.15:
            self.diagnosis["alarm"] = 1.0
        self.last = measured["level"]
        return {"pump": 0.45}
"""


@pytest.fixture
def campaign(tank, write):
    def campaign(*expected, sample=SIZES, top=""):
        write("spill.toml", SPILL + "".join(f"[[expect]]\n{each}\n" for each in expected))
        return write("hunt.toml", f'format = 1\nscenario = "spill.toml"\n{top}\n[sample]\n{sample}')

    return campaign


def read(file):
    return tomllib.loads(Path(file).read_text("utf-8"))


def test_it_finds_shrinks_and_writes_a_scenario_that_fails_from_any_folder(campaign, command):
    never = 'signal = "T_water"\nmax = "40 degC"'
    file = campaign(never, 'signal = "level"\nmax = "1.6 m"\nlongest = "30 s"')
    done = command("search", file, "--out", "found", "--json")
    told = json.loads(done.stdout)
    assert done.returncode == 1 and "broken: pi" in done.stderr
    assert told["broken"][0]["is_shrunk"] and told["broken"][0]["verdict"]["margin"] < 0

    page = Path("found/report.html").read_text("utf-8")
    assert f"Broken, after {told['broken'][0]['found_after']} runs" in page
    assert "Against parameters.area" in page and "Margin, s" in page

    found, worst = read("found/found.toml"), read(told["worst"])
    (fault,) = worst["faults"]
    sizes = [float(each["size"].split()[0]) for each in (found["faults"][1], fault)]
    assert fault["target"] == "level" and sizes[0] <= sizes[1] < -35
    assert float(worst["duration"].split()[0]) < 450 and len(worst["expect"]) == 1

    project = shutil.copytree(".", Path.cwd().with_name(f"{Path.cwd().name}-clone"))
    Path("tank.fmu").unlink()
    rerun = command("run", project / "found/worst.toml", "--json", cwd="found")
    assert rerun.returncode == 1
    assert json.loads(rerun.stdout)["expectations"] == [told["broken"][0]["verdict"]]


def test_it_is_the_same_for_any_jobs_and_after_an_interruption(campaign):
    file = campaign('signal = "level"\nmax = "1.78 m"')
    whole = coldloop.search(file, jobs=1, out="whole")

    def interrupt(done, total):
        if done == 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        coldloop.search(file, jobs=2, out="parts", progress=interrupt)
    short = coldloop.search(file, jobs=2, out="parts", budget=whole.broken[0].found_after + 1)
    assert short.reused == 7 and not short.broken[0].is_shrunk
    assert not coldloop.run(short.worst).passed
    resumed = coldloop.search(file, jobs=2, out="parts")
    assert (resumed.reused, resumed.runs) == (short.runs, whole.runs)
    for name in ("worst.toml", "cases.csv"):
        assert Path("parts", name).read_text() == Path("whole", name).read_text()

    for changed in ({"seed": 1}, {"controllers": ["on_off.py:OnOff"]}):
        with pytest.raises(coldloop.InputError, match="another campaign"):
            coldloop.search(file, out="parts", **changed)
    campaign('signal = "level"\nmax = "2.5 m"')
    with pytest.raises(coldloop.InputError, match="before a change"):
        coldloop.search(file, out="parts")
    assert not coldloop.search(file, out="parts", force=True, budget=2).broken
    assert not Path("parts/worst.toml").exists()


def test_finding_nothing_gives_the_closest_case_and_claims_no_proof(campaign, command):
    file = campaign('signal = "level"\nmax = "2.5 m"\nlongest = "30 s"')
    done = command("search", file, "--budget", 14, "--out", "out", "--jobs", 1)
    assert done.returncode == 0 and "no proof" in done.stdout and "14 runs" in done.stdout
    # The margin is 30 s throughout, so it is the level's distance that has led there.
    assert read("out/closest.toml")["faults"][1]["size"] == "-60 cm"
    assert not Path("out/worst.toml").exists()


@pytest.mark.parametrize(
    "expected",
    [
        'kpi = "detection_delay"\nmax = "200 s"',
        'signal = "diagnosis/alarm"\nmin = 1\nafter = { fault = 1 }\nwithin = "10 s"',
        'signal = "diagnosis/alarm"\nmin = 1\nstart = "300 s"',
    ],
)
def test_a_missed_fault_is_not_shrunk_to_none(campaign, write, expected):
    write("alarmed.py", ALARMED)
    own = "alarmed.py:Alarmed"
    sample = '"faults.1.size" = { choices = ["-30 cm", "-8 cm", "-5 cm"] }'
    result = coldloop.search(
        campaign(f'controller = "{own}"\n{expected}', sample=sample), controllers=[own], jobs=1
    )
    (fault,) = read(result.worst)["faults"]
    assert fault["target"] == "level" and fault["size"] in ("-8 cm", "-5 cm")
    assert result.broken[0].command.endswith(f"--controller {own}")
    assert not coldloop.run(result.worst, own).passed
    assert coldloop.run(result.worst, own, set={"faults.0.size": "-30 cm"}).passed


def test_a_failure_that_needs_no_fault_loses_them_all(campaign):
    file = campaign(
        'signal = "level"\nmin = "0.9 m"\nstop = "90 s"',
        sample='"parameters.hole" = { low = 0.001, high = 0.012 }',
    )
    worst = read(coldloop.search(file, jobs=1).worst)
    assert "faults" not in worst and float(worst["duration"].split()[0]) <= 100


def test_the_file_keeps_the_fmu_that_was_passed(campaign, write):
    write("Deep.mo", Path("Tank.mo").read_text().replace("0.04*pump", "0.04*pump + 0.03"))
    coldloop.build("Tank", source="Deep.mo", out="deep.fmu")
    file = campaign('signal = "level"\nmax = "1.9 m"', top='set.duration = "210 s"')
    result = coldloop.search(file, fmu="deep.fmu", budget=6, jobs=1)
    assert not coldloop.run(result.worst).passed
    assert coldloop.run(result.worst, fmu="tank.fmu").passed


@pytest.mark.parametrize(
    "expected",
    [
        'kpi = "cop"\nagainst = "ignorant"\nrelative = true\nmin = "50 %"',
        'kpi = "cop_loss"\nmax = -1',
    ],
)
def test_a_comparison_fails_under_run_as_in_the_search(write, expected):
    write(
        "short.toml",
        'extends = "healthy"\nduration = "60 s"\ncontrollers = ["ignorant", "rls-em", "handling"]\n'
        'faults = [{ kind = "step", target = "T_gc_out", size = "-5 K", start = "10 s" }]\n'
        f'[[expect]]\ncontroller = "rls-em"\n{expected}',
    )
    file = write(
        "c.toml", 'format = 1\nscenario = "short"\nsweep."faults.0.size" = ["-5 K", "5 K"]'
    )
    result = coldloop.search(file, jobs=1, budget=6)
    assert coldloop.run(result.worst).verdicts == [result.broken[0].verdict]
    assert result.broken[0].verdict.margin < 0


def test_it_can_go_on_to_the_other_expectations(campaign):
    file = campaign(
        'signal = "level"\nmax = "1.5 m"',
        'signal = "level"\nmin = "0.7 m"',
        sample='"faults.1.size" = { low = "-60 cm", high = "60 cm" }',
    )
    result = coldloop.search(file, keep_going=True, jobs=1)
    assert [each.file.name for each in result.broken] == ["worst.toml", "worst-2.toml"]
    signs = [read(each.file)["faults"][0]["size"][0] == "-" for each in result.broken]
    assert signs == [True, False]


def test_an_event_that_happens_in_no_case_does_not_pass(campaign):
    expected = 'signal = "pump"\nmax = 0.9\nwithin = "200 s"\nafter = {{ signal = "level", above = "{} m" }}'
    result = coldloop.search(campaign(expected.format(2.5)), budget=6, jobs=1, out="never")
    assert result.closest[0].tested == 0 and not coldloop.run(result.worst).passed
    result = coldloop.search(campaign(expected.format(1.5)), budget=6, jobs=1, out="sometimes")
    assert not result.broken and 0 < result.closest[0].tested < 6


def test_failed_runs_and_invalid_combinations_are_told(campaign, command):
    sample = (
        '"faults.1.size" = { choices = ["-10 cm", "-3 m"] }\n'
        '"faults.1.start" = { choices = ["10 s", "200 s"] }\n'
        '"faults.1.stop" = { choices = ["100 s", "500 s"] }\n'
    )
    file = campaign('signal = "T_water"\nmax = "40 degC"', sample=sample)
    done = command("search", file, "--out", "out", "--json", "--jobs", 1)
    told = json.loads(done.stdout)
    assert (done.returncode, told["cases"], len(told["invalid"])) == (3, 6, 2)
    assert "outside the model's valid range" in told["failed"][0]
    with pytest.raises(coldloop.SimulationError):
        coldloop.run("out/failed.toml")


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        ("", {}, "has nothing to search"),
        ('"faults.1.sise" = { low = 0, high = 1 }', {}, "Did you mean 'size'"),
        ('"faults.1.target" = { choices = ["level", "levl"] }', {}, "levl"),
        ('"faults.2.loss" = { low = 0, high = 2 }', {}, "must be at most 1"),
        (SIZES, {"controllers": ["on_off.py:OnOff"]}, "expects nothing of on_off.py:OnOff"),
        (SIZES, {"budget": 0}, "--budget"),
    ],
)
def test_what_is_refused_before_any_run(campaign, sample, options, message):
    file = campaign('controller = "pi"\nsignal = "level"\nmax = "2 m"', sample=sample)
    with pytest.raises(coldloop.InputError, match=message):
        coldloop.search(file, **options)
    assert not Path("results").exists()


def test_the_surrogates_gradient():
    random = np.random.default_rng(0)
    positions = np.column_stack([random.random((12, 2)), random.integers(3, size=12) / 3])
    surrogate = Surrogate(positions, random.random(12), np.array([False, False, True]))
    squares, logs = surrogate._squares(positions), np.array([-1, 0.2, -0.5, 0.3, -3])
    numeric = optimize.approx_fprime(logs, lambda x: surrogate._misfit(x, squares)[0], 1e-7)
    assert surrogate._misfit(logs, squares)[1] == pytest.approx(numeric, abs=1e-4)


def test_steering_finds_a_small_ball_although_another_margin_is_always_zero():
    def runs(seed):
        steering, positions, margins = Steering([0] * 5, [False] * 5, seed), [], []
        while min(margins, default=0) >= 0 and len(margins) < 60:
            for x in steering.batch(positions, [np.zeros(len(margins)), np.array(margins)]):
                positions.append(x)
                margins.append(np.linalg.norm(x[:3] - [0.3, 0.8, 0.6]) - 0.1)
        return len(margins)

    # The ball fills 0.42 % of the cube, so that half of all random searches need over 165 runs.
    assert statistics.median(map(runs, range(5))) <= 165 / 5


def test_the_weather_is_found_from_a_folder_outside_the_project(tank, write, tmp_path_factory):
    write("site/weather.csv", "time [s];temperature [°C]\n0;10\n600;40\n")
    write(
        "site/warm.toml",
        'extends = "../level-reads-low.toml"\nduration = "300 s"\nfaults = []\n'
        'ambient = { kind = "file", path = "weather.csv" }\nlog.every = 100\n'
        'expect = [{ signal = "T_water", max = "22 degC", longest = "5 s" }]',
    )
    file = write(
        "site/c.toml",
        'format = 1\nscenario = "warm"\nseeds = 2\nsample."ambient.start" = { low = 0, high = 290 }',
    )
    result = coldloop.search(file, out=tmp_path_factory.mktemp("elsewhere"), jobs=1)
    moved = shutil.copy(result.worst, tmp_path_factory.mktemp("moved"))
    assert coldloop.run(moved).verdicts == [result.broken[0].verdict]
    assert "beyond for" in result.broken[0].verdict.found
