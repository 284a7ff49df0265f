"""The runs that one scenario needs: a run of each controller, and the references for judging them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from controllers import SHIPPED
from harness._common.controller_names import FAULT_FREE, SUBJECT, ControllerSpec, roster
from harness._judge.claims import claim_of, concerns, expectations_of
from harness._judge.detections import DELAYS, horizon
from harness._judge.judgement import OWN_FAULT_FREE, Judgement, judge
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.outcome import Outcome
from harness._judge.verdict import Expected, Verdict
from harness._plan.job import Job
from harness._plan.jobs import Jobs
from harness._read.scenario.model import Scenario
from harness._read.scenario.signals import signal_units

Outcomes = Mapping[str, Outcome]  # by the key of their job


@dataclass(frozen=True)
class Policy:
    """The ways in which the commands differ."""

    strict: bool = False  # whatever is not judged is red
    all_kpis: bool = False  # make the references for every KPI, not only those that are expected
    on_request: bool = False  # make those for a KPI such as `cop_loss` only with `in_run`
    has_fault_free: bool = True  # whether a run without the faults may be made at all
    # Who makes the fault-free run: the scenario's first controller, the plan's, or each its own.
    fault_free_by: str = "scenario"
    is_chosen: bool = False  # the user picked the controllers, and may leave out the scenario's own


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
        self.scenario, self._data = scenario, scenario.resolved()
        self._jobs, self.policy, self._log_for = jobs, policy, log_for
        self._catalogue = catalogue_of(self._data)
        self.controllers = roster(controllers)
        self._everyone = [*self.controllers, *available]
        self._is_judged = is_judged or scenario.with_faults or not scenario.faults
        self._cache: dict[object, Job] = {}
        own, self.left_out = self._foresee()
        self.runs = {
            each.label: jobs.job(
                scenario,
                each,
                log=log_for(each.label),
                is_judged=self._is_judged,
                # A comparison's files have to tell all, so the last also lists what no run judges.
                not_judged=(*own[each.label], *self.left_out * self._lists_left_out(each)),
            )
            for each in self.controllers
        }

    def jobs(self, outcomes: Outcomes) -> Iterator[Job]:
        """Some references are known only from an outcome, so ask again as those come in."""
        yield from self.runs.values()
        for label in self.runs:
            yield from self.references(label, outcomes).values()

    def judgement(self, label: str, outcomes: Outcomes) -> Judgement:
        job = self.runs[label]
        references = {role: outcomes[j.key] for role, j in self.references(label, outcomes).items()}
        outcome = outcomes[job.key]
        return judge(
            self._data, job.controller, outcome, references, job.not_judged, is_judged=job.is_judged
        )

    def references(self, label: str, outcomes: Outcomes) -> dict[str, Job]:
        """The runs that this controller's is set against, by role."""
        controller, scenario = self.runs[label].controller, self.scenario
        expected = [
            e for e in self._expectations(controller).values() if not self._lack(e, controller)
        ]
        on_kpis = [each for each in expected if "kpi" in each]
        references = {
            each["against"]: self._run_of(rival)
            for each in on_kpis
            if (rival := self._rival(each, controller))
        }
        is_waiting = scenario.has_triggers and any(
            j.key not in outcomes for j in self.runs.values()
        )
        if not (scenario.faults and self.policy.has_fault_free) or is_waiting:
            return references
        wanted = self._catalogue if self.policy.all_kpis else {each["kpi"] for each in on_kpis}
        window = outcomes[self.runs[label].key].window if scenario.has_triggers else None
        if any(self._catalogue[name].compares_runs for name in wanted):
            references[FAULT_FREE] = self._fault_free(
                self._fault_free_by(controller), window, outcomes
            )
            if "ignorant" in self.runs or any(
                self._catalogue[e["kpi"]].needs_ignorant for e in on_kpis
            ):
                references["ignorant"] = self._run_of(ControllerSpec.of("ignorant"))
        outcome = outcomes.get(self.runs[label].key)
        until = outcome and outcome.is_complete and horizon(outcome, scenario.step)
        if until and scenario.with_faults and any(name in wanted for name in DELAYS):
            twin = references.get(FAULT_FREE)
            is_own = twin and twin.controller.label == label
            references[OWN_FAULT_FREE] = (
                twin if twin and is_own else self._twin(controller, window, until)
            )
        return references

    def _run_of(self, controller: ControllerSpec) -> Job:
        if controller.label in self.runs:
            return self.runs[controller.label]
        if controller not in self._cache:
            self._cache[controller] = self._jobs.job(self.scenario, controller)
        return self._cache[controller]

    def _fault_free_by(self, controller: ControllerSpec) -> ControllerSpec:
        first = self.scenario.controller_names[0]
        by = {"scenario": ControllerSpec.of(first), "plan": self.controllers[0], "own": controller}
        return by[self.policy.fault_free_by]

    def _fault_free(
        self, controller: ControllerSpec, window: tuple[float, float] | None, outcomes: Outcomes
    ) -> Job:
        """Of the fault-free runs, the one with the first controller's window may keep a log."""
        first = next(iter(self.runs.values()))
        has_log = window is None or window == outcomes[first.key].window
        return self._twin(controller, window, log=self._log_for(FAULT_FREE) if has_log else None)

    def _twin(
        self,
        controller: ControllerSpec,
        window: tuple[float, float] | None,
        until: float = math.inf,
        log: Path | None = None,
    ) -> Job:
        window = (window[0], window[1]) if window else None  # which a journal has as a list
        if (key := (controller.label, window, until)) not in self._cache:
            healthy = self.scenario.without_faults(window)
            self._cache[key] = self._jobs.job(healthy, controller, log=log, until=until)
        return self._cache[key]

    def _expectations(self, controller: ControllerSpec) -> dict[int, Expected]:
        return expectations_of(self._data, controller) if self._is_judged else {}

    def _rival(self, expected: Expected, controller: ControllerSpec) -> ControllerSpec | None:
        """A shipped one can always be run. A file never runs code, so any other has to be passed."""
        if not (name := expected.get("against")):
            return None
        others = sorted(self._everyone, key=lambda each: each == controller)
        shipped = ControllerSpec.of(name) if name in SHIPPED else None
        return next((each for each in others if each.matches(name)), shipped)

    def _lack(self, expected: Expected, controller: ControllerSpec) -> str:
        """Why an expectation of a controller that runs cannot be judged, if it cannot."""
        if "against" in expected and not self._rival(expected, controller):
            return f"it is against {expected['against']}, which was not run"
        if not self._compares_runs(expected):
            return ""
        if not self.scenario.faults:
            return "the scenario has no fault to compare with"
        if not self.policy.has_fault_free:
            return "it needs a run without the faults, and `fault_free` is false"
        is_requested = expected.get("in_run") or "against" in expected or self.policy.strict
        has_others = not all(map(self._compares_runs, self._expectations(controller).values()))
        if self.policy.on_request and has_others and not is_requested:
            return "`run` makes the run without the faults only with `in_run = true` or --strict"
        return ""

    def _compares_runs(self, expected: Expected) -> bool:
        return "kpi" in expected and self._catalogue[expected["kpi"]].compares_runs

    def _foresee(self) -> tuple[dict[str, list[Verdict]], list[Verdict]]:
        """What will not be judged: of each controller that runs, and of those that do not."""
        policy, expectations = self.policy, self._data.get("expect", [])
        units = signal_units(self.scenario.plant_model, None) if expectations else {}
        lacks = {
            (each.label, number): self._lack(expected, each)
            for each in self.controllers
            for number, expected in self._expectations(each).items()
        }
        is_untested = all(lacks.values()) and self._is_judged

        def not_judged(number: int, controller: str, why: str, is_required: bool) -> Verdict:
            verdict = claim_of(self._data, number, controller, units).not_judged(why)
            return replace(verdict, is_required=policy.strict or is_required)

        own: dict[str, list[Verdict]] = {each.label: [] for each in self.controllers}
        for (label, number), why in lacks.items():
            is_excused = policy.on_request or not policy.has_fault_free
            own[label] += [not_judged(number, label, why, is_untested or not is_excused)] * bool(
                why
            )
        left_out = []
        for number, expected in enumerate(expectations):
            name = expected.get("controller", "any")
            if not self._is_judged:
                left_out.append(not_judged(number, name, "the faults were left out", False))
            elif not any(concerns(expected, each) for each in self.controllers):
                why, is_misspelt = self.why_absent(name, expected.get("against"))
                is_deselected = self.scenario.context.has_shipped_expectations or (
                    policy.is_chosen and name in self.scenario.controller_names
                )
                why += ", and no other expectation was judged" * (is_untested and not is_deselected)
                is_required = (is_untested or is_misspelt) and not is_deselected
                left_out.append(not_judged(number, name, why, is_required))
        return own, left_out

    def why_absent(self, name: str, against: str | None = None) -> tuple[str, bool]:
        """Why no run is of that controller, and whether its name looks like a misspelling."""
        if name == "any":
            return f"it is against {against}, and no other controller was run", False
        if name == SUBJECT:
            return "no controller was named as the subject (--subject NAME)", False
        alike = [each for each in self._everyone if each.nearly_matches(name)]
        if alike:
            return f"{name} was not run. Is it meant to be {alike[0].name}?", True
        return f"{name} was not run", False

    def _lists_left_out(self, controller: ControllerSpec) -> bool:
        return self.policy.is_chosen and controller == self.controllers[-1]
