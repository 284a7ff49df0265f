"""One run: what it takes, and carrying it out in this process."""

import contextlib
import dataclasses
import json
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from harness._common.digest import sha256
from harness._common.errors import InputError, SimulationError
from harness._execute.controller.assembly import assemble, closing
from harness._execute.controller.guard import ControllerFailure
from harness._execute.controller.loading import Factory, check_fits, controller_name
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.loop.recorder import OutOfRange, Recorder
from harness._execute.loop.schedule import Courses
from harness._execute.sharing import run_shared, stem_of
from harness._fmu.export.build import build
from harness._fmu.fmi.archive import read_description, steps_by_euler
from harness._fmu.fmi.compiling import compiled
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._judge.kpis.tally import Tally, facts_of
from harness._log.columns import Column
from harness._log.writer import CHUNK, LogWriter
from harness._read.scenario.model import Scenario

FAILURES = FmuFailure, ControllerFailure, OutOfRange
OPENMODELICA_HANGS_AFTER = 380_000  # steps in one process, before version 1.27


@dataclasses.dataclass(frozen=True)
class Job:
    scenario: Scenario
    controller: str | Factory
    fmu: Path
    out: Path
    courses: Courses | None = None
    is_one_of_many: bool = False  # which may begin alike


def fmu_for(scenario: Scenario, exporter: str = "auto") -> Path:
    """The plant's own FMU, or the export of its model."""
    plant, structure = scenario.plant_model, scenario.structure
    if plant.fmu is None:
        model = plant.description.model or ""
        fmu = build(model, source=plant.source, structure=structure, exporter=exporter)
    elif structure:
        raise InputError(
            f"{scenario.file}: parameters.{next(iter(structure))}: is fixed in {plant.fmu}"
        )
    else:
        fmu = plant.fmu
        compiled(fmu, read_description(fmu))  # here, where no watchdog counts the time
    description = read_description(fmu)
    if steps_by_euler(fmu, description) and not description.modelExchange:
        warnings.warn(
            f"{fmu.name} takes one Euler step for each sample, and may be far off; "
            "export it with --fmiFlags=s:cvode, or for Model Exchange too",
            stacklevel=2,
        )
    if scenario.steps > OPENMODELICA_HANGS_AFTER and _exporter_of(description) == "openmodelica":
        warnings.warn(
            "an FMU from OpenModelica before 1.27 hangs after about 400,000 steps; "
            "for this run, set COLDLOOP_EXPORTER=embedded",
            stacklevel=2,
        )
    return fmu


def check_controller(scenario: Scenario, controller: str | Factory) -> None:
    check_fits(controller, scenario.plant_model.description.offered)


def new_controller(scenario: Scenario, controller: str | Factory) -> Any:
    check_controller(scenario, controller)
    return assemble(controller, scenario.control, scenario.plant_model, scenario.step)


def execute(
    job: Job, spool: Path | None = None, progress: Callable[[int], None] | None = None
) -> None:
    """Raises InputError before the file exists, or SimulationError with the log kept."""
    controller = new_controller(job.scenario, job.controller)
    with closing(controller), logged(job, controller, spool, progress) as (loop, recorder, fmu):
        stem = job.is_one_of_many and stem_of(job.scenario, job.controller)
        if stem and fmu.can_be_serialized and _exporter_of(fmu.description) == "embedded":
            run_shared(stem + sha256(job.fmu), job.scenario, loop, recorder, fmu)
        else:
            loop.run(recorder)


class _TimeAlone:
    """For a run of which only the KPIs are read. A hundred datasets cost as much as 500 steps."""

    def __init__(self, log: LogWriter) -> None:
        self._log = log

    def define(self, columns: list[Column]) -> None:
        pass

    extend = define

    def append(self, rows: np.ndarray) -> None:
        self._log.append(rows[:, :1])


class LeftEarly(Exception):
    """Ends a run as Ctrl-C would, and goes no further."""


@contextlib.contextmanager
def logged(
    job: Job,
    controller: Any,
    spool: Path | None = None,
    progress: Callable[[int], None] | None = None,
) -> Iterator[tuple[ClosedLoop, Recorder, Fmu]]:
    """The loop and its log, which is closed with the status that the block's end calls for."""
    scenario = job.scenario
    with Fmu(job.fmu, scales=scenario.plant_model.scales) as fmu:
        loop = ClosedLoop(scenario, fmu, controller, job.courses)
        attributes = _attributes(job, fmu)
        tally = Tally(facts_of(attributes)) if scenario.log.every > 1 else None
        log = LogWriter(job.out, attributes)
        every = scenario.log.every
        keeper = _TimeAlone(log) if job.is_one_of_many and every == CHUNK else log
        recorder = Recorder(keeper, valid_ranges(scenario), every, tally, spool, progress)

        def finish(status: str, **more: Any) -> None:
            if said := fmu.instance.warnings:
                more["warnings"] = "\n".join(f"at t = {t:g} s: {text}" for text, t in said.items())
            more |= loop.testimony(strict=False)
            log.finish(status, **more, **({"kpis": json.dumps(tally.kpis())} if tally else {}))

        try:
            try:
                try:
                    yield loop, recorder, fmu
                    loop.testimony()  # a malformed one fails the run
                finally:
                    recorder.flush()  # a plant out of range explains whatever else went wrong
            except FAILURES as error:
                failure = explained(job, loop, error)
                finish("failed", message=failure.summary)
                raise failure from None
            except KeyboardInterrupt:
                finish("interrupted")
                raise
            except LeftEarly as reason:
                finish("interrupted", message=str(reason))
            else:
                finish("complete")
        except OSError as error:
            raise failed(
                job, loop.time, f"the log could not be written: {error.strerror}"
            ) from None
        except InputError:
            job.out.unlink()
            raise
        finally:
            log.abandon()


def explained(job: Job, loop: ClosedLoop, error: Exception) -> SimulationError:
    cause = f"the FMU failed: {error}" if type(error) is FmuFailure else error
    return failed(job, getattr(error, "time", loop.time), str(cause))


def failed(job: Job, time: float, cause: str) -> SimulationError:
    return SimulationError(f"at t = {time:g} s {cause}", time, job.out)


def valid_ranges(scenario: Scenario) -> dict[str, tuple[float, float]]:
    plant = scenario.plant_model
    limits = {entry.variable: entry.limits for entry in plant.description.ranges.values()}
    return {f"true/{name}": limits[v] for name, v in plant.true_signals().items() if v in limits}


def _exporter_of(description: Any) -> str:
    tool = description.generationTool or "unknown"
    return "embedded" if "coldloop" in tool else "openmodelica" if "OpenModelica" in tool else tool


def _attributes(job: Job, fmu: Fmu) -> dict[str, Any]:
    scenario = job.scenario
    return {
        "name": scenario.file.stem,
        "scenario": tomli_w.dumps(scenario.resolved()),
        "seed": scenario.seed,
        "controller": controller_name(job.controller),
        "with_faults": scenario.with_faults,
        "fault_window": scenario.fault_window,
        "exporter": _exporter_of(fmu.description),
        "fmu_sha256": sha256(job.fmu),
    }
