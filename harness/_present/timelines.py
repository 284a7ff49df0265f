"""Signals against time, in panels that zoom together."""

import functools
import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from harness._common.units import engineering
from harness._judge.kpis.tally import facts_of
from harness._judge.run import Run, log_of
from harness._log.reader import BLOCK
from harness._present.panels import ALARMS, Panel, across, standard_panels
from harness._present.rendering import Figure, axis, layout, line, plain

if TYPE_CHECKING:
    import plotly.graph_objects

POINTS = 200_000  # in all, which is about 2 MB of a page
MOST_PER_TRACE = 4000
_GAP = 44  # px between panels

Series = tuple[np.ndarray, np.ndarray]


def figure(results: list[Run], signals: list[str]) -> "plotly.graph_objects.Figure":
    import plotly.graph_objects

    owners = [next((r for r in results if name in r), results[0]) for name in signals]
    chosen = [
        across(results, log_of(r).path_of(s), 200) for r, s in zip(owners, signals, strict=True)
    ]
    panels = [panel for panel in chosen if panel] or standard_panels(results)
    return plotly.graph_objects.Figure(timelines(results, panels))


def time_unit(duration: float, most_seconds: float) -> tuple[str, float]:
    if duration <= most_seconds:
        return "s", 1
    return ("h", 3600) if duration <= 300_000 else ("days", 86400)


def timelines(results: list[Run], panels: list[Panel]) -> Figure:
    return grouped_timelines(results, {"": panels}, most_seconds=50_000)[""]


def grouped_timelines(
    results: list[Run], groups: dict[str, list[Panel]], most_seconds: float = 3 * 3600
) -> dict[str, Figure]:
    """A figure for each group that has something to show, all over the same time."""
    panels = [panel for members in groups.values() for panel in members]
    wanted: dict[Run, dict[str, Any]] = defaultdict(dict)
    for trace in (trace for panel in panels for trace in panel.traces):
        wanted[trace.run][trace.path] = trace.derived
    points = min(MOST_PER_TRACE, POINTS // max(sum(len(panel.traces) for panel in panels), 1))
    series = {run: _thinned(run, paths, points) for run, paths in wanted.items()}
    busy = {t: [p for p in members if not _is_idle(p, series)] for t, members in groups.items()}
    groups = {title: members for title, members in busy.items() if members} or groups
    times = [time for by_path in series.values() for time, _ in by_path.values() if len(time)]
    begin, end = min((t[0] for t in times), default=0), max((t[-1] for t in times), default=1)
    scale = time_unit(end - begin, most_seconds)
    return {
        t: _stacked(results, members, series, (begin, end), scale) for t, members in groups.items()
    }


def _stacked(
    results: list[Run],
    panels: list[Panel],
    series: dict[Run, dict[str, Series]],
    span: tuple[float, float],
    scale: tuple[str, float],
) -> Figure:
    (begin, end), (unit, seconds) = span, scale
    height = sum(panel.height + _GAP for panel in panels)
    settings: dict[str, Any] = {"annotations": [], "shapes": [], "hovermode": "x"}
    data, top = [], 1.0
    for number, panel in enumerate(panels, 1):
        suffix = str(number) if number > 1 else ""
        top -= (_GAP - 18) / height
        domain = [max(top - panel.height / height, 0), top]
        label, factor, offset = engineering(panel.unit)
        lanes = list(dict.fromkeys(trace.name for trace in panel.traces))
        for trace in panel.traces:
            time, values = series[trace.run][trace.path]
            values = values * factor + offset
            if panel.title == ALARMS:
                values = np.where(values > 0.5, lanes.index(trace.name), np.nan)
            place = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legend": f"legend{suffix}"}
            hover: dict[str, Any] = {
                "hovertemplate": "%{y:.4~g}",
                "showlegend": panel.title != ALARMS,
            }
            data.append(line(time / seconds, values, trace.name, **trace.style, **place, **hover))

        settings[f"xaxis{suffix}"] = axis(
            f"Time, {unit}" if number == len(panels) else "",
            anchor=f"y{suffix}",
            matches="x" if suffix else None,
            range=[begin / seconds, end / seconds],
            exponentformat="none",
        )
        settings[f"yaxis{suffix}"] = axis(label, anchor=f"x{suffix}", domain=domain, nticks=5)
        if panel.title == ALARMS:
            names = {
                "tickvals": list(range(len(lanes))),
                "ticktext": [plain(lane) for lane in lanes],
            }
            settings[f"yaxis{suffix}"] |= names | {
                "range": [len(lanes) - 0.5, -0.5],
                "fixedrange": True,
            }
        above = {"xref": "paper", "yref": "paper", "y": top, "yanchor": "bottom"}
        settings[f"legend{suffix}"] = above | {
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "bgcolor": "rgba(0,0,0,0)",
        }
        title = {
            "text": f"<b>{plain(panel.title[:90])}</b>",
            "showarrow": False,
            "x": 0,
            "xanchor": "left",
        }
        settings["annotations"].append(above | title)
        settings["shapes"] += [
            _shade(start / seconds, min(stop, end) / seconds, suffix)
            for start, stop in _fault_spans(results)
            if start < end
        ]
        top = domain[0] - 18 / height
    margin = {"l": 130, "r": 20, "t": 30, "b": 50}  # wide enough for all, so that they line up
    return {"data": data, "layout": layout(height + 80, showlegend=True, margin=margin, **settings)}


def _is_idle(panel: Panel, series: dict[Run, dict[str, Series]]) -> bool:
    """Whether it would show nothing but an unused actuator or an unused diagnosis."""
    return panel.title != ALARMS and not any(
        np.nan_to_num(series[trace.run][trace.path][1]).any() for trace in panel.traces
    )


def _fault_spans(results: list[Run]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for start, stop in sorted({span for r in results for span in facts_of(r.attributes).faults}):
        if merged and start <= merged[-1][1]:
            start, earlier_stop = merged.pop()
            stop = max(stop, earlier_stop)
        merged.append((start, stop))
    return merged if len(merged) <= 20 else [(merged[0][0], merged[-1][1])]


def _shade(start: float, stop: float, suffix: str) -> dict[str, Any]:
    place = {
        "xref": f"x{suffix}",
        "yref": f"y{suffix} domain",
        "x0": start,
        "x1": stop,
        "y0": 0,
        "y1": 1,
    }
    return place | {"type": "rect", "fillcolor": "#fdf0d5", "line": {"width": 0}, "layer": "below"}


def _means(block: Any, rows: np.ndarray, path: str) -> np.ndarray:
    return np.asarray(block[path][rows].mean(axis=1))


def _thinned(run: Run, paths: dict[str, Any], points: int) -> dict[str, Series]:
    """The lowest and the highest of each stretch of samples, so that no peak is lost."""
    log = log_of(run)
    stretch = max(math.ceil(2 * log.rows / points), 1) if log.rows > points else 1
    parts: dict[str, list[Series]] = {path: [(np.empty(0), np.empty(0))] for path in paths}
    for block in log.blocks(stretch * max(BLOCK // stretch, 1)):
        time = block["time"]
        padded = np.minimum(np.arange(-(-len(time) // stretch) * stretch), len(time) - 1)
        rows = padded.reshape(-1, stretch)
        for path, derived in paths.items():
            if derived:
                mean = functools.partial(_means, block, rows)
                parts[path].append((mean("time"), derived(mean)))
                continue
            values = block[path] if block[path].ndim == 1 else block[path].mean(axis=1)
            missing = np.isnan(values[rows])
            lowest = np.where(missing, np.inf, values[rows]).argmin(axis=1)
            highest = np.where(missing, -np.inf, values[rows]).argmax(axis=1)
            kept = np.unique(np.concatenate([rows[:, 0] + lowest, rows[:, 0] + highest]))
            parts[path].append((time[kept], values[kept]))
    return {
        path: (np.concatenate([t for t, _ in pieces]), np.concatenate([v for _, v in pieces]))
        for path, pieces in parts.items()
    }
