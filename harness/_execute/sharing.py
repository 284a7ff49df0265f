"""Runs that are the same until their first fault: the first saves its state there, for the others.

Only the embedded exporter's FMUs and the shipped controllers take part. Of those it is known that a
copy holds all their state, so that the results are the same to the last bit.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness._execute.loop.closed_loop import ClosedLoop
from harness._fmu.fmi.fmu import Fmu
from harness._log.columns import Layout
from harness._log.recorder import Recorder
from harness._log.tape import Tape
from harness._log.writer import CHUNK
from harness._plan.job import Job
from harness._plan.plants import exporter_of

KEPT = 4  # beginnings in one process; a search goes through a case's controllers in turn


@dataclass(frozen=True)
class _Beginning:
    tape: Tape
    plant: bytes
    warnings: dict[str, float]
    loop: dict[str, Any]


_beginnings: dict[tuple[str | None, bytes], _Beginning] = {}


def skip_beginning(job: Job, loop: ClosedLoop, recorder: Recorder, fmu: Fmu) -> None:
    """Takes an initialized loop through the steps before its first fault, or a part of them."""
    if not fmu.can_be_serialized or exporter_of(fmu.description) != "embedded":
        return
    # A fault's input may start elsewhere than the FMU would have put it.
    inputs = [name for name, variable in fmu.variables.items() if variable.causality == "input"]
    key = job.beginning, fmu.port(inputs).read().tobytes()
    known = _beginnings.get(key)
    if known and known.loop["steps"] <= job.healthy_steps:
        _play_back(known, loop, recorder, fmu)
    else:
        known = _record(job.healthy_steps, loop, recorder, fmu)
    if (replaced := _beginnings.pop(key, known)) is not known:
        replaced.tape.close()
    _beginnings[key] = known
    if len(_beginnings) > KEPT:
        _beginnings.pop(next(iter(_beginnings))).tape.close()


def _record(steps: int, loop: ClosedLoop, recorder: Recorder, fmu: Fmu) -> _Beginning:
    tape = Tape()
    tape.extend(loop.columns)
    recorder.sinks.append(tape)
    for _ in range(steps):
        loop.control(loop.sense())
        loop.log()
        loop.step()
    recorder.flush()
    recorder.sinks.remove(tape)
    return _Beginning(tape, fmu.serialized(), dict(fmu.instance.warnings), loop.healthy_state())


def _play_back(known: _Beginning, loop: ClosedLoop, recorder: Recorder, fmu: Fmu) -> None:
    taped = known.tape.layout
    fmu.load(known.plant)
    fmu.instance.warnings |= known.warnings
    loop.go_on_from(known.loop, [c for c in taped.columns if c.path.startswith("diagnosis/")])
    # What the tape lacks are this run's own faults and their inputs, which have not yet moved.
    idle = np.zeros(recorder.layout.width)
    idle[1 : 1 + len(loop.sample.true)] = loop.sample.true
    paths = [path for path in recorder.layout.positions if path in taped.positions]
    here, there = _places(recorder.layout, paths), _places(taped, paths)
    for earlier in known.tape.blocks(CHUNK):
        rows = np.tile(idle, (len(earlier), 1))
        rows[:, here] = earlier[:, there]
        recorder.record_block(rows)


def _places(layout: Layout, paths: list[str]) -> np.ndarray:
    return np.hstack([np.arange(layout.width)[layout.positions[path]] for path in paths])
