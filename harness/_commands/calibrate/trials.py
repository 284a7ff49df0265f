"""Runs of the plant under the log's commands, side by side in workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness._commands.calibrate.following import Outcome, follow_log
from harness._commands.calibrate.record import Record
from harness._common.errors import SimulationError
from harness._common.moments import moment
from harness._execute.loop.schedule import Course, Courses
from harness._execute.processes.pool import Pool, ProcessFailure, Slot
from harness._execute.simulation import failure_at
from harness._plan.plants import fmu_for
from harness._read.scenario.model import Scenario


@dataclass(frozen=True)
class Trial:
    parameters: Mapping[str, float]
    courses: Courses  # by the FMU's input
    end: float
    lead: float = 0.0  # s that the run begins before the log; every time here is the record's


class TrialRunner:
    def __init__(
        self, base: Scenario, record: Record, pool: Pool, on_run: Callable[[int], None]
    ) -> None:
        self._scenario = base.with_exact_sensors(record.readings)
        self._record, self._pool, self._on_run = record, pool, on_run
        self._fmu = fmu_for(base)
        self.runs = 0

    def run(self, trials: Sequence[Trial], then: Callable[[Outcome], Any]) -> list[Any]:
        """What `then` makes of each trial's outcome, in their order."""

        def numbered(slot: Slot, i: int) -> tuple[int, Any]:
            return i, then(self._outcome(slot, trials[i]))

        results = {}
        for i, result in self._pool.map(numbered, range(len(trials))):
            results[i] = result
            self.runs += 1
            self._on_run(self.runs)
        return [results[i] for i in range(len(trials))]

    def _outcome(self, slot: Slot, trial: Trial) -> Outcome:
        base, record = self._scenario, self._record
        scenario = base.model_copy(
            update={
                "parameters": base.parameters | dict(trial.parameters),
                "duration": min(float(trial.end) + base.step, base.duration) + trial.lead,
            }
        )
        courses = {name: Course(c.time + trial.lead, c.values) for name, c in trial.courses.items()}
        run = scenario, self._fmu, courses, list(record.readings), record.time + trial.lead
        try:
            outcome = slot.call(follow_log, *run, fresh=False, steps=scenario.steps)
        except ProcessFailure as crash:
            nothing = dict.fromkeys(record.readings, np.full(len(record.time), np.nan))
            outcome = Outcome(nothing, failure_at(max(crash.steps - 1, 0) * base.step, crash))
        if not outcome.failure:
            return outcome
        time = max((outcome.failure.time or 0.0) - trial.lead, 0.0)
        when = str(failure_at(outcome.failure.time or 0.0, ""))  # on the simulation's clock
        cause = outcome.failure.summary.removeprefix(when)
        message = f"at {moment(float(record.on_the_logs_clock(time)))} {cause}"
        return Outcome(outcome.readings, SimulationError(message, time))
