"""The Typer application, and the options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or a shipped name.")]
CONTROLLER_HELP = "A shipped name, file.py:Class, module:Class, FILE.fmu or FILE.modbus.toml."
Controller = Annotated[str | None, typer.Option(metavar="NAME", help=CONTROLLER_HELP)]
OwnControllers = Annotated[
    list[str] | None,
    typer.Option(
        "--controller", metavar="NAME", help="A controller to run besides those in the file."
    ),
]
Subject = Annotated[
    str | None,
    typer.Option(metavar="NAME", help='The controller under test, which "subject" stands for.'),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A file with faults or KPIs of your own."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Whatever is not judged is red.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the noise.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help='Change a key, as in "faults.0.size=-3 K".'),
]
Fmu = Annotated[Path | None, typer.Option(metavar="FILE", help="Use this FMU as the plant.")]
OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Where to write.")]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Where to write.")]
Force = Annotated[bool, typer.Option("--force", help="Replace existing results.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")]
Afresh = Annotated[bool, typer.Option("--force", help="Start afresh instead of resuming.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at once; by default, one a core.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Wall time that one step may take (60).")
]


def start_worker() -> None:
    """Call it first in a command that makes runs, so that the libraries are loaded only once."""
    from harness._execute.processes.worker import prepare_workers

    prepare_workers()


def _show_version(wanted: bool) -> None:
    if wanted:
        import importlib.metadata

        print(f"coldloop {importlib.metadata.version('coldloop')}")
        raise typer.Exit


@app.callback()
def _coldloop(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Closed-loop tests of fault handling in CO2 refrigeration.

    Exit status: 0 done, 1 an expectation or baseline failed, 2 bad input, 3 the simulation failed.
    """
