"""Holding a run against its scenario's expectations, with the reference runs that they need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from harness._common.controller_names import FAULT_FREE, ControllerSpec, label
from harness._common.units import shown
from harness._judge.claims import claim_of, expectations_of, notation, written
from harness._judge.detections import credited
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.tally import compared
from harness._judge.kpis.terms import Kpi, Kpis
from harness._judge.outcome import Outcome
from harness._judge.verdict import Expected, Verdict, are_green, bounded, without_value

OWN_FAULT_FREE = "own-no-faults"  # the same controller without the faults, to check its alarms
# The reference runs by role: FAULT_FREE, OWN_FAULT_FREE, "ignorant", or what an `against` names.
References = Mapping[str, Outcome]


@dataclass(frozen=True)
class Judgement:
    """A run's outcome, with the KPIs and verdicts that follow from it and its reference runs."""

    outcome: Outcome
    references: References
    kpis: Kpis
    verdicts: list[Verdict]

    @property
    def error(self) -> str:
        """Why the run, or else one of its reference runs, has not come to its end."""
        problems = (
            f"the run that it is set against, {role}, failed {other.error}"
            for role, other in self.references.items()
            if other.error
        )
        return self.outcome.error or next(problems, "")

    @property
    def passed(self) -> bool:
        return self.outcome.is_complete and not self.error and are_green(self.verdicts)


def judge(
    scenario: Mapping[str, Any],
    controller: ControllerSpec,
    outcome: Outcome,
    references: References,
    not_judged: Sequence[Verdict] = (),
    *,
    is_judged: bool = True,
) -> Judgement:
    """`not_judged` are the verdicts that the run's plan has foreseen; they stand where none is reached."""
    catalogue = catalogue_of(scenario)
    complete = {role: other for role, other in references.items() if other.is_complete}
    kpis = _with_comparisons(catalogue, outcome.kpis, complete)
    if OWN_FAULT_FREE in complete:
        kpis |= credited(outcome, complete[OWN_FAULT_FREE], scenario)
    on_signals = {verdict.number: verdict for verdict in outcome.verdicts}
    verdicts = {}
    for number, expected in (expectations_of(scenario, controller) if is_judged else {}).items():
        verdict = claim_of(scenario, number, controller.label, {})
        if not outcome.kpis:
            verdict = verdict.not_judged("the run has no results")
        elif "kpi" in expected:
            verdict = _on_kpi(verdict, expected, catalogue, kpis, complete)
            if verdict.failure == "no value" and outcome.kpis[expected["kpi"]] is not None:
                verdict = replace(verdict, found="no value: it also comes without the fault")
        else:
            verdict = on_signals[number]
        verdicts[number] = verdict
    for foreseen in not_judged:
        if foreseen.number not in verdicts or verdicts[foreseen.number].passed is None:
            verdicts[foreseen.number or 0] = foreseen
    listed = [verdicts[number] for number in sorted(verdicts)]
    if not outcome.is_complete:
        listed = [v.not_judged("the run stopped before its end") if v.passed else v for v in listed]
    elif outcome.untriggered:  # which may also be why a delay has no value
        listed = [
            v.not_judged("a fault never came") if v.passed or v.margin == -math.inf else v
            for v in listed
        ]
    return Judgement(outcome, references, kpis, outcome.untriggered + listed)


def _with_comparisons(catalogue: Mapping[str, Kpi], kpis: Kpis, references: References) -> Kpis:
    if FAULT_FREE not in references:
        return dict(kpis)
    ignorant = references.get("ignorant")
    beside = ignorant.kpis if ignorant and not ignorant.untriggered else None
    return compared(catalogue, kpis, references[FAULT_FREE].kpis, beside)


def _on_kpi(
    claim: Verdict,
    expected: Expected,
    catalogue: Mapping[str, Kpi],
    kpis: Kpis,
    references: References,
) -> Verdict:
    name, rival = expected["kpi"], expected.get("against", "")
    rival = rival if rival in references else label(rival)
    kpi, value = catalogue[name], kpis.get(name)
    needed = (
        [FAULT_FREE] * kpi.compares_runs + ["ignorant"] * kpi.needs_ignorant + [rival] * bool(rival)
    )
    for role in needed:
        if role not in references:
            run = "a run without the faults" if role == FAULT_FREE else f"a run of {role}"
            return claim.not_judged(f"it needs {run} beside it")
        if references[role].untriggered:
            return without_value(claim, f"a fault never came under {role}", "untested")
    if value is None:
        return without_value(claim, "no value", "untested" if kpi.compares_runs else "no value")
    way = notation(expected, kpi.unit)
    if not rival:
        return bounded(claim, written(value, way), value, expected)
    other = _with_comparisons(catalogue, references[rival].kpis, references).get(name)
    if other is None:
        return without_value(claim, f"no value under {rival}", "untested")
    lead = value - other
    if expected.get("relative") and lead:
        lead = lead / abs(other) if other else math.copysign(math.inf, lead)
    found = f"{written(lead, way)}: {shown(value, kpi.unit)} against {shown(other, kpi.unit)}"
    return bounded(claim, found, lead, expected)
