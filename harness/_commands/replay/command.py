"""`replay`."""

import contextlib
import math
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from harness._commands.replay.map import Map, load_map
from harness._commands.replay.measurements import Measurements
from harness._commands.result import Result
from harness._common.controller_names import ControllerSpec, Factory, is_fmu, is_modbus, is_own
from harness._common.errors import InputError, SimulationError
from harness._common.moments import moment
from harness._common.outputs import RESULTS, claim, safe_name, writing
from harness._common.text import read_text
from harness._execute.controller.assembly import assemble, closing, notes_of
from harness._execute.controller.guard import ControllerFailure, Guarded
from harness._execute.controller.loading import load_controller
from harness._execute.controller.modbus.reservation import reserved
from harness._execute.processes.pool import Pool, ProcessFailure
from harness._judge.kpis.findings import listed, untested
from harness._judge.run import futility
from harness._log.columns import Column
from harness._log.recorder import Recorder
from harness._log.spool import Spool
from harness._log.writer import LogWriter
from harness._read.plant.description import Plant
from harness._read.scenario.context import loggable
from harness._read.scenario.signals import plant_columns
from harness._read.tables.sources import files_named


def replay(
    log: str | Path | Sequence[str | Path],
    map: str | Path,  # noqa: A002 (named like the option)
    controller: str | Factory | None = None,
    *,
    strict: bool = False,
    out: str | Path | None = None,
    force: bool = False,
) -> Result:
    """Run a controller's diagnosis on a measured log; what it commands is discarded.

    `log` is a file, or for a log in parts a list of files, a folder or a pattern. The result keeps
    the log's own times, and `attributes["notes"]` says what was dropped or filled. A replay that
    could test nothing has not `passed`. Under `ignorant` or `industrial`, which diagnose no
    fault, it only warns, unless it is `strict`.
    """
    described, plant = load_map(Path(map))
    files = files_named(log)
    if out and Path(out).resolve() in (path.resolve() for path in (*files, Path(map))):
        raise InputError(f"{out}: is an input of this replay. Name a new .h5 file.")
    chosen = ControllerSpec.of(controller or plant.description.controllers[-1])
    attributes = _attributes(files, Path(map), described, chosen) | {"strict": strict}
    default = RESULTS / f"{safe_name(str(attributes['name']))}.h5"
    with claim(out, default, force, keep_old=True) as file:
        task = files, Path(map), chosen.source, attributes, file
        if is_own(chosen.source) and not is_modbus(chosen.source):
            with Pool(1) as pool:
                try:
                    pool.slots[0].call(_replay, *task, fresh=True, steps=math.inf, log=file)
                except ProcessFailure as failure:
                    raise SimulationError(str(failure), file=file) from None
        else:
            with reserved(chosen.source):
                _replay(*task)
    if (sentence := futility(result := Result(file))) and result.passed:
        warnings.warn(sentence, stacklevel=2)
    return result


def _replay(
    files: list[Path],
    map_file: Path,
    controller: str | Factory,
    attributes: dict[str, Any],
    file: Path,
    spool: Path | None = None,
) -> None:
    described, plant = load_map(map_file)
    factory = None if is_fmu(controller) or is_modbus(controller) else load_controller(controller)
    if missing := [n for n in getattr(factory, "diagnoses", ()) if n not in described.signals]:
        needs = f"{attributes['controller']} needs {', '.join(missing)}"
        raise InputError(f"{map_file}: signals: {needs}")
    with contextlib.closing(Measurements(files, described, plant)) as measurements:
        step = measurements.sample_time
        instance = assemble(controller, described.control, plant, step, only_watches=True)
        with closing(instance):
            with writing(file):
                file.unlink(missing_ok=True)
            _record(measurements, instance, plant, LogWriter(file, attributes), spool)


def _record(
    measurements: Measurements, instance: Any, plant: Plant, writer: LogWriter, spool: Path | None
) -> None:
    actuators = list(plant.description.actuators)
    guarded = Guarded(instance, actuators, [0.0] * len(actuators))
    recorder = Recorder({}, Spool(spool, 1) if spool else None)
    recorder.sinks.append(writer)
    try:
        try:
            recorder.extend(_columns(plant, measurements.names))
            with contextlib.redirect_stdout(sys.stderr):
                for row in _diagnosed(measurements, guarded, plant, recorder):
                    recorder.record(row)
        finally:
            recorder.flush()
        said = guarded.findings_and_checks()
        notes = [untested(listed(said, "checks")), *measurements.notes(), notes_of(instance)]
        writer.finish("complete", notes="\n".join(filter(None, notes)), **said)
    except ControllerFailure as failure:
        writer.finish("failed", message=str(failure), **guarded.findings_and_checks(strict=False))
        raise SimulationError(str(failure), file=writer.path) from None
    except InputError:
        writer.path.unlink()
        raise
    except OSError as error:
        problem = f"the result could not be written: {error.strerror}"
        raise SimulationError(problem, file=writer.path) from None
    finally:
        writer.abandon()


def _diagnosed(
    measurements: Measurements,
    guarded: Guarded,
    plant: Plant,
    recorder: Recorder,
) -> Iterator[tuple[float, ...]]:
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
            yield time, *values, *guarded.diagnosis(recorder.extend)
        except ControllerFailure as failure:
            raise ControllerFailure(f"at {moment(time)} {failure}") from None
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
    files: list[Path], map_file: Path, described: Map, controller: ControllerSpec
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
        "log_files": "\n".join(map(str, files)),
        "map": read_text(map_file),
        "scenario": tomli_w.dumps(settings),
        "controller": controller.name,
        "label": controller.label,
        "fault_window": window,
    }
