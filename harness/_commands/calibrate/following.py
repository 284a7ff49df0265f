"""One run under the log's commands, in a worker. It writes no file, which would double its cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness._common.errors import SimulationError
from harness._execute.controller.guard import ControllerFailure
from harness._execute.job import Job, new_controller, valid_ranges
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.loop.recorder import OutOfRange, Recorder
from harness._execute.loop.schedule import Courses
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._log.columns import Column, Layout


@dataclass(frozen=True)
class Outcome:
    readings: dict[str, np.ndarray]  # at the log's rows; NaN beyond the run's end
    failure: SimulationError | None


def follow_log(sensors: list[str], time: np.ndarray, job: Job, spool: Path) -> Outcome:
    """Runs the job, whose `courses` hold the logged commands as well as the other inputs."""
    scenario, courses = job.scenario, dict(job.courses or {})
    actuators = scenario.plant_model.description.actuators
    commands = {n: courses.pop(a.variable) for n, a in actuators.items() if a.variable in courses}
    kept, failure = _Readings(sensors), None
    with Fmu(job.fmu, scales=scenario.plant_model.scales) as fmu:
        loop = ClosedLoop(scenario, fmu, _Follower(job, commands), courses)
        recorder = Recorder(kept, valid_ranges(scenario), 1, None, spool, None)
        try:
            try:
                loop.run(recorder)
            finally:
                recorder.flush()
        except (FmuFailure, ControllerFailure, OutOfRange) as error:
            when = float(getattr(error, "time", loop.time))
            cause = f"the FMU failed: {error}" if isinstance(error, FmuFailure) else error
            failure = SimulationError(f"at t = {when:g} s {cause}", when)
    return Outcome(kept.at(time), failure)


class _Follower:
    """A controller that sends the logged commands, and leaves the others to the shipped loops."""

    def __init__(self, job: Job, commands: Courses) -> None:
        scenario = job.scenario
        times = scenario.times(0, scenario.steps + 1)
        actuators = scenario.plant_model.description.actuators
        columns = [course.at(times).clip(*actuators[n].limits) for n, course in commands.items()]
        self._names = list(commands)
        self._rows = iter(np.reshape(columns, (-1, len(times))).T)
        is_needed = actuators.keys() - commands.keys()
        self._loops = new_controller(scenario, job.controller) if is_needed else None

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        commands = dict(self._loops.step(time, measured)) if self._loops else {}
        commands.update(zip(self._names, next(self._rows).tolist(), strict=True))
        return commands


class _Readings:
    """Keeps the time and some of the sensors."""

    def __init__(self, sensors: list[str]) -> None:
        self._sensors = sensors
        self._blocks: list[np.ndarray] = []

    def define(self, columns: list[Column]) -> None:
        positions = Layout(columns).positions
        self._places = [positions["time"], *(positions[f"measured/{n}"] for n in self._sensors)]

    def extend(self, columns: list[Column]) -> None:
        pass

    def append(self, rows: np.ndarray) -> None:
        self._blocks.append(rows[:, np.array(self._places)])

    def at(self, time: np.ndarray) -> dict[str, np.ndarray]:
        if not self._blocks:
            return dict.fromkeys(self._sensors, np.full(len(time), np.nan))
        simulated, *columns = np.concatenate(self._blocks).T
        return {
            name: np.interp(time, simulated, column, right=np.nan)
            for name, column in zip(self._sensors, columns, strict=True)
        }
