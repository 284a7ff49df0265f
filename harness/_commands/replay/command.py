"""`replay`."""

import contextlib
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from harness._commands.replay.map import Map, load_map
from harness._commands.replay.measurements import Measurements
from harness._commands.replay.shelter import Sheltered
from harness._commands.result import Result
from harness._common.errors import InputError, SimulationError
from harness._common.outputs import RESULTS, claim, safe_name
from harness._common.text import read_text
from harness._execute.controller.assembly import assemble, closing
from harness._execute.controller.guard import ControllerFailure, Guarded
from harness._execute.controller.loading import (
    Factory,
    controller_name,
    is_fmu,
    load_controller,
)
from harness._execute.controller.user_modules import UserModules
from harness._judge.kpis.findings import listed, untested
from harness._log.columns import Column
from harness._log.writer import CHUNK, LogWriter
from harness._read.plant.description import Plant
from harness._read.scenario.context import loggable
from harness._read.scenario.signals import plant_columns
from harness._read.tables.sources import files_named


@UserModules.scope()
def replay(
    log: str | Path | Sequence[str | Path],
    map: str | Path,  # noqa: A002 (named like the option)
    controller: str | Factory | None = None,
    *,
    out: str | Path | None = None,
    force: bool = False,
) -> Result:
    """Run a controller's diagnosis on a measured log; what it commands is discarded.

    `log` is a file, or for a log in parts a list of files, a folder or a pattern. The result keeps
    the log's own times, and `attributes["notes"]` says what was dropped or filled.
    """
    described, plant = load_map(Path(map))
    files = files_named(log)
    if out and Path(out).resolve() in (path.resolve() for path in (*files, Path(map))):
        raise InputError(f"{out}: is an input of this replay. Name a new .h5 file.")
    controller = controller or plant.description.controllers[-1]
    factory = None if is_fmu(controller) else load_controller(controller)
    if missing := [
        name for name in getattr(factory, "diagnoses", ()) if name not in described.signals
    ]:
        raise InputError(
            f"{map}: signals: {controller_name(controller)} needs {', '.join(missing)}"
        )
    with contextlib.closing(Measurements(files, described, plant)) as measurements:
        step = measurements.sample_time
        instance = assemble(controller, described.control, plant, step, Sheltered)
        attributes = _attributes(files, Path(map), described, controller)
        file = claim(out, RESULTS / f"{safe_name(attributes['name'])}.h5", force)
        with closing(instance):
            _record(measurements, instance, plant, LogWriter(file, attributes))
    return Result(file)


def _record(measurements: Measurements, instance: Any, plant: Plant, writer: LogWriter) -> None:
    file, rows = writer.path, list[list[float]]()
    actuators = list(plant.description.actuators)
    guarded = Guarded(instance, actuators, [0.0] * len(actuators))

    def flush() -> None:
        writer.append(np.array(rows))
        rows.clear()

    def extend(columns: list[Column]) -> None:
        flush()  # the rows that are waiting lack these columns
        writer.extend(columns)

    try:
        try:
            with contextlib.redirect_stdout(sys.stderr):
                for row in _diagnosed(measurements, guarded, plant, extend):
                    rows.append(row)
                    if len(rows) == CHUNK:
                        flush()
        finally:
            flush()
        said = guarded.testimony()
        notes = filter(None, [untested(listed(said, "checks")), *measurements.notes()])
        writer.finish("complete", notes="\n".join(notes), **said)
    except ControllerFailure as failure:
        writer.finish("failed", message=str(failure), **guarded.testimony(strict=False))
        raise SimulationError(str(failure), file=file) from None
    except InputError:
        file.unlink()
        raise
    except OSError as error:
        raise SimulationError(
            f"the result could not be written: {error.strerror}", file=file
        ) from None
    finally:
        writer.abandon()


def _diagnosed(
    measurements: Measurements,
    guarded: Guarded,
    plant: Plant,
    extend: Callable[[list[Column]], None],
) -> Iterator[list[float]]:
    """The controller gets evenly spaced samples, and the result a row for each row of the log."""
    absent = dict.fromkeys(plant.description.offered, math.nan)
    step = measurements.sample_time
    previous: tuple[float, dict[str, float]] | None = None
    for time, values in measurements:
        measured = absent | dict(zip(measurements.names, values, strict=True))
        try:
            if previous and time - previous[0] <= measurements.hold:
                for k in range(1, round((time - previous[0]) / step)):
                    guarded.observe(previous[0] + k * step, previous[1])
            guarded.observe(time, measured)
            if not previous:
                extend([*_columns(plant, measurements.names), *guarded.columns()])
            yield [time, *values, *guarded.diagnosis(extend)]
        except ControllerFailure as failure:
            raise ControllerFailure(f"at t = {time:g} s {failure}") from None
        previous = time, measured


def _columns(plant: Plant, names: list[str]) -> list[Column]:
    known = {
        c.path.partition("/")[2]: c for c in plant_columns(plant) if not c.path.startswith("true/")
    }
    for name, variable in loggable(plant).items():  # loads, and an ambient that has no sensor
        declared = plant.variable(variable)
        known.setdefault(name, Column(f"measured/{name}", declared.unit, declared.description))
    return [known[name] for name in names]


def _attributes(
    files: list[Path], map_file: Path, described: Map, controller: str | Factory
) -> dict[str, Any]:
    faults = described.faults
    window = (
        min((f.start for f in faults), default=-math.inf),
        max((f.stop or math.inf for f in faults), default=math.inf),
    )
    settings = described.model_dump(
        include={"description", "control", "faults", "analysis"}, exclude_none=True
    )
    return {
        "name": Path(re.sub(r"\.(gz|bz2|xz)$", "", files[0].name)).stem,
        "log": files[0].name + (f" to {files[-1].name}" if files[1:] else ""),
        "map": read_text(map_file),
        "scenario": tomli_w.dumps(settings),
        "controller": controller_name(controller),
        "fault_window": window,
    }
