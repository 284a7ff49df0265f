"""Commands that make many runs."""

from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import print_json, print_table, progress_bar, say
from harness._common.text import parse_changes

_MOST_LINES = 12  # for each case; the reports have them all


@app.command()
def regress(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH]...", help="By default ./scenarios, or all shipped."),
    ] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Rewrite the baselines.")] = False,
    controllers: option.OwnControllers = None,
    subject: option.Subject = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="A controller to set the subject against.")
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="Seeds for --against; by default 1, or 3 on a store."),
    ] = None,
    requirements: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="The list of all requirements.")
    ] = None,
    strict: option.Strict = False,
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML here.")
    ] = None,
    out: option.OutFolder = None,
    jobs: option.Jobs = None,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """Check scenarios against their expectations and baselines."""
    from harness._commands.regress.reports import as_json

    option.start_worker()
    with progress_bar("Regression") as progress:
        regression = harness.regress(
            paths or (),
            accept=accept,
            controllers=controllers or (),
            subject=subject,
            against=against,
            seeds=seeds,
            requirements=requirements,
            strict=strict,
            plugins=plugins or (),
            set=parse_changes(changes),
            fmu=fmu,
            junit=junit,
            out=out,
            jobs=jobs,
            timeout=timeout,
            progress=progress,
        )
    print_json(as_json(regression)) if json else _show_regression(regression)
    statuses = {case.status for case in regression.cases + regression.against}
    raise typer.Exit(
        2
        if "invalid" in statuses
        else 3
        if any(case.status == "failed" for case in regression.cases)
        else int(not regression.passed)
    )


def _show_regression(regression: "harness.Regression") -> None:
    from harness._commands.regress.reports import headline

    for case in sorted(regression.cases + regression.not_judged, key=lambda case: case.scenario):
        say(f"{case.status:8} {case.scenario}  {case.controller}")
        _say_some(case.problems + case.moved, len(case.moved))
    if requirements := regression.requirements:
        worst = [each.worst[1].shown_margin if each.worst else "" for each in requirements]
        rows = [[r.name, r.status, m, r.note] for r, m in zip(requirements, worst, strict=True)]
        print_table(["Requirement", "Status", "Least margin", ""], rows)
    if regression.against:
        say(f"\nAgainst {regression.against[0].controller}. {regression.comparison}")
        _say_some(
            [
                f"{c.scenario}: {c.problems[0]}"
                for c in regression.against
                if c.status in ("invalid", "failed")
            ]
        )
        for is_kpi in (False, True):
            changes = (c for c in regression.changes if c.counts and (c.kind == "KPI") == is_kpi)
            _say_some([f"{c.direction:8} {c.scenario}  {c.text}" for c in changes])
    say(f"\n{headline(regression)}\nReport: {regression.folder / 'report.html'}")


def _say_some(lines: list[str], more: int = 0) -> None:
    for line in lines[: _MOST_LINES + more]:
        say(f"{'':10} {line}")
    if len(lines) > _MOST_LINES + more:
        say(f"{'':10} and {len(lines) - _MOST_LINES - more} more")


@app.command()
def campaign(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A campaign file, or a shipped name.")
    ],
    controllers: option.OwnControllers = None,
    subject: option.Subject = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 if an expectation is broken, or not judged.")
    ] = False,
    jobs: option.Jobs = None,
    scheduler: option.Scheduler = None,
    out: option.OutFolder = None,
    force: option.Afresh = False,
    timeout: option.Timeout = None,
) -> None:
    """Sweeps and Monte Carlo. An interrupted campaign resumes."""
    if not scheduler:
        option.start_worker()
    with progress_bar(file) as progress:
        result = harness.campaign(
            file,
            controllers=controllers or (),
            subject=subject,
            plugins=plugins or (),
            strict=strict,
            jobs=jobs,
            fmu=fmu,
            scheduler=scheduler,
            out=out,
            force=force,
            timeout=timeout,
            progress=progress,
        )
    say(result.headline)
    if result.expectations:
        header = ["Controller", "Expected", "Broken", "Held", "Not judged", "Worst", "Margin"]
        counts = [
            (each.worst, each.broken, each.held, each.not_judged) for each in result.expectations
        ]
        print_table(
            header, [[v.controller, v.claim, *n, v.found, v.shown_margin] for v, *n in counts]
        )
    rows = [[measure, *texts.values()] for measure, texts in result.summary.items()]
    print_table(["", *result.summary["Runs"]], rows, numbers=True)
    for controller, matrix in result.confusion.items():
        rows = [
            [fault, ", ".join(f"{name} ({count})" for name, count in named.items() if count)]
            for fault, named in matrix.items()
        ]
        print_table(["Fault", f"First suspect of {controller} (runs)"], rows)
    if result.reused:
        say(f"{result.reused} runs were already finished.")
    say(f"Table:  {result.folder / 'results.csv'}\nReport: {result.folder / 'report.html'}")
    raise typer.Exit(3 if result.failed else int(strict and not result.passed))
