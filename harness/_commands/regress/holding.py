"""Holding a scenario's runs to their baselines, or accepting them as the new ones."""

import math
from dataclasses import replace

from controllers import SHIPPED
from harness._commands.regress.baselines import (
    Baseline,
    baseline_of,
    file_for,
    read_baselines,
    write_baselines,
)
from harness._commands.regress.cases import Case
from harness._commands.regress.differences import Difference, differences
from harness._commands.regress.suite import absent_case
from harness._common.controller_names import SUBJECT, ControllerSpec
from harness._judge.verdict import Verdict
from harness._log.reader import Log
from harness._plan.plan import Outcomes, Plan

NOTICEABLE = 0.05  # of a tolerance; `--accept` is silent about less
_CLAIM = "its baseline"
_NOTHING_TO_JUDGE = "it has neither an expectation nor a baseline. Add one, or pass --accept."


def hold_to_baselines(
    plan: Plan, outcomes: Outcomes, cases: dict[str, Case], *, accept: bool, alone: bool
) -> None:
    """Adds what it finds to the `cases`. A subject that runs `alone` has the baseline `subject`."""
    scenario, file = plan.scenario, file_for(plan.scenario.file)
    stored = read_baselines(file)
    unclaimed, accepted = dict(stored), dict[str, Baseline]()
    for label, job in plan.runs.items():
        # Until a subject's baseline is accepted, the one under its own name serves.
        is_subject = job.controller.is_subject and (alone or label not in stored)
        class_name = ControllerSpec.of(job.controller.source).label
        names = [SUBJECT] * is_subject + [label] + [class_name] * (is_subject and alone)
        name = next((each for each in names if each in stored), label)
        old, outcome = unclaimed.pop(name, None) or stored.get(name), outcomes[job.key]
        if not outcome.is_complete:
            accepted |= {name: old} if old else {}
            continue
        assert job.log
        log = Log(job.log)
        new = baseline_of(log, outcome.kpis, scenario)
        accepted[SUBJECT if is_subject and alone else name] = new
        if accept and is_subject and alone and name in SHIPPED and old:
            accepted[name] = new
        units = {path: column.unit for path, column in log.columns.items()}
        missing = "is new" if accept else "is missing; pass --accept to record it"
        found = (
            differences(old, new, units, scenario) if old else [Difference("baseline", missing, 2)]
        )
        if accept:
            cases[label].moved = [f"{d.subject}: {d.text}" for d in found if d.share > NOTICEABLE]
        elif old or scenario.baseline.required:
            _add(cases[label], found)
    if accept:  # a shipped controller that the scenario no longer lists needs none
        unclaimed = {name: old for name, old in unclaimed.items() if alone or name not in SHIPPED}
        if accepted:
            kept = unclaimed | accepted
            write_baselines(file, {name: kept[name] for name in (*stored, *kept) if name in kept})
    elif not any(case.baseline or case.verdicts or case.is_red for case in cases.values()):
        for case in cases.values():
            case.status, case.problems = "changed", [_NOTHING_TO_JUDGE]
    for name in unclaimed:
        why, is_misspelt = plan.coverage.why_absent(name)
        why += f" If it is gone, remove it from {file.name}." * is_misspelt
        is_required = is_misspelt or plan.policy.strict
        verdict = Verdict(_CLAIM, why, None, controller=name, is_required=is_required)
        scenario_name = next(iter(cases.values())).scenario
        known = cases.get(f"{name} (not run)", Case(scenario_name, name)).verdicts
        case = absent_case(scenario_name, name, [*known, verdict])
        cases[f"{name} (not run)"] = replace(case, verdicts=known, baseline=verdict)


def _add(case: Case, found: list[Difference]) -> None:
    case._differences = sorted(found, key=lambda difference: -difference.share)
    worst = next(
        iter(case._differences), Difference("baseline", "has nothing to compare", math.inf)
    )
    text = f"{worst.subject}: {worst.text}"
    case.baseline = Verdict(
        _CLAIM, text, not worst.violates, 1 - worst.share, controller=case.controller
    )
    if worst.violates:
        case.problems += [
            f"{d.subject}: {d.text}" for d in case._differences or [worst] if d.violates
        ]
        case.status = case.status if case.is_red else "changed"
