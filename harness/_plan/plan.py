"""The runs that one scenario needs: a run of each controller, and the references for judging them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from controllers import SHIPPED
from harness._common.controller_names import FAULT_FREE, ControllerSpec, roster
from harness._judge.claims import expectations_of
from harness._judge.detections import DELAYS, horizon
from harness._judge.judgement import OWN_FAULT_FREE, Judgement, judge
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.outcome import Outcome
from harness._plan.coverage import Coverage
from harness._plan.job import Job
from harness._plan.jobs import Jobs
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario

Outcomes = Mapping[str, Outcome]  # by the key of their job


def with_rivals(scenario: Scenario, controllers: Sequence[ControllerSpec]) -> list[ControllerSpec]:
    """The controllers, and after them the shipped ones that their expectations set them against."""
    everyone, data = roster(controllers), scenario.resolved()
    catalogue = catalogue_of(data)
    for controller in everyone:  # which grows meanwhile
        for expected in expectations_of(data, controller).values():
            rivals = [expected.get("against")]
            if (rivals[0] or expected.get("in_run")) and catalogue[expected["kpi"]].needs_ignorant:
                rivals.append("ignorant")
            for rival in rivals:
                if rival in SHIPPED and not any(each.matches(rival) for each in everyone):
                    everyone.append(ControllerSpec.of(rival))
    return everyone


class Plan:
    def __init__(
        self,
        jobs: Jobs,
        scenario: Scenario,
        controllers: Sequence[ControllerSpec],
        policy: Policy,
        log_for: Callable[[str], Path | None] = lambda name: None,
        *,
        available: Sequence[ControllerSpec] = (),
        is_judged: bool | None = None,
    ) -> None:
        """`log_for` names the file of a controller's run, or of FAULT_FREE, if one is to be kept.

        A controller that is only `available` runs if an expectation is against it.
        """
        self.scenario, self.policy, self.controllers = scenario, policy, roster(controllers)
        self._jobs, self._log_for = jobs, log_for
        self._references: dict[object, Job] = {}
        is_judged = is_judged or scenario.with_faults or not scenario.faults
        self.coverage = Coverage(scenario, self.controllers, available, policy, is_judged)
        self.left_out = self.coverage.left_out()
        self.runs: dict[str, Job] = {}
        for each in self.controllers:
            # Where the result is the runs' files, the last of them also lists what is left out.
            has_rest = policy.is_chosen and each is self.controllers[-1]
            not_judged = (*self.coverage.not_judged(each), *self.left_out * has_rest)
            self.runs[each.label] = jobs.job(
                scenario, each, log=log_for(each.label), is_judged=is_judged, not_judged=not_judged
            )

    def jobs(self, outcomes: Outcomes) -> Iterator[Job]:
        """Some references are known only from an outcome, so ask again as those come in."""
        yield from self.runs.values()
        for label in self.runs:
            yield from self.references(label, outcomes).values()

    def judgement(self, label: str, outcomes: Outcomes) -> Judgement:
        job = self.runs[label]
        references = {role: outcomes[j.key] for role, j in self.references(label, outcomes).items()}
        data, outcome = self.coverage.data, outcomes[job.key]
        return judge(
            data, job.controller, outcome, references, job.not_judged, is_judged=job.is_judged
        )

    def references(self, label: str, outcomes: Outcomes) -> dict[str, Job]:
        """The runs that this controller's is set against, by role."""
        job, catalogue = self.runs[label], self.coverage.catalogue
        on_kpis = [each for each in self.coverage.judged(job.controller) if "kpi" in each]
        references = {
            each["against"]: self._run_of(rival)
            for each in on_kpis
            if (rival := self.coverage.rival(each, job.controller))
        }
        if not self._can_plan_fault_free(outcomes):
            return references
        expected = {each["kpi"] for each in on_kpis}
        wanted = catalogue.keys() if self.policy.all_kpis else expected
        window = outcomes[job.key].window if self.scenario.has_triggers else None
        if any(catalogue[name].compares_runs for name in wanted):
            references[FAULT_FREE] = self._fault_free(job.controller, window, outcomes)
            ignorant = [each for each in self.controllers if each.source == "ignorant"]
            if ignorant or any(catalogue[name].needs_ignorant for name in expected):
                references["ignorant"] = self._run_of([*ignorant, ControllerSpec.of("ignorant")][0])
        outcome = outcomes.get(job.key)
        is_checked = self.scenario.with_faults and not wanted.isdisjoint(DELAYS)
        if is_checked and outcome and (until := horizon(outcome, self.scenario.step)):
            whole = references.get(FAULT_FREE)
            is_own = whole and whole.controller.label == label
            references[OWN_FAULT_FREE] = (
                whole if whole and is_own else self._twin(job.controller, window, until)
            )
        return references

    def _can_plan_fault_free(self, outcomes: Outcomes) -> bool:
        """With triggers, a fault-free run takes its window from the run with the faults."""
        is_known = not self.scenario.has_triggers or all(
            j.key in outcomes for j in self.runs.values()
        )
        return bool(self.scenario.faults) and self.policy.has_fault_free and is_known

    def _run_of(self, controller: ControllerSpec) -> Job:
        if controller.label in self.runs:
            return self.runs[controller.label]
        if controller not in self._references:
            self._references[controller] = self._jobs.job(self.scenario, controller)
        return self._references[controller]

    def _fault_free(
        self, controller: ControllerSpec, window: tuple[float, float] | None, outcomes: Outcomes
    ) -> Job:
        """Of the fault-free runs, the one with the first controller's window may keep a log."""
        first = next(iter(self.runs.values()))
        maker = {
            "scenario": ControllerSpec.of(self.scenario.controller_names[0]),
            "plan": first.controller,
            "own": controller,
        }[self.policy.fault_free_by]
        has_log = window is None or window == outcomes[first.key].window
        return self._twin(maker, window, log=self._log_for(FAULT_FREE) if has_log else None)

    def _twin(
        self,
        controller: ControllerSpec,
        window: tuple[float, float] | None,
        until: float = math.inf,
        log: Path | None = None,
    ) -> Job:
        window = (window[0], window[1]) if window else None  # which a journal has as a list
        if (key := (controller.label, window, until)) not in self._references:
            healthy = self.scenario.without_faults(window)
            self._references[key] = self._jobs.job(healthy, controller, log=log, until=until)
        return self._references[key]
