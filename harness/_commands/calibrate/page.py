"""The calibration's report."""

import math
from typing import Any

import numpy as np

from harness._commands.calibrate.fit import Fit
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.result import Calibration, tables
from harness._common.units import engineering
from harness._present.rendering import (
    COLOURS,
    GREY,
    INK,
    LIGHT,
    Figure,
    axis,
    line,
    render,
    time_chart,
)

MOST_POINTS = 2000  # of a curve
Curve = tuple[str, np.ndarray, str, dict[str, Any]]  # name, values, colour and style


def page(result: Calibration, found: Fit, record: Record, log: str, scenario: str) -> str:
    plots = _Plots(result)
    figures = {}
    for name, agreement in result.signals.items():
        logged, counted = result.logged[name], record.counted[name]
        curves: list[Curve] = [
            ("logged", np.where(counted, logged, np.nan), INK, {"width": 1}),
            ("logged, left out", np.where(counted, np.nan, logged), LIGHT, {"width": 1}),
            ("fitted model", result.simulated[name], COLOURS[0], {}),
            ("at the start", found.before.readings[name], COLOURS[1], {"visible": "legendonly"}),
        ]
        title = name if agreement.matched else f"{name} (not matched)"
        figures[title] = plots.figure(curves, agreement.unit)
    for level in (unknown for unknown in found.unknowns if unknown.kind == "level"):
        course = found.trial.courses[level.variable].at(record.time)
        curves = [("estimated", course, COLOURS[2], {})]
        figures[f"{level.name} (not logged)"] = plots.figure(curves, level.unit)
    return render(
        "calibration.html",
        title=f"Fit to {log}",
        result=result,
        tables=tables(result),
        figures=figures,
        scenario=scenario,
    )


class _Plots:
    def __init__(self, result: Calibration) -> None:
        time = result.time
        self._starts = np.arange(0, len(time), math.ceil(len(time) / MOST_POINTS))
        self._time = self._thinned(time)
        self._edges = np.array([time[0], *result.fitted_stretch, time[-1]], float)

    def figure(self, curves: list[Curve], unit: str) -> Figure:
        label, factor, offset = engineering(unit)
        traces = [
            line(self._time, self._thinned(values) * factor + offset, name, colour, **style)
            for name, values, colour, style in curves
        ]
        first, settled, split, last = self._edges.tolist()
        shades = [_shade(first, settled, "settling", "#f4f5f7")]
        shades += [_shade(split, last, "held out", "#fdf0d5")] * (split < last)
        # The model's own initial state is far off, and would set the scale.
        shown = np.concatenate(
            [t["y"][self._time >= settled] for t in traces if "visible" not in t]
        )
        low, high = np.nanmin(shown), np.nanmax(shown)
        margin = 0.12 * (high - low) or 0.1 * abs(high) or 1.0
        scale = axis(label, range=[float(low - margin), float(high + margin)])
        legend = {"orientation": "h", "y": -0.3, "yanchor": "top"}
        return time_chart(traces, label, 320, shapes=shades, yaxis=scale, legend=legend)

    def _thinned(self, values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        counts = np.add.reduceat(known, self._starts, dtype=int)
        sums = np.add.reduceat(np.where(known, values, 0), self._starts)
        return sums / np.where(counts, counts, np.nan)


def _shade(start: float, stop: float, text: str, colour: str) -> dict[str, Any]:
    label = {"text": text, "textposition": "top center", "font": {"color": GREY}}
    place = {"x0": start, "x1": stop, "y0": 0, "y1": 1, "yref": "y domain", "layer": "below"}
    return place | {"type": "rect", "fillcolor": colour, "line": {"width": 0}, "label": label}
