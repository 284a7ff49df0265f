"""Stepping a Model Exchange FMU: its events, and the choice of a solver between them."""

import functools
import math
from typing import Any, NamedTuple

from harness._fmu.fmi import runge_kutta
from harness._fmu.fmi.equations import Equations, Outcome
from harness._fmu.fmi.instance import FmuFailure, Instance

MOST_EVENTS = 100_000  # in one step; more is chattering
STIFF_INTERVALS = 100  # that go to CVODE before the explicit solver is tried again
# A time event this close after a step's end, as a share of the step, belongs to that step. An FMU
# that adds up its sample period drifts from the harness's time, which is a product.
_SAME_TIME = 1e-6
_RESOLUTION = 1e-12  # of the time; a shorter interval is not integrated


class _Memory(NamedTuple):
    time: float
    next_event: float
    is_in_event_mode: bool
    stiff_intervals: int
    explicit_step: float


class ModelExchange:
    """Between steps an FMU with events is in Event Mode, where any input may jump.

    One without events stays in Continuous-Time Mode, which saves the event iterations.
    """

    def __init__(self, instance: Instance, description: Any, tolerance: float) -> None:
        self._instance, self._call, self._tolerance = instance, instance.call, tolerance
        self._equations = equations = Equations(instance, description)
        self._reacts_to_inputs = bool(equations.n_indicators) or any(
            variable.causality == "input" and variable.variability != "continuous"
            for variable in description.modelVariables
        )
        self._explicit = None
        if not equations.n_indicators and runge_kutta.library():
            self._explicit = runge_kutta.RungeKutta(equations, tolerance)
        self._time, self._next_event, self._stiff_intervals = 0.0, math.inf, 0
        self._is_in_event_mode = True  # initialization ends there
        self._iterate_event()
        equations.read_nominals()

    def step(self, time: float, size: float) -> None:
        self._instance.time.value, end = time, time + size
        shortest = _RESOLUTION * end
        self._time = max(time, self._time)
        for _ in range(MOST_EVENTS):
            if self._is_in_event_mode:
                self.enter_continuous_time()
            is_timed = self._time < self._next_event <= end + _SAME_TIME * size
            outcome = self._integrate(self._next_event if is_timed else end, shortest)
            if outcome is Outcome.STOP:
                raise self._instance.stop(self._time)
            is_done = self._time >= end - shortest and not (
                self._time < self._next_event <= end + _SAME_TIME * size
            )
            if outcome is Outcome.EVENT or is_timed or self._has_events:
                self._call("enterEventMode")
                self._is_in_event_mode = True
                if is_done:  # otherwise the next round does it
                    self._iterate_event()
            if is_done:
                return
        raise FmuFailure(f"it has had {MOST_EVENTS:,} events in one step")

    @property
    def _has_events(self) -> bool:
        return self._reacts_to_inputs or self._next_event < math.inf

    def enter_continuous_time(self) -> None:
        """Let the FMU handle the pending event or its new inputs, and leave Event Mode."""
        self._iterate_event()
        self._call("enterContinuousTimeMode")
        self._is_in_event_mode = False

    def slopes(self, values: Any, count: int) -> None:
        """Write the derivatives to `values`, for callers that set the states themselves."""
        equations, handle = self._equations, self._instance.handle
        equations.check(equations.get_derivatives(handle, values, count))
        # OpenModelica has now computed only what the derivatives need, but takes its outputs to be
        # up to date until something is set.
        equations.check(equations.set_time(handle, self._time))

    def allow_going_back(self) -> None:
        self._equations.no_going_back = False

    def save(self) -> _Memory:
        step = self._explicit.memory.step if self._explicit else 0.0
        return _Memory(
            self._time, self._next_event, self._is_in_event_mode, self._stiff_intervals, step
        )

    def restore(self, memory: _Memory) -> None:
        self._time, self._next_event, self._is_in_event_mode, self._stiff_intervals, step = memory
        self._equations.read_nominals()
        if self._explicit:
            self._explicit.memory.step = step

    def _iterate_event(self) -> None:
        update = "updateDiscreteStates" if self._instance.is_fmi3 else "newDiscreteStates"
        for _ in range(MOST_EVENTS):
            again, wants_to_stop, has_new_nominals, _, is_timed, next_event = self._call(update)
            if wants_to_stop:
                raise self._instance.stop(self._time)
            if has_new_nominals:
                self._equations.read_nominals()
            if not again:
                self._next_event = next_event if is_timed else math.inf
                return
        raise FmuFailure("its event iteration does not end")

    def _integrate(self, until: float, shortest: float) -> Outcome:
        """Advance to `until`, or to the first event before it."""
        if until - self._time <= shortest:
            self._time = until
            self._equations.check(self._equations.set_time(self._instance.handle, until))
            return self._equations.complete()
        if self._stiff_intervals:
            self._stiff_intervals -= 1
        elif self._explicit:
            self._time, outcome = self._explicit.advance(self._time, until)
            if outcome is not Outcome.GAVE_UP:
                return outcome
            self._stiff_intervals = STIFF_INTERVALS
            return self._integrate(until, shortest)
        self._time, outcome = self._implicit.advance(self._time, until)
        return outcome

    @functools.cached_property
    def _implicit(self) -> Any:
        from harness._fmu.fmi.cvode import Cvode  # which loads SUNDIALS

        return Cvode(self._equations, self._tolerance)
