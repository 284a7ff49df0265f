"""Which signals a report plots against time, and under which heading."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, NamedTuple

from harness._common.registry import contributions
from harness._common.units import shown
from harness._judge.run import Run, log_of
from harness._log.columns import FLAGS
from harness._present.episodes import ACCOMMODATING, ALARM, facts, is_replay
from harness._present.rendering import COLOURS, GREY, INK, LIGHT
from harness._present.schematic import Schematic, in_words, part_named

DECLARED = "The scenario's own panels"
MOST_PANELS = 48  # besides those of the parts at fault
MOST_PARTS = 4  # that get a section of their own
_ANY_PLANTS_GROUPS = {
    "Signals": "(?!command/|faults/|diagnosis/).*",
    "Commands": "command/.*",
    "Faults and diagnosis": "(?s).*",
}


@dataclass(frozen=True)
class Trace:
    run: Run
    path: str
    name: str
    style: dict[str, Any]
    # For a signal that is not logged: makes it from a function that gives any logged one.
    derived: Callable[..., Any] | None = None
    element: int | None = None  # the column of an array signal; by default, their mean

    @property
    def key(self) -> tuple[str, int | None]:
        return self.path, self.element


class Limit(NamedTuple):
    label: str
    value: float
    start: float = -math.inf
    stop: float = math.inf


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    traces: list[Trace]
    height: int = 130
    limits: list[Limit] = field(default_factory=list)
    is_declared: bool = False
    is_of_faulty_part: bool = False
    is_flags: bool = False  # each trace is a bar, drawn while its signal is on


def colours(results: list[Run]) -> dict[Run, str]:
    """A colour for each run; grey for a fault-free one beside others."""
    return dict.fromkeys(results, GREY) | dict(zip(featured(results), cycle(COLOURS)))


def featured(results: list[Run]) -> list[Run]:
    """The runs with the faults, or all if none has them."""
    return [r for r in results if r.attributes.get("with_faults", True)] or results


def parts_at_fault(results: list[Run]) -> list[str]:
    """The targets of the known faults, or else the first suspects."""
    names = [target for run in results for target in facts(run).targets if target]
    names = names or [finding["suspects"][0] for run in results for finding in run.findings]
    return list(dict.fromkeys(names))[:MOST_PARTS]


def across(results: list[Run], path: str, height: int = 130) -> Panel | None:
    """One signal of every run that has it."""
    having = [result for result in results if path in result.signals]
    if not having:
        return None
    column, colour = log_of(having[0]).columns[path], colours(results)
    traces = [Trace(run, path, run.name, {"colour": colour[run]}) for run in having]
    if column.width:  # the bounds of an expectation hold for each element, not for their mean
        title = f"{column.description} · mean of the {column.width} in {path}"
        return Panel(title, column.unit, traces, height)
    limits = _expected(having, path, column.unit)
    kind = "Command: " if path.startswith("command/") else ""
    return Panel(f"{kind}{column.description} · {path}", column.unit, traces, height, limits)


def standard_panels(results: list[Run]) -> list[Panel]:
    return [panel for panel in _standard(results) if panel and panel.traces][:MOST_PANELS]


def sections(results: list[Run], schematic: Schematic | None) -> dict[str, list[Panel]]:
    """The panels by heading: the parts at fault, the scenario's own, and then each subsystem."""
    is_known = any(any(facts(run).targets) for run in results)
    groups: dict[str, list[Panel]] = {}
    taken: set[str] = set()  # titles, so that no panel is shown twice
    for name in parts_at_fault(results):
        own = [p for p in _of_part(results, name, schematic) if p and p.title not in taken]
        heading = f"{'At fault' if is_known else 'Suspected'}: {in_words(name, schematic)}"
        groups[heading] = [replace(panel, is_of_faulty_part=True) for panel in own]
        taken |= {panel.title for panel in own}
    patterns = (schematic.subsystems if schematic else {}) | _ANY_PLANTS_GROUPS
    groups |= {title: [] for title in (DECLARED, *patterns)}
    for panel in standard_panels(results):
        path = panel.traces[0].path
        if panel.is_declared:
            groups[DECLARED].append(panel)
        elif panel.title not in taken:
            groups[next(t for t in patterns if re.fullmatch(patterns[t], path))].append(panel)
    return {title: members for title, members in groups.items() if members}


def _of_part(results: list[Run], name: str, schematic: Schematic | None) -> Iterator[Panel | None]:
    for plant_panels in contributions("report", "part_panels"):
        yield from plant_panels(results, name)
    yield from _sensor_panels(results, name)
    yield across(results, f"diagnosis/{name}_bias", 100)
    part = part_named(name, schematic)
    is_sensor = any(f"measured/{name}" in run.signals for run in results)
    related = [*([part.shows, *part.signals] if part else []), name]
    for signal in dict.fromkeys(s for s in related if not (is_sensor and s == name)):
        panels = (across(results, f"{g}/{signal}") for g in ("command", "true", "measured"))
        yield next(filter(None, panels), None)


def _standard(results: list[Run]) -> Iterator[Panel | None]:
    paths = list(dict.fromkeys(path for result in results for path in result.signals))
    yield from _declared_panels(results)
    for plant_panels in contributions("report", "panels"):
        yield from plant_panels(results)

    sensors = [path.removeprefix("measured/") for path in paths if path.startswith("measured/")]
    targets = [target for run in results for target in facts(run).targets]
    for sensor in sensors:
        if sensor in targets or f"diagnosis/{sensor}_used" in paths:
            yield from _sensor_panels(results, sensor)
    yield _alarm_panel(results)

    chosen = (own for own in contributions("report", "PLOTTED") if set(own) <= set(paths))
    source = "true" if any(path.startswith("true/") for path in paths) else "measured"
    expected = [e.get("signal", "") for r in results for e in log_of(r).scenario.get("expect", [])]
    main = next(chosen, [f"{source}/{name}" for name in sensors])
    main = [*main, *(path for path in expected if path.startswith(("true/", "measured/")))]
    yield from (across(results, path) for path in dict.fromkeys(main))

    skipped = sum(contributions("report", "UNPLOTTED"), (*FLAGS, "diagnosis/.*_(used|reference)"))
    for path in (path for path in paths if not re.fullmatch("|".join(skipped), path)):
        group, _, name = path.partition("/")
        if group == "command":
            yield across(results, path, 90)
        elif group == "faults":
            yield across(featured(results)[:1], path, 50)
        elif group == "diagnosis" and name.endswith("_estimate"):
            yield from _estimate_panels(results, path)
        elif group == "diagnosis":
            yield across(results, path, 100)


def _expected(runs: list[Run], path: str, unit: str) -> list[Limit]:
    """The bounds that the scenario's expectations set on every sample of a signal."""
    limits = [
        Limit(
            f"expected {sign} {shown(bounds[key], unit)}"
            + (f" of {bounds['controller']}" if "controller" in bounds else ""),
            bounds[key],
            bounds.get("start", -math.inf),
            bounds.get("stop", math.inf),
        )
        for run in featured(runs)
        for bounds in log_of(run).scenario.get("expect", [])
        if bounds.get("signal") == path
        if bounds.get("statistic", "each") == "each" and "after" not in bounds
        for key, sign in (("min", "≥"), ("max", "≤"))
        if key in bounds
    ]
    return list(dict.fromkeys(limits))


def _layers(run: Run, title: str, layers: list[tuple[str, str, dict[str, Any]]]) -> Iterator[Panel]:
    """Several signals of one run, each as its path, name and style; nothing if it has none."""
    traces = [Trace(run, path, name, style) for path, name, style in layers if path in run.signals]
    if traces:
        unit = log_of(run).columns[traces[0].path].unit
        limits = [limit for trace in traces for limit in _expected([run], trace.path, unit)]
        yield Panel(f"{title} · {run.name}", unit, traces, 160, limits)


def _declared_panels(results: list[Run]) -> Iterator[Panel]:
    declared = {t: own for r in results for t, own in log_of(r).scenario.get("panels", {}).items()}
    for title, signals in declared.items():
        if signals[1:]:
            layers = [(path, path, {"colour": c}) for path, c in zip(signals, cycle(COLOURS))]
            for run in featured(results):
                yield from (replace(p, is_declared=True) for p in _layers(run, title, layers))
        elif panel := across(results, signals[0], 160):
            yield replace(panel, title=title, is_declared=True)


def _sensor_panels(results: list[Run], sensor: str) -> Iterator[Panel]:
    colour, reading = colours(results), f"measured/{sensor}"
    for run in (run for run in featured(results) if reading in run.signals):
        in_use = "reconstructed" if is_replay(run) else "in use (reconstructed)"
        layers: list[tuple[str, str, dict[str, Any]]] = [(reading, "measured", {"colour": LIGHT})]
        if f"diagnosis/{sensor}_bias" in run.signals:
            layers.append((f"diagnosis/{sensor}_used", in_use, {"colour": colour[run], "width": 1}))
        else:
            layers[0][2]["colour"] = colour[run]
        layers.append((f"true/{sensor}", "true", {"colour": INK, "width": 1.1}))
        yield from _layers(run, f"{log_of(run).columns[reading].description} · {sensor}", layers)


def _estimate_panels(results: list[Run], path: str) -> Iterator[Panel]:
    colour, true = colours(results), path.replace("diagnosis/", "true/").removesuffix("_estimate")
    for run in (run for run in results if path in run.signals):
        layers = [(path, "estimate", {"colour": colour[run]}), (true, "true", {"colour": INK})]
        yield from _layers(run, log_of(run).columns[path].description, layers)


def _alarm_panel(results: list[Run]) -> Panel:
    colour = colours(results)
    traces = [
        Trace(run, path, f"{run.name}: {word}", {"colour": colour[run], "width": width})
        for run in featured(results)
        for path, word, width in (
            (ALARM, "alarm", 2),
            (ACCOMMODATING, "would act" if is_replay(run) else "acting", 8),
        )
        if path in run.signals
    ]
    return Panel("Alarms and accommodation", "1", traces, 20 + 12 * len(traces), is_flags=True)
