"""The report of a regression."""

from harness._commands.regress.cases import Case, Regression
from harness._commands.regress.differences import Tube
from harness._common.units import engineering
from harness._present.rendering import COLOURS, INK, LIGHT, Figure, line, render, time_chart

MOST_PLOTS = 6  # of one case; its other signals are listed


def page(regression: Regression, headline: str, cases: list[Case]) -> str:
    """`cases` are in the order in which they are shown."""

    def plots(case: Case) -> dict[str, Figure]:
        tubes = [(d.subject, d.tube) for d in case._differences if d.tube and d.violates]
        return {subject: _plot(tube) for subject, tube in tubes[:MOST_PLOTS]}

    return render(
        "regression.html",
        title="Regression",
        headline=headline,
        regression=regression,
        cases=cases,
        plots=plots,
        status_of=_status_of,
        anchors={(case.scenario, case.controller): f"case-{i}" for i, case in enumerate(cases)},
    )


def _status_of(case: Case) -> str:
    """The status "changed" stands for several causes, and "failed" is not the verdict's word."""
    if case.status != "changed":
        return "run failed" if case.status == "failed" else case.status
    causes = {
        "expectation broken": any(verdict.passed is False for verdict in case.verdicts),
        "not judged": any(verdict.is_red and verdict.passed is None for verdict in case.verdicts),
        "baseline not held": bool(case.baseline and case.baseline.is_red),
    }
    return ", ".join(cause for cause, applies in causes.items() if applies) or case.status


def _plot(tube: Tube) -> Figure:
    label, factor, offset = engineering(tube.unit)
    baseline, lower, upper, run = (
        v * factor + offset for v in (tube.baseline, tube.lower, tube.upper, tube.run)
    )
    outside = tube.outside
    traces = [
        line(tube.time, lower, "tube", LIGHT, showlegend=False),
        line(tube.time, upper, "tube", LIGHT, fill="tonexty", fillcolor="#dfe3e8"),
        line(tube.time, baseline, "baseline", INK, width=0.8),
        line(tube.time, run, "this run", COLOURS[1]),
        line(
            tube.time[outside],
            run[outside],
            "outside",
            COLOURS[0],
            mode="markers",
            marker={"size": 4},
        ),
    ]
    return time_chart(traces, label, 320)
