"""The executor: it takes plans, and hands each back once all its runs are finished."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from typing import Any, Protocol

from harness._common.controller_names import ControllerSpec, is_own
from harness._common.errors import InputError
from harness._execute.controller.loading import check_fits
from harness._execute.local import LocalRunner
from harness._execute.processes.pool import Pool, ProcessFailure, Progress
from harness._judge.outcome import Outcome
from harness._plan.job import Job
from harness._plan.plan import Plan
from harness._read.scenario.model import Scenario

AHEAD = 256  # jobs that are planned before their turn, so that those with one beginning can meet


class Runner(Protocol):
    def submit(self, job: Job) -> None: ...

    def start(self) -> None:
        """Gives waiting jobs to whatever is idle."""

    def finished(self) -> tuple[Job, Outcome]:
        """Waits for any job that was submitted."""


class Executor:
    """Use it in a `with` block. It runs jobs in local processes, or on a Dask `scheduler`."""

    def __init__(
        self,
        jobs: int | None = None,
        timeout: float | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`progress` is given the steps done, and those of all jobs that are known so far."""
        self._pool, self._timeout, self._scheduler = Pool(jobs, timeout), timeout, scheduler
        self._progress, self._steps = progress, 0
        self._done: dict[str, int] = {}
        self._checked: set[tuple[object, ...]] = set()
        self._resources = contextlib.ExitStack()
        self._runner: Runner | None = None

    def __enter__(self) -> "Executor":
        self._resources.enter_context(self._pool)
        return self

    def __exit__(self, *exception: Any) -> None:
        self._resources.__exit__(*exception)

    def check(self, scenario: Scenario, controllers: Iterable[ControllerSpec]) -> None:
        """Raises InputError for a controller that cannot be loaded, or needs what the plant lacks."""
        offered = scenario.plant_model.description.offered
        for source in (controller.source for controller in controllers):
            if (key := (source, *offered)) in self._checked:
                continue
            if is_own(source):
                try:
                    self._pool.slots[0].call(_check, source, offered, fresh=True)
                except ProcessFailure as failure:
                    raise InputError(f"cannot load {source}: {failure}") from None
            else:
                check_fits(source, offered)
            self._checked.add(key)

    def execute(
        self,
        plans: Iterable[Plan],
        outcomes: MutableMapping[str, Outcome],
        on_outcome: Callable[[Job], None] = lambda job: None,
        *,
        goes_past_invalid: bool = False,
    ) -> Iterator[Plan]:
        """Carries out every job that `outcomes` lacks, once, and adds its outcome there.

        A job that its controller or its FMU refuses raises InputError, unless it `goes_past_invalid`.
        """
        coming = iter(plans)
        waiting: dict[str, list[Plan]] = {}  # the plans that wait for each submitted job

        def is_finished(plan: Plan) -> bool:
            """Submits what it still lacks."""
            missing = [job for job in plan.jobs(outcomes) if job.key not in outcomes]
            for job in missing:
                if job.key not in waiting:
                    waiting[job.key] = []
                    self._submit(job)
                if plan not in waiting[job.key]:
                    waiting[job.key].append(plan)
            return not missing

        while True:
            while sum(map(len, waiting.values())) < AHEAD and (plan := next(coming, None)):
                if is_finished(plan):
                    yield plan
            if not waiting:
                return
            assert self._runner
            job, outcome = self._runner.finished()
            if outcome.status == "invalid" and not goes_past_invalid:
                raise InputError(outcome.error)
            outcomes[job.key] = outcome
            on_outcome(job)
            self._advance(job, job.steps)
            finished = list(filter(is_finished, waiting.pop(job.key)))
            self._runner.start()
            yield from finished

    def _submit(self, job: Job) -> None:
        if not self._runner and self._scheduler:
            from harness._execute.cluster.client import connected

            self._runner = self._resources.enter_context(connected(self._scheduler, self._timeout))
        self._runner = self._runner or LocalRunner(self._pool, self._advance)
        self._steps += job.steps
        self._runner.submit(job)

    def _advance(self, job: Job, steps: int) -> None:
        if self._progress:
            self._done[job.key] = min(steps, job.steps)
            self._progress(sum(list(self._done.values())), self._steps)


def outcomes_of(plan: Plan, executor: Executor) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}
    list(executor.execute([plan], outcomes))
    return outcomes


def _check(source: str, offered: list[str], spool: object) -> None:
    check_fits(source, offered)
