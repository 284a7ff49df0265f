"""What the terminal and the page both say of a set of runs."""

from collections.abc import Sequence

from harness._common.registry import contributions
from harness._common.units import shown
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.terms import Kpi
from harness._judge.run import Run, futility, log_of

MOST_FINDINGS = 20  # that are shown of a run


def kpis_among(results: Sequence[Run]) -> dict[str, Kpi]:
    return {n: kpi for run in results for n, kpi in catalogue_of(log_of(run).scenario).items()}


def kpi_text(kpi: Kpi, value: float | None) -> str:
    if kpi.shown == "in percent" and value is not None:
        return f"{round(100 * value, 1) + 0.0:.1f} %"
    return shown(value, kpi.unit)


def kpi_rows(results: Sequence[Run], *, details: bool) -> dict[str, list[str]]:
    """Each KPI that some run has, as text for each run."""
    rows = {}
    for name, kpi in kpis_among(results).items():
        values = [result.kpis.get(name) for result in results]
        minor = kpi.shown == "in detail" or (kpi.shown == "if any" and not any(values))
        if name == "first_alarm":
            minor = any(result.kpis["detection_delay"] is not None for result in results)
        if any(value is not None for value in values) and (details or not minor):
            rows[name] = [kpi_text(kpi, value) for value in values]
    return rows


def outcome(result: Run) -> str:
    """The run in one sentence."""
    if result.status != "complete":
        return f"{result.status} {result.attributes.get('message', 'before its end')}"
    if futility(result):
        return "could test nothing"
    kpis = result.kpis
    parts = [part for sentences in contributions("report", "sentences") for part in sentences(kpis)]
    if kpis["standing_alarm"]:
        parts.append("in alarm already when the fault began")
    if kpis["first_alarm"] is not None and kpis["detection_delay"] is None:
        parts.append(f"first alarm at {shown(kpis['first_alarm'], 's')}")
    if kpis["latch_delay"] is not None:
        parts.append(f"acted after {shown(kpis['latch_delay'], 's')}")
    if suspects := dict.fromkeys(finding["suspects"][0] for finding in result.findings):
        parts.append("suspects " + ", ".join(list(suspects)[:MOST_FINDINGS]))
    elif "findings" in result.attributes:
        parts.append("no finding")
    return "; ".join(parts) or "complete"


def finding_rows(result: Run) -> list[list[str]]:
    """Time, onset, suspects and evidence of the first findings, and a row that counts the rest."""
    findings = result.findings
    rows = [
        [shown(f["time"], "s"), shown(f["since"], "s"), " or ".join(f["suspects"]), f["evidence"]]
        for f in findings[:MOST_FINDINGS]
    ]
    rest = len(findings) - len(rows)
    return rows + [["", "", f"and {rest} more", "The log holds them all."]] * bool(rest)


def check_rows(result: Run) -> list[list[str]]:
    """Name, share of the time, and what it lacked."""
    return [[c["name"], _share(c["share"]), ", ".join(c["lacking"])] for c in result.checks]


def _share(share: float) -> str:
    return "under 1 %" if 0 < share < 0.01 else f"{100 * share:.0f} %"
