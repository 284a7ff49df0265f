"""How a controller's findings fall against the faults, and whether it could test anything."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from harness._common.text import parse_json
from harness._common.units import SLACK
from harness._judge.kpis.reducers import Facts
from harness._judge.kpis.terms import AFTERMATH, Kpi, Kpis, Measure

Entry = dict[str, Any]  # a finding or a check, as the log holds it
LEADING = 2  # suspects among which the right one has to be


def listed(attributes: Mapping[str, Any], name: str) -> list[Entry] | None:
    """The `findings` or the `checks` of a log; None if its controller reports none."""
    return parse_json(attributes[name], f"the run's {name}") if name in attributes else None


def untested(checks: list[Entry] | None) -> str:
    """A sentence if no check could ever judge, and otherwise nothing."""
    if checks is None or any(check["share"] for check in checks):
        return ""
    if not checks:
        return "Nothing could be tested: this controller has no checks."
    wants = [f"{c['name']} lacked {', '.join(c['lacking'])}" for c in checks if c["lacking"]]
    return "Nothing could be tested: " + ("; ".join(wants) or "no check could judge") + "."


def _present(facts: Facts, time: float) -> set[frozenset[str]]:
    """The right suspects of each fault that a finding at this time can be about."""
    faults = zip(facts.suspects, facts.faults, strict=True)
    return {n for n, (start, end) in faults if n and start - SLACK <= time <= end + AFTERMATH}


def _named(facts: Facts, finding: Entry) -> set[frozenset[str]]:
    leading = {*finding["suspects"][:LEADING]}
    return {names for names in _present(facts, finding["time"]) if names & leading}


def _delay(facts: Facts, findings: list[Entry]) -> float:
    delays = []
    for names in filter(None, {*facts.suspects}):
        start = min(s for n, (s, _) in zip(facts.suspects, facts.faults, strict=True) if n == names)
        times = [finding["time"] for finding in findings if names in _named(facts, finding)]
        delays.append(max(min(times, default=math.inf) - start, 0))
    return max(delays, default=math.nan)


def _wrong(facts: Facts, findings: list[Entry]) -> float:
    return sum(bool(_present(facts, f["time"])) and not _named(facts, f) for f in findings)


def _false(facts: Facts, findings: list[Entry]) -> float:
    return sum(not _present(facts, finding["time"]) for finding in findings)


_SCORES: dict[str, Callable[[Facts, list[Entry]], float]] = {
    "finding_delay": _delay,
    "wrong_findings": _wrong,
    "false_findings": _false,
}


def scores(facts: Facts) -> Kpis:
    """The KPIs of the findings, but for any whose name the scenario has given to a KPI of its own."""
    findings = facts.findings if facts.faults_known else None
    values = {
        name: math.nan if findings is None else float(score(facts, findings))
        for name, score in _SCORES.items()
        if name not in facts.scenario.get("kpis", {})
    }
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


FINDINGS = {
    "finding_delay": Kpi(
        "s",
        "From a fault's start until its target is among a finding's first two suspects; the longest, of several",
    ),
    "wrong_findings": Kpi(
        "1",
        "Findings during a fault, or the 1,000 s after it, whose first two suspects miss its target",
        shown="if any",
    ),
    "false_findings": Kpi(
        "1",
        "Findings outside a fault and the 1,000 s after it",
        shown="if any",
    ),
}

MEASURES = [
    Measure("Named among the first two suspects", "finding_delay", "share known", plotted=True),
    Measure("Named after, median", "finding_delay", "median"),
    Measure("Named after, worst", "finding_delay", "highest"),
    Measure("Runs with a wrong finding", "wrong_findings", "share"),
]
