"""Runs that are the same until their first fault: a worker stops there, and each goes on in a copy.

A copy of the process has all that a controller and an FMU keep in memory, so the results are the
same to the last bit. A run that has ties to anything outside its process is not copied.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness._execute.processes.holding import hold
from harness._execute.processes.pool import Slot
from harness._execute.processes.ties import Ties
from harness._execute.simulation import Simulation, new_controller
from harness._judge.outcome import Outcome
from harness._log.columns import Layout
from harness._log.tape import Tape
from harness._log.writer import CHUNK
from harness._plan.job import Job


class _Beginning(NamedTuple):
    simulation: Simulation
    tape: Tape


_held: _Beginning | None = None  # in a worker, and in its copies


def call_shared(slot: Slot, job: Job, **options: Any) -> Outcome:
    """In the slot's worker that holds the longest beginning of this job, or else in a new one."""
    held = [steps for beginning, steps in slot.kept if beginning == job.beginning]
    steps = max((each for each in held if each <= job.healthy_steps), default=job.healthy_steps)
    name, is_held = (job.beginning, steps), False
    try:
        outcome, is_held = slot.call(_simulate, job, steps, keep_as=name, **options)
    finally:
        if not is_held:
            slot.dismiss(name)
    return outcome


def _simulate(job: Job, steps: int, spool: Path) -> tuple[Outcome, bool]:
    """The outcome, and whether the worker holds the run's first `steps`."""
    make_controller = functools.partial(new_controller, job.scenario, job.controller.source)
    if _held:
        with Simulation(job, make_controller, spool, begun=_held.simulation) as simulation:
            simulation.loop.initialize(_held.simulation.loop)
            _play_back(_held.tape, simulation)
            simulation.loop.run(job.until)
    else:
        ties = Ties(spool.parent)
        with Simulation(job, make_controller, spool) as simulation:
            simulation.loop.initialize()
            _begin(steps, simulation, ties)
            simulation.loop.run(job.until)
    return simulation.outcome, bool(_held)


def _begin(steps: int, simulation: Simulation, ties: Ties) -> None:
    global _held
    loop, recorder, tape = simulation.loop, simulation.recorder, Tape()
    tape.extend(loop.columns)
    recorder.sinks.append(tape)
    for _ in range(steps):
        loop.control(loop.sense())
        loop.log()
        loop.step()
    recorder.flush()
    recorder.sinks.remove(tape)
    if not ties.exist():
        _held = _Beginning(simulation, tape)
        hold()


def _play_back(tape: Tape, simulation: Simulation) -> None:
    recorder, true = simulation.recorder, simulation.loop.sample.true
    # What the tape lacks are this run's own faults and their inputs, which have not yet moved.
    idle = np.zeros(recorder.layout.width)
    idle[1 : 1 + len(true)] = true
    paths = [path for path in recorder.layout.positions if path in tape.layout.positions]
    here, there = _places(recorder.layout, paths), _places(tape.layout, paths)
    for earlier in tape.blocks(CHUNK):
        rows = np.tile(idle, (len(earlier), 1))
        rows[:, here] = earlier[:, there]
        recorder.record_block(rows)


def _places(layout: Layout, paths: list[str]) -> np.ndarray:
    return np.hstack([np.arange(layout.width)[layout.positions[path]] for path in paths])
