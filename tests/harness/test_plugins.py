"""Faults and KPIs of one's own work as the shipped ones do."""

import collections
import dataclasses
import importlib
import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import coldloop

PLUGIN = '''from typing import Annotated
import coldloop

@coldloop.fault("wet", acts_on="sensor")
def wet(value, now, size: float = 1.0, above: float = 0.0):
    """The reading is low while the pump runs."""
    return value - size if now["command/pump"] > above else value

@coldloop.fault("tired", acts_on="actuator", targets=["pump"])
class Tired:
    def __init__(self, after: Annotated[float, "s"]):
        self.left = after
    def __call__(self, value, now):
        self.left -= now.step
        return value if self.left >= 0 else 0.0

@coldloop.kpi("misreading", unit="mm")
def misreading(run):
    return 1000 * abs(run["measured/level"] - run["level"]).max()
'''
SCENARIO = """format = 1
plant = "tank.plant.toml"
duration = 40
sensors.level = { noise = 0, resolution = 0, lag = 0 }
faults = [{ kind = "wet", target = "level", size = "20 cm", start = 10, ramp = 4 }]
expect = [{ kpi = "misreading", max = "25 cm" }]
"""
OWN = {"plugins": ["own.py"]}


@pytest.fixture
def scenario(tank, write):
    write("own.py", PLUGIN)
    return write("s.toml", SCENARIO)


def test_a_fault_and_a_kpi_in_a_run_that_then_opens_without_them(scenario):
    result = coldloop.run(scenario, **OWN)
    error = result["level"] - result["measured/level"]
    assert error[9:16] == pytest.approx([0, 0, 0.05, 0.1, 0.15, 0.2, 0.2])
    Path("own.py").unlink()
    stored = coldloop.Result(result.file)
    assert stored.kpis["misreading"] == pytest.approx(0.2)
    assert stored.verdicts[0].margin == pytest.approx(0.05) and stored.verdicts[0].unit == "m"
    assert "--plugin own.py" in coldloop.report(stored).read_text("utf-8")


def test_a_class_has_memory_and_a_saved_state_keeps_it(scenario):
    tired = {"kind": "tired", "after": "0.1 min"}
    with coldloop.start(scenario, set={"faults": [tired]}, **OWN) as live:
        live.step({"pump": 1})
        state = live.save()
        first = [live.step()["level"] for _ in range(12)]
        live.restore(state)
        assert [live.step()["level"] for _ in range(12)] == first
    assert np.argmax(first) == 4


def test_a_function_of_the_callers_own(scenario):
    @coldloop.kpi("last_time", unit="s")
    def last_time(run):
        return run.time[-1]

    assert coldloop.run(scenario, plugins=["own.py", last_time]).kpis["last_time"] == 40


def test_in_list_check_and_the_schema(scenario):
    listed = coldloop.catalogue(plant="tank.plant.toml", **OWN)
    assert listed["faults"][-2] == {
        "name": "wet",
        "acts on": "sensors",
        "keys": "size, above",
        "description": "The reading is low while the pump runs.",
    }
    assert listed["kpis"][-1]["name"] == "misreading"
    resolved = coldloop.check(scenario, **OWN)
    assert resolved["faults"][0]["size"] == pytest.approx(0.2)
    jsonschema.validate({"faults": resolved["faults"]}, coldloop.schema(**OWN))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"faults": resolved["faults"]}, coldloop.schema())


def test_in_baselines_campaigns_and_search(scenario, write):
    assert coldloop.regress(scenario, accept=True, **OWN).passed
    (case,) = coldloop.regress(scenario, set={"faults.0.size": 0.1}, **OWN).cases
    assert any(problem.startswith("misreading: 0.1 m, was 0.2 m") for problem in case.problems)
    sizes = 'sample."faults.0.size" = { low = "0.1 m", high = "0.5 m" }'
    write("c.toml", f'format = 1\nscenario = "s.toml"\nsamples = 2\n{sizes}\n')
    table = coldloop.campaign("c.toml", jobs=1, **OWN).table
    assert table["misreading"][::2] == pytest.approx(table["faults.0.size"][::2])
    (broken,) = coldloop.search("c.toml", budget=12, jobs=1, **OWN).broken
    assert broken.command.endswith("--plugin own.py")
    assert not coldloop.run(broken.file, **OWN).passed


def test_from_an_installed_package_and_in_pytest(scenario, write, monkeypatch):
    write("site/own_faults.py", PLUGIN)
    write("site/own-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: own\nVersion: 1\n")
    write("site/own-1.dist-info/entry_points.txt", "[coldloop.plugins]\nown = own_faults\n")
    options = "-p", "no:cacheprovider", "--coldloop-plugin", "own.py"
    subprocess.run([sys.executable, "-m", "pytest", "-q", *options, scenario], check=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    printed = subprocess.check_output([sys.executable, "-m", "coldloop", "run", scenario, "--json"])
    assert json.loads(printed)["passed"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'now["command/pump"]',
            'now["command/pmp"]',
            r"'wet' raised .*'command/pump'.*\n.*own.py:7",
        ),
        ("return value - size if", "return None if", "'wet' returned None"),
        ('run["level"]', 'run["levl"]', r"the KPI 'misreading' raised .*\n.*own.py:19"),
    ],
)
def test_an_exception_names_the_users_line_and_keeps_the_log(scenario, write, old, new, words):
    write("own.py", PLUGIN.replace(old, new))
    with pytest.raises(coldloop.SimulationError, match=words) as failure:
        coldloop.run(scenario, **OWN)
    assert coldloop.Result(failure.value.file).status == "failed"


@pytest.mark.parametrize(
    ("changes", "plugin", "words"),
    [
        ({}, None, "load that with --plugin"),
        ({"faults": []}, None, "load that with --plugin"),
        ({"plugins": ["own.py"]}, None, "there is no key 'plugins'"),
        ({"faults.0.size": "1 K"}, PLUGIN, "wrong dimension"),
        ({"faults.0.sise": 1}, PLUGIN, "Did you mean 'size'"),
        ({"faults.0.above": "3 degC"}, PLUGIN, "a level or a difference"),
        ({"faults.0": {"kind": "tired"}}, PLUGIN, "after: is missing"),
        ({}, PLUGIN.replace('"wet"', '"step"'), "'step', which is taken"),
        ({}, PLUGIN.replace("above: float", "start: float"), "`start` is taken"),
        ({}, "x = 1", "has no @coldloop.fault"),
        ({}, "x = 1 / 0", "ZeroDivisionError.*\n.*own.py:1"),
    ],
)
def test_what_is_refused(scenario, write, changes, plugin, words):
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check(scenario, set=changes, plugins=[write("own.py", plugin)] if plugin else [])


def test_keys_and_memory_as_python_programmers_write_them(scenario):
    @coldloop.fault("late")
    @coldloop.fault("slow", acts_on="actuator")
    class Late:
        def __init__(self, samples=3, weights=(1.0, 0.0)):
            self.values, self.weights = collections.deque(maxlen=samples), weights

        def __call__(self, value, now):
            self.values.append(value)
            return np.polyval(self.weights, self.values[0])

    @coldloop.fault("low")
    @dataclasses.dataclass
    class Low:
        size: float = "2 cm"
        seen: list = dataclasses.field(default_factory=list)

        def __call__(self, value, now):
            self.seen.append(value)
            return value - self.size

    late = {"kind": "late", "target": "level", "samples": 2, "weights": [1, 0.1]}
    faults = [late, {"kind": "low", "target": "level"}, {"kind": "slow"}]
    result = coldloop.run(scenario, set={"faults": faults, "expect": []}, plugins=[Late, Low])
    assert result["measured/level"][1:] == pytest.approx(result["level"][:-1] + 0.08)


@pytest.mark.parametrize("form", ["function", "module", "installed"])
def test_a_campaign_reuses_no_run_of_a_plugin_that_may_have_changed(
    scenario, write, monkeypatch, form
):
    write("c.toml", 'format = 1\nscenario = "s.toml"\nfault_free = false\n')
    name = f"own_{form}"
    file = write(f"{'site-packages/' * (form == 'installed')}{name}.py", PLUGIN)
    monkeypatch.syspath_prepend(file.parent.resolve())
    module = importlib.import_module(name)
    plugins = [module.wet, module.misreading] if form == "function" else [name]
    assert coldloop.campaign("c.toml", plugins=plugins, jobs=1).passed
    write(file, PLUGIN.replace("value - size", "value - 2 * size"))
    with pytest.raises(coldloop.InputError, match="before a change"):
        coldloop.campaign("c.toml", plugins=plugins, jobs=1)
