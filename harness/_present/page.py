"""The report of one run or several."""

import shlex
from collections.abc import Iterable
from pathlib import Path

from harness._common.errors import InputError
from harness._common.outputs import choose, write_text
from harness._common.registry import contributions
from harness._judge.run import Run, futility, log_of, set_side_by_side
from harness._present.panels import by_subsystem, colours, standard_panels
from harness._present.rendering import render
from harness._present.residuals import analyses
from harness._present.schematic import schematic_of
from harness._present.story import headlines, story
from harness._present.summary import check_rows, finding_rows, kpi_rows, kpis_among, outcome
from harness._present.timelines import grouped_timelines

MOST_RUNS = 24


def report(
    runs: str | Path | Run | Iterable[str | Path | Run],
    *,
    out: str | Path | None = None,
    force: bool = False,
) -> Path:
    """Write one HTML page on stored runs, and return its path; by default, beside the first."""
    listed = [runs] if isinstance(runs, str | Path | Run) else list(runs)
    if not 1 <= len(listed) <= MOST_RUNS:
        raise InputError(f"a report takes from 1 to {MOST_RUNS} runs, not {len(listed)}")
    results = [run if isinstance(run, Run) else Run(run) for run in listed]
    set_side_by_side(results)
    names = dict.fromkeys(
        str(result.attributes.get("name", result.file.stem)) for result in results
    )
    verdicts = [(result, verdict) for result in results for verdict in result.verdicts]
    analysed = analyses(results)
    figures = {
        k: v for draw in contributions("report", "figures") for k, v in draw(results).items()
    }
    schematic = schematic_of(results)
    groups = by_subsystem(standard_panels(results), schematic.subsystems if schematic else {})
    page = render(
        "report.html",
        title=", ".join(names),
        description=log_of(results[0]).scenario.get("description", ""),
        results=results,
        colours=colours(results),
        outcome=outcome,
        passed=all(result.passed for result in results),
        verdicts=verdicts,
        futile=any(map(futility, results)),
        findings=[(result, row) for result in results for row in finding_rows(result)],
        checks=[(result, row) for result in results for row in check_rows(result)],
        checked=[verdict for _, verdict in verdicts if verdict.passed is not None],
        kpis=kpi_rows(results, details=False),
        all_kpis=kpi_rows(results, details=True),
        catalogue=kpis_among(results),
        headlines=headlines(results),
        schematic=schematic,
        story=story(results, schematic),
        timelines=grouped_timelines(results, groups),
        figures=figures | analysed.figures,
        tables=analysed.tables,
        recipes=_recipes(results),
    )
    return write_text(choose(out, results[0].file.with_suffix(".html"), force), page)


def _recipes(results: list[Run]) -> dict[str, list[str]]:
    """For each resolved scenario, the commands that give its runs."""
    recipes: dict[str, list[str]] = {}
    for result in results:
        attributes = result.attributes
        words = ["coldloop", "run", "scenario.toml"]
        if "log" in attributes:
            words = ["coldloop", "replay", attributes["log"], "--map", "map.toml"]
        words += ["--controller", attributes.get("controller", "")]
        words += [] if attributes.get("with_faults", True) else ["--no-faults"]
        recipes.setdefault(attributes.get("map") or attributes.get("scenario", ""), []).append(
            shlex.join(words)
        )
    return recipes
