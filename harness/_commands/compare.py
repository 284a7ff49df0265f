"""`compare`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._commands.result import Result, results_of
from harness._common.controller_names import FAULT_FREE, ControllerSpec, Factory, passed_controllers
from harness._common.errors import SimulationError
from harness._common.outputs import RESULTS, choose, claim_folder, exclusive, safe_name, writing
from harness._execute.executor import Executor, outcomes_of
from harness._execute.processes.pool import Progress
from harness._judge.verdict import Verdict
from harness._plan.jobs import Jobs
from harness._plan.plan import Plan, with_rivals
from harness._plan.policy import Policy
from harness._read.scenario.plugins import Sources
from harness._read.scenario.reading import Given, load_scenario


@dataclass(frozen=True)
class Comparison(Mapping[str, Result]):
    """Runs by controller, and the fault-free one under "no-faults"."""

    results: dict[str, Result]
    report: Path

    def __getitem__(self, name: str) -> Result:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def verdicts(self) -> list[Verdict]:
        """Of all its runs, with those that no run has judged."""
        return [verdict for result in self.values() for verdict in result.verdicts]

    @property
    def passed(self) -> bool:
        return all(result.passed for result in self.values())

    @property
    def harm(self) -> dict[str, list[str]]:
        """For each controller that did worse than `ignorant`, such as with more trips, how."""
        from harness._present.summary import harm

        return harm([*self.values()])

    def plot(self, *signals: str) -> Any:
        """The report's plots, or the signals named, as a Plotly figure."""
        from harness._present.timelines import figure

        return figure([*self.values()], list(signals))


def compare(
    scenario: Given,
    controllers: Sequence[str | Factory] | None = None,
    *,
    subject: str | Factory | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    plugins: Sources = (),
    strict: bool = False,
    out: str | Path | None = None,
    force: bool = False,
    jobs: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the controllers on the same noise, beside a fault-free run, and write `report.html`.

    `subject` is run too. Without it, your own controllers are the subjects, or else the last is.
    `out` is a folder; the other arguments are those of `run`. A run that fails does not stop the
    others: its result has the status `failed`.
    """
    from harness._present.page import report

    with Executor(jobs, timeout, progress=progress) as executor:
        loaded = load_scenario(scenario, set, seed=seed, fmu=fmu, plugins=plugins)
        named = [controllers] if isinstance(controllers, str) else controllers
        everyone = with_rivals(loaded, _with_subjects(named or loaded.controller_names, subject))
        executor.check(loaded, everyone)
        (made := Jobs()).fmu(loaded)
        with exclusive(claim_folder(out, RESULTS / safe_name(loaded.file.stem))) as folder:
            names = [*[FAULT_FREE] * bool(loaded.faults), *(each.label for each in everyone)]
            logs = {name: folder / f"{safe_name(name)}.h5" for name in names}
            for file in [
                choose(each, each, force) for each in (folder / "report.html", *logs.values())
            ]:
                with writing(file):
                    file.unlink(missing_ok=True)
            policy = Policy(strict, all_kpis=True, fault_free_by="plan", is_chosen=True)
            plan = Plan(made, loaded, everyone, policy, logs.get)
            outcomes = outcomes_of(plan, executor)
            for job in plan.jobs(outcomes):
                outcome = outcomes[job.key]
                has_log = job.log and job.log.exists() and Result(job.log).status == outcome.status
                if outcome.error and job.log and not has_log:
                    raise SimulationError(outcome.error, outcome.failed_at, job.log)
            results = {safe_name(n): result for n, result in results_of(plan, outcomes).items()}
            page = report(list(results.values()), out=folder / "report.html")
            for label, job in plan.runs.items():  # a reference without a log shows in no result
                for role, other in plan.references(label, outcomes).items():
                    if not other.log and (error := outcomes[other.key].error):
                        problem = f"the run that {label} is set against, {role}, failed {error}"
                        raise SimulationError(problem, outcomes[other.key].failed_at, job.log)
            return Comparison(results, page)


def _with_subjects(
    named: Sequence[str | Factory], subject: str | Factory | None
) -> list[ControllerSpec]:
    controllers = passed_controllers(named, subject)
    if subject:
        return controllers
    subjects = [each for each in controllers if each.source not in SHIPPED] or controllers[-1:]
    return [replace(each, is_subject=each in subjects) for each in controllers]
