"""The report of a search."""

import math
from typing import Any

import numpy as np

from harness._commands.campaign.planning import written
from harness._commands.search.outcome import SearchResult
from harness._commands.search.trials import Claim, Trial
from harness._common.units import engineering
from harness._present.rendering import COLOURS, Figure, axis, chart, on_one_scale, plain, render

MOST_KEYS = 12  # that get a plot
_OUTCOMES = {True: ("holds", COLOURS[1]), False: ("fails", COLOURS[0])}


def page(
    name: str,
    result: SearchResult,
    trials: list[Trial],
    claim: Claim | None,
    commands: dict[str, str],
) -> str:
    """`claim` is the one whose margins are plotted. `commands` repeat other cases, by title."""
    judged = [trial for trial in trials if claim and claim in trial.verdicts]
    figures = {}
    if claim and judged:
        figures["In the order tried"] = _margins(judged, claim, "Case", list(range(len(judged))))
        for key in list(judged[0].values)[:MOST_KEYS]:
            places, unit = _places([trial.values[key] for trial in judged])
            figures[f"Against {key}"] = _margins(judged, claim, unit, places)
    return render(
        "search.html",
        title=name,
        result=result,
        written=written,
        scenarios=[each.file.read_text("utf-8") for each in result.broken],
        commands=commands,
        figures=figures,
    )


def _places(values: list[Any]) -> tuple[list[Any], str]:
    """Numbers and their unit; or texts, unless all are quantities of one kind."""
    return on_one_scale(values) or ([plain(written(value)[:40]) for value in values], "")


def _margins(trials: list[Trial], claim: Claim, title: str, places: list[Any]) -> Figure:
    verdicts = [trial.verdicts[claim] for trial in trials]
    unit, factor, _ = engineering(verdicts[0].unit, difference=True)
    margins = np.array([math.nan if r.margin is None else r.margin * factor for r in verdicts])
    known = margins[np.isfinite(margins)]
    floor = known.min(initial=0) - (0.1 * np.ptp([0, *known]) or 1)
    traces = []
    for passed, (word, colour) in _OUTCOMES.items():
        rows = [i for i, r in enumerate(verdicts) if r.passed is passed and r.margin is not None]
        symbols = ["circle" if math.isfinite(margins[i]) else "triangle-down" for i in rows]
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": word,
                "x": [places[i] for i in rows],
                "y": np.maximum(margins[rows], floor),
                "text": [plain(verdicts[i].found) for i in rows],
                "marker": {"color": colour, "size": 7, "opacity": 0.75, "symbol": symbols},
            }
        )
    margin = axis(f"Margin, {unit}" if unit else "Margin", zeroline=True, rangemode="tozero")
    return chart(traces, title, "", 300, yaxis=margin)
