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
    add = parser.getgroup("coldloop").addoption
    add(
        "--coldloop-controller",
        action="append",
        default=[],
        metavar="NAME",
        help="a controller to run besides each scenario's own, such as file.py:Class",
    )
    add("--coldloop-subject", metavar="NAME", help="the controller to run in place of those")
    add(
        "--coldloop-plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="a file with faults or KPIs of your own",
    )
    add("--coldloop-strict", action="store_true", help="fail an expectation that is not judged")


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

    def ask(self, question: str, file: Path, options: dict[str, Any]) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(f"{json.dumps([question, str(file), options])}\n".encode())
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
            runs = self._ask("tests")
        except Refusal as error:
            raise self.CollectError(str(error)) from None
        yield from (ScenarioTest.from_parent(self, name=run) for run in runs)

    @functools.cached_property
    def cases(self) -> dict[str, Any]:
        """By controller. All run together, since some KPIs compare them."""
        return self._ask("cases")

    def _ask(self, question: str) -> Any:
        keys = {
            "controllers": "controller",
            "plugins": "plugin",
            "subject": "subject",
            "strict": "strict",
        }
        options = {key: self.config.getoption(f"coldloop_{name}") for key, name in keys.items()}
        return Coldloop.of(self.config).ask(question, self.path, options)


class ScenarioTest(pytest.Item):
    def runtest(self) -> None:
        assert isinstance(self.parent, ScenarioFile)
        try:
            case = self.parent.cases[self.name]
        except Refusal as error:
            case = {"status": "invalid", "problems": [str(error)], "requirements": []}
        self.user_properties += [("requirement", name) for name in case["requirements"]]
        if case["status"] == "not judged":
            pytest.skip("\n".join(case["problems"]))
        if case["status"] != "passed":
            pytest.fail("\n".join(case["problems"]), pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, f"{self.path.stem} with {self.name}"
