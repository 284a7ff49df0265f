"""The report's timeline: what happened when, and each run's state at any chosen time."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from harness._common.units import SLACK, engineering
from harness._judge.run import Run, log_of
from harness._present import diagnosis
from harness._present.episodes import (
    ACCOMMODATING,
    ALARM,
    Episode,
    episodes,
    facts,
    is_replay,
    time_span,
)
from harness._present.schematic import Schematic, in_words

MOST_FAULT_LANES = 6
MOST_EPISODES = 100  # of one flag; beyond that, those nearest each other are joined
MOST_SAMPLES = 1000  # of a run's state, at round times; those at the events come on top
_SAMPLE_STEPS = (0.001, 0.01, 0.1, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21600, 86400)


class Event(NamedTuple):
    kind: str  # fault, finding, alarm, action or condition
    start: float
    stop: float
    has_ended: bool
    text: str
    parts: list[int]  # of the schematic, the likeliest first
    details: str = ""
    estimate: str | None = None  # the signal that estimates the suspect's error over time


def story(runs: list[Run], schematic: Schematic | None) -> dict[str, Any] | None:
    """The lanes of the timeline, and the data of its script; None if no time has passed."""
    spans = [time_span(run) for run in runs if log_of(run).rows > 1]
    if not spans:
        return None
    begin, end = min(start for start, _ in spans), max(stop for _, stop in spans)
    faults = [list(_faults(run, schematic)) for run in runs]
    responses = [list(_responses(run, schematic)) for run in runs]
    distinct = list({(e.start, e.text): e for events in faults for e in events}.values())
    lanes = [(fault.text, [fault]) for fault in distinct]
    if len(lanes) > MOST_FAULT_LANES:
        lanes = [(f"{len(distinct)} faults", distinct)]
    lanes += [(run.name, events) for run, events in zip(runs, responses, strict=True)]

    # The page opens on the last run's first response, or else in the middle of the first fault.
    chosen = max(range(len(runs)), key=lambda i: (bool(responses[i]), bool(faults[i]), i))
    openings = [e.start for e in responses[chosen]]
    openings += [(e.start + e.stop) / 2 for e in faults[chosen]]
    step = next((s for s in _SAMPLE_STEPS if (end - begin) / s <= MOST_SAMPLES), end - begin)
    grid = (np.arange(math.ceil(begin / step), end / step) * step).tolist()
    per_run = [
        _states(run, injected + responded, schematic, grid)
        for run, injected, responded in zip(runs, faults, responses, strict=True)
    ]
    key = {"fault": "fault", "finding": "finding", "alarm": "alarm"}
    key["action"] = "would act" if all(map(is_replay, runs)) else "acting on it"
    key["condition"] = " or ".join(dict.fromkeys(n for r in runs for n in diagnosis.flagged(r)))
    kinds = {event.kind for _, events in lanes for event in events}
    opening = next(iter(openings), end)
    return {
        "lanes": lanes,
        "key": {kind: words for kind, words in key.items() if kind in kinds},
        "data": {"begin": begin, "end": end, "at": opening, "run": chosen, "runs": per_run},
    }


def _parts(names: list[str], schematic: Schematic | None) -> list[int]:
    """The index of each name's part, or -1, so that a lesser suspect never moves up."""
    indices = [schematic.index_of(name) for name in names] if schematic else []
    return [-1 if index is None else index for index in indices]


def _faults(run: Run, schematic: Schematic | None) -> Iterator[Event]:
    known, (begin, end) = facts(run), time_span(run)
    written = log_of(run).scenario.get("faults", [])
    for (start, stop), target, fault in zip(known.faults, known.targets, written, strict=False):
        what = ", ".join(filter(None, [in_words(target, schematic), fault.get("kind")]))
        if start <= end and stop >= begin:
            episode = Episode(max(start, begin), min(stop, end), stop < end)
            text = f"Fault: {what}" if what else "Fault"
            yield Event("fault", *episode, text, _parts([target], schematic))


def _responses(run: Run, schematic: Schematic | None) -> Iterator[Event]:
    end = time_span(run)[1]
    for finding in run.findings[:MOST_EPISODES]:
        suspects, until = finding["suspects"], finding.get("until")
        episode = Episode(finding["time"], end if until is None else until, until is not None)
        text = ", or else ".join([f"Suspects {in_words(suspects[0], schematic)}", *suspects[1:]])
        details = diagnosis.evidence(run, finding), diagnosis.error_estimate(run, suspects[0])
        yield Event("finding", *episode, text, _parts(suspects, schematic), *details)

    # An alarm points at a sensor only if the controller estimates that one's error and no other.
    sensors = [path.removeprefix("measured/") for path in run.signals]
    watched = [name for name in sensors if diagnosis.error_estimate(run, name)]
    watched = watched if len(watched) == 1 and "findings" not in run.attributes else []
    estimate = diagnosis.error_estimate(run, watched[0]) if watched else None
    for episode, words in _joined(episodes(run, ALARM), "Alarm"):
        yield Event("alarm", *episode, words, _parts(watched, schematic), "", estimate)
    acting = "The controller would act" if is_replay(run) else "The controller acts"
    for episode, words in _joined(episodes(run, ACCOMMODATING), acting):
        yield Event("action", *episode, words, [])
    for name, found in diagnosis.flagged(run).items():
        for episode, words in _joined(found, f"{name.capitalize()} flagged"):
            yield Event("condition", *episode, words, [])


def _joined(found: list[Episode], words: str) -> Iterator[tuple[Episode, str]]:
    """At most MOST_EPISODES, by closing the shortest gaps between them."""
    gaps = np.array([b.start - a.stop for a, b in pairwise(found)])
    lasts = sorted(np.argsort(-gaps)[: MOST_EPISODES - 1].tolist())
    first = 0
    for last in [*lasts, len(found) - 1] if found else []:
        episode = found[last]._replace(start=found[first].start)
        yield episode, words if first == last else f"{words}, on and off"
        first = last + 1


def _states(
    run: Run, events: list[Event], schematic: Schematic | None, grid: list[float]
) -> dict[str, Any]:
    """Samples of what the schematic shows and of the error estimates, in engineering units."""
    log, targets = log_of(run), facts(run).targets
    shown: list[dict[str, Any]] = []
    for index, part in enumerate(schematic.parts if schematic else []):
        sources = [p for p in (f"measured/{part.shows}", f"command/{part.shows}") if p in run]
        shown += [{"part": index, "kind": "value", "path": path} for path in sources[:1]]
        if part.shows in targets and f"true/{part.shows}" in run:
            shown.append({"part": index, "kind": "truth", "path": f"true/{part.shows}"})
    estimates = {event.estimate for event in events if event.estimate}
    paths = {"time", *estimates, *(each["path"] for each in shown)}
    moments = [*grid, *time_span(run), *(event.start for event in events)]
    samples = _samples(run, paths, np.array(moments) - SLACK)
    times, signals = samples.pop("time").tolist(), {}
    for path, values in samples.items():
        unit = log.columns[path].unit
        label, factor, offset = (
            ("%", 100.0, 0.0) if unit == "1" else engineering(unit, difference=path in estimates)
        )
        numbers = [round(v, 1) if math.isfinite(v) else None for v in values * factor + offset]
        signals[path] = {"unit": label, "values": numbers}
    listed = [event._asdict() for event in events]
    return {"events": listed, "times": times, "signals": signals, "readings": shown}


def _samples(run: Run, paths: set[str], moments: np.ndarray) -> dict[str, np.ndarray]:
    """The first row from each of the moments on."""
    pieces: dict[str, list[np.ndarray]] = {path: [np.empty(0)] for path in sorted(paths)}
    previous = -math.inf
    for block in log_of(run).blocks():
        time = block["time"]
        within = moments[(moments > previous) & (moments <= time[-1])]
        rows = np.unique(np.searchsorted(time, within))
        for path, parts in pieces.items():
            parts.append(block[path][rows])
        previous = time[-1]
    return {path: np.concatenate(parts) for path, parts in pieces.items()}
