"""The continuous-time equations of a Model Exchange FMU, as a solver sees them."""

import ctypes
import enum
from typing import Any

import numpy as np

from harness._fmu.fmi.instance import DISCARD, ERROR, WARNING, FmuFailure, Instance


class Outcome(enum.Enum):
    """Why a solver has returned. runge_kutta.c numbers them in the same order."""

    REACHED = 0  # the end of the interval
    EVENT = 1  # a state event, or one that the FMU asked for after a solver step
    STOP = 2  # the FMU asked to end the simulation
    GAVE_UP = 3  # the rest of the interval needs an implicit solver
    FAILED = 4


class Equations:
    """The attributes that hold FMI functions take the handle first, and return the status."""

    def __init__(self, instance: Instance, description: Any) -> None:
        self.instance = instance
        self.n_states: int = description.numberOfContinuousStates
        self.n_indicators: int = description.numberOfEventIndicators
        self.no_going_back = True
        # OpenModelica answers a point outside a function's domain with an error where the standard
        # has Discard, and its instance stays usable.
        self.recoverable = ERROR if instance.is_openmodelica else DISCARD

        def native(name: str, *types: Any) -> Any:
            function = instance.native(name)
            function.argtypes = (ctypes.c_void_p, *types)
            return function

        vector, flag = (ctypes.c_void_p, ctypes.c_size_t), ctypes.POINTER(ctypes.c_int)
        derivatives = "GetContinuousStateDerivatives" if instance.is_fmi3 else "GetDerivatives"
        self.set_time = native("SetTime", ctypes.c_double)
        self.get_states = native("GetContinuousStates", *vector)
        self.set_states = native("SetContinuousStates", *vector)
        self.get_derivatives = native(derivatives, *vector)
        self._get_indicators = native("GetEventIndicators", *vector)
        self.complete_step = native("CompletedIntegratorStep", ctypes.c_int, flag, flag)
        self._get_nominals = native("GetNominalsOfContinuousStates", *vector)
        self._get_reals = None
        if instance.is_openmodelica and not instance.is_fmi3:
            self._get_reals = native("GetReal", *vector, ctypes.c_void_p)
        self._declared_nominals = _declared_nominals(description)
        self.nominals = np.ones(self.n_states)

    def read_nominals(self) -> None:
        """Take the XML's value where the FMU reports none, or 1, as OpenModelica's always do."""
        if self.n_states:
            own = np.ones(self.n_states)
            self.check(self._get_nominals(self.instance.handle, own.ctypes.data, self.n_states))
            is_given = np.isfinite(own) & (own != 0) & (own != 1)
            self.nominals[:] = np.where(is_given, np.abs(own), self._declared_nominals)

    def move_to(self, time: float, states: Any) -> int:
        """Set the time and the states, which are given by their address."""
        status = self.set_time(self.instance.handle, time)
        if status <= WARNING and self.n_states:
            status = self.set_states(self.instance.handle, states, self.n_states)
        return status

    def evaluate(self, time: float, states: Any, slopes: Any) -> int:
        status = self.move_to(time, states)
        if status <= WARNING and self.n_states:
            status = self.get_derivatives(self.instance.handle, slopes, self.n_states)
        return status

    def indicators(self, time: float, states: Any, values: Any) -> int:
        status, handle = self.move_to(time, states), self.instance.handle
        if status > WARNING:
            return status
        if self._get_reals:
            # OpenModelica would use old values of whatever the derivatives do not need. Reading no
            # variable updates them all. An assertion that fails here may lie beyond the event that
            # is being sought, so assertions are left to `complete`.
            self._get_reals(handle, None, 0, None)
        return self._get_indicators(handle, values, self.n_indicators)

    def complete(self) -> Outcome:
        """Tell the FMU that a solver step is accepted. `evaluate` its end point first.

        OpenModelica fills its delay buffers and checks its assertions here, from the values of the
        last evaluation.
        """
        wants_event, wants_to_stop = ctypes.c_int(), ctypes.c_int()
        handle = self.instance.handle
        self.check(self.complete_step(handle, self.no_going_back, wants_event, wants_to_stop))
        return Outcome.STOP if wants_to_stop else Outcome.EVENT if wants_event else Outcome.REACHED

    def check(self, status: int) -> None:
        if status > WARNING:
            raise self.failure(status)

    def failure(self, status: int) -> FmuFailure:
        return self.instance.failure(status, "it could not evaluate its equations")


def _declared_nominals(description: Any) -> np.ndarray:
    nominals: list[float] = []
    for unknown in description.derivatives:
        state = unknown.variable.derivative
        written = getattr(state, "nominal", None) or getattr(
            getattr(state, "declaredType", None), "nominal", None
        )
        nominal = abs(float(written or 1))
        nominals += [nominal if 0 < nominal < np.inf else 1] * int(
            np.prod(unknown.variable.shape or 1)
        )
    count = description.numberOfContinuousStates
    return np.array(nominals) if len(nominals) == count else np.ones(count)
