"""The campaign's report."""

from typing import NamedTuple

import numpy as np

from harness._commands.campaign.analysis import Analysis, estimate_text, scaled
from harness._commands.campaign.planning import Points
from harness._commands.campaign.runs import RunList
from harness._commands.campaign.table import Tables
from harness._judge import statistics
from harness._judge.kpis.terms import Measure
from harness._present.rendering import (
    COLOURS,
    LIGHT,
    Figure,
    axis,
    chart,
    line,
    on_one_scale,
    plain,
    render,
)

BINS = 5  # of equal count, for a key that is drawn from a range


class Group(NamedTuple):
    """The runs behind one point of a plot."""

    place: float | str
    name: str
    rows: np.ndarray


def page(points: Points, text: str, analysis: Analysis, tables: Tables) -> str:
    campaign, figures = points.campaign, {}
    for key in (*campaign.sweep, *campaign.sample):
        is_drawn = key in campaign.sample and not campaign.sample[key].choices
        groups, unit = _groups(tables.labels[key], is_drawn)
        for measure in (measure for measure in analysis.measures if measure.plotted):
            if figure := _against(f"{key}, {unit}" if unit else key, groups, measure, analysis):
                figures[f"{measure.title} against {key}"] = figure
    if curves := _roc_curves(analysis):
        figures["ROC of the decision function's peak"] = curves
    return render(
        "campaign.html",
        title=points.file.stem,
        description=campaign.description,
        headline=tables.headline,
        expectations=tables.expectations.ranked(),
        failed=np.any(tables.table["status"] == "failed"),
        listing=RunList(points, analysis, tables),
        controllers=analysis.controllers,
        summary=analysis.summary(),
        confusion=analysis.confusion(),
        figures=figures,
        text=text,
    )


def _groups(labels: np.ndarray, is_drawn: bool) -> tuple[list[Group], str]:
    """The runs of each value, or of each range of values at its mean; and the values' unit."""
    written, which = np.unique(labels.astype(str), return_inverse=True)
    if not (scale := on_one_scale(written.tolist())):
        return [Group(plain(text), text, labels == text) for text in dict.fromkeys(labels)], ""
    numbers, unit = np.array(scale[0])[which], scale[1]
    bins = numbers
    if is_drawn and len(written) > BINS:
        bins = np.searchsorted(np.quantile(numbers, np.arange(1, BINS) / BINS), numbers)
    groups = []
    for rows in (bins == each for each in np.unique(bins)):
        ends = dict.fromkeys(f"{end:.6g}" for end in (numbers[rows].min(), numbers[rows].max()))
        groups.append(Group(float(numbers[rows].mean()), f"{' to '.join(ends)} {unit}", rows))
    return groups, unit


def _against(
    title: str, groups: list[Group], measure: Measure, analysis: Analysis
) -> Figure | None:
    traces, label = [], ""
    is_numeric = not isinstance(groups[0].place, str)
    for number, controller in enumerate(analysis.controllers):
        rows = analysis.measured(measure, controller)
        shown = [
            scaled(analysis.estimate(measure, rows & group.rows), analysis.unit(measure))
            for group in groups
        ]
        label, (value, low, high) = shown[0][0], np.array([estimate for _, estimate in shown]).T
        if np.nan_to_num(value).any():
            trace = line([], value, controller, COLOURS[number % len(COLOURS)])
            texts = [
                plain(f"{estimate_text(label, estimate)} at {group.name}")
                for group, (_, estimate) in zip(groups, shown, strict=True)
            ]
            trace |= {
                "x": [group.place for group in groups],
                "mode": "lines+markers" if is_numeric else "markers",
                "error_y": {"array": high - value, "arrayminus": value - low, "thickness": 1},
                "text": texts,
                "hovertemplate": "%{text}",
            }
            traces.append(trace)
    scale = axis(title, type="linear" if is_numeric else "category")
    legend = {"orientation": "h", "y": 1, "yanchor": "bottom"}
    return chart(traces, title, label, 360, xaxis=scale, legend=legend) if traces else None


def _roc_curves(analysis: Analysis) -> Figure | None:
    curves = [
        line(*statistics.roc(*scores), controller, COLOURS[number % len(COLOURS)])
        for number, controller in enumerate(analysis.controllers)
        if all(map(len, scores := analysis.scores(controller)))
    ]
    chance = line([0, 1], [0, 1], "chance", LIGHT, dash="dot")
    return chart([chance, *curves], "False positive rate", "True positive rate") if curves else None
