"""Stepping a Co-Simulation FMU, which brings its own solver."""

import ctypes
from typing import Any

import fmpy.fmi2

from harness._fmu.fmi.instance import DISCARD, WARNING, FmuFailure, Instance
from harness._fmu.fmi.stepping import is_multiple


class CoSimulation:
    def __init__(self, instance: Instance, fixed_step: float | None) -> None:
        self._fixed_step = fixed_step
        self._instance, self._do_step = instance, instance.native("DoStep")
        self._time, self._size = instance.time, ctypes.c_double()
        self._wants_to_stop, self._reached = ctypes.c_bool(), ctypes.c_double()
        self._arguments: tuple[Any, ...] = (instance.handle, self._time, self._size, 1)
        if instance.is_fmi3:
            answers = (ctypes.c_bool(), self._wants_to_stop, ctypes.c_bool(), self._reached)
            self._arguments += tuple(ctypes.byref(answer) for answer in answers)

    def allow_going_back(self) -> None:
        """Stop promising the FMU at each step that no earlier state will be restored."""
        self._arguments = (*self._arguments[:3], 0, *self._arguments[4:])

    def save(self) -> None:
        """The FMU's own state includes its solver's."""

    def restore(self, memory: None) -> None:
        pass

    def step(self, time: float, size: float) -> None:
        if fixed := self._fixed_step:
            if not is_multiple(size, fixed):
                raise FmuFailure(f"it can only take steps of {fixed:g} s, not of {size:g} s")
            for part in range(round(size / fixed)):
                self._take(time + part * fixed, fixed)
        else:
            self._take(time, size)

    def _take(self, time: float, size: float) -> None:
        self._time.value, self._size.value = time, size
        if (status := self._do_step(*self._arguments)) > WARNING or self._wants_to_stop:
            raise self._failure(status)

    def _failure(self, status: int) -> FmuFailure:
        instance, time = self._instance, self._time.value
        if status == DISCARD and not instance.is_fmi3:
            try:
                if instance.call("getBooleanStatus", fmpy.fmi2.fmi2Terminated):
                    self._wants_to_stop.value = True
                    last = fmpy.fmi2.fmi2LastSuccessfulTime
                    self._reached.value = instance.call("getRealStatus", last)
            except FmuFailure:
                pass  # an FMU need not offer these values
        if self._wants_to_stop and status <= DISCARD:
            self._wants_to_stop.value = False
            return instance.stop(max(self._reached.value, time))
        return instance.failure(status, "it could not finish the step, and gave no reason")
