"""An explicit Runge-Kutta solver in C, which calls the FMU without passing through Python.

Inputs jump at every sample. That makes a multistep solver such as CVODE start afresh each time,
and costs a one-step method nothing: this one mostly crosses a sample in a single step.
"""

import ctypes
import functools
import platform
from pathlib import Path
from typing import Any

import numpy as np

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._fmu.compiler import compile_library, compiler_command
from harness._fmu.fmi.compiling import cached_library
from harness._fmu.fmi.equations import Equations, Outcome

_SOURCE = Path(__file__).with_suffix(".c")
_FLAGS = ["-O3", "-fno-math-errno", "-ffp-contract=off"]
_FUNCTIONS = ("set_time", "get_states", "set_states", "get_derivatives", "complete_step")
_WORK_VECTORS = 9
_OUTCOMES = tuple(Outcome)


class _Solver(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("fmu", *_FUNCTIONS)),
        ("n", ctypes.c_size_t),
        *((name, ctypes.c_void_p) for name in ("nominals", "work")),
        *((name, ctypes.c_double) for name in ("tolerance", "time", "until", "step")),
        *((name, ctypes.c_int) for name in ("no_going_back", "recoverable", "status")),
    )


@functools.cache
def library() -> Any:
    """The solver, compiled once and kept in the cache; None where that is not possible."""
    import fmpy

    def build(target: Path) -> None:
        compile_library(compiler_command(), _FLAGS, _SOURCE.parent, [_SOURCE.name], target)

    name = f"runge-kutta-{sha256(_SOURCE)[:24]}/{platform.machine()}{fmpy.sharedLibraryExtension}"
    try:
        return ctypes.CDLL(str(cached_library(name, build)))
    except (InputError, OSError):
        return None


class RungeKutta:
    """It does not look for state events. `memory.step` is all that it keeps between calls."""

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self._equations, self._advance = equations, library().advance
        self._work = np.zeros(_WORK_VECTORS * equations.n_states)
        self.memory = _Solver(
            equations.instance.handle,
            *(ctypes.cast(getattr(equations, name), ctypes.c_void_p) for name in _FUNCTIONS),
            n=equations.n_states,
            nominals=equations.nominals.ctypes.data,
            work=self._work.ctypes.data,
            tolerance=tolerance,
            recoverable=equations.recoverable,
        )
        self._pointer = ctypes.byref(self.memory)

    def advance(self, time: float, until: float) -> tuple[float, Outcome]:
        memory = self.memory
        memory.time, memory.until, memory.no_going_back = time, until, self._equations.no_going_back
        outcome = _OUTCOMES[self._advance(self._pointer)]
        if outcome is Outcome.FAILED:
            raise self._equations.failure(memory.status)
        return memory.time, outcome
