"""One run under the log's commands, in a worker. It writes no file, which would double its cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness._commands.calibrate.base import controller_of
from harness._common.errors import SimulationError
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.loop.schedule import Courses
from harness._execute.simulation import FAILURES, failure_at, new_controller, valid_ranges
from harness._fmu.fmi.fmu import Fmu
from harness._log.columns import TIME, Column, Layout
from harness._log.recorder import Recorder
from harness._log.spool import Spool
from harness._read.scenario.model import Scenario


@dataclass(frozen=True)
class Outcome:
    readings: dict[str, np.ndarray]  # at the log's rows; NaN beyond the run's end
    failure: SimulationError | None


def follow_log(
    scenario: Scenario,
    file: Path,
    courses: Courses,
    sensors: list[str],
    time: np.ndarray,
    spool: Path,
) -> Outcome:
    """Runs the FMU in `file`. `courses` hold the logged commands as well as the other inputs."""
    actuators, courses = scenario.plant_model.description.actuators, dict(courses)
    commands = {n: courses.pop(a.variable) for n, a in actuators.items() if a.variable in courses}
    kept, failure = _Readings(sensors), None
    recorder = Recorder(valid_ranges(scenario), Spool(spool, 0))
    recorder.sinks.append(kept)
    with Fmu(file, scales=scenario.plant_model.scales) as fmu:
        loop = ClosedLoop(scenario, fmu, _Follower(scenario, commands), recorder, courses)
        try:
            try:
                loop.initialize()
                loop.run()
            finally:
                recorder.flush()
        except FAILURES as error:
            failure = failure_at(loop.time, error)
    return Outcome(kept.at(time), failure)


class _Follower:
    """A controller that sends the logged commands, and leaves the others to the shipped loops."""

    def __init__(self, scenario: Scenario, commands: Courses) -> None:
        times = scenario.times(0, scenario.steps + 1)
        actuators = scenario.plant_model.description.actuators
        columns = [course.at(times).clip(*actuators[n].limits) for n, course in commands.items()]
        self._names = list(commands)
        self._rows = iter(np.reshape(columns, (-1, len(times))).T)
        is_needed = actuators.keys() - commands.keys()
        self._loops = new_controller(scenario, controller_of(scenario)) if is_needed else None

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        commands = dict(self._loops.step(time, measured)) if self._loops else {}
        commands.update(zip(self._names, next(self._rows).tolist(), strict=True))
        return commands


class _Readings:
    """Keeps the time and some of the sensors."""

    def __init__(self, sensors: list[str]) -> None:
        self._sensors = sensors
        self._blocks: list[np.ndarray] = []

    def extend(self, columns: list[Column]) -> None:
        positions = Layout([TIME, *columns]).positions  # the first columns are all that there are
        self._places = [positions["time"], *(positions[f"measured/{n}"] for n in self._sensors)]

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
