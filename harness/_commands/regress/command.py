"""`regress`."""

import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._commands.companions import with_rivals
from harness._commands.regress.baselines import (
    Baseline,
    baseline_of,
    file_for,
    read_baselines,
    write_baselines,
)
from harness._commands.regress.cases import Case, Regression
from harness._commands.regress.differences import Difference, differences
from harness._commands.regress.finding import scenarios_in
from harness._commands.regress.reports import keep_log, write_reports
from harness._commands.result import Result
from harness._commands.running import FAULT_FREE, Gauge, finished, plan
from harness._common.errors import InputError, SimulationError
from harness._common.outputs import RESULTS, claim_folder, safe_name
from harness._common.paths import SCENARIOS
from harness._execute.job import Job, fmu_for
from harness._execute.processes.pool import Pool, Progress
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.run import log_of, set_side_by_side
from harness._read.scenario.model import Scenario
from harness._read.scenario.reading import load_scenario, locate

NOTICEABLE = 0.05  # of a tolerance; `--accept` is silent about less


@dataclass
class Suite:
    """A scenario's runs."""

    name: str
    scenario: Scenario
    jobs: dict[str, Job]
    errors: dict[str, Exception] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, scenario: Scenario, controllers: Sequence[str], folder: Path) -> "Suite":
        catalogue = catalogue_of(scenario.resolved())
        compares = any(e.kpi and not catalogue[e.kpi].terms for e in scenario.expect)
        fmu = fmu_for(scenario)
        jobs = {
            run: Job(variant, controller, fmu, folder / f"{run}.h5")
            for run, (variant, controller) in plan(
                scenario, with_rivals(scenario, controllers)
            ).items()
            if compares or run != FAULT_FREE
        }
        folder.mkdir(parents=True, exist_ok=True)
        return cls(name, scenario, jobs)

    def carry_out(self, run: str, pool: Pool, progress: Any = None) -> None:
        started = time.monotonic()
        try:
            pool.run(self.jobs[run], progress=progress)
        except (InputError, SimulationError) as error:
            self.errors[run] = error
        self.seconds[run] = time.monotonic() - started

    def judged(self) -> dict[str, tuple[Case, Result | None]]:
        """Each controller's case after its expectations, and its result if the run is complete."""
        results = {run: finished(job) for run, job in self.jobs.items() if run not in self.errors}
        set_side_by_side(list(results.values()))
        cases = {}
        for run in self.jobs:
            case = Case(self.name, run, seconds=self.seconds[run])
            if error := self.errors.get(run):
                case.status = "invalid" if isinstance(error, InputError) else "failed"
                case.problems = [
                    error.summary if isinstance(error, SimulationError) else str(error)
                ]
            else:
                unmet = [verdict for verdict in results[run].verdicts if not verdict.passed]
                case.problems = [f"expected {v.claim}, found {v.found}" for v in unmet]
                case.status = "changed" if unmet else "passed"
            if run != FAULT_FREE or error:
                cases[run] = case, results.get(run)
        return cases


def regress(
    paths: str | Path | Iterable[str | Path] = (),
    *,
    accept: bool = False,
    controllers: Sequence[str] = (),
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    junit: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Regression:
    """Run scenarios with their controllers, and hold each run to its expectations and baseline.

    `paths` are files, folders or shipped names; by default `./scenarios`, or else all that is
    shipped. `controllers` are run besides each scenario's own. `accept` rewrites the baselines.
    `fmu` replaces the FMU of each scenario's plant.
    """
    if accept and set:
        raise InputError("--accept with --set would store baselines of another scenario")
    files = _files([paths] if isinstance(paths, str | Path) else list(paths))
    cases: list[Case] = []
    if not files:
        cases.append(Case("(none)", "", "changed", ["no scenario was found"]))
    with Pool(jobs, timeout) as pool, tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        folder = claim_folder(out, RESULTS / "regress")
        suites = []
        for number, (name, file) in enumerate(files.items()):
            try:
                scenario = load_scenario(file, set, fmu=fmu)
                read_baselines(file_for(file))
                named = list(dict.fromkeys([*scenario.controller_names, *controllers]))
                suites.append(Suite.of(name, scenario, named, Path(scratch) / str(number)))
            except InputError as error:
                cases.append(Case(name, "", "invalid", [str(error)]))

        # The longest first, so that no core is left waiting for it at the end.
        work = [
            (suite, run)
            for suite in sorted(suites, key=lambda s: -s.scenario.steps)
            for run in suite.jobs
        ]
        gauge = Gauge(sum(suite.scenario.steps for suite, _ in work), progress)

        def carry_out(item: tuple[Suite, str]) -> Suite:
            item[0].carry_out(item[1], pool, gauge.for_run())
            return item[0]

        waiting = {suite.name: len(suite.jobs) for suite in suites}
        for suite in pool.map(carry_out, work):
            waiting[suite.name] -= 1
            if not waiting[suite.name]:
                cases += _conclude(suite, accept, folder)
    regression = Regression(sorted(cases, key=lambda case: case.scenario), folder)
    write_reports(regression, Path(junit) if junit else None)
    return regression


def _files(paths: list[str | Path]) -> dict[str, Path]:
    """Scenario files by the name that they are reported under."""
    files: dict[Path, str] = {}
    for path in paths or [Path("scenarios") if Path("scenarios").is_dir() else SCENARIOS]:
        if Path(path).is_dir():
            found = {
                f: f.relative_to(path).with_suffix("").as_posix() for f in scenarios_in(Path(path))
            }
        else:
            found = {locate(path): locate(path).stem}
        for file, name in found.items():
            files.setdefault(file.resolve(), name if name not in files.values() else str(file))
    return {name: file for file, name in files.items()}


def _conclude(suite: Suite, accept: bool, folder: Path) -> list[Case]:
    scenario, file = suite.scenario, file_for(suite.scenario.file)
    baselines = read_baselines(file)
    judged = suite.judged()
    accepted: dict[str, Baseline] = {
        n: b for n, b in baselines.items() if n in judged or n not in SHIPPED
    }
    for run, (case, result) in judged.items():
        if result:
            accepted[run] = baseline_of(result, scenario)
            units = {path: column.unit for path, column in log_of(result).columns.items()}
            found = [
                Difference(
                    "baseline", "is new" if accept else "is missing; pass --accept to record it", 2
                )
            ]
            if run in baselines:
                found = differences(baselines[run], accepted[run], units, scenario)
            if accept:
                case.moved = [f"{d.subject}: {d.text}" for d in found if d.share > NOTICEABLE]
            else:
                case._differences = found
                case.problems += [f"{d.subject}: {d.text}" for d in found if d.violates]
                case.status = "changed" if case.problems else "passed"
        if case.problems:
            keep_log(suite.jobs[run].out, folder / f"{safe_name(suite.name)}.{run}.h5")
    for job in suite.jobs.values():
        job.out.unlink(missing_ok=True)
    if accept and accepted:
        write_baselines(file, accepted)
    return [case for case, _ in judged.values()]
