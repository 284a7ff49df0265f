"""One row of the analysis: what a failure mode does under one controller."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from harness._commands.fmea.modes import Mode
from harness._common.controller_names import FAULT_FREE
from harness._judge.detections import credited
from harness._judge.effects import effects, worse
from harness._judge.judgement import Judgement
from harness._judge.kpis.catalogue import KPIS
from harness._judge.kpis.findings import Entry
from harness._judge.kpis.terms import AFTERMATH, Kpis
from harness._judge.outcome import Outcome
from harness._judge.verdict import Verdict, are_green
from harness._plan.plan import Outcomes, Plan

Status = Literal["failed", "unsafe", "not judged", "safe"]


@dataclass
class FailureMode:
    """A mode under one controller. `kpis` are in SI, and its delays are checked for false alarms."""

    target: str
    mode: str
    controller: str
    kpis: Kpis
    verdicts: list[Verdict]
    suspects: list[str]  # of the first finding that does not also come without the fault
    suspected_after: float | None  # when that finding came, from the fault's start
    error: str  # why the run failed, if it did
    is_tested: bool  # whether an expectation was judged while the fault acted
    has_effect: bool  # False if no effect or margin differs from the fault-free run's at all
    severity: float  # the sum of its effects, each in units of what is notable
    helps: list[str] = field(default_factory=list)  # beside the reference controller
    harms: list[str] = field(default_factory=list)
    scenario: Path = Path()  # the file that repeats it
    command: str = ""

    @property
    def status(self) -> Status:
        if self.error:
            return "failed"
        if any(verdict.passed is False for verdict in self.verdicts):
            return "unsafe"
        return "safe" if self.is_tested and are_green(self.verdicts) else "not judged"

    @property
    def safe(self) -> bool:
        return self.status == "safe"

    @property
    def delay(self) -> float | None:
        """Until the first alarm, or the first finding, whatever that suspects."""
        delays = [self.kpis.get(name) for name in ("detection_delay", "finding_delay")]
        delays.append(self.suspected_after)
        return min((delay for delay in delays if delay is not None), default=None)

    @property
    def detected(self) -> bool:
        return self.delay is not None

    @property
    def named(self) -> bool:
        return self.kpis.get("finding_delay") is not None

    @property
    def problems(self) -> list[str]:
        """Why it is not safe."""
        if self.error:
            return [f"the run failed {self.error}" if self.error.startswith("at ") else self.error]
        red = [verdict.problem for verdict in self.verdicts if verdict.is_red]
        return red or ["no expectation was judged while the fault acted"] * (not self.safe)

    def rank(self) -> tuple[Any, ...]:
        """Sorts the worst first: by what broke, whether it went unnoticed, and then its effects."""
        group = {"failed": 0, "unsafe": 0, "not judged": 1, "safe": 2}[self.status]
        broken = sum(verdict.passed is False for verdict in self.verdicts)
        margins = sorted(v.margin for v in self.verdicts if v.margin and math.isfinite(v.margin))
        unnoticed = self.has_effect and not self.detected
        return group, not unnoticed, not self.error, -self.severity, -broken, margins


def assess(
    mode: Mode, plan: Plan, label: str, outcomes: Outcomes, healthy: Judgement, foreign: set[int]
) -> FailureMode:
    """`foreign` are the numbers of the expectations that describe the scenario's own fault."""
    judgement, scenario = plan.judgement(label, outcomes), plan.scenario
    outcome, kpis, twin = judgement.outcome, judgement.kpis, judgement.references[FAULT_FREE]
    if outcome.kpis and not outcome.is_complete:
        # A run that ends early cannot be set against a whole one, but its alarms can be checked.
        kpis = kpis | {name: None for name, kpi in KPIS.items() if kpi.compares_runs}
        kpis |= credited(outcome, twin, scenario.resolved())
    why = "it describes the scenario's own fault, since it fails without any"
    verdicts = [
        replace(verdict.not_judged(why), is_required=True) if verdict.number in foreign else verdict
        for verdict in judgement.verdicts
        if verdict not in plan.left_out
    ]
    start = (outcome.window or scenario.fault_window)[0]
    held = [scenario.expect[v.number] for v in verdicts if v.passed and v.number is not None]
    # A restart or a changed set-point breaks nothing, so a finding about it is false.
    is_broken = any(fault.acts_on != "controller" for fault in scenario.faults)
    finding = _first_finding(outcome, twin) if is_broken else None
    excesses = [effect.excess(kpis, healthy.kpis) for effect in effects()]
    return FailureMode(
        mode.target,
        mode.name,
        label,
        kpis,
        verdicts + plan.left_out,
        suspects=finding["suspects"] if finding else [],
        suspected_after=finding["time"] - start if finding else None,
        error=judgement.error,
        is_tested=any(each.stop is None or each.stop > start for each in held),
        has_effect=any(abs(each) > 1e-9 for each in excesses)
        or _margins(judgement) != _margins(healthy),
        severity=sum(max(each, 0) for each in excesses),
    )


def _first_finding(outcome: Outcome, fault_free: Outcome) -> Entry | None:
    """Of those that come with the fault, and whose first suspect the fault-free run never has."""
    false = {finding["suspects"][0] for finding in fault_free.findings or ()}
    for finding in outcome.findings or ():
        spans = ((start, stop + AFTERMATH) for _, start, stop in outcome.faults)
        if finding["suspects"][0] not in false and any(a <= finding["time"] <= b for a, b in spans):
            return finding
    return None


def _margins(judgement: Judgement) -> list[float | None]:
    return [verdict.margin for verdict in judgement.verdicts]


def broken_without_faults(healthy: Judgement, plan: Plan) -> list[Verdict]:
    """The bounds that the fault-free run breaks. A response to a fault is not expected of it."""
    return [
        verdict
        for verdict in healthy.verdicts
        if verdict.failure in ("low", "high", "long")
        and not plan.scenario.expect[verdict.number or 0].after
    ]


def set_against(row: FailureMode, reference: FailureMode) -> None:
    """Notes where the row's controller does better and worse than the reference, in one mode."""
    for ways, better, poorer in ((row.helps, row, reference), (row.harms, reference, row)):
        is_help = better is row
        if poorer.error and not better.error:
            ways.append("the run no longer fails" if is_help else "the run fails")
        if better.error or poorer.error:
            continue
        held = {verdict.number for verdict in better.verdicts if verdict.passed}
        flipped = [v.claim for v in poorer.verdicts if v.passed is False and v.number in held]
        ways += [f"{'keeps' if is_help else 'breaks'} {claim}" for claim in flipped]
        ways += [e.contrast(row.kpis, reference.kpis) for e in worse(poorer.kpis, better.kpis)]
