"""Drawing panels of signals against time, for a report or as one Plotly figure."""

import functools
import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from harness._common.units import engineering
from harness._judge.run import Run, log_of
from harness._log.reader import BLOCK
from harness._present.episodes import fault_spans, time_span
from harness._present.panels import Panel, Trace, across, standard_panels
from harness._present.rendering import Figure, axis, layout, line, plain, time_axis

if TYPE_CHECKING:
    import plotly.graph_objects

POINTS = 200_000  # in all, which is about 2 MB of a page
MOST_PER_TRACE = 4000
MOST_SHADES = 20  # separate stretches with a fault; more are shaded as one
_LIMIT_COLOUR = "#b3261e"
_GAP = 44  # px between the panels of one figure

Key = tuple[str, int | None]
Series = tuple[np.ndarray, np.ndarray]


def timelines(
    results: list[Run], sections: dict[str, list[Panel]]
) -> dict[str, list[tuple[Panel, Figure]]]:
    """For a report: each panel that shows something, with its plot against time in seconds."""
    plots = _Plots(results, [panel for panels in sections.values() for panel in panels])
    drawn = {
        heading: [(panel, plots.alone(panel)) for panel in panels if not plots.is_idle(panel)]
        for heading, panels in sections.items()
    }
    return {heading: members for heading, members in drawn.items() if members}


def figure(results: list[Run], signals: list[str]) -> "plotly.graph_objects.Figure":
    """The signals, or else the standard panels, above each other in one figure."""
    import plotly.graph_objects

    owners = [next((r for r in results if name in r), results[0]) for name in signals]
    chosen = [
        across(results, log_of(r).path_of(s), 200) for r, s in zip(owners, signals, strict=True)
    ]
    panels = [panel for panel in chosen if panel] or standard_panels(results)
    plots = _Plots(results, panels)
    busy = [panel for panel in panels if signals or not plots.is_idle(panel)]
    return plotly.graph_objects.Figure(plots.stacked(busy or panels))


def time_unit(duration: float, most_seconds: float) -> tuple[str, float]:
    if duration <= most_seconds:
        return "s", 1
    return ("h", 3600) if duration <= 300_000 else ("days", 86400)


class _Plots:
    """The thinned signals of some panels, which all cover the same time."""

    def __init__(self, results: list[Run], panels: list[Panel]) -> None:
        traces = [trace for panel in panels for trace in panel.traces]
        wanted: dict[Run, dict[Key, Trace]] = defaultdict(dict)
        for trace in traces:
            wanted[trace.run][trace.key] = trace
        points = min(MOST_PER_TRACE, POINTS // max(len(traces), 1))
        self._series = {run: _thinned(run, own, points) for run, own in wanted.items()}
        spans = [time_span(run) for run in results if log_of(run).rows > 1] or [(0, 1)]
        self._begin, self._end = min(s[0] for s in spans), max(s[1] for s in spans)
        faults = fault_spans(results)
        self._faults = faults if len(faults) <= MOST_SHADES else [(faults[0][0], faults[-1][1])]

    def is_idle(self, panel: Panel) -> bool:
        """Whether it would show nothing but an unused actuator or an unused diagnosis."""
        is_asked_for = panel.is_declared or panel.is_of_faulty_part or panel.limits
        return not is_asked_for and not any(
            np.nan_to_num(self._series[trace.run][trace.key][1]).any() for trace in panel.traces
        )

    def alone(self, panel: Panel) -> Figure:
        settings = {
            "xaxis": time_axis(range=[self._begin, self._end], title=None),
            # A fixed margin keeps the times of all panels above each other.
            "yaxis": _value_axis(panel) | {"automargin": False},
            "margin": {"l": 60, "r": 30, "t": 4, "b": 22},
            "shapes": self._shades(1, ""),
            "hovermode": "x",
            # The page writes the title and the legend itself, where they can wrap.
            "showlegend": False,
            "meta": {"title": plain(panel.title)},
        }
        return {"data": self._lines(panel, 1), "layout": layout(panel.height + 26, **settings)}

    def stacked(self, panels: list[Panel]) -> Figure:
        """Such a figure runs without the page's script, so its time is a plain number."""
        unit, seconds = time_unit(self._end - self._begin, most_seconds=50_000)
        height = sum(panel.height + _GAP for panel in panels)
        settings: dict[str, Any] = {"annotations": [], "shapes": [], "hovermode": "x"}
        data, top = [], 1.0
        for number, panel in enumerate(panels, 1):
            n = str(number) if number > 1 else ""
            top -= (_GAP - 18) / height
            domain = [max(top - panel.height / height, 0), top]
            place = {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}"}
            data += [each | place for each in self._lines(panel, seconds)]
            settings[f"xaxis{n}"] = axis(
                f"Time, {unit}" if number == len(panels) else "",
                anchor=f"y{n}",
                matches="x" if n else None,
                range=[self._begin / seconds, self._end / seconds],
                exponentformat="none",
            )
            settings[f"yaxis{n}"] = _value_axis(panel) | {"anchor": f"x{n}", "domain": domain}
            above = {"xref": "paper", "yref": "paper", "y": top, "yanchor": "bottom"}
            right = {"x": 1, "xanchor": "right", "orientation": "h", "bgcolor": "rgba(0,0,0,0)"}
            settings[f"legend{n}"] = above | right
            title = {"text": f"<b>{plain(panel.title[:90])}</b>", "showarrow": False}
            settings["annotations"].append(above | title | {"x": 0, "xanchor": "left"})
            settings["shapes"] += self._shades(seconds, n)
            top = domain[0] - 18 / height
        return {"data": data, "layout": layout(height + 80, showlegend=True, **settings)}

    def _lines(self, panel: Panel, seconds: float) -> list[Figure]:
        label, factor, offset = engineering(panel.unit)
        hover = "on" if panel.is_flags else f"%{{y:.4~g}} {plain(label)}".rstrip()
        lines = []
        for lane, trace in enumerate(panel.traces):
            time, values = self._series[trace.run][trace.key]
            y = np.where(values > 0.5, lane, np.nan) if panel.is_flags else values * factor + offset
            lines.append(line(time / seconds, y, trace.name, **trace.style, hovertemplate=hover))
        for limit in panel.limits:
            time = np.clip([limit.start, limit.stop], self._begin, self._end) / seconds
            y = np.full(2, limit.value * factor + offset)
            lines.append(line(time, y, limit.label, _LIMIT_COLOUR, dash="dash", hoverinfo="skip"))
        return lines

    def _shades(self, seconds: float, axis_number: str) -> list[dict[str, Any]]:
        place = {"xref": f"x{axis_number}", "yref": f"y{axis_number} domain", "y0": 0, "y1": 1}
        style = {"type": "rect", "fillcolor": "#fdf0d5", "line": {"width": 0}, "layer": "below"}
        return [
            place | style | {"x0": start / seconds, "x1": min(stop, self._end) / seconds}
            for start, stop in self._faults
            if start < self._end
        ]


def _value_axis(panel: Panel) -> dict[str, Any]:
    if panel.is_flags:
        return axis(range=[len(panel.traces) - 0.5, -0.5], fixedrange=True, tickvals=[])
    return axis(engineering(panel.unit)[0], nticks=5)


def _means(block: Any, rows: np.ndarray, path: str) -> np.ndarray:
    return np.asarray(block[path][rows].mean(axis=1))


def _thinned(run: Run, traces: dict[Key, Trace], points: int) -> dict[Key, Series]:
    """The lowest and the highest of each stretch of samples, so that no peak is lost."""
    log = log_of(run)
    stretch = max(math.ceil(2 * log.rows / points), 1) if log.rows > points else 1
    parts: dict[Key, list[Series]] = {key: [(np.empty(0), np.empty(0))] for key in traces}
    for block in log.blocks(stretch * max(BLOCK // stretch, 1)):
        time = block["time"]
        padded = np.minimum(np.arange(-(-len(time) // stretch) * stretch), len(time) - 1)
        rows = padded.reshape(-1, stretch)
        for key, trace in traces.items():
            if trace.derived:
                mean = functools.partial(_means, block, rows)
                parts[key].append((mean("time"), trace.derived(mean)))
                continue
            values = block[trace.path]
            if values.ndim > 1:
                values = values.mean(axis=1) if trace.element is None else values[:, trace.element]
            missing = np.isnan(values[rows])
            lowest = np.where(missing, np.inf, values[rows]).argmin(axis=1)
            highest = np.where(missing, -np.inf, values[rows]).argmax(axis=1)
            kept = np.unique(np.concatenate([rows[:, 0] + lowest, rows[:, 0] + highest]))
            parts[key].append((time[kept], values[kept]))
    return {
        key: (np.concatenate([t for t, _ in pieces]), np.concatenate([v for _, v in pieces]))
        for key, pieces in parts.items()
    }
