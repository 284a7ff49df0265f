"""`regress`."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harness._commands.regress.cases import Case, Regression
from harness._commands.regress.changes import ranked
from harness._commands.regress.finding import refuse_installed, scenarios_named
from harness._commands.regress.reports import mark_unfinished, write_reports
from harness._commands.regress.requirements import read_requirements, trace
from harness._commands.regress.scenario_test import Options, ScenarioTest
from harness._commands.regress.tested import record_of
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, exclusive
from harness._execute.executor import Executor
from harness._execute.processes.pool import Progress
from harness._judge.outcome import Outcome
from harness._plan.jobs import Jobs
from harness._read.scenario.plugins import Sources, load_plugins
from harness._read.scenario.reading import Given


def regress(
    paths: Given | Iterable[Given] = (),
    *,
    accept: bool = False,
    controllers: Sequence[str] = (),
    subject: str | None = None,
    against: str | None = None,
    seeds: int | None = None,
    requirements: str | Path | None = None,
    strict: bool = False,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    plugins: Sources = (),
    junit: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Regression:
    """Run scenarios with their controllers, and hold each run to its expectations and baseline.

    `paths` are files, folders or shipped names; by default `./scenarios`, or else all that is
    shipped. `controllers` are run besides each scenario's own, and a `subject` in place of them. It
    may be set `against` another controller, on so many `seeds`. `requirements` is a CSV file that
    lists all of them. With `strict`, whatever is not judged is red. `accept` rewrites the baselines.
    `fmu` replaces the FMU of each scenario's plant.
    """
    with (
        exclusive(claim_folder(out, RESULTS / "regress")) as folder,
        tempfile.TemporaryDirectory(prefix="coldloop-") as scratch,
    ):
        mark_unfinished(folder, junit)
        if accept and set:
            raise InputError("--accept with --set would store baselines of another scenario")
        options = Options(
            controllers, subject, against, seeds, accept, strict, set, fmu, load_plugins(plugins)
        )
        listed = read_requirements(Path(requirements)) if requirements else None
        scenarios, made = scenarios_named(paths), Jobs()
        if accept:
            refuse_installed(scenarios)
        cases = [] if scenarios else [Case("(none)", "", "changed", ["no scenario was found"])]
        tests: list[ScenarioTest] = []
        with Executor(jobs, timeout, progress=progress) as executor:
            for number, (name, given) in enumerate(scenarios.items()):
                try:
                    tests.append(
                        ScenarioTest(name, given, options, made, Path(scratch, str(number)))
                    )
                    executor.check(
                        tests[-1].scenario, [c for p in tests[-1].plans for c in p.controllers]
                    )
                except InputError as error:
                    tests = [test for test in tests if test.name != name]
                    cases.append(Case(name, "", "invalid", [str(error)]))
            tested = record_of({test.name: test.plans for test in tests}, set)
            # The longest first, so that no core is left waiting for it at the end.
            ordered = sorted(tests, key=lambda test: -test.scenario.steps)
            owners = {plan: test for test in ordered for plan in test.plans}
            outcomes: dict[str, Outcome] = {}
            for plan in executor.execute(owners, outcomes, goes_past_invalid=True):
                if plan is owners[plan].plans[0]:
                    cases += owners[plan].conclude(outcomes, folder)
        cases.sort(key=lambda case: case.scenario)
        regression = Regression(
            [case for case in cases if case.status != "not judged"],
            folder,
            [case for case in cases if case.status == "not judged"],
            trace(((case.scenario, v) for case in cases for v in case.verdicts), listed, strict),
            [case for test in tests for case in test.cases_of_the_other(outcomes)],
            ranked([change for test in tests for change in test.changes(outcomes)]),
            tested,
        )
        write_reports(regression, junit)
    return regression
