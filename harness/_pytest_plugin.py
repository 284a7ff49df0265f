"""Collects scenario files as pytest tests: one for each controller, on its expectations."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from harness._errors import InputError
from harness._text import read_toml


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("coldloop").addoption(
        "--coldloop-controller",
        action="append",
        default=[],
        metavar="NAME",
        help="a controller to run besides each scenario's own, such as file.py:Class",
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> "ScenarioFile | None":
    """Other projects have TOML files too, so a scenario has to show itself."""
    if file_path.suffix != ".toml":
        return None
    try:
        keys = read_toml(file_path).keys()
        is_ours = "format" in keys and bool(keys & {"duration", "extends", "faults", "expect"})
        is_ours = is_ours and "actuators" not in keys
    except InputError:
        is_ours = b"duration" in file_path.read_bytes() or b"extends" in file_path.read_bytes()
    return ScenarioFile.from_parent(parent, path=file_path) if is_ours else None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from harness._runs.commands import FAULT_FREE, plan
        from harness._scenario.reading import load_scenario

        try:
            self.scenario = load_scenario(self.path)
            own = self.config.getoption("coldloop_controller")
            self.controllers = list(dict.fromkeys([*self.scenario.controller_names, *own]))
            runs = plan(self.scenario, self.controllers)
        except InputError as error:
            raise self.CollectError(str(error)) from None
        yield from (ScenarioTest.from_parent(self, name=run) for run in runs if run != FAULT_FREE)

    @functools.cached_property
    def problems(self) -> dict[str, list[str]]:
        """By controller. All run together, since some KPIs compare them."""
        from harness._regress.command import Suite
        from harness._runs.pool import Pool

        with Pool() as pool, tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
            suite = Suite.of(self.path.stem, self.scenario, self.controllers, Path(scratch))
            list(pool.map(lambda run: suite.carry_out(run, pool), suite.jobs))
            return {run: case.problems for run, (case, _) in suite.judged().items()}


class ScenarioTest(pytest.Item):
    def runtest(self) -> None:
        assert isinstance(self.parent, ScenarioFile)
        if problems := self.parent.problems[self.name]:
            pytest.fail("\n".join(problems), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, f"{self.path.stem} with {self.name}"
