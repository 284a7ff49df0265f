"""Runs that are the same until their first fault: the first saves its state there, for the others.

Only the embedded exporter's FMUs and the shipped controllers take part. Of those it is known that a
copy holds all their state, so that the results are the same to the last bit.
"""

import array
import copy
import hashlib
import json
import math
import os
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers import SHIPPED
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.loop.recorder import BLOCK, Recorder
from harness._fmu.fmi.fmu import Fmu
from harness._log.columns import Column, Layout
from harness._read.scenario.model import Scenario

SHORTEST = 300  # steps; a copy of the controller costs about as much as a hundred
KEPT = 4  # beginnings in one process; a search goes through a case's controllers in turn
_IDLE_KEYS = ("faults", "expect", "description", "baseline", "controllers", "panels", "log")
_FOLDER = tempfile.gettempdir()  # a run's own is removed with it


def steps_before_faults(scenario: Scenario) -> int:
    """They end a sample early, since a fault may need the last healthy value."""
    if not scenario.faults:
        return 0
    return min(math.floor(scenario.fault_window[0] / scenario.step) - 2, scenario.steps - 1)


def stem_of(scenario: Scenario, controller: object) -> str | None:
    """The same for runs on one FMU that differ only in their faults. None if it shares nothing."""
    if controller not in SHIPPED or os.environ.get("COLDLOOP_NO_SHARING"):
        return None
    if steps_before_faults(scenario) < SHORTEST:
        return None
    data = {key: value for key, value in scenario.resolved().items() if key not in _IDLE_KEYS}
    facts = [data, scenario.plant_model.description.model_dump(), controller]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()


class _Tape:
    """Passes rows on to the recorder, and keeps them in a file."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder: Recorder | None = recorder
        self.file = tempfile.TemporaryFile(dir=_FOLDER)  # noqa: SIM115 (outlives the run)
        self.layout: Layout | None = None

    def start(self, columns: list[Column]) -> None:
        assert self._recorder
        self._recorder.start(columns)
        self.layout = Layout(columns)

    def extend(self, columns: list[Column]) -> None:
        assert self._recorder
        self._recorder.extend(columns)
        self.layout = None  # rows of two widths are not played back

    def record(self, row: tuple[float, ...]) -> None:
        assert self._recorder
        self._recorder.record(row)
        self.file.write(array.array("d", row))

    def stop(self) -> None:
        self._recorder = None


class _Playback:
    """Puts a tape's rows ahead of the first that is recorded.

    What the tape lacks are the new faults' columns, which have not yet moved in that first row.
    """

    def __init__(self, tape: _Tape, recorder: Recorder) -> None:
        self._tape, self._recorder = tape, recorder

    def start(self, columns: list[Column]) -> None:
        self._recorder.start(columns)
        self._layout = Layout(columns)

    def extend(self, columns: list[Column]) -> None:
        raise AssertionError("the first row has all columns")

    def record(self, row: tuple[float, ...]) -> None:
        taped, file = self._tape.layout, self._tape.file
        assert taped
        shared = [path for path in self._layout.positions if path in taped.positions]
        here, there = (
            np.hstack([np.arange(each.width)[each.positions[path]] for path in shared])
            for each in (self._layout, taped)
        )
        file.seek(0)
        while data := file.read(BLOCK * taped.width * 8):
            earlier = np.frombuffer(data).reshape(-1, taped.width)
            rows = np.tile(row, (len(earlier), 1))
            rows[:, here] = earlier[:, there]
            self._recorder.record_block(rows)
        self._recorder.record(row)


@dataclass(frozen=True)
class _Beginning:
    steps: int
    tape: _Tape
    plant: bytes
    warnings: dict[str, float]
    loop: dict[str, Any]


_beginnings: dict[tuple[str, bytes], _Beginning] = {}


def run_shared(
    stem: str, scenario: Scenario, loop: ClosedLoop, recorder: Recorder, fmu: Fmu
) -> None:
    """As `loop.run`. `stem` also names the FMU."""
    measured, steps = loop.begin(), steps_before_faults(scenario)
    # A fault's input may start elsewhere than the FMU would have put it.
    inputs = [name for name, variable in fmu.variables.items() if variable.causality == "input"]
    key = stem, fmu.port(inputs).read().tobytes()
    known = _beginnings.pop(key, None)
    if known and known.steps <= steps:
        _keep(key, known)
        fmu.load(known.plant)
        fmu.instance.warnings |= known.warnings
        loop.take_over(copy.deepcopy(known.loop))
        loop.act(loop.sense(), _Playback(known.tape, recorder))
    else:
        tape = _Tape(recorder)
        loop.act(measured, tape)
        for _ in range(steps - 1):
            loop.act(loop.sense(), tape)
        tape.stop()
        if tape.layout:
            state = fmu.serialized(), dict(fmu.instance.warnings), copy.deepcopy(loop.hand_over())
            _keep(key, _Beginning(steps, tape, *state))
    while loop.act(loop.sense(), recorder):
        pass


def _keep(key: tuple[str, bytes], beginning: _Beginning) -> None:
    _beginnings[key] = beginning
    if len(_beginnings) > KEPT:
        _beginnings.pop(next(iter(_beginnings))).tape.file.close()
