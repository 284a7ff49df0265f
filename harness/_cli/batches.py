"""Commands that make many runs."""

from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import print_table, progress_bar, say
from harness._common.text import parse_changes
from harness._execute.processes.worker import start_spare

_MOST_LINES = 12  # for each case; the reports have them all


@app.command()
def regress(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH]...", help="By default ./scenarios, or all shipped."),
    ] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Rewrite the baselines.")] = False,
    controllers: option.OwnControllers = None,
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML here.")
    ] = None,
    out: option.OutFolder = None,
    jobs: option.Jobs = None,
    timeout: option.Timeout = None,
) -> None:
    """Hold scenarios to their expectations and baselines."""
    from harness._commands.regress.reports import headline

    with progress_bar("Regression") as progress:
        regression = harness.regress(
            paths or (),
            accept=accept,
            controllers=controllers or (),
            set=parse_changes(changes),
            fmu=fmu,
            junit=junit,
            out=out,
            jobs=jobs,
            timeout=timeout,
            progress=progress,
        )
    for case in regression.cases:
        say(f"{case.status:8} {case.scenario}  {case.controller}")
        for text in case.problems[:_MOST_LINES] + case.moved:
            say(f"{'':10} {text}")
        if len(case.problems) > _MOST_LINES:
            say(f"{'':10} and {len(case.problems) - _MOST_LINES} more")
    say(f"\n{headline(regression)}\nReport: {regression.folder / 'report.html'}")
    statuses = {case.status for case in regression.cases}
    raise typer.Exit(
        2 if "invalid" in statuses else 3 if "failed" in statuses else int("changed" in statuses)
    )


@app.command()
def campaign(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A campaign file, or a shipped name.")
    ],
    controllers: option.OwnControllers = None,
    fmu: option.Fmu = None,
    jobs: option.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    out: option.OutFolder = None,
    force: Annotated[
        bool, typer.Option("--force", help="Start afresh instead of resuming.")
    ] = False,
    timeout: option.Timeout = None,
) -> None:
    """Sweeps and Monte Carlo. An interrupted campaign resumes."""
    if not scheduler:
        start_spare()
    with progress_bar(file) as progress:
        result = harness.campaign(
            file,
            controllers=controllers or (),
            jobs=jobs,
            fmu=fmu,
            scheduler=scheduler,
            out=out,
            force=force,
            timeout=timeout,
            progress=progress,
        )
    rows = [[measure, *texts.values()] for measure, texts in result.summary.items()]
    print_table(["", *result.summary["Runs"]], rows, numbers=True)
    for controller, matrix in result.confusion.items():
        rows = [
            [fault, ", ".join(f"{name} ({count})" for name, count in counts.items() if count)]
            for fault, counts in matrix.items()
        ]
        print_table(["Fault", f"First suspect of {controller} (runs)"], rows)
    if result.reused:
        say(f"{result.reused} runs were already finished.")
    say(f"Table:  {result.folder / 'results.csv'}\nReport: {result.folder / 'report.html'}")
    raise typer.Exit(3 if result.failed else 0)
