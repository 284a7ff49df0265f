"""CVODE, from FMPy's copy of SUNDIALS, for models that are stiff or have state events."""

import ctypes
import functools
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials.libraries import (
    sundials_core,
    sundials_cvode,
    sundials_nvecserial,
    sundials_sunlinsoldense,
    sundials_sunmatrixdense,
)

from harness._fmu.fmi.equations import Equations, Outcome
from harness._fmu.fmi.instance import OK, WARNING, FmuFailure

MOST_STEPS = 1_000_000  # between two events
# A state event goes unseen if its indicator changes sign twice within a step.
FEWEST_STEPS_WITH_INDICATORS = 10
_CV_ONE_STEP = 2
# FMI counts an indicator of zero as negative, whereas CVODE would ignore it.
_JUST_NEGATIVE = -1e-100

_Pointer, _Real = ctypes.c_void_p, ctypes.c_double
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, _Real, _Pointer, _Pointer, _Pointer)


def _function(library: Any, name: str, *arguments: Any, result: Any = ctypes.c_int) -> Any:
    """A binding with plain addresses, which cost less than FMPy's typed pointers."""
    return ctypes.CFUNCTYPE(result, *arguments)((name, library))


_cvode = functools.partial(_function, sundials_cvode)
_data_of = _function(sundials_nvecserial, "N_VGetArrayPointer_Serial", _Pointer, result=_Pointer)
_init = _cvode("CVodeInit", _Pointer, _Callback, _Real, _Pointer)
_init_roots = _cvode("CVodeRootInit", _Pointer, ctypes.c_int, _Callback)
_set_stop_time = _cvode("CVodeSetStopTime", _Pointer, _Real)
_step = _cvode("CVode", _Pointer, _Real, _Pointer, ctypes.POINTER(_Real), ctypes.c_int)


class Cvode:
    """It starts afresh at each call, since inputs and events make the equations jump.

    Its own time counts from there, so that short steps are as precise after a year as at the start.
    """

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self._equations, self._tolerance = equations, tolerance
        self._handle = equations.instance.handle
        self._status = OK  # of the last call of the FMU that failed
        self._exception: BaseException | None = None
        self._message = ""
        self._start = self._until = 0.0
        size = max(equations.n_states, 1)  # a model without states gets a constant one

        context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, ctypes.byref(context))
        self._states, self._absolute = (sundials.N_VNew_Serial(size, context) for _ in range(2))
        self._absolute_values = np.ctypeslib.as_array(sundials.NV_DATA_S(self._absolute), (size,))
        self._absolute_values[:] = sundials.NV_DATA_S(self._states)[0] = 1.0
        self._slopes = (_Real * size)()
        self._indicators = np.zeros(equations.n_indicators)
        self._indicators_address = self._indicators.ctypes.data
        matrix = sundials.SUNDenseMatrix(size, size, context)
        linear_solver = sundials.SUNLinSol_Dense(self._states, matrix, context)
        self._memory = memory = sundials.CVodeCreate(sundials.CV_BDF, context)
        self._callbacks = (  # which must live as long as the solver
            self._callback(self._right_hand_side),
            self._callback(self._roots),
            sundials.SUNErrHandlerFn(self._on_error),
        )
        _function(sundials_core, "SUNContext_ClearErrHandlers", _Pointer)(context)  # which print
        sundials.SUNContext_PushErrHandler(context, self._callbacks[2], None)
        _init(memory, self._callbacks[0], 0.0, self._states)
        _init_roots(memory, equations.n_indicators, self._callbacks[1])
        sundials.CVodeSetLinearSolver(memory, linear_solver, matrix)
        _cvode("CVodeSetMaxHnilWarns", _Pointer, ctypes.c_int)(memory, -1)  # `advance` reports it
        vectors = self._states, self._absolute
        weakref.finalize(self, _free, memory, linear_solver, matrix, vectors, context)

    def advance(self, time: float, until: float) -> tuple[float, Outcome]:
        equations, states, elapsed = self._equations, _data_of(self._states), _Real()
        self._start, self._until, span = time, until, until - time
        self._restart(span)
        for _ in range(MOST_STEPS):
            self._status, before = OK, elapsed.value
            flag = _step(self._memory, span, self._states, elapsed, _CV_ONE_STEP)
            if flag < 0:
                raise self._failure()
            if elapsed.value == before:
                self._message = f"its step size has collapsed at t = {time:g} s"
                raise self._failure()
            time = self._time(elapsed.value)
            equations.check(equations.evaluate(time, states, self._slopes))
            outcome = equations.complete()
            if flag == sundials.CV_ROOT_RETURN and outcome is not Outcome.STOP:
                outcome = Outcome.EVENT
            if outcome is not Outcome.REACHED or time >= until:
                return time, outcome
        raise FmuFailure(f"{MOST_STEPS:,} steps of CVODE did not cross the interval")

    def _time(self, elapsed: float) -> float:
        is_within = elapsed < self._until - self._start
        return min(self._start + elapsed, self._until) if is_within else self._until

    def _restart(self, span: float) -> None:
        equations, memory = self._equations, self._memory
        if count := equations.n_states:
            equations.check(equations.get_states(self._handle, _data_of(self._states), count))
            self._absolute_values[:] = self._tolerance * equations.nominals
        sundials.CVodeReInit(memory, 0.0, self._states)
        sundials.CVodeSVtolerances(memory, self._tolerance, self._absolute)
        # Otherwise it would evaluate the model beyond the interval, where the inputs do not hold.
        _set_stop_time(memory, span)
        if equations.n_indicators:
            sundials.CVodeSetMaxStep(memory, span / FEWEST_STEPS_WITH_INDICATORS)

    def _right_hand_side(self, time: float, states: int, slopes: int) -> int:
        slopes = _data_of(slopes)
        if not self._equations.n_states:
            _Real.from_address(slopes).value = 0.0
        return self._equations.evaluate(time, _data_of(states), slopes)

    def _roots(self, time: float, states: int, roots: int) -> int:
        equations, values, address = self._equations, self._indicators, self._indicators_address
        status = equations.indicators(time, _data_of(states), address)
        values[values == 0] = _JUST_NEGATIVE
        ctypes.memmove(roots, address, values.nbytes)
        return status

    def _callback(self, function: Callable[[float, int, int], int]) -> Any:
        """CVODE goes on after 0, tries a shorter step after 1, and gives up after -1."""

        def callback(elapsed: float, states: int, results: int, _: int) -> int:
            try:
                if (status := function(self._time(elapsed), states, results)) <= WARNING:
                    return 0
            except BaseException as exception:  # such as Ctrl-C, which cannot pass through C
                self._exception = exception
                return -1
            self._status = status
            return 1 if status <= self._equations.recoverable else -1

        return _Callback(callback)

    def _on_error(self, line: int, function: bytes, file: bytes, message: bytes, *_: Any) -> None:
        self._message = message.decode(errors="replace")

    def _failure(self) -> BaseException:
        exception, self._exception = self._exception, None
        instance = self._equations.instance
        return exception or instance.failure(self._status, f"CVODE gave up: {self._message}")


def _free(memory: int, linear_solver: Any, matrix: Any, vectors: Any, context: Any) -> None:
    sundials.CVodeFree(ctypes.byref(_Pointer(memory)))
    _function(sundials_sunlinsoldense, "SUNLinSolFree_Dense", _Pointer)(linear_solver)
    _function(sundials_sunmatrixdense, "SUNMatDestroy_Dense", _Pointer)(matrix)
    for vector in vectors:
        _function(sundials_nvecserial, "N_VDestroy_Serial", _Pointer)(vector)
    _function(sundials_core, "SUNContext_Free", _Pointer)(ctypes.byref(context))
