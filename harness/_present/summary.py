"""What the terminal and the page both say of a set of runs."""

from collections.abc import Iterator, Sequence

from harness._common.moments import duration, moment
from harness._common.registry import contributions
from harness._common.units import shown
from harness._judge.effects import worse
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.terms import Kpi
from harness._judge.run import Run, futility, log_of
from harness._present import diagnosis
from harness._present.diagnosis import counted
from harness._present.episodes import ALARM, Episode, episodes, facts, is_replay

MOST_FINDINGS = 20  # that are shown of a run
MOST_SUSPECTS = 4  # that a run's sentence names


def kpis_among(results: Sequence[Run]) -> dict[str, Kpi]:
    return {n: kpi for run in results for n, kpi in catalogue_of(log_of(run).scenario).items()}


def kpi_text(name: str, kpi: Kpi, value: float | None) -> str:
    if name == "first_alarm":
        return moment(value)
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
            rows[name] = [kpi_text(name, kpi, value) for value in values]
    return rows


def outcome(result: Run) -> str:
    """The run in one sentence."""
    if result.status != "complete":
        return f"{result.status} {result.attributes.get('message', 'before its end')}"
    if is_replay(result):
        nothing = "could test nothing" if futility(result) else "reported nothing"
        return "; ".join(_replay_clauses(result)) or nothing
    return "; ".join(_run_clauses(result)) or "ran to its end"


def harm(results: Sequence[Run]) -> dict[str, list[str]]:
    """For each controller that did worse than `ignorant` in the same scenario, how."""
    runs = [run for run in results if run.attributes.get("with_faults", True)]
    references = {
        run.attributes.get("scenario"): run
        for run in runs
        if run.attributes.get("controller") == "ignorant" and run.status == "complete"
    }
    found = {}
    for run in runs:
        if (reference := references.get(run.attributes.get("scenario"))) and not is_replay(run):
            kpis, theirs = run.kpis, reference.kpis
            ways = [effect.contrast(kpis, theirs) for effect in worse(kpis, theirs)]
            found[run.name] = ways + ["its run failed"] * (run.status == "failed")
    return {name: ways for name, ways in found.items() if ways}


def harm_sentences(results: Sequence[Run]) -> list[str]:
    return [
        f"{name} did harm beside ignorant: {'; '.join(ways)}."
        for name, ways in harm(results).items()
    ]


def reported(result: Run) -> dict[str, list[Episode]]:
    """The flags that a replay's summary lists. An alarm is one only where no finding explains it."""
    alarms = [] if result.findings else episodes(result, ALARM)
    return ({"alarm": alarms} if alarms else {}) | diagnosis.flagged(result)


def _replay_clauses(result: Run) -> Iterator[str]:
    findings = result.findings
    for finding in findings[:MOST_SUSPECTS]:
        yield f"suspects {diagnosis.finding_in_brief(result, finding)}"
    if rest := findings[MOST_SUSPECTS:]:
        yield counted(len(rest), "more finding")
    for name, found in reported(result).items():
        yield diagnosis.episodes_in_brief(name, found)
    yield from filter(None, [diagnosis.lingering_alarm(result)])


def _run_clauses(result: Run) -> Iterator[str]:
    kpis = result.kpis
    faults = log_of(result).scenario.get("faults", [])
    for fault in faults if result.attributes.get("with_faults", True) else ():
        if "when" in fault or "while" in fault:  # the log has the start that its trigger gave it
            yield f"{fault['kind']} on {fault['target']} began at {moment(fault['start'])}"
    for clauses in contributions("report", "clauses"):
        yield from clauses(result)
    if kpis["standing_alarm"]:
        yield "in alarm already when the fault began"
    if kpis["first_alarm"] is not None and kpis["detection_delay"] is None:
        yield f"first alarm at {moment(kpis['first_alarm'])}"
    if kpis["latch_delay"] is not None:
        yield f"acted after {duration(kpis['latch_delay'])}"
    if suspects := list(dict.fromkeys(finding["suspects"][0] for finding in result.findings)):
        targets = dict.fromkeys(facts(result).targets)
        missed = [target for target in targets if target not in suspects]
        yield f"suspects {_first_few(suspects)}" + (
            f", but there is a fault in {_first_few(missed)}" if missed else ""
        )
    elif "findings" in result.attributes:
        yield "no finding"
    if kpis["false_alarms"]:
        yield counted(round(kpis["false_alarms"]), "false alarm")
    yield from filter(None, [diagnosis.lingering_alarm(result)])


def _first_few(names: list[str]) -> str:
    rest = names[MOST_SUSPECTS:]
    return ", ".join(names[:MOST_SUSPECTS]) + (f" and {len(rest)} more" if rest else "")


def finding_rows(result: Run) -> list[list[str]]:
    """Time, onset, subject and details of the first findings, and of each flagged condition."""
    findings = result.findings
    rows = [
        [
            moment(finding["time"]),
            moment(finding["since"]),
            " or ".join(finding["suspects"]),
            f"{diagnosis.evidence(result, finding)} {diagnosis.ending(result, finding)}".strip(),
        ]
        for finding in findings[:MOST_FINDINGS]
    ]
    if rest := findings[MOST_FINDINGS:]:
        rows.append(["", "", f"and {len(rest)} more", "The log holds them all."])
    flags = reported(result) if is_replay(result) else diagnosis.flagged(result)
    for name, found in flags.items():
        start = moment(found[0].start)
        rows.append([start, start, counted(len(found), name), diagnosis.episodes_in_full(found)])
    return rows


def check_rows(result: Run) -> list[list[str]]:
    """Name, share of the time, and what it lacked."""
    return [[c["name"], _share(c["share"]), ", ".join(c["lacking"])] for c in result.checks]


def _share(share: float) -> str:
    return "under 1 %" if 0 < share < 0.01 else f"{100 * share:.0f} %"
