"""Which signals a report plots against time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

from harness._common.registry import contributions
from harness._judge.run import Run, log_of
from harness._log.columns import FLAGS
from harness._present.rendering import COLOURS, GREY, INK, LIGHT

ALARMS = "Alarms (thin) and accommodation (thick)"
DECLARED = "The scenario's own panels"
MOST_PANELS = 48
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
    derived: Callable[..., Any] | None = None  # makes one that is not logged, from others' means


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    traces: list[Trace]
    height: int = 130
    is_declared: bool = False


def colours(results: list[Run]) -> dict[Run, str]:
    """Grey for a fault-free run beside others."""
    faulty = [r for r in results if r.attributes.get("with_faults", True)] or results
    return dict.fromkeys(results, GREY) | {
        r: COLOURS[i % len(COLOURS)] for i, r in enumerate(faulty)
    }


def across(results: list[Run], path: str, height: int = 130) -> Panel | None:
    """One signal of every run that has it."""
    having = [result for result in results if path in result.signals]
    if not having:
        return None
    column, colour = log_of(having[0]).columns[path], colours(results)
    traces = [Trace(run, path, run.name, {"colour": colour[run]}) for run in having]
    return Panel(f"{column.description} · {path}", column.unit, traces, height)


def standard_panels(results: list[Run]) -> list[Panel]:
    return [panel for panel in _standard(results) if panel and panel.traces][:MOST_PANELS]


def by_subsystem(panels: list[Panel], subsystems: dict[str, str]) -> dict[str, list[Panel]]:
    """`subsystems` has a pattern for the signals of each."""
    patterns = subsystems | _ANY_PLANTS_GROUPS
    groups: dict[str, list[Panel]] = {title: [] for title in (DECLARED, *patterns)}
    for panel in panels:
        fitting = (
            t for t, pattern in patterns.items() if re.fullmatch(pattern, panel.traces[0].path)
        )
        groups[DECLARED if panel.is_declared else next(fitting)].append(panel)
    return {title: members for title, members in groups.items() if members}


def _standard(results: list[Run]) -> Iterator[Panel | None]:
    paths = list(dict.fromkeys(path for result in results for path in result.signals))
    colour = colours(results)
    faulty = [result for result in results if colour[result] != GREY]
    declared = {t: own for r in results for t, own in log_of(r).scenario.get("panels", {}).items()}
    for title, signals in declared.items():
        if signals[1:]:
            layers = [(path, path, {"colour": c}) for path, c in zip(signals, cycle(COLOURS))]
            drawn = filter(None, (_layers(run, title, layers) for run in faulty))
            yield from (replace(panel, is_declared=True) for panel in drawn)
        elif panel := across(results, signals[0], 160):
            yield replace(panel, title=title, is_declared=True)
    for panels in contributions("report", "panels"):
        yield from panels(results)

    sensors = [path.removeprefix("measured/") for path in paths if path.startswith("measured/")]
    targets = [fault["target"] for r in results for fault in log_of(r).scenario.get("faults", [])]
    for sensor in sensors:
        if sensor in targets or f"diagnosis/{sensor}_used" in paths:
            yield from (_sensor_panel(result, sensor, colour[result]) for result in faulty)
    alarms = [
        Trace(run, path, run.name, {"colour": colour[run], "width": width})
        for run in faulty
        for path, width in (("diagnosis/alarm", 2), ("diagnosis/accommodating", 8))
        if path in run.signals
    ]
    yield Panel(ALARMS, "1", alarms, 30 + 18 * len(faulty))

    chosen = (own for own in contributions("report", "PLOTTED") if set(own) <= set(paths))
    shown = next(chosen, [f"true/{name}" for name in sensors])
    patterns = sum(contributions("report", "UNPLOTTED"), (*FLAGS, "diagnosis/.*_(used|reference)"))
    yield from (across(results, path) for path in shown)
    if not any(path.startswith("true/") for path in paths):
        yield from (across(results, f"measured/{name}", 100) for name in sensors)
    for path in (path for path in paths if not re.fullmatch("|".join(patterns), path)):
        group, _, name = path.partition("/")
        if group == "command":
            yield across(results, path, 90)
        elif group == "faults":
            yield across(faulty[:1], path, 50)
        elif group == "diagnosis" and name.endswith("_estimate"):
            yield from (
                _estimate_panel(run, path, colour[run]) for run in results if path in run.signals
            )
        elif group == "diagnosis":
            yield across(results, path, 100)


def _layers(run: Run, title: str, layers: list[tuple[str, str, dict[str, Any]]]) -> Panel | None:
    traces = [Trace(run, path, name, style) for path, name, style in layers if path in run.signals]
    if not traces:
        return None
    return Panel(f"{title} · {run.name}", log_of(run).columns[traces[0].path].unit, traces, 160)


def _sensor_panel(run: Run, sensor: str, colour: str) -> Panel | None:
    column = log_of(run).columns.get(f"measured/{sensor}")
    layers: list[tuple[str, str, dict[str, Any]]] = [
        (f"measured/{sensor}", "measured", {"colour": LIGHT})
    ]
    if f"diagnosis/{sensor}_bias" in run.signals:
        layers.append(
            (f"diagnosis/{sensor}_used", "in use (reconstructed)", {"colour": colour, "width": 1})
        )
    layers.append((f"true/{sensor}", "true", {"colour": INK, "width": 1.1}))
    return _layers(run, column.description, layers) if column else None


def _estimate_panel(run: Run, path: str, colour: str) -> Panel | None:
    true = path.replace("diagnosis/", "true/").removesuffix("_estimate")
    layers = [(path, "estimate", {"colour": colour}), (true, "true", {"colour": INK})]
    return _layers(run, log_of(run).columns[path].description, layers)
