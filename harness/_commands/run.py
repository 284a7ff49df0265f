"""`run`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness._commands.result import Result, results_of
from harness._common.controller_names import FAULT_FREE, ControllerSpec, Factory
from harness._common.errors import SimulationError
from harness._common.outputs import RESULTS, claim, safe_name
from harness._execute.executor import Executor, outcomes_of
from harness._execute.processes.pool import Progress
from harness._plan.jobs import Jobs
from harness._plan.plan import Plan
from harness._plan.policy import Policy
from harness._read.scenario.plugins import Sources
from harness._read.scenario.reading import Given, load_scenario


def run(
    scenario: Given,
    controller: str | Factory | None = None,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    faults: bool = True,
    fmu: str | Path | None = None,
    plugins: Sources = (),
    strict: bool = False,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario in closed loop, into one HDF5 file.

    `scenario` is a file, a shipped name, or a dict of a scenario's keys. `controller` is a shipped
    name, "file.py:Class" or "module:Class", which runs in a process of its own; or a class, which
    runs in this one, where a debugger reaches it. `set` maps keys such as "faults.0.size" to
    values. With `strict`, an expectation that is not judged fails the run. Without `out`, the file
    gets a new name under `results/`; an existing one is replaced only with `force`. `timeout` is the
    wall time in seconds that one step may take. Raises InputError, or SimulationError with the log
    kept.
    """
    with Executor(1, timeout, progress=progress) as executor:
        loaded = load_scenario(
            scenario, set, seed=seed, fmu=fmu, plugins=plugins, with_faults=faults
        )
        subject = ControllerSpec.of(controller or loaded.controller_names[-1], is_subject=True)
        jobs, policy = Jobs(), Policy(strict, on_request=True, is_chosen=True)
        executor.check(loaded, [subject])
        jobs.fmu(loaded)  # so that a failed export costs no file that `force` would replace
        name = "-".join([loaded.file.stem, subject.label, *[FAULT_FREE] * (not faults)])
        with claim(out, RESULTS / f"{safe_name(name)}.h5", force) as file:
            plan = Plan(jobs, loaded, [subject], policy, {subject.label: file}.get)
            outcomes = outcomes_of(plan, executor)
            judgement = plan.judgement(subject.label, outcomes)
            if judgement.error:
                raise SimulationError(judgement.error, judgement.outcome.failed_at, file)
            return results_of(plan, outcomes)[subject.label]
