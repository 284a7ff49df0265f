"""`start`: the closed loop, with the caller as its controller."""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controllers._loops.setpoints import NAMES
from harness._commands.result import Result, result_of
from harness._common.controller_names import ControllerSpec
from harness._common.errors import InputError, SimulationError
from harness._common.moments import moment
from harness._common.outputs import RESULTS, claim, safe_name
from harness._execute.controller.guard import ControllerFailure
from harness._execute.simulation import FAILURES, LeftEarly, Simulation, failure_at
from harness._fmu.fmi.fmu import FmuState
from harness._log.history import History, Mark
from harness._plan.job import Job
from harness._plan.jobs import Jobs
from harness._plan.plan import Plan
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Sources
from harness._read.scenario.reading import Given, load_scenario

NAME = "live"  # of the controller, in the log


class _Relay:
    def __init__(self, scenario: Scenario) -> None:
        control = scenario.control
        names = NAMES if scenario.plant_model.is_shipped else ()
        self.setpoints = {name: getattr(control, name) for name in names}
        self.setpoints |= {loop.sensor: loop.setpoint for loop in reversed(control.loops)}
        self.commands: Any = {}
        self.diagnosis: Mapping[str, float] = {}

    def step(self, time: float, measured: Mapping[str, float]) -> Any:
        return self.commands


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """What `Live.save` returns. It can be restored any number of times, in the run that made it."""

    time: float
    _owner: "Live"
    _fmu: FmuState
    _loop: dict[str, Any]
    _mark: Mark
    _readings: dict[str, float]
    _diagnosis: Mapping[str, float]
    _setpoints: dict[str, float]


class Live:
    """A run in progress, in this process. Use it in a `with` block, or `close` it."""

    def __init__(self, job: Job, resources: contextlib.ExitStack | None = None) -> None:
        self._job, self._relay = job, _Relay(job.scenario)
        self._known: set[str] = set()  # the properties that the caller has read or been warned of
        self._failure: Exception | None = None
        self._result: Result | None = None
        with resources or contextlib.ExitStack() as stack:
            self._simulation = stack.enter_context(Simulation(job, lambda: self._relay))
            self._loop, self._fmu = self._simulation.loop, self._simulation.fmu
            self._loop.recorder = self._history = History(self._simulation.recorder)
            self._loop.initialize()
            self._readings = self._loop.sense()
            self._open: contextlib.ExitStack | None = stack.pop_all()
            return
        raise self._failure_of_the_run()

    def __enter__(self) -> "Live":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def time(self) -> float:
        return self._loop.time

    @property
    def done(self) -> bool:
        """Whether the scenario's end is reached."""
        return self._loop.is_at_end

    @property
    def readings(self) -> dict[str, float]:
        """What a controller sees now, as `step` last returned it."""
        return dict(self._readings)

    @property
    def restarted(self) -> bool:
        """Whether your controller has to start afresh now, after a `restart` or a `power-cut`."""
        self._known.add("restarted")
        return self._loop.control_faults.restarts

    @property
    def setpoints(self) -> dict[str, float]:
        """Those of the scenario's `[control]` table, as its `set-point` faults have changed them."""
        self._known.add("setpoints")
        return dict(self._relay.setpoints)

    @property
    def result(self) -> Result:
        """The log and its KPIs, once the run is closed or has reached its end."""
        if self._open and not self.done:
            raise InputError("the run is still open. Leave its `with` block first.")
        self.close()
        assert self._job.log
        self._result = self._result or result_of(self._job.log, self._simulation.outcome)
        return self._result

    def step(
        self,
        commands: Mapping[str, float] | None = None,
        diagnosis: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """Send commands, go on by one step, and return the readings there.

        A command that is left out keeps its value. `diagnosis` is logged, as a controller's is.
        """
        self._require_open()
        if self._failure:
            raise self._explained(self._failure)
        if self.done:
            raise InputError(
                f"the scenario has ended at {moment(self.time)}. Raise its `duration`."
            )
        if self._loop.control_faults.exist:
            self._warn_of_unread_faults()
        self._relay.commands = {} if commands is None else commands
        try:
            self._loop.controller.try_out(self.time)
        except ControllerFailure as mistake:
            raise InputError(str(mistake).partition("\n")[0]) from None
        self._relay.diagnosis = self._relay.diagnosis if diagnosis is None else dict(diagnosis)
        try:
            self._loop.control(self._readings)
            self._loop.log()
            self._loop.step()
            self._readings = self._loop.sense()
        except FAILURES as error:
            self._failure = error
            raise self._explained(error) from None
        return self.readings

    def save(self) -> State:
        """Everything: the FMU, the noise, the faults, the devices and the log."""
        self._require_open()
        if self._failure:
            raise InputError("a run that has failed cannot be saved. Restore an earlier state.")
        parts, relay = (self._fmu.save(), self._loop.save(), self._history.mark()), self._relay
        return State(
            self.time, self, *parts, self._readings, relay.diagnosis, dict(relay.setpoints)
        )

    def restore(self, state: State) -> dict[str, float]:
        """Go back, or forth, to a saved state, also after a failure. Returns the readings there."""
        self._require_open()
        if not isinstance(state, State) or state._owner is not self:
            raise InputError("a state can be restored only in the run that saved it")
        try:
            self._fmu.restore(state._fmu)
        except FAILURES as error:
            self._failure = error
            raise self._explained(error) from None
        self._loop.restore(state._loop)
        self._history.go_back(state._mark)
        self._readings, self._failure = state._readings, None
        self._relay.diagnosis, self._relay.setpoints = state._diagnosis, dict(state._setpoints)
        return self.readings

    def close(self) -> None:
        """Log the present sample, and finish the file. Before the end, its status is `interrupted`."""
        stack, self._open, self._relay.commands = self._open, None, {}
        if stack is None:
            return
        with stack:
            try:
                if self._failure:
                    raise self._failure
                self._loop.control(self._readings)
                self._loop.log()
            finally:
                self._history.settle()
            if not self.done:
                raise LeftEarly(f"at {moment(self.time)}, where it was left")
        # A failure that `step` has raised already only marks the log.
        if self._simulation.outcome.status == "failed" and not self._failure:
            raise self._failure_of_the_run()

    def _warn_of_unread_faults(self) -> None:
        """These faults reach the caller's controller only if the caller passes them on."""
        faults = self._loop.control_faults
        for name, happens, what in (
            ("restarted", faults.restarts, "the controller is due to start afresh"),
            ("setpoints", self._relay.setpoints.keys() & faults.changed, "a set-point is changed"),
        ):
            if happens and name not in self._known:
                self._known.add(name)
                problem = f"at {moment(self.time)} {what}, but `live.{name}` is never read"
                warnings.warn(f"{problem}, so that fault is not tested", stacklevel=3)

    def _explained(self, error: Exception) -> SimulationError:
        failure = failure_at(self.time, error)
        return SimulationError(failure.summary, failure.time, self._job.log)

    def _failure_of_the_run(self) -> SimulationError:
        outcome = self._simulation.outcome
        return SimulationError(outcome.error, outcome.failed_at, self._job.log)

    def _require_open(self) -> None:
        if not self._open:
            raise InputError("the run is closed")


def start(
    scenario: Given,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    faults: bool = True,
    fmu: str | Path | None = None,
    plugins: Sources = (),
    out: str | Path | None = None,
    force: bool = False,
) -> Live:
    """Begin a run that you step yourself. The arguments are those of `run`."""
    loaded = load_scenario(scenario, set, seed=seed, fmu=fmu, plugins=plugins, with_faults=faults)
    (jobs := Jobs()).fmu(loaded)
    with contextlib.ExitStack() as resources:
        default = RESULTS / f"{safe_name(loaded.file.stem)}-{NAME}.h5"
        file = resources.enter_context(claim(out, default, force))
        caller, policy = (
            ControllerSpec(NAME, NAME, True),
            Policy(on_request=True, has_references=False, is_chosen=True),
        )
        plan = Plan(jobs, loaded, [caller], policy, {NAME: file}.get)
        return Live(plan.runs[NAME], resources.pop_all())
