"""The report of one run or several."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness._common.errors import InputError
from harness._common.outputs import choose, write_text
from harness._common.registry import contributions
from harness._judge.outcome import controller_of
from harness._judge.run import Run, log_of, set_side_by_side
from harness._present.diagnosis import lingering_alarm
from harness._present.episodes import is_replay
from harness._present.headlines import banner, headlines
from harness._present.panels import colours, sections
from harness._present.rendering import render
from harness._present.residuals import analyses
from harness._present.schematic import schematic_of
from harness._present.story import story
from harness._present.summary import (
    check_rows,
    finding_rows,
    harm_sentences,
    kpi_rows,
    kpis_among,
    outcome,
)
from harness._present.timelines import timelines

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
    page = render(
        "report.html",
        title=", ".join(names),
        description=log_of(results[0]).scenario.get("description", ""),
        results=results,
        colours=colours(results),
        banner=banner(results),
        outcome=outcome,
        harm=harm_sentences(results),
        verdicts=verdicts,
        headlines=headlines(results),
        schematic=schematic,
        story=story(results, schematic),
        findings=[(result, row) for result in results for row in finding_rows(result)],
        checks=[(result, row) for result in results for row in check_rows(result)],
        has_replay=any(map(is_replay, results)),
        kpis=kpi_rows(results, details=False),
        all_kpis=kpi_rows(results, details=True),
        catalogue=kpis_among(results),
        lingering_alarm=lingering_alarm,
        timelines=timelines(results, sections(results, schematic)),
        figures=figures | analysed.figures,
        tables=analysed.tables,
        recipes=recipes(results),
    )
    return write_text(choose(out, results[0].file.with_suffix(".html"), force), page)


class Recipe(NamedTuple):
    """A resolved scenario or a log's map, and the commands that repeat its runs."""

    file: str
    text: str
    commands: list[str]


def recipes(results: list[Run]) -> list[Recipe]:
    found: dict[str, Recipe] = {}
    for result in results:
        attributes = result.attributes
        kind = "map" if is_replay(result) else "scenario"
        text, number = attributes.get(kind, ""), f"-{len(found) + 1}" if found else ""
        recipe = found.setdefault(text, Recipe(f"{kind}{number}.toml", text, []))
        words = ["run", recipe.file]
        if is_replay(result):
            words = [
                "replay",
                *attributes.get("log_files", attributes["log"]).split("\n"),
                "--map",
                recipe.file,
            ]
        words += ["--controller", controller_of(attributes).argument]
        words += [
            w for file in attributes.get("plugins", "").splitlines() for w in ("--plugin", file)
        ]
        words += [] if attributes.get("with_faults", True) else ["--no-faults"]
        recipe.commands.append(shlex.join(["coldloop", *words]))
    return list(found.values())
