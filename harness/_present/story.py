"""The report's first screen: a few figures in plain words, and what happened when."""

import math
from typing import Any, NamedTuple

import numpy as np

from harness._common.moments import duration
from harness._common.registry import contributions
from harness._judge.kpis.reducers import Facts
from harness._judge.kpis.tally import facts_of
from harness._judge.run import Run, log_of
from harness._present.schematic import Schematic, in_words, states
from harness._present.summary import kpi_text, kpis_among

MOST_HEADLINES = 5
MOST_FAULT_LANES = 6
MOST_SPANS = 100  # of one flag; beyond that, those nearest each other are joined
_FLAGS = {"alarm": ("diagnosis/alarm", "Alarm"), "action": ("diagnosis/accommodating", "Acting")}
_TICKS = [10.0**power * digit for power in range(-3, 1) for digit in (1, 2, 5)] + [10, 30]
_TICKS += [60 * n for n in (1, 2, 5, 10, 15, 30)] + [3600 * n for n in (1, 2, 3, 6, 12)]
_TICKS += [86400 * n for n in (1, 2, 7, 14, 30, 100, 1000)]


class Headline(NamedTuple):
    title: str
    kpis: tuple[str, ...]  # each run shows the first that it has
    otherwise: str = "–"
    spare: bool = False  # shown only where there is room


_FOUND = Headline("Fault found after", ("finding_delay", "detection_delay"), "not found")
_SPARE = (
    Headline("False alarms", ("false_findings", "false_alarms")),
    Headline("First alarm at", ("first_alarm",), "none"),
)


class Event(NamedTuple):
    kind: str  # fault, finding, alarm or action
    start: float
    stop: float
    text: str
    parts: list[int]  # of the schematic, the likeliest first


def headlines(runs: list[Run]) -> dict[str, list[str]]:
    """Each title, with a text for each run."""
    catalogue = kpis_among(runs)
    declared = dict.fromkeys(n for run in runs for n in log_of(run).scenario.get("kpis", {}))
    plants = [each for own in contributions("report", "HEADLINES") for each in own]
    candidates = [
        *(each for each in plants if not each.spare),
        _FOUND,
        *(each for each in plants if each.spare),
        *(Headline(catalogue[name].description.replace("`", ""), (name,)) for name in declared),
        *_SPARE,
    ]

    def text(run: Run, headline: Headline) -> str | None:
        # An alarm counts only for a controller that names nothing; one that does has to be right.
        names_faults = headline is _FOUND and "findings" in run.attributes
        for name in headline.kpis[: 1 if names_faults else None]:
            if (value := run.kpis.get(name)) is not None:
                return (
                    duration(value)
                    if catalogue[name].unit == "s"
                    else kpi_text(catalogue[name], value)
                )
        return None

    faulty = [bool(_facts(run).faults) for run in runs]
    found = {}
    for headline in candidates:
        texts = [text(run, headline) for run in runs]
        applies = [has_faults or headline is not _FOUND for has_faults in faulty]
        if any(texts) or (headline is _FOUND and any(faulty)):
            found[headline.title] = [
                text or (headline.otherwise if does else "–")
                for text, does in zip(texts, applies, strict=True)
            ]
    return dict(list(found.items())[:MOST_HEADLINES])


def story(runs: list[Run], schematic: Schematic | None) -> dict[str, Any] | None:
    """The lanes of the timeline, and the data of its script; None if no time has passed."""
    spans = [_span(run) for run in runs if log_of(run).rows > 1]
    if not spans:
        return None
    begin, end = min(start for start, _ in spans), max(stop for _, stop in spans)
    faults = [_faults(run, schematic, begin, end) for run in runs]
    answers = [_answers(run, schematic, end) for run in runs]
    distinct = list({(e.start, e.text): e for events in faults for e in events}.values())
    lanes = [("Fault", [fault]) for fault in distinct]
    if len(lanes) > MOST_FAULT_LANES:
        lanes = [(f"{len(distinct)} faults", distinct)]
    lanes += [(run.name, events) for run, events in zip(runs, answers, strict=True)]

    # It opens on the last run's first suspicion, or else in the middle of the first fault.
    chosen = max(range(len(runs)), key=lambda i: (bool(answers[i]), bool(faults[i]), i))
    moments = [e.start for e in answers[chosen] if e.kind == "finding"]
    moments = moments or [e.start for e in answers[chosen]]
    moments = moments or [(e.start + e.stop) / 2 for e in faults[chosen]] or [end]
    step = next((tick for tick in _TICKS if (end - begin) / tick <= 6), end - begin)
    ticks = np.arange(math.ceil(begin / step), math.floor(end / step) + 1) * step
    per_run = [
        {"events": [event._asdict() for event in injected + answered]}
        | (states(run, schematic, [e.start for e in injected + answered]) if schematic else {})
        for run, injected, answered in zip(runs, faults, answers, strict=True)
    ]
    return {
        "lanes": lanes,
        "ticks": [(tick, duration(tick)) for tick in ticks.tolist()],
        "data": {"begin": begin, "end": end, "at": moments[0], "run": chosen, "runs": per_run},
    }


def _facts(run: Run) -> Facts:
    return facts_of(run.attributes, log_of(run).scenario)


def _span(run: Run) -> tuple[float, float]:
    log = log_of(run)
    return float(log.read("time", slice(1))[0]), float(log.read("time", slice(-1, None))[0])


def _parts(names: list[str], schematic: Schematic | None) -> list[int]:
    indices = [schematic.index_of(name) for name in names] if schematic else []
    return [index for index in indices if index is not None]


def _faults(run: Run, schematic: Schematic | None, begin: float, end: float) -> list[Event]:
    facts, events = _facts(run), []
    written = log_of(run).scenario.get("faults", [])
    for (start, stop), target, fault in zip(facts.faults, facts.targets, written, strict=False):
        text = ": ".join(filter(None, [in_words(target, schematic), fault.get("kind")])) or "Fault"
        if start <= end and stop >= begin:
            span = max(start, begin), min(stop, end)
            events.append(Event("fault", *span, text, _parts([target], schematic)))
    return events


def _answers(run: Run, schematic: Schematic | None, end: float) -> list[Event]:
    """A finding stands until the run's end, since none is ever withdrawn."""
    events = []
    for kind, (path, word) in _FLAGS.items():
        parts = _parts([schematic.alarmed], schematic) if schematic and kind == "alarm" else []
        events += [Event(kind, *span, word, parts) for span in _while_on(run, path)]
    for finding in run.findings[:MOST_SPANS]:
        suspects = finding["suspects"]
        names = " or ".join(in_words(name, schematic) for name in suspects)
        text = f"Suspects {names}. {finding['evidence']}"
        events.append(Event("finding", finding["time"], end, text, _parts(suspects, schematic)))
    return events


def _while_on(run: Run, path: str) -> list[tuple[float, float]]:
    if path not in run.signals:
        return []
    edges: list[float] = []
    last = 0.0
    for block in log_of(run).blocks():
        changes = np.diff(block[path] > 0.5, prepend=len(edges) % 2 == 1)
        edges += block["time"][changes].tolist()
        last = float(block["time"][-1])
    edges += [last] * (len(edges) % 2)
    starts, stops = np.array(edges[::2]), np.array(edges[1::2])
    breaks = np.sort(np.argsort(stops[:-1] - starts[1:])[: MOST_SPANS - 1])
    firsts, lasts = [*starts[:1], *starts[breaks + 1]], [*stops[breaks], *stops[-1:]]
    return [(float(a), float(b)) for a, b in zip(firsts, lasts, strict=True)]
