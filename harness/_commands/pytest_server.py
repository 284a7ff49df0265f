"""The half of the pytest plugin that runs in coldloop's own process."""

import contextlib
import json
from pathlib import Path
from typing import Any

from harness._commands.regress.finding import is_base
from harness._commands.regress.suite import cases_of, controllers_for, plan_of
from harness._common.controller_names import passed_controllers
from harness._common.errors import InputError, SimulationError
from harness._execute.executor import Executor
from harness._execute.processes.worker import interrupt_once, prepare_workers, take_standard_streams
from harness._judge.claims import concerns
from harness._judge.outcome import Outcome
from harness._plan.coverage import ANY
from harness._plan.jobs import Jobs
from harness._read.scenario.reading import load_scenario


def _tests(file: Path, options: dict[str, Any], executor: Executor) -> list[str]:
    """The names of a file's tests. No FMU is exported for this, since pytest may only be collecting."""
    if is_base(file):
        return []
    scenario = load_scenario(file, plugins=options["plugins"], dry=True)
    passed = passed_controllers(options["controllers"], options["subject"])
    controllers = controllers_for(scenario, passed, alone=bool(options["subject"]))
    executor.check(scenario, controllers)
    absent = (
        f"{expected.get('controller', ANY)} (not run)"
        for expected in scenario.resolved().get("expect", [])
        if not any(concerns(expected, each) for each in controllers)
    )
    return list(dict.fromkeys([*(each.label for each in controllers), *absent]))


def _cases(file: Path, options: dict[str, Any], executor: Executor) -> dict[str, Any]:
    scenario = load_scenario(file, plugins=options["plugins"])
    passed = passed_controllers(options["controllers"], options["subject"])
    plan = plan_of(
        Jobs(), scenario, passed, alone=bool(options["subject"]), strict=options["strict"]
    )
    outcomes: dict[str, Outcome] = {}
    list(executor.execute([plan], outcomes, goes_past_invalid=True))
    return {
        name: {
            "status": case.status,
            "problems": case.problems,
            "requirements": [
                verdict.requirement for verdict in case.verdicts if verdict.requirement
            ],
        }
        for name, case in cases_of(file.stem, plan, outcomes).items()
    }


def serve() -> None:
    prepare_workers()
    questions, answers = take_standard_streams()
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError), Executor() as executor:
        interrupt_once()
        for line in questions:
            question, file, options = json.loads(line)
            try:
                respond = _tests if question == "tests" else _cases
                answer = json.dumps([None, respond(Path(file), options, executor)])
            except (InputError, SimulationError) as error:
                answer = json.dumps([str(error), None])
            answers.write(f"{answer}\n".encode())
            answers.flush()
