"""Stepping an FMU that has no solver, with FMPy's CVODE."""

import ctypes
import math
import types
from typing import Any

from harness._fmu.fmi.instance import FmuFailure, Instance

MOST_EVENTS = 100_000  # in one step; more is chatter
MOST_SOLVER_STEPS = 1_000_000  # between two events


class ModelExchange:
    """Between steps the FMU is in Event Mode, the one in which any input may jump."""

    def __init__(self, instance: Instance, description: Any, tolerance: float) -> None:
        self._instance, self._description, self._tolerance = instance, description, tolerance
        self._call = instance.call
        self._solver: Any = None
        self._failure: BaseException | None = None
        self._next_event = math.inf
        self._may_go_back = False
        self._update(0.0)

    def allow_going_back(self) -> None:
        self._may_go_back = True

    def enter_continuous_time(self) -> None:
        self._update(self._instance.time.value)
        self._call("enterContinuousTimeMode")

    def slopes(self, values: Any, count: int) -> None:
        fmi3 = self._instance.is_fmi3
        self._call("getContinuousStateDerivatives" if fmi3 else "getDerivatives", values, count)

    def step(self, time: float, size: float) -> None:
        self._instance.time.value, end = time, time + size
        slack = 1e-12 * max(abs(end), size)
        self._update(time)
        for _ in range(MOST_EVENTS):
            if time >= end - slack:
                return
            self._call("enterContinuousTimeMode")
            until = self._next_event if time < self._next_event <= end + slack else end
            time = self._integrate(time, until) if until > time + slack else until
            self._call("setTime", time)
            wants_to_stop = self._call("completedIntegratorStep", not self._may_go_back)[1]
            if wants_to_stop:
                raise self._instance.stop(time)
            self._call("enterEventMode")
            self._update(time)
        raise FmuFailure(f"it has had {MOST_EVENTS:,} events in one step")

    def _update(self, time: float) -> None:
        update = "updateDiscreteStates" if self._instance.is_fmi3 else "newDiscreteStates"
        for _ in range(MOST_EVENTS):
            again, wants_to_stop, _, _, is_timed, next_event = self._call(update)
            if wants_to_stop:
                raise self._instance.stop(time)
            if not again:
                self._next_event = next_event if is_timed else math.inf
                return
        raise FmuFailure("its event iteration does not end")

    def _integrate(self, time: float, until: float) -> float:
        """Up to `until`, or to the first state event."""
        from fmpy.sundials.libraries import sundials_cvode

        solver = self._solver = self._solver or self._new_solver(time)
        solver.reset(time)
        # Or it would look at the model beyond the step, with inputs that no longer hold there.
        sundials_cvode.CVodeSetStopTime(ctypes.c_void_p(solver.cvode_mem), ctypes.c_double(until))
        self._failure = None
        try:
            return float(solver.step(time, until)[2])
        except (RuntimeError, FmuFailure) as error:
            raise self._failure or FmuFailure(str(error)) from None

    def _new_solver(self, time: float) -> Any:
        from fmpy.sundials import CVodeSolver

        def guarded(function: Any) -> Any:
            """An exception cannot pass through C, so CVODE is told by the result."""

            def callback(*arguments: Any) -> int:
                try:
                    return int(function(*arguments))
                except BaseException as error:
                    self._failure = error
                    may_retry = isinstance(error, FmuFailure) and self._instance.can_go_on
                    return 1 if may_retry else -1

            return callback

        def method(name: str) -> Any:
            return lambda *arguments: self._call(name, *arguments)

        hooks = {"f": guarded(CVodeSolver.f), "g": guarded(CVodeSolver.g)}
        return type("Solver", (CVodeSolver,), hooks)(
            nx=self._description.numberOfContinuousStates,
            nz=self._description.numberOfEventIndicators,
            get_x=method("getContinuousStates"),
            set_x=method("setContinuousStates"),
            get_dx=self.slopes,
            get_z=method("getEventIndicators"),
            get_nominals=method("getNominalsOfContinuousStates"),
            set_time=method("setTime"),
            input=types.SimpleNamespace(apply=lambda time: None),
            startTime=time,
            relativeTolerance=self._tolerance,
            maxNumSteps=MOST_SOLVER_STEPS,
        )
