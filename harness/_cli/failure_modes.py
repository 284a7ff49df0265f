"""`fmea`."""

from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import print_json, print_table, progress_bar, say
from harness._common.moments import duration
from harness._common.text import parse_changes, parse_names

_MOST_ROWS = 12  # the table and the report have them all
_PAIRS = 100


@app.command()
def fmea(
    scenario: option.Scenario,
    controllers: Annotated[
        list[str] | None,
        typer.Option("--controller", metavar="NAME", help="Twice, or A,B, to compare them."),
    ] = None,
    subject: option.Subject = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Only these sensors, actuators and parts; * is a wildcard."
        ),
    ] = None,
    modes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Changes the modes and their sizes.")
    ] = None,
    pairs: Annotated[bool, typer.Option("--pairs", help="Add double faults.")] = False,
    budget: Annotated[
        int | None, typer.Option(min=1, metavar="N", help=f"The most double faults ({_PAIRS}).")
    ] = None,
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    strict: option.Strict = False,
    jobs: option.Jobs = None,
    scheduler: option.Scheduler = None,
    out: option.OutFolder = None,
    force: option.Afresh = False,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """Try every failure mode of every sensor, actuator and part."""
    if budget and not pairs:
        raise harness.InputError("--budget bounds the double faults. Add --pairs.")
    if not scheduler:
        option.start_worker()
    with progress_bar(scenario) as progress:
        result = harness.fmea(
            scenario,
            parse_names(",".join(controllers or ())),
            subject=subject,
            targets=parse_names(",".join(targets or ())),
            modes=modes,
            pairs=(budget or _PAIRS) * pairs,
            set=parse_changes(changes),
            fmu=fmu,
            plugins=plugins or (),
            strict=strict,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            timeout=timeout,
            progress=progress,
        )
    if json:
        told = {name: getattr(result, name) for name in ("passed", "folder", "notes", "reused")}
        print_json(told | {"rows": result.table()})
    else:
        _show(result)
    raise typer.Exit(int(not result.passed))


def _show(result: "harness.Fmea") -> None:
    for line in (*map(result.headline, result.controllers), *result.notes):
        say(line)
    red = [row for row in result.rows if not row.safe and row.controller in result.subjects]
    if red:
        rows = [
            [
                f"{row.target}: {row.mode}",
                row.controller,
                row.status,
                "never" if row.delay is None else f"after {duration(row.delay)}",
                row.problems[0],
            ]
            for row in red[:_MOST_ROWS]
        ]
        print_table(["The worst modes", "Controller", "Verdict", "Detected", "Why"], rows)
    if harmed := [row for row in result.rows if row.harms][:_MOST_ROWS]:
        rows = [[f"{r.target}: {r.mode}", r.controller, "; ".join(r.harms)] for r in harmed]
        print_table([f"Harm beside {result.reference}", "Controller", "How"], rows)
    if red:
        say(f"To repeat the worst: {red[0].command}")
    if result.reused:
        say(f"{result.reused} runs were already finished.")
    say(f"Table:  {result.folder / 'fmea.csv'}\nReport: {result.folder / 'report.html'}")
