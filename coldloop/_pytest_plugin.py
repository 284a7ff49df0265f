"""Collects scenario files as pytest tests: one for each controller, on its expectations.

pytest loads this into every project's tests. So coldloop itself runs in another process, which
starts with the first scenario, and never takes the name of a project's own module.
"""

from __future__ import annotations

import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from coldloop._launch import python_calling


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("coldloop").addoption(
        "--coldloop-controller",
        action="append",
        default=[],
        metavar="NAME",
        help="a controller to run besides each scenario's own, such as file.py:Class",
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> ScenarioFile | None:
    if file_path.suffix != ".toml":
        return None
    from coldloop._recognition import is_scenario

    if not is_scenario(file_path, named=parent.session.isinitpath(file_path)):
        return None
    return ScenarioFile.from_parent(parent, path=file_path)


class Refusal(Exception):
    """coldloop has found fault with a file, or has ended."""


class Coldloop:
    """The process that answers, a line of JSON for each."""

    def __init__(self, config: pytest.Config) -> None:
        self._messages = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (`close` does)
        self._process = subprocess.Popen(
            python_calling("harness._commands.pytest_server", "serve"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._messages,
            cwd=config.invocation_params.dir,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        config.add_cleanup(self.close)

    @classmethod
    def of(cls, config: pytest.Config) -> Coldloop:
        if _COLDLOOP not in config.stash or config.stash[_COLDLOOP]._process.poll() is not None:
            config.stash[_COLDLOOP] = cls(config)
        return config.stash[_COLDLOOP]

    def ask(self, question: str, file: Path, controllers: list[str]) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(
                f"{json.dumps([question, str(file), controllers])}\n".encode()
            )
            self._process.stdin.flush()
            line = self._process.stdout.readline()
        except BaseException:  # such as a time-out: the next test must not get this answer
            self.close()
            raise
        self._messages.seek(0)
        messages = self._messages.read().decode(errors="replace")
        self._messages.truncate(0)
        if not line:
            raise Refusal(f"coldloop ended with status {self._process.wait()}\n{messages}")
        sys.stderr.write(messages)
        error, answer = json.loads(line)
        if error:
            raise Refusal(error)
        return answer

    def close(self) -> None:
        self._process.terminate()
        with self._messages:
            if self._process.returncode is None:
                self._process.communicate()


if hasattr(pytest, "StashKey"):
    _COLDLOOP = pytest.StashKey[Coldloop]()
else:  # pytest before 7 would refuse the hook, and with it the project's own tests
    del pytest_collect_file


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        try:
            runs = self._ask("runs")
        except Refusal as error:
            raise self.CollectError(str(error)) from None
        yield from (ScenarioTest.from_parent(self, name=run) for run in runs)

    @functools.cached_property
    def problems(self) -> dict[str, list[str]]:
        """By controller. All run together, since some KPIs compare them."""
        return self._ask("problems")

    def _ask(self, question: str) -> Any:
        own = self.config.getoption("coldloop_controller")
        return Coldloop.of(self.config).ask(question, self.path, own)


class ScenarioTest(pytest.Item):
    def runtest(self) -> None:
        assert isinstance(self.parent, ScenarioFile)
        try:
            problems = self.parent.problems[self.name]
        except Refusal as error:
            problems = [str(error)]
        if problems:
            pytest.fail("\n".join(problems), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, f"{self.path.stem} with {self.name}"
