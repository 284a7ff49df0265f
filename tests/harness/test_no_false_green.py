"""Nothing passes unjudged, in any command."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import coldloop
from harness._common.controller_names import ControllerSpec
from harness._execute.journal import Journal
from harness._execute.local import carry_out
from harness._judge.outcome import Outcome
from harness._plan.jobs import Jobs
from harness._read.scenario.reading import load_scenario

PACK = "class Pack:\n    def step(self, time, measured):\n        return {}\n"
CLOCK = """class Clock:
    def __init__(self):
        self.findings = []
    def step(self, time, measured):
        self.diagnosis = {"alarm": float(time == 14 or measured["level"] < 0.5 and time >= 20)}
        self.findings += [{"suspects": ["level"]}] * (time == 14)
        self.findings += [{"suspects": ["pump"]}] * (time in (15, 16))
        return {}
"""
IMPOSSIBLE = {"signal": "level", "max": "-1 m"}
POSSIBLE = {"signal": "level", "max": "9 m"}
FAULT = {"kind": "step", "target": "level", "size": "-0.1 m", "start": 10}


@pytest.fixture
def scenario(tank, write):
    write("pack.py", PACK)
    write("clock.py", CLOCK)
    write("c.toml", 'format = 1\nscenario = "s.toml"\nsamples = 2\nsample.step.choices = [1, 2]\n')

    def scenario(*expect, **more):
        keys = {"format": 1, "plant": "tank.plant.toml", "duration": 30, "faults": [FAULT]}
        keys |= {"baseline": {"required": False}, "expect": list(expect)}
        return write("s.toml", tomli_w.dumps(keys | more))

    return scenario


def verdicts_and_passed(command, controller, strict):
    """As the command reports them. A refusal is no pass."""
    own, options = [controller] * bool(controller), {"strict": strict}
    batch = options | {"controllers": own, "jobs": 1}
    if command == "run":
        result = coldloop.run("s.toml", controller, **options)
    elif command == "compare":
        result = coldloop.compare("s.toml", own, jobs=1, **options)
    elif command in ("regress", "subject"):
        alone = {"subject": controller, "controllers": ()} if command == "subject" else {}
        result = coldloop.regress("s.toml", **batch | alone)
        return [verdict for _, verdict in result.verdicts], result.passed
    elif command == "campaign":
        result = coldloop.campaign("c.toml", force=True, **batch)
        return [each.worst for each in result.expectations], result.passed
    else:
        result = coldloop.search("c.toml", budget=8, force=True, **batch)
        return [each.verdict for each in result.closest] + result.not_judged, result.passed
    return result.verdicts, result.passed


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["run", "compare", "regress", "subject", "campaign", "search"]),
    st.sampled_from([None, "pi", "pack.py:Pack", "A=pack.py:Pack"]),
    st.sampled_from([None, "pi", "handling", "subject", "pack.py:Pack", "pack.py:Pak", "x.fmu"]),
    st.sampled_from(
        [
            IMPOSSIBLE,
            {"kpi": "healthy_time", "max": -1},
            {"kpi": "healthy_time", "against": "other.py:Other", "min": 99},
            {"kpi": "cop_loss", "max": -9},
        ]
    ),
    st.booleans(),
    st.booleans(),
)
def test_an_impossible_expectation_never_passes_in_silence(
    scenario, command, controller, named, impossible, has_another, strict
):
    marked = impossible | {"requirement": "R"} | ({"controller": named} if named else {})
    scenario(marked, *[POSSIBLE] * has_another)
    try:
        verdicts, passed = verdicts_and_passed(command, controller, strict)
    except coldloop.InputError as refusal:
        assert command == "search" and "expect" in str(refusal)
        return
    own = [verdict for verdict in verdicts if verdict.requirement == "R"]
    assert own and not any(verdict.passed for verdict in own)
    is_left_out_by_choice = named == "pi" and command in ("run", "compare")
    if strict or not (has_another or is_left_out_by_choice):
        assert not passed


@pytest.mark.parametrize("command", ["run", "compare", "regress", "search"])
def test_a_misspelt_controller_is_red(scenario, command):
    scenario(POSSIBLE, POSSIBLE | {"controller": "pack.py:Pak"})
    verdicts, passed = verdicts_and_passed(command, "pack.py:Pack", False)
    assert not passed and "Is it meant to be pack.py:Pack?" in verdicts[-1].found


def test_what_is_not_judged_reaches_every_output(scenario, write):
    file = scenario(POSSIBLE, IMPOSSIBLE | {"controller": "theirs.py:Theirs"})
    write("s.baseline.json", json.dumps({"format": 1, "controllers": {}}))
    coldloop.regress(file, controllers=["pack.py:Pack"], accept=True)
    regression = coldloop.regress(file, out="out")
    assert regression.passed
    assert [case.controller for case in regression.not_judged] == ["theirs.py:Theirs", "Pack"]
    skipped = ElementTree.parse("out/junit.xml").findall(".//skipped")
    assert [each.text.partition(", ")[0] for each in skipped] == [
        "expected true/level ≤ -1 m",
        "expected its baseline",
    ]
    for name in ("summary.md", "report.html", "results.json"):
        assert "theirs.py:Theirs was not run" in Path("out", name).read_text("utf-8")
    assert not coldloop.regress(file, strict=True).passed

    stored = coldloop.Result(coldloop.run(file).file)
    assert [verdict.passed for verdict in stored.verdicts] == [True, None]
    assert "theirs.py:Theirs was not run" in coldloop.report(stored).read_text("utf-8")


def test_a_suite_that_has_lost_its_controller_is_red(scenario):
    file = scenario(POSSIBLE | {"controller": "pack.py:Pack"})
    assert coldloop.regress(file, controllers=["pack.py:Pack"]).passed
    assert [case.status for case in coldloop.regress(file).cases] == ["passed", "changed"]


def test_a_scenario_with_nothing_to_judge_is_red(scenario):
    (case,) = coldloop.regress(scenario()).cases
    assert case.status == "changed" and "neither an expectation nor a baseline" in case.problems[0]


def test_a_shipped_scenario_runs_with_any_controller():
    result = coldloop.run("steady", "ignorant", set={"duration": 5})
    assert result.passed and [verdict.passed for verdict in result.verdicts] == [None]
    assert not coldloop.run("steady", set={"duration": 5, "expect.0.controller": "a.py:A"}).passed


def test_a_stepped_run_has_no_reference_runs(scenario):
    with coldloop.start(scenario({"kpi": "cop_loss", "max": -9})) as live:
        while not live.done:
            live.step()
    assert not live.result.passed and "needs another run" in live.result.verdicts[0].found


def test_a_run_that_stops_early_has_passed_nothing(scenario):
    with coldloop.start(scenario(POSSIBLE)) as live:
        live.step()
    assert [verdict.passed for verdict in live.result.verdicts] == [None]


@pytest.mark.parametrize(
    ("expected", "more", "words"),
    [
        (POSSIBLE | {"after": {"fault": 3, "optional": True}, "within": 5}, {}, "has 1 faults"),
        (POSSIBLE | {"after": "fault", "within": 5, "start": 20}, {}, "could never be tested"),
        ({"kpi": "cop_loss", "max": 1}, {"faults": []}, "has no fault"),
    ],
)
def test_what_could_never_be_judged_is_refused(scenario, expected, more, words):
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check(scenario(expected, **more))


def test_a_campaign_gives_each_run_its_verdicts(scenario, write):
    scenario({"signal": "measured/level", "min": "0.5 m"})
    write("c.toml", 'format = 1\nscenario = "s.toml"\nsweep."faults.0.size" = [-0.1, -0.9]\n')
    result = coldloop.campaign("c.toml", jobs=1)
    table = result.table
    assert table["verdict_0"].tolist() == ["pass", "", "FAIL", ""]
    assert table["margin_0"][0] - table["margin_0"][2] == pytest.approx(0.8, abs=0.1)
    assert result.headline.startswith("1 of 2 judged runs broke an expectation")
    assert (result.failed, result.passed) == (0, False)


def test_an_alarm_that_also_comes_without_the_fault_is_no_detection(scenario):
    kpis = ("detection_delay", "finding_delay")
    file = scenario(*({"controller": "subject", "kpi": kpi, "max": 15} for kpi in kpis))
    result = coldloop.run(file, "clock.py:Clock")
    for each in (result, coldloop.Result(result.file)):
        assert [verdict.found for verdict in each.verdicts] == [
            "no value: it also comes without the fault"
        ] * 2
    summary = coldloop.campaign("c.toml", subject="clock.py:Clock", jobs=1).summary
    assert summary["Detection probability"]["Clock"].startswith("0 %")
    assert summary["Runs with a wrong finding"]["Clock"].startswith("100 %")

    later = coldloop.run(file, "clock.py:Clock", set={"faults.0.size": -0.9})
    assert later.kpis["detection_delay"] == 10


def test_a_regression_that_is_stopped_leaves_red_files(scenario, write):
    file = scenario(POSSIBLE)
    assert coldloop.regress(file, out="out", junit="j.xml").passed
    write("slow.py", "import pathlib, time\npathlib.Path('begun').touch()\ntime.sleep(60)")
    options = ["--controller", "slow.py:C", "--out", "out", "--junit", "j.xml"]
    process = subprocess.Popen([sys.executable, "-m", "coldloop", "regress", file, *options])
    while not Path("begun").exists():
        assert process.poll() is None
        time.sleep(0.02)
    with pytest.raises(coldloop.InputError, match="another command is running"):
        coldloop.regress(file, out="out")
    process.send_signal(signal.SIGKILL)
    process.wait()
    for name in ("out/junit.xml", "j.xml", "out/summary.md", "out/report.html", "out/results.json"):
        assert "has not come to its end" in Path(name).read_text("utf-8")


def test_a_run_that_met_a_full_disk_is_made_again(scenario):
    class Writer:
        def step(self, time, measured):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    job = Jobs().job(load_scenario(scenario()), ControllerSpec.of(Writer))
    journal = Journal(Path("runs.jsonl"))
    journal["full"], journal["broken"] = carry_out(job, None), Outcome("failed", "it diverged")
    assert journal["full"].status == "failed"
    assert list(Journal(Path("runs.jsonl"))) == ["broken"]


@pytest.mark.parametrize("text", [r"'E12\x00'", r"'caf\udce9'", "'x' * 10**6", "Unprintable()"])
def test_no_text_of_an_exception_costs_the_reports(scenario, write, text):
    unprintable = "class Unprintable:\n    def __str__(self): raise TypeError\n"
    write("pack.py", unprintable + PACK.replace("return {}", f"raise ValueError({text})"))
    regression = coldloop.regress(scenario(), subject="pack.py:Pack", jobs=1)
    (error,) = ElementTree.parse(regression.folder / "junit.xml").findall(".//error")
    assert "ValueError" in error.text and "pack.py:5" in error.text and len(error.text) < 5000
    assert coldloop.Result(regression.cases[0].log).status == "failed"


def test_runs_at_the_same_time_get_names_of_their_own(scenario):
    file, names, both_begun = scenario(), [], threading.Barrier(2, timeout=60)

    class Waiting:
        def __init__(self):
            both_begun.wait()

        def step(self, time, measured):
            return {}

    threads = [
        threading.Thread(target=lambda: names.append(coldloop.run(file, Waiting).file.name))
        for _ in range(2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (
        sorted(names)
        == sorted(f.name for f in Path("results").iterdir())
        == ["s-Waiting-2.h5", "s-Waiting.h5"]
    )


def test_a_misspelt_key_of_a_kpi_is_the_only_complaint():
    keys = {"plant": "store", "duration": 60, "kpis": {"mine": {"signl": "true/p_gc"}}}
    with pytest.raises(coldloop.InputError, match="signl") as refusal:
        coldloop.check(keys)
    assert "\n" not in str(refusal.value)


def test_a_comparison_says_so_if_the_run_that_checks_an_alarm_fails(scenario, write):
    crash = "        assert time < 12 or measured['level'] < 0.5\n        self.diagnosis ="
    write("clock.py", CLOCK.replace("        self.diagnosis =", crash))
    file = scenario({"kpi": "detection_delay", "max": 15}, faults=[FAULT | {"size": -0.9}])
    with pytest.raises(coldloop.SimulationError, match="Clock is set against, own-no-faults"):
        coldloop.compare(file, ["pi", "clock.py:Clock"], jobs=1)
