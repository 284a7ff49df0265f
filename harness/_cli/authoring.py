"""Commands for writing scenarios."""

import json as json_text
import sys
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import print_json, print_table, printable, say
from harness._common.text import parse_changes


@app.command("list")
def list_(
    topic: Annotated[
        str | None, typer.Argument(metavar="[scenarios|faults|signals|parameters|controllers|kpis]")
    ] = None,
    plant: Annotated[
        str, typer.Option(metavar="NAME", help="A shipped plant, or a description.")
    ] = "booster",
    plugins: option.Plugins = None,
    json: option.Json = False,
) -> None:
    """What exists: scenarios, faults, signals, controllers and KPIs."""
    topics = harness.catalogue(topic, plant=plant, plugins=plugins or ())
    if json:
        print_json(topics)
        return
    for name, rows in topics.items():
        if rows:
            print_table([name, *list(rows[0])[1:]], [list(row.values()) for row in rows])


@app.command()
def new(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    suite: Annotated[
        str | None,
        typer.Option(metavar="FOLDER", help="Write requirement scenarios and CI jobs there."),
    ] = None,
    examples: Annotated[
        bool, typer.Option("--examples", help="Copy the manual's examples into ./examples.")
    ] = False,
    force: option.Force = False,
) -> None:
    """Write a starter scenario, a test suite, or the examples."""
    if (name is not None) + (suite is not None) + examples != 1:
        raise harness.InputError("give one of a scenario's NAME, --suite FOLDER and --examples")
    if name is not None:
        say(harness.new(name, force=force))
    elif suite is not None:
        say(harness.new_suite(suite, force=force).absolute())
        print("Next, in that folder: coldloop regress --subject handling", file=sys.stderr)
    else:
        say(harness.new_examples(force=force))


@app.command()
def check(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...")],
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print each, resolved and in SI units.")
    ] = False,
) -> None:
    """Validate scenarios or plants, and show a rack's sizes."""
    from harness._commands.authoring import checked

    status = 0
    for scenario in scenarios:
        try:
            if json:
                print_json(
                    harness.check(
                        scenario, set=parse_changes(changes), fmu=fmu, plugins=plugins or ()
                    )
                )
                continue
            design = checked(
                scenario, parse_changes(changes), fmu, plugins or ()
            ).plant_model.design
        except harness.InputError as error:
            print(f"error: {printable(error)}", file=sys.stderr)
            status = 2
            continue
        if design.sizes:
            print_table(["Part", "Size"], design.sizes.items())
        for caution in design.cautions:
            say(f"warning: {caution}")
        say(f"{scenario}: ok")
    raise typer.Exit(status)


@app.command()
def schema(plugins: option.Plugins = None) -> None:
    """Print the scenario's JSON Schema, for editors."""
    print(json_text.dumps(harness.schema(plugins=plugins or ()), indent=1))
