"""The half of the pytest plugin that runs in coldloop's own process."""

import contextlib
import json
import tempfile
from pathlib import Path

from harness._commands.regress.command import Suite
from harness._commands.running import FAULT_FREE, plan
from harness._common.errors import InputError, SimulationError
from harness._execute.processes.pool import Pool
from harness._execute.processes.worker import interrupt_once, take_standard_streams
from harness._read.scenario.model import Scenario
from harness._read.scenario.reading import load_scenario


def _runs(scenario: Scenario, controllers: list[str], pool: Pool) -> list[str]:
    return [run for run in plan(scenario, controllers) if run != FAULT_FREE]


def _problems(scenario: Scenario, controllers: list[str], pool: Pool) -> dict[str, list[str]]:
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        suite = Suite.of(scenario.file.stem, scenario, controllers, Path(scratch))
        list(pool.map(lambda run: suite.carry_out(run, pool), suite.jobs))
        return {run: case.problems for run, (case, _) in suite.judged().items()}


def serve() -> None:
    questions, answers = take_standard_streams()
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError), Pool() as pool:
        interrupt_once()
        for line in questions:
            question, file, own = json.loads(line)
            try:
                scenario = load_scenario(file, dry=question == "runs")
                controllers = list(dict.fromkeys([*scenario.controller_names, *own]))
                respond = _runs if question == "runs" else _problems
                answer = json.dumps([None, respond(scenario, controllers, pool)])
            except (InputError, SimulationError) as error:
                answer = json.dumps([str(error), None])
            answers.write(f"{answer}\n".encode())
            answers.flush()
