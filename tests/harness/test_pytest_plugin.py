"""The plugin runs scenarios, and leaves everything else of a project alone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from coldloop._recognition import SCENARIO_KEYS, is_scenario
from harness._commands.regress.finding import scenarios_in
from harness._common.paths import SCENARIOS
from harness._read.scenario.model import Scenario

OWN_TEST = """import harness, controllers
def test_they_are_the_projects():
    assert harness.own and controllers.own
"""
FOREIGN = [
    'format = "mp4"\nduration = 30',
    'format = 1\nduration = 30\ncodec = "h264"',
    'extends = "other.toml"\nformat = "json"',
    'extends = "missing.toml"',
    'duration = "30s"\n[[faults]]\nkind = "latency"',
    "format = 2\n[expect]\nstatus = 200",
    "duration = {{ template }}",
    'text = """\nformat = 1\nduration = 5\n"""',
    "[job]\nformat = 1\nduration = 5",
]
OUR_OTHER_FILES = [
    'format = 1\nextends = "booster"\nsource = "Rack.mo"',
    'format = 1\nextends = "booster"\n[sensors.T]\nnoise = 1',
    'format = 1\nextends = "rack.toml"\n[sensors.T]\nnoise = 1',
    'format = 1\nextends = "rack.toml"\nwatched = []',
    'format = 1\nscenario = "steady"\n[set]\nduration = 5',
    'format = 1\n[time]\ncolumn = "t"\n[signals.T]\ncolumn = "T"\n[[faults]]\nstart = 5',
]
SCENARIO_TEXTS = [
    'format = 1\nduration = "1 h"',
    'format = 1\ndurration = "1 h"',
    "format\u00a0= 1 # one\r\n  'duration' = 1 h\r\nsead = 2",
    'extends = "steady"',
    'extends = "base"\nparameters.scale = 2',
    'format = 1\nextends = "missing.toml"',
    'duration = 5\nauthor = "me"\n[[expect]]\nkpi = "cop"',
]


def run_pytest(*arguments):
    # The plugin is named, so that this tree's is tested whatever is installed.
    plugins = ["-p", "no:cacheprovider", "-p", "no:coldloop", "-p", "coldloop._pytest_plugin"]
    command = [sys.executable, "-m", "pytest", "-q", *plugins, *arguments]
    plain = os.environ | {"PYTEST_ADDOPTS": ""}
    return subprocess.run(command, capture_output=True, text=True, env=plain).stdout


@pytest.fixture
def project(write):
    write("harness.py", "own = True")
    write("controllers/__init__.py", "own = True")
    write("test_own.py", OWN_TEST)
    write("other.toml", 'name = "x"')
    for number, text in enumerate(FOREIGN):
        write(f"foreign-{number}.toml", text)


def test_without_a_scenario_it_collects_and_starts_nothing(project, write):
    write("test_alone.py", "import psutil\ndef test():\n    assert not psutil.Process().children()")
    assert run_pytest().splitlines()[-1].startswith("2 passed in")


def test_scenarios_run_beside_the_projects_own_tests(tank, project, write):
    write("unmet.toml", tank.read_text().replace("-20 cm", "0 cm"))
    write("slip.toml", tank.read_text().replace("duration", "durration"))
    printed = run_pytest(
        "--coldloop-controller", "on_off.py:OnOff", "--continue-on-collection-errors"
    )
    assert "2 failed, 3 passed, 1 error" in printed.splitlines()[-1]
    assert "unmet.toml::OnOff" in printed and "expected 1.38 m ≤ true/level" in printed
    assert "Did you mean 'duration'" in printed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", SCENARIO_TEXTS)
def test_a_scenario_is_recognized_with_its_slips(write, text, encoding):
    write("base.toml", SCENARIO_TEXTS[0])
    Path("s.toml").write_bytes(text.encode(encoding))
    assert is_scenario(Path("s.toml"))


@pytest.mark.parametrize("text", OUR_OTHER_FILES)
def test_our_other_files_are_no_scenarios_to_it_or_to_regress(write, text):
    write("rack.toml", OUR_OTHER_FILES[0])
    assert not is_scenario(write("f.toml", text), named=True)
    assert not list(scenarios_in(Path()))


def test_a_file_named_on_the_command_line_may_have_any_key(write):
    assert is_scenario(write("s.toml", FOREIGN[1]), named=True)


def test_it_knows_the_scenarios_keys_and_the_shipped_ones():
    assert Scenario.model_fields.keys() == SCENARIO_KEYS
    assert {f for f in SCENARIOS.rglob("*.toml") if is_scenario(f)} == {*SCENARIOS.glob("*.toml")}
