import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyfunnel
import pytest

import coldloop
from harness._commands.regress import finding
from harness._commands.regress.differences import envelope

BASE = 'extends = "gas-cooler-step"\nduration = "2500 s"\ncontrollers = ["handling"]\nexpect = []\n'
FAULT = '[[faults]]\nkind = "step"\ntarget = "T_gc_out"\nsize = "-5 K"\nstart = "1500 s"\n'


@pytest.fixture(scope="module")
def accepted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accepted")
    (folder / "step.toml").write_text(BASE + FAULT)
    assert coldloop.regress(folder, accept=True, out=folder / "out").passed
    return folder / "step.toml"


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_another_solver_tolerance_stays_green(accepted, tolerance):
    assert coldloop.regress(accepted, set={"tolerance": tolerance}).passed


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        ({"control.fan.gain": 0.015}, "command/fan"),
        ({"control.diagnosis.threshold": 10}, "detection_delay"),
        ({"parameters.UA_gc_air": 0.95 * 24.8e3}, "command/fan"),
        ({"control.diagnosis.accommodate": False}, "true/p_rec"),
        ({"faults.0.size": "5 K"}, "measured/T_gc_out"),
    ],
    ids=[
        "fan gain halved",
        "threshold tenfold",
        "5 % less conductance",
        "no accommodation",
        "sign flipped",
    ],
)
def test_it_catches(accepted, change, subject):
    (case,) = coldloop.regress(accepted, set=change).cases
    assert case.status == "changed"
    assert any(problem.startswith(subject) for problem in case.problems), case.problems


def test_the_life_of_a_baseline(command, tank):
    missing = command("regress", ".")
    assert missing.returncode == 1 and "is missing" in missing.stdout
    assert command("regress", ".", "--accept").returncode == 0
    assert Path("level-reads-low.baseline.json").stat().st_size < 10_000
    assert command("regress", tank).returncode == 0

    tank.write_text(tank.read_text().replace('"10 min"', '"12 min"'))
    red = command("regress", tank, "--out", "out", "--junit", "junit.xml")
    assert red.returncode == 1 and "true/level: leaves its tube between 0:10:" in red.stdout
    assert "true/level" in ElementTree.parse("junit.xml").find(".//failure").text
    assert "Red: 1 changed" in Path("out/summary.md").read_text()
    assert '"name":"tube"' in Path("out/report.html").read_text("utf-8")
    assert Path("out/level-reads-low.pi.h5").exists()

    assert "true/level: leaves" in command("regress", tank, "--accept").stdout
    assert coldloop.regress(tank).passed


def test_finding_no_scenario_is_a_failure(command):
    assert command("regress", ".").returncode == 1


def test_crashes_hangs_and_bad_files_are_reported_and_the_rest_go_on(heater, write):
    write("crash.toml", 'extends = "warm-up"\nparameters.crash_at = 10')
    write("hang.toml", 'extends = "warm-up"\nparameters.hang_at = 10')
    write("<b>|bad.toml", 'extends = "warm-up"\n"<i>\\u0007" = 1')
    regression = coldloop.regress(".", accept=True, timeout=2)
    statuses = {case.scenario: case.status for case in regression.cases}
    assert statuses == {
        "crash": "failed",
        "hang": "failed",
        "<b>|bad": "invalid",
        "warm-up": "passed",
    }
    assert [file.name for file in Path().glob("*.json")] == ["warm-up.baseline.json"]
    assert len(ElementTree.parse(regression.folder / "junit.xml").findall(".//error")) == 3
    assert "&lt;b&gt;\\|bad" in (regression.folder / "summary.md").read_text()
    assert "<b>|bad" not in (regression.folder / "report.html").read_text("utf-8")


def test_a_damaged_baseline_is_named(tank, write):
    write("level-reads-low.baseline.json", json.dumps({"format": 1, "controllers": {"pi": {}}}))
    (case,) = coldloop.regress(tank).cases
    assert case.status == "invalid" and "is damaged" in case.problems[0]


def test_the_tube_is_the_one_that_pyfunnel_builds():
    time, values = np.arange(50.0), np.random.default_rng(0).standard_normal(50).cumsum()
    for slack in (0.3, 2.5):
        pyfunnel.compareAndReport(time, values, time, values, "funnel", atolx=slack, atoly=0.1)
        for name, bound, sign in zip(
            ("lower", "upper"), envelope(time, values, slack), (-1, 1), strict=True
        ):
            theirs = np.loadtxt(f"funnel/{name}Bound.csv", delimiter=",", skiprows=1)
            assert bound + 0.1 * sign == pytest.approx(np.interp(time, *theirs.T), abs=1e-4)


def test_a_wheels_own_baselines_are_never_rewritten(monkeypatch, write):
    installed = write("site/scenarios/calm.toml", "format = 1\nduration = 5\n").resolve()
    monkeypatch.setattr(finding, "SCENARIOS", installed.parent)
    monkeypatch.setattr(finding, "IS_CHECKOUT", False)
    with (
        pytest.warns(UserWarning, match=r"no folder \./scenarios"),
        pytest.raises(coldloop.InputError, match="baseline of 'calm' inside coldloop's install"),
    ):
        coldloop.regress(accept=True)
    assert list(installed.parent.iterdir()) == [installed]
    own = write("own.toml", 'extends = "site/scenarios/calm.toml"')
    assert coldloop.regress(own, accept=True).passed and Path("own.baseline.json").exists()
