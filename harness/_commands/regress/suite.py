"""One scenario of a regression, or of pytest: its plan, and the cases that its runs come to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from harness._commands.regress.cases import Case
from harness._commands.result import pass_on_warnings
from harness._common.controller_names import ControllerSpec
from harness._judge.verdict import Verdict, are_green
from harness._plan.jobs import Jobs
from harness._plan.plan import Outcomes, Plan, with_rivals
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario


def controllers_for(
    scenario: Scenario, passed: Sequence[ControllerSpec], alone: bool
) -> list[ControllerSpec]:
    """The controllers that were `passed` run `alone`, or else besides the scenario's own."""
    own = map(ControllerSpec.of, scenario.controller_names)
    return list(passed) if alone else with_rivals(scenario, [*own, *passed])


def plan_of(
    jobs: Jobs,
    scenario: Scenario,
    passed: Sequence[ControllerSpec],
    *,
    alone: bool,
    strict: bool,
    log_for: Callable[[str], Path | None] = lambda name: None,
    available: Sequence[ControllerSpec] = (),
) -> Plan:
    controllers = controllers_for(scenario, passed, alone)
    return Plan(jobs, scenario, controllers, Policy(strict), log_for, available=available)


def cases_of(name: str, plan: Plan, outcomes: Outcomes) -> dict[str, Case]:
    """By controller, after its expectations. Those that an expectation names in vain come last."""
    cases = {}
    for label in plan.runs:
        judgement = plan.judgement(label, outcomes)
        outcome = judgement.outcome
        pass_on_warnings(outcome, f"{name}, {label}")
        case = cases[label] = case_of(name, label, judgement.verdicts)
        case.seconds, case.kpis, case.notes = outcome.seconds, judgement.kpis, outcome.notes
        if judgement.error:
            case.status = "invalid" if outcome.status == "invalid" else "failed"
            case.problems = [judgement.error]
    for absent in dict.fromkeys(verdict.controller for verdict in plan.left_out):
        verdicts = [verdict for verdict in plan.left_out if verdict.controller == absent]
        cases[f"{absent} (not run)"] = absent_case(name, absent, verdicts)
    return cases


def case_of(scenario: str, controller: str, verdicts: list[Verdict]) -> Case:
    problems = [verdict.problem for verdict in verdicts if not verdict.passed]
    status = "passed" if are_green(verdicts) else "changed"
    return Case(scenario, controller, status, problems, verdicts=verdicts)  # type: ignore[arg-type]


def absent_case(scenario: str, controller: str, verdicts: list[Verdict]) -> Case:
    case = case_of(scenario, controller, verdicts)
    return case if case.is_red else replace(case, status="not judged")
