"""Carrying one job out in this process."""

import contextlib
import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli_w

from harness._common.controller_names import Factory
from harness._common.digest import sha256
from harness._common.errors import InputError, SimulationError
from harness._common.units import SLACK
from harness._execute.controller.assembly import assemble, check_restartable, closing, notes_of
from harness._execute.controller.guard import ControllerFailure
from harness._execute.evaluating import Evaluator, WholeRun, outcome_in_hindsight, plugin_kpis
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.loop.injector import PluginFailure
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._judge.outcome import Outcome, stored_with_thinned_log
from harness._log.recorder import OutOfRange, Recorder, Thinned
from harness._log.spool import Spool
from harness._log.tape import Tape
from harness._log.writer import LogWriter
from harness._plan.job import Job
from harness._plan.plants import exporter_of
from harness._read.scenario.model import Scenario

FAILURES = FmuFailure, ControllerFailure, PluginFailure, OutOfRange


def simulate(
    job: Job,
    spool: Path | None = None,
    progress: Callable[[int], None] | None = None,
) -> Outcome:
    """Raises InputError before the log exists. A run that fails keeps its log, and has an outcome."""
    make_controller = functools.partial(new_controller, job.scenario, job.controller.source)
    with Simulation(job, make_controller, spool, progress) as simulation:
        simulation.loop.initialize()
        simulation.loop.run(job.until)
    return simulation.outcome


def new_controller(scenario: Scenario, controller: str | Factory) -> Any:
    if scenario.with_faults and any(fault.kind == "restart" for fault in scenario.faults):
        check_restartable(controller)
    return assemble(controller, scenario.control, scenario.plant_model, scenario.step)


def valid_ranges(scenario: Scenario) -> dict[str, tuple[float, float]]:
    plant = scenario.plant_model
    limits = {entry.variable: entry.limits for entry in plant.description.ranges.values()}
    return {f"true/{name}": limits[v] for name, v in plant.true_signals().items() if v in limits}


def failure_at(time: float, error: Exception | str) -> SimulationError:
    """`time` is the loop's. An error that is found later knows its own."""
    time = getattr(error, "time", time)
    cause = f"the FMU failed: {error}" if type(error) is FmuFailure else error
    return SimulationError(f"at t = {time:g} s {cause}", time)


class LeftEarly(Exception):
    """Ends a run as Ctrl-C would, and goes no further."""


class Simulation:
    """A job's closed loop. Leaving its `with` block finishes the log, and sets the `outcome`.

    A failure within the block is not raised again: it is the outcome.
    """

    outcome: Outcome

    def __init__(
        self,
        job: Job,
        make_controller: Callable[[], Any],
        spool: Path | None = None,
        progress: Callable[[int], None] | None = None,
        begun: "Simulation | None" = None,
    ) -> None:
        """It takes over the controller and the FMU of a run that has `begun` as this one does."""
        scenario, self._job, self._make_controller = job.scenario, job, make_controller
        self._controller: Any = begun._controller if begun else make_controller()
        controller = self._controller
        self._notes: list[str] = []  # of the controllers before a restart
        self._own_kpis = [] if job.until < math.inf else [*scenario.context.plugins.kpis.values()]
        every = scenario.log.every if job.log else 0
        self.recorder = Recorder(
            valid_ranges(scenario), Spool(spool, every) if spool else None, progress
        )
        with contextlib.ExitStack() as resources:
            self._controller_open = resources.enter_context(contextlib.ExitStack())
            self._close_controller = self._controller_open.enter_context(closing(controller))
            self.fmu: Fmu = (
                resources.push(begun.fmu)
                if begun
                else resources.enter_context(Fmu(job.fmu, scales=scenario.plant_model.scales))
            )
            self.loop = ClosedLoop(
                scenario, self.fmu, controller, self.recorder, restart=self._restart_controller
            )
            self._attributes = _attributes(job, self.fmu)
            # A trigger's window is known only at the end, and a plug-in's KPI takes whole signals.
            self._rows: Tape | Evaluator
            if scenario.has_triggers or self._own_kpis:
                self._rows = resources.enter_context(contextlib.closing(Tape()))
            else:
                self._rows = Evaluator(self._attributes, is_judged=job.is_judged)
            self.recorder.sinks.append(self._rows)
            self._log = LogWriter(job.log, self._attributes) if job.log else None
            if self._log:
                resources.callback(self._log.abandon)
                self.recorder.sinks.append(Thinned(self._log, every))
            self._resources = resources.pop_all()

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        with self._resources:
            if isinstance(error, InputError) and self._job.log:
                self._job.log.unlink()
            try:
                if error is None or isinstance(error, (*FAILURES, KeyboardInterrupt, LeftEarly)):
                    self._finish(error)
                elif isinstance(error, OSError):
                    raise error
            except OSError as refusal:
                cause = f"the log could not be written: {refusal.strerror}"
                failure = failure_at(self.loop.time, cause)
                self.outcome = Outcome("failed", failure.summary, failed_at=failure.time)
        return isinstance(error, (*FAILURES, OSError, LeftEarly))

    def _restart_controller(self) -> Any:
        self._close_controller()
        self._controller_open.close()
        try:
            controller = self._make_controller()
        except InputError as error:  # the run has begun, so this is reported as its failure
            raise ControllerFailure(f"the controller did not start again: {error}") from None
        self._close_controller = self._controller_open.enter_context(closing(controller))
        self._notes.append(notes_of(self._controller))
        self._controller = controller
        return controller

    def _finish(self, error: BaseException | None) -> None:
        late = self._fault_timing()
        try:
            self.recorder.flush()  # a plant out of range explains whatever else went wrong
            if error is None:
                self.loop.controller.findings_and_checks()  # a malformed one fails the run
                self._close_controller()
            if error is None and self._own_kpis and isinstance(self._rows, Tape):
                window = (self._attributes | late)["fault_window"]
                late["plugin_kpis"] = plugin_kpis(self._own_kpis, WholeRun(self._rows, window))
        except FAILURES as found:
            error = found
        failure = failure_at(self.loop.time, error) if isinstance(error, FAILURES) else None
        status = "failed" if failure else "interrupted" if error else "complete"
        if failure or isinstance(error, LeftEarly):
            late["message"] = failure.summary if failure else str(error)
        if warned := self.fmu.instance.warnings:
            late["warnings"] = "\n".join(f"at t = {t:g} s: {text}" for text, t in warned.items())
        if notes := "\n".join(filter(None, [*self._notes, notes_of(self._controller)])):
            late["notes"] = notes
        late |= self.loop.controller.findings_and_checks(self.loop.time, strict=False)

        attributes = self._attributes | late | {"status": status}
        if isinstance(self._rows, Tape):
            self.outcome = outcome_in_hindsight(
                self._rows, attributes, is_judged=self._job.is_judged
            )
        else:
            self.outcome = self._rows.outcome(attributes)
        self.outcome.failed_at = failure.time if failure else None
        if self._log:
            is_thinned = self._job.scenario.log.every > 1
            self._log.finish(
                status, **late, **stored_with_thinned_log(self.outcome) if is_thinned else {}
            )

    def _fault_timing(self) -> dict[str, Any]:
        """The attributes that say when the faults really came, if triggers decide that."""
        if not self._job.scenario.has_triggers:
            return {}
        scenario = self._job.scenario
        # A fault that is set off by the very last sample has acted on nothing.
        last = scenario.steps * scenario.step - SLACK
        spans = [
            (math.inf, math.inf) if fault.has_trigger and span[0] >= last else span
            for fault, span in zip(scenario.faults, self.loop.injector.spans(), strict=True)
        ]
        came = [
            {key: time for key, time in (("start", start), ("stop", stop)) if time < math.inf}
            if start < math.inf
            else None
            for start, stop in spans
        ]
        return {"fault_window": scenario.window_of(spans), "fault_spans": json.dumps(came)}


def _attributes(job: Job, fmu: Fmu) -> dict[str, Any]:
    scenario, controller = job.scenario, job.controller
    attributes = {
        "name": scenario.file.stem,
        "scenario": tomli_w.dumps(scenario.resolved()),
        "seed": scenario.seed,
        "controller": controller.name,
        "label": controller.label,
        "subject": controller.is_subject,
        "with_faults": scenario.with_faults,
        "fault_window": scenario.fault_window,
        "exporter": exporter_of(fmu.description),
        "fmu_sha256": sha256(job.fmu),
    }
    if controller.namesakes:
        attributes["namesakes"] = "\n".join(controller.namesakes)
    if job.not_judged:
        attributes["not_judged"] = json.dumps(list(map(dataclasses.asdict, job.not_judged)))
    if files := scenario.context.plugins.files:
        attributes["plugins"] = "\n".join(map(os.path.relpath, files))
    return attributes
