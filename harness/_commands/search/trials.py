"""Running cases within a budget, and judging their expectations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from harness._commands.scenario_files import Case
from harness._common.controller_names import ControllerSpec, roster
from harness._execute.executor import Executor
from harness._execute.journal import Journal
from harness._execute.processes.pool import Progress
from harness._judge.claims import expectations_of
from harness._judge.verdict import Verdict
from harness._plan.job import Job
from harness._plan.jobs import Jobs
from harness._plan.plan import Outcomes, Plan
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario


class Claim(NamedTuple):
    """One of a scenario's expectations, of the controller with this label."""

    controller: str
    number: int


@dataclass
class Trial:
    document: dict[str, Any]
    values: dict[str, Any]
    verdicts: dict[Claim, Verdict] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # by the controller whose run has failed


class Planner:
    """Plans a case. A controller that no expectation concerns is not run."""

    def __init__(self, named: Sequence[ControllerSpec], strict: bool) -> None:
        self.jobs, self._named, self._policy = Jobs(), named, Policy(strict)

    def everyone(self, scenario: Scenario) -> dict[str, ControllerSpec]:
        controllers = self._named or map(ControllerSpec.of, scenario.controller_names)
        return {each.label: each for each in roster(controllers)}

    def plan(
        self, scenario: Scenario, only: str | None = None, *, with_faults: bool = True
    ) -> Plan:
        """Even without its faults, the case is held to its expectations."""
        everyone, data = list(self.everyone(scenario).values()), scenario.resolved()
        concerned = [c for c in everyone if expectations_of(data, c) and only in (None, c.label)]
        variant = scenario if with_faults else scenario.without_faults()
        return Plan(self.jobs, variant, concerned, self._policy, available=everyone, is_judged=True)


def _full_runs(plan: Plan, outcomes: Outcomes) -> set[str]:
    """The short run that checks an alarm does not count against the budget."""
    return {job.key for job in plan.jobs(outcomes) if job.until == math.inf}


class Trials:
    """A run counts once against the budget, whether it is made now or was by an earlier call."""

    def __init__(
        self,
        planner: Planner,
        journal: Journal,
        executor: Executor,
        budget: int,
        progress: Progress | None,
    ) -> None:
        self.planner, self._journal = planner, journal
        self._executor, self._progress = executor, progress
        self._earlier = set(journal)
        self.budget = max(budget, journal.read("used")["runs"] if "used" in journal else 0)
        self._used: set[str] = set()

    @property
    def runs(self) -> int:
        return len(self._used)

    @property
    def reused(self) -> int:
        return len(self._used & self._earlier)

    def of(
        self, cases: Sequence[Case], only: str | None = None, *, with_faults: bool = True
    ) -> list[Trial]:
        """Of as many of the cases as the budget allows; with all controllers, or `only` one."""
        plans, foreseen, reserved = [], set(self._used), 0
        for case in cases:
            plan = self.planner.plan(case.scenario, only, with_faults=with_faults)
            # The fault-free run of a triggered fault is known only from the faulty one.
            reserved += 2 * len(plan.runs) * plan.scenario.has_triggers
            if len(foreseen := foreseen | _full_runs(plan, {})) + reserved > self.budget:
                break
            plans.append(plan)
        done = set(self._used)

        def count(job: Job) -> None:
            done.update([job.key] * (job.until == math.inf))
            if self._progress:
                self._progress(len(done), self.budget)

        for plan in self._executor.execute(plans, self._journal, count):
            self._used |= _full_runs(plan, self._journal)
        if self._used - self._earlier:
            self._journal.write("used", {"runs": self.runs})
        return [self._trial(case, plan) for case, plan in zip(cases, plans, strict=False)]

    def _trial(self, case: Case, plan: Plan) -> Trial:
        trial = Trial(case.document, case.values)
        for label in plan.runs:
            judgement = plan.judgement(label, self._journal)
            if judgement.error:
                trial.errors[label] = judgement.error
            for verdict in judgement.verdicts if judgement.outcome.is_complete else ():
                if verdict.number is not None:
                    trial.verdicts[Claim(label, verdict.number)] = verdict
        return trial
