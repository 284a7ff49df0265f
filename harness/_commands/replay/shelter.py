"""A controller FMU in a process of its own, so that a replay outlives its crash."""

import contextlib
import time as clock
from collections.abc import Mapping
from typing import Any

from harness._execute.controller.fmu_controller import FmuController
from harness._execute.processes.pool import PATIENCE
from harness._execute.processes.worker import Worker, WorkerDied
from harness._fmu.fmi.instance import FmuFailure

_in_this_worker: list[FmuController] = []


def _step(unstarted: list[FmuController], time: float, measured: Mapping[str, float]) -> Any:
    _in_this_worker.extend(unstarted)
    return _in_this_worker[0].step(time, measured), _in_this_worker[0].diagnosis


def _free() -> None:
    for controller in _in_this_worker:
        controller.free_fmu()


class Sheltered:
    def __init__(self, controller: FmuController) -> None:
        self.signals, self.diagnosis = controller.signals, controller.diagnosis
        self._unstarted = [controller]
        self._worker: Worker | None = None

    def step(self, time: float, measured: Mapping[str, float]) -> Any:
        unstarted, self._unstarted = self._unstarted, []
        commands, self.diagnosis = self._call(_step, unstarted, time, measured)
        return commands

    def free_fmu(self) -> None:
        if self._worker:
            with contextlib.suppress(FmuFailure):
                if self._worker.alive:
                    self._call(_free)
            self._worker.stop(at_once=True)

    def _call(self, *call: Any) -> Any:
        worker = self._worker = self._worker or Worker()
        deadline = clock.monotonic() + PATIENCE

        def watch() -> None:
            if clock.monotonic() > deadline:
                worker.stop(at_once=True)
                raise FmuFailure(f"a step took more than {PATIENCE:g} s")

        try:
            return worker.call(*call, watch=watch)
        except WorkerDied as death:
            raise FmuFailure(f"it crashed ({death})") from None
