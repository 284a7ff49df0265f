"""What a controller reported in a run, in words: what it found, when, and whether that ended."""

import math

import numpy as np

from harness._common.moments import duration, moment
from harness._common.registry import contributions
from harness._common.units import SLACK, shown
from harness._judge.kpis.findings import Entry
from harness._judge.kpis.terms import AFTERMATH
from harness._judge.run import Run, log_of
from harness._present.episodes import (
    ALARM,
    Episode,
    episodes,
    extreme,
    facts,
    fault_spans,
    is_replay,
    time_span,
    value_at,
)

MOST_LISTED = 8  # episodes of one flag whose times are given
_FADED = 0.2  # share of its peak below which an estimated error is said to have gone


def flagged(run: Run) -> dict[str, list[Episode]]:
    """The plant's conditions that the controller flagged, such as a gas loop, by their names."""
    conditions = {k: v for own in contributions("report", "CONDITIONS") for k, v in own.items()}
    return {name: found for path, name in conditions.items() if (found := episodes(run, path))}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def episodes_in_brief(name: str, found: list[Episode]) -> str:
    last = found[-1]
    ending = f"ended at {moment(last.stop)}" if last.has_ended else "had not ended"
    which = "the last" if found[1:] else "it"
    return f"{counted(len(found), name)} from {moment(found[0].start)} ({which} {ending})"


def episodes_in_full(found: list[Episode]) -> str:
    times = [str(each) for each in found]
    if len(times) > MOST_LISTED:
        times[MOST_LISTED - 1 : -1] = [f"{len(times) - MOST_LISTED} more"]
    total = duration(sum(each.stop - each.start for each in found))
    return f"Flagged for {total} in all: {', '.join(times)}."


def error_estimate(run: Run, sensor: str) -> str | None:
    """The signal in which the controller keeps estimating that sensor's error, if there is one."""
    path = f"diagnosis/{sensor}_bias"
    return path if path in run.signals else None


def evidence(run: Run, finding: Entry) -> str:
    """The controller's own words, marked if they give the first value of a running estimate."""
    path, size = error_estimate(run, finding["suspects"][0]), finding["size"]
    if path and size and math.isclose(value_at(run, path, finding["time"]), size, rel_tol=0.05):
        return f"First estimate, at {moment(finding['time'])}: {finding['evidence']}"
    return str(finding["evidence"])


def ending(run: Run, finding: Entry) -> str:
    """Whether a finding was cleared, and what became of its estimate if it was not."""
    if finding.get("until") is not None:
        return f"Cleared at {moment(finding['until'])}."
    text = f"Not cleared by the end of the {'log' if is_replay(run) else 'run'}."
    path = error_estimate(run, finding["suspects"][0])
    if not path or not (peak := extreme(run, path, np.abs)) > 0:
        return text
    log = log_of(run)
    largest, last = (
        shown(value, log.columns[path].unit, difference=True)
        for value in (peak, float(f"{log.read(path, slice(-1, None))[0]:.2g}"))
    )
    text += f" The estimated error reached {largest} in size, and was {last} at the end."
    faded = faded_since(run, finding)
    return text if faded is None else f"{text} It seems to have gone at {moment(faded)}."


def faded_since(run: Run, finding: Entry) -> float | None:
    """Since when the estimate of the suspect's error has stayed small, if it has for a while."""
    if not (path := error_estimate(run, finding["suspects"][0])):
        return None
    peak = extreme(run, path, np.abs)
    for last in episodes(run, path, lambda error: np.abs(error) < _FADED * peak)[-1:]:
        if not last.has_ended and finding["time"] < last.start < last.stop - AFTERMATH:
            return last.start
    return None


def finding_in_brief(run: Run, finding: Entry) -> str:
    state = "not cleared"
    if finding.get("until") is not None:
        state = f"cleared at {moment(finding['until'])}"
    elif (faded := faded_since(run, finding)) is not None:
        state = f"not cleared, but the error seems to have gone at {moment(faded)}"
    return f"{finding['suspects'][0]} since {moment(finding['since'])} ({state})"


def lingering_alarm(run: Run) -> str:
    """A clause if an alarm outlasted its fault for long enough to count as false alarm time."""
    spans = fault_spans([run])
    for alarm in episodes(run, ALARM):
        ends = [stop for start, stop in spans if start <= alarm.stop and stop >= alarm.start]
        if ends and alarm.stop > ends[-1] + AFTERMATH:
            until = moment(alarm.stop) if alarm.has_ended else "the end"
            return f"the alarm stayed on after the fault ended, from {moment(ends[-1])} to {until}"
    return ""


def found_after(run: Run) -> str | None:
    """How soon the faults were found; None if the run had none.

    A fault is found when its target is a finding's first suspect, since the advice is about that
    one. The KPI `finding_delay` is more lenient, and also accepts the second suspect.
    """
    known, end = facts(run), time_span(run)[1]
    spans = zip(known.suspects, known.faults, strict=True)
    faults = [(names, start, stop) for names, (start, stop) in spans if names and start <= end]
    if not faults:
        return None
    if known.findings is None:
        delay = run.kpis["detection_delay"]
        return "not found" if delay is None else f"{duration(delay)}, by an alarm alone"

    def delays(places: int) -> list[float]:
        """For each target that was named within the first `places` suspects."""
        soonest: dict[frozenset[str], float] = {}
        for finding in run.findings:
            for target, start, stop in faults:
                in_time = start - SLACK <= finding["time"] <= stop + AFTERMATH
                if in_time and target & {*finding["suspects"][:places]}:
                    onset = min(s for t, s, _ in faults if t == target)
                    soonest.setdefault(target, max(finding["time"] - onset, 0))
        return list(soonest.values())

    targets, first = len({target for target, *_ in faults}), delays(1)
    if not first:
        return "wrong first suspect" if delays(3) else "not found"
    if len(first) < len(set(filter(None, known.suspects))):
        return duration(max(first)) + (
            f", {len(first)} of {targets}" if len(first) < targets else ""
        )
    # The KPI gives no credit for a finding that also comes in the fault-free run.
    credited = run.kpis["finding_delay"]
    return "not found" if credited is None else duration(max(*first, credited))
