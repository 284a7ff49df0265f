"""Commands that work on measured logs and on models."""

import math
import shlex
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.running import show_run
from harness._cli.terminal import print_json, print_table, progress_bar, say
from harness._common.text import parse_changes, parse_names


@app.command()
def replay(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="A measured log: its file, its files or their folder."
        ),
    ],
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="Names the log's columns. Without it, a draft of one is written.",
        ),
    ] = None,
    controller: option.Controller = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also under `ignorant`, exit 1 if nothing is tested.")
    ] = False,
    out: option.OutFile = None,
    force: option.Force = False,
    json: option.Json = False,
) -> None:
    """Diagnosis on a measured log, open loop."""
    if map_file is None:
        _draft(logs, out, force, json)
        return
    option.start_worker()
    with progress_bar(str(logs[0])):
        result = harness.replay(logs, map_file, controller, strict=strict, out=out, force=force)
    show_run(result, json)


def _draft(logs: list[Path], out: Path | None, force: bool, json: bool) -> None:
    wants_result = out is not None and out.suffix != ".toml"
    file = harness.draft_map(logs, out=None if wants_result else out, force=force)
    command = shlex.join(["coldloop", "replay", *map(str, logs), "--map", str(file)])
    advice = f"Wrote a draft map: {file}\nCheck it, and then: {command}"
    if wants_result:
        raise harness.InputError(f"{out}: a replay needs --map. {advice}")
    if json:
        print_json({"status": "draft", "file": file})
    else:
        say(advice)


def _numbers(values: Iterable[complex]) -> str:
    return "  ".join(
        f"{value.real:.4g}" + (f"±{value.imag:.3g}j" if value.imag else "")
        for value in values
        if value.imag >= 0
    )


@app.command()
def linearize(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="Its end is the operating point.")
    ] = "steady",
    inputs: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default, every actuator.")
    ] = None,
    outputs: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default, every sensor.")
    ] = None,
    hold: Annotated[
        str | None, typer.Option(metavar="A,B", help="Components whose states stay constant.")
    ] = None,
    order: Annotated[int | None, typer.Option(metavar="N", help="Of the reduced model.")] = None,
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .npz or a .mat file.")] = None,
    force: option.Force = False,
    json: option.Json = False,
) -> None:
    """The FMU's state-space model at an operating point."""
    from harness._common.outputs import RESULTS, choose, safe_name

    model = harness.linearize(
        scenario,
        inputs=parse_names(inputs),
        outputs=parse_names(outputs),
        hold=parse_names(hold),
        order=order,
        set=parse_changes(changes),
        fmu=fmu,
    )
    file = model.save(
        out or choose(None, RESULTS / f"{safe_name(Path(scenario).stem)}.npz", False), force=force
    )
    if json:
        arrays = {"hankel_singular_values": model.hankel_singular_values.tolist()}
        arrays |= {name: matrix.tolist() for name, matrix in model.full._asdict().items()}
        arrays["eigenvalues"] = [[value.real, value.imag] for value in model.eigenvalues.tolist()]
        plain = {
            name: value for name, value in vars(model).items() if name not in ("full", "reduced")
        }
        print_json(plain | arrays | {"reduced_order": len(model.reduced.A), "file": file})
        return
    count = len(model.states)
    say(f"{count} states, {len(model.inputs)} inputs, {len(model.outputs)} outputs")
    say(
        f"Controllable: {model.controllable_states} of {count}. Observable: {model.observable_states} of {count}."
    )
    say(
        f"At the operating point, no state moves by more than {model.drift:.1e} of its size a second."
    )
    say(f"\nEigenvalues, 1/s:\n{textwrap.fill(_numbers(model.eigenvalues), 100)}")
    say(f"\nHankel singular values:\n{textwrap.fill(_numbers(model.hankel_singular_values), 100)}")
    say(f"\nReduced to order {len(model.reduced.A)}.\nModel: {file}")


@app.command()
def identify(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A run's HDF5 file, or a measured log.")
    ],
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="For a measured log.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="n4sid|moesp")] = "n4sid",
    order: Annotated[
        int | None, typer.Option(metavar="N", help="By default, chosen for each.")
    ] = None,
    sample_time: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="By default 5, or a slower log's own.")
    ] = None,
    start: Annotated[float, typer.Option(metavar="SECONDS", show_default=False)] = -math.inf,
    stop: Annotated[float, typer.Option(metavar="SECONDS", show_default=False)] = math.inf,
    json: Annotated[
        bool, typer.Option("--json", help="Print the models too, as one JSON object.")
    ] = False,
) -> None:
    """State-space models of the four subsystems, from a run or a log."""
    models = harness.identify(
        files, map_file, method=method, order=order, sample_time=sample_time, start=start, stop=stop
    )
    if json:
        print_json({name: model.as_dict() for name, model in models.items()})
        return
    rows = [
        [
            name,
            output,
            f"{100 * model.fit[output]:.1f} %",
            f"{100 * model.static_fit[output]:.1f} %",
            _numbers(model.poles),
        ]
        for name, model in models.items()
        for output in model.outputs
    ]
    print_table(
        [
            "Sub-model",
            "Output",
            "Fit, held out",
            "Static least squares",
            f"Poles at {next(iter(models.values())).sample_time:g} s",
        ],
        rows,
    )


@app.command()
def design(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The JSON file to write.")],
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="Its end is the operating point.")
    ] = "steady",
    gamma: Annotated[float | None, typer.Option(help="Highest H∞ bound of the observer.")] = None,
    changes: option.Changes = None,
    fmu: option.Fmu = None,
    force: option.Force = False,
) -> None:
    """Design the controller pi-observer for a plant, by LMIs."""
    bounds = harness.design(
        scenario, out=out, gamma=gamma, set=parse_changes(changes), fmu=fmu, force=force
    )
    say(
        f"H∞ bounds: observer {bounds['observer']:.4g}, feedback {bounds['feedback']:.4g}\nDesign: {out}"
    )
