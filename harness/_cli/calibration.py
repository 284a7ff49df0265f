"""The command that fits a plant to a measured log."""

from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import print_json, print_table, progress_bar, say
from harness._common.text import parse_changes

_AS_THEY_ARE = (
    *("indistinguishable", "undetermined", "converged", "warnings", "notes", "runs"),
    *("fitted_stretch", "scenario", "report"),
)


@app.command()
def calibrate(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="A measured log: its file, its files or their folder."
        ),
    ],
    map_file: Annotated[
        Path, typer.Option("--map", metavar="FILE", help="Names the log's columns.")
    ],
    fit: Annotated[list[str], typer.Option(metavar="A,B", help="The parameters to fit.")],
    plant: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A shipped plant or a description; else the map's."),
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="Has the starting values, and what else is known."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help='Change a key, as in "parameters.scale=2".'
        ),
    ] = None,
    match: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The sensors to fit; by default, all.")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Skip the log before this.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Hold out the log after this; else its last quarter."),
    ] = None,
    out: option.OutFolder = None,
    force: option.Force = False,
    jobs: option.Jobs = None,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """Fit plant parameters to a measured log."""
    from harness._commands.calibrate.result import tables

    option.start_worker()
    with progress_bar(f"Fitting to {logs[0]}") as progress:
        result = harness.calibrate(
            logs,
            map_file,
            ",".join(fit),
            plant=plant,
            base=base,
            set=parse_changes(changes),
            match=",".join(match or ()),
            since=since,
            until=until,
            out=out,
            force=force,
            jobs=jobs,
            timeout=timeout,
            # The count of runs is not known beforehand.
            progress=progress and (lambda runs: progress(runs, runs + 40)),
        )
    if json:
        by_name = {
            key: {name: vars(entry) for name, entry in getattr(result, key).items()}
            for key in ("parameters", "unlogged", "signals")
        }
        print_json({"status": "complete"} | by_name | {k: getattr(result, k) for k in _AS_THEY_ARE})
        return
    for header, rows in tables(result):
        print_table(header, rows, numbers=True)
    for line in (*result.notes, *result.warnings):
        say(line)
    say(f"\nScenario: {result.scenario}\nReport: {result.report}")
