"""Commands that make runs, and those that read them."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import as_json, print_json, print_results, progress_bar, say
from harness._common.text import parse_changes, parse_names


@app.command()
def run(
    scenario: option.Scenario,
    controller: Annotated[
        str | None,
        typer.Option("--controller", "--subject", metavar="NAME", help=option.CONTROLLER_HELP),
    ] = None,
    seed: option.Seed = None,
    changes: option.Changes = None,
    no_faults: Annotated[bool, typer.Option("--no-faults", help="Leave the faults out.")] = False,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    strict: option.Strict = False,
    out: option.OutFile = None,
    force: option.Force = False,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """One closed-loop run into one HDF5 file."""
    option.start_worker()
    try:
        with progress_bar(scenario) as progress:
            result = harness.run(
                scenario,
                controller,
                seed=seed,
                set=parse_changes(changes),
                faults=not no_faults,
                fmu=fmu,
                plugins=plugins or (),
                strict=strict,
                out=out,
                force=force,
                timeout=timeout,
                progress=progress,
            )
    except harness.SimulationError as error:
        if json:
            print_json({"status": "failed", "file": error.file, "kpis": {}, "error": str(error)})
        raise
    show_run(result, json)


def show_run(result: "harness.Result", json: bool) -> None:
    if json:
        print_json(as_json(result))
    else:
        print_results([result])
        say(f"Log: {result.file}")
    raise typer.Exit(0 if result.passed else 1)


@app.command()
def compare(
    scenario: option.Scenario,
    controllers: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default, the scenario's.")
    ] = None,
    seed: option.Seed = None,
    changes: option.Changes = None,
    subject: option.Subject = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    strict: option.Strict = False,
    out: option.OutFolder = None,
    force: option.Force = False,
    jobs: option.Jobs = None,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """Controllers on the same noise, beside a fault-free run."""
    option.start_worker()
    with progress_bar(scenario) as progress:
        comparison = harness.compare(
            scenario,
            parse_names(controllers),
            seed=seed,
            set=parse_changes(changes),
            subject=subject,
            fmu=fmu,
            plugins=plugins or (),
            strict=strict,
            out=out,
            force=force,
            jobs=jobs,
            timeout=timeout,
            progress=progress,
        )
    failed = [result for result in comparison.values() if result.status != "complete"]
    if json:
        runs = {name: as_json(result) for name, result in comparison.items()}
        status = "failed" if failed else "complete"
        print_json(
            {
                "status": status,
                "passed": comparison.passed,
                "harm": comparison.harm,
                "report": comparison.report,
                "runs": runs,
            }
        )
    else:
        print_results(list(comparison.values()))
        say(f"Logs:   {comparison.report.parent}\nReport: {comparison.report}")
    for result in failed:
        print(f"error: {result.name} failed {result.attributes.get('message')}", file=sys.stderr)
    raise typer.Exit(3 if failed else 0 if comparison.passed else 1)


@app.command()
def build(
    exporter: Annotated[str, typer.Option(metavar="auto|openmodelica|embedded")] = "auto",
    model: Annotated[
        str, typer.Option(metavar="NAME", help="The model.")
    ] = "ColdLoop.Plants.Booster",
    source: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A .mo file or a package folder of your own."),
    ] = None,
    cells: Annotated[
        int | None, typer.Option(min=2, max=200, metavar="N", help="Gas cooler cells.")
    ] = None,
    platforms: Annotated[
        bool, typer.Option("--platforms", help="With binaries for Linux, Windows and macOS.")
    ] = False,
    out: option.OutFile = None,
    force: option.Force = False,
) -> None:
    """Export the FMU. Other commands do it on demand."""
    structure = {"n_cells": cells} if cells else None
    with progress_bar("Exporting"):
        fmu = harness.build(
            model,
            source=source,
            structure=structure,
            exporter=exporter,
            out=out,
            force=force,
            platforms=platforms,
        )
    say(fmu)


@app.command()
def report(
    files: Annotated[list[Path], typer.Argument(metavar="FILE.h5...")],
    out: option.OutFile = None,
    force: option.Force = False,
) -> None:
    """One HTML page on stored runs."""
    say(harness.report(files, out=out, force=force))


@app.command()
def export(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5")],
    out: option.OutFile = None,
    force: option.Force = False,
) -> None:
    """A stored run as CSV, in SI units."""
    say(harness.export(file, out=out, force=force))
