"""Whatever a file says, only the command line and the Python API name a controller's code."""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import coldloop

NAMES = ["x.py:C", "x:C"]


@pytest.fixture(autouse=True)
def _never_run(write, _in_own_folder):
    write("x.py", f"open({str(Path('ran').resolve())!r}, 'w').close()\nclass C: ...")
    write("log.csv", "time,T\n0,300\n1,300\n2,300\n")
    write(
        "map.toml",
        'format = 1\nplant = "heater.plant.toml"\ntime.column = "time"\nsignals.T.column = "T"',
    )
    write("c.toml", 'format = 1\nscenario = "warm-up"\n')
    yield
    assert not Path("ran").exists()


def prepend(file, line):
    Path(file).write_text(f"{line}\n{Path(file).read_text()}")


USES = {
    "check": lambda: coldloop.check("warm-up.toml"),
    "run": lambda: coldloop.run("warm-up.toml"),
    "compare": lambda: coldloop.compare("warm-up.toml"),
    "campaign": lambda: coldloop.campaign("c.toml"),
    "replay": lambda: coldloop.replay("log.csv", "map.toml"),
    "list": lambda: coldloop.catalogue(plant="heater.plant.toml"),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_plant_description(heater, use, name):
    prepend("heater.plant.toml", f'controllers = ["{name}"]')
    with pytest.raises(coldloop.InputError, match="a file never runs code"):
        use()


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("warm-up.toml", 'controllers = ["x.py:C"]'),
        ("c.toml", 'controllers = ["x:C"]'),
        ("c.toml", 'set.plant = "heir.toml"'),
        ("c.toml", 'sweep."controllers.0" = ["x.py:C"]'),
        ("c.toml", 'sweep."controllers." = [["x.py:C"]]'),
        ("c.toml", 'samples = 1\nsample."controllers[0]".choices = ["x.py:C"]'),
    ],
)
def test_a_campaign_and_its_scenario(heater, write, file, line):
    write("parent.toml", 'extends = "heater.plant.toml"\ncontrollers = ["x.py:C"]')
    write("heir.toml", 'extends = "parent.toml"')
    if "0" in line:
        prepend(heater, 'controllers = ["pi"]')
    prepend(file, line)
    with pytest.raises(coldloop.InputError, match="a file never runs code"):
        coldloop.campaign("c.toml")


def test_regress_and_pytests_collection(heater, monkeypatch):
    prepend("heater.plant.toml", 'controllers = ["x.py:C"]')
    (case,) = coldloop.regress(".").cases
    assert case.status == "invalid" and "a file never runs code" in case.problems[0]
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "--collect-only", "-p", "coldloop._pytest_plugin"]
    assert "never runs code" in subprocess.run(command, capture_output=True, text=True).stdout


def test_an_expectation_a_baseline_and_a_stored_run_only_mention_it(heater, write):
    expectation = '[[expect]]\ncontroller = "x.py:C"\nsignal = "diagnosis/x"\nmax = 1\n'
    write(heater, heater.read_text().replace("3000", "5") + expectation)
    entry = {"duration": 5, "kpis": {}, "signals": {}}
    write(
        "warm-up.baseline.json",
        json.dumps({"format": 1, "controllers": dict.fromkeys(NAMES, entry)}),
    )
    assert [case.controller for case in coldloop.regress(heater, accept=True).cases] == [
        "pi",
        "x.py:C",
    ]
    file = coldloop.run(heater).file
    with h5py.File(file, "r+") as stored:
        stored.attrs["controller"] = "x.py:C"
        stored.attrs["scenario"] = f'controllers = ["x.py:C"]\n{stored.attrs["scenario"]}'
    assert coldloop.report([file], out="report.html").exists()
    assert coldloop.export(file, out="run.csv").exists()
