"""The campaign's report."""

import numpy as np

from harness._commands.campaign.analysis import Analysis, scaled
from harness._commands.campaign.planning import Points
from harness._commands.campaign.table import Tables
from harness._common.units import number_and_unit
from harness._judge import statistics
from harness._judge.kpis.terms import Measure
from harness._present.rendering import COLOURS, LIGHT, Figure, axis, chart, line, plain, render

BINS = 5  # of equal count, for a key that is drawn from a range
MOST_FAILURES = 100  # that are listed


def page(points: Points, text: str, analysis: Analysis, tables: Tables) -> str:
    campaign, table, labels = points.campaign, tables.table, tables.labels
    figures = {}
    for key in (*campaign.sweep, *campaign.sample):
        ranged = key in campaign.sample and not campaign.sample[key].choices
        groups = (
            _ranges(labels[key])
            if ranged
            else {v: labels[key] == v for v in dict.fromkeys(labels[key])}
        )
        for measure in (measure for measure in analysis.measures if measure.plotted):
            if figure := _against(key, groups, measure, analysis):
                figures[f"{measure.title} against {key}"] = figure
    if curves := _roc_curves(analysis):
        figures["ROC of the decision function's peak"] = curves
    failed = np.flatnonzero(table["status"] == "failed")
    failures = [
        (
            table["controller"][i],
            table["seed"][i],
            {k: v[i] for k, v in labels.items() if k != "twin"},
            table["error"][i],
        )
        for i in failed[:MOST_FAILURES]
    ]
    return render(
        "campaign.html",
        title=points.file.stem,
        description=campaign.description,
        headline=tables.headline,
        expectations=tables.expectations.ranked(),
        failed=len(failed),
        failures=failures,
        controllers=analysis.controllers,
        summary=analysis.summary(),
        confusion=analysis.confusion(),
        figures=figures,
        text=text,
    )


def _ranges(values: np.ndarray) -> dict[str, np.ndarray]:
    numbers, unit = np.array([number_and_unit(v)[0] for v in values]), number_and_unit(values[0])[1]
    edges = np.quantile(numbers, np.linspace(0, 1, BINS + 1))
    bins = np.searchsorted(edges[1:-1], numbers)
    return {f"{edges[i]:.3g} to {edges[i + 1]:.3g} {unit}": bins == i for i in np.unique(bins)}


def _against(
    key: str, groups: dict[str, np.ndarray], measure: Measure, analysis: Analysis
) -> Figure | None:
    traces, label = [], ""
    for number, controller in enumerate(analysis.controllers):
        rows = analysis.measured(measure, controller)
        shown = [
            scaled(analysis.estimate(measure, rows & group), analysis.unit(measure))
            for group in groups.values()
        ]
        label, (value, low, high) = shown[0][0], np.array([estimate for _, estimate in shown]).T
        if np.nan_to_num(value).any():
            bars = {
                "array": high - value,
                "arrayminus": value - low,
                "thickness": 1,
            }
            x, colour = np.arange(len(groups)) + 0.04 * number, COLOURS[number % len(COLOURS)]
            traces.append(line(x, value, controller, colour, mode="lines+markers", error_y=bars))
    ticks = axis(
        key, tickvals=list(range(len(groups))), ticktext=[plain(name[:40]) for name in groups]
    )
    return chart(traces, key, label, 360, xaxis=ticks, legend={}) if traces else None


def _roc_curves(analysis: Analysis) -> Figure | None:
    curves = [
        line(*statistics.roc(*scores), controller, COLOURS[number % len(COLOURS)])
        for number, controller in enumerate(analysis.controllers)
        if all(map(len, scores := analysis.scores(controller)))
    ]
    chance = line([0, 1], [0, 1], "chance", LIGHT, dash="dot")
    return chart([chance, *curves], "False positive rate", "True positive rate") if curves else None
