"""Commands that work on measured logs and on models."""

from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.running import show_run
from harness._cli.terminal import progress_bar


@app.command()
def replay(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A measured CSV log.")],
    map_file: Annotated[Path, typer.Option("--map", metavar="FILE", help="Names the log's columns.")],
    controller: option.Controller = None,
    out: option.OutFile = None,
    force: option.Force = False,
    json: option.Json = False,
) -> None:
    """Diagnosis on a measured log, open loop."""
    with progress_bar(str(log)):
        result = harness.replay(log, map_file, controller, out=out, force=force)
    show_run(result, json)
