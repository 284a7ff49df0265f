"""A running FMU of FMI 2.0 or 3.0, through FMPy."""

import contextlib
import functools
import itertools
import math
import shutil
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._common.text import not_among
from harness._fmu.fmi import runge_kutta
from harness._fmu.fmi.archive import binary_of, interface_of, read_description, unpacked
from harness._fmu.fmi.base_units import Scale
from harness._fmu.fmi.co_simulation import CoSimulation
from harness._fmu.fmi.compiling import compiled
from harness._fmu.fmi.instance import FmuFailure, Instance
from harness._fmu.fmi.model_exchange import ModelExchange
from harness._fmu.fmi.ports import Arrays, Port, start_arrays
from harness._fmu.fmi.stepping import cautions, check_step, fixed_step, uses_model_exchange
from harness._fmu.fmi.variables import Variable, arrays, fmu_variables

__all__ = ["Fmu", "FmuFailure", "Port", "prepare"]


def prepare(file: Path, step: float, steps: int = 0) -> list[str]:
    """Check that the FMU can take these steps, compile what that needs, and return the warnings.

    Call this before a watchdog starts to count the time.
    """
    description = read_description(file)
    check_step(file, description, step, "step")
    compiled(file, description)
    if uses_model_exchange(description):
        runge_kutta.library()
    return cautions(file, description, step, steps)


@functools.lru_cache(4)
def _variables(file: Path, digest: str) -> Mapping[str, Variable]:
    return fmu_variables(read_description(file))


@dataclass(frozen=True, eq=False)
class FmuState:
    number: int
    arrays: Arrays
    solver: Any


class Fmu:
    """All values are SI. Use it in a `with` block. `scales` replace the FMU's own units."""

    step: Callable[[float, float], None]  # takes the time and the step's size; set by `initialize`
    equations: ModelExchange  # set by `initialize`, for Model Exchange only

    def __init__(
        self, file: Path, *, model_exchange: bool = False, scales: Mapping[str, Scale] | None = None
    ) -> None:
        self.file = file
        self.description = read_description(file)
        self.variables = dict(_variables(file, sha256(file)))
        for name, scale in (scales or {}).items():
            if name in self.variables:
                self.variables[name] = self.variables[name].in_unit(*scale)
        self._arrays, self._array_values = arrays(self.variables), start_arrays(self.variables)
        self._model_exchange = model_exchange or uses_model_exchange(self.description)
        self._cleanup = contextlib.ExitStack()
        self._states: dict[int, Any] = {}
        self._released: list[int] = []  # freed at the next save, not by the garbage collector
        self._numbers = itertools.count()

    def __enter__(self) -> "Fmu":
        with contextlib.ExitStack() as cleanup:
            folder = cleanup.enter_context(unpacked(self.file))
            if binary := compiled(self.file, self.description):
                target = folder / binary_of(self.description, self._model_exchange)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(binary, target)
            try:
                self.instance = Instance(self.description, folder, self._model_exchange)
            except FmuFailure as error:
                raise InputError(f"{self.file}: cannot be loaded: {error}") from None
            cleanup.callback(self.instance.close)
            cleanup.callback(self._free_states)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def elements(self, name: str) -> list[str]:
        """The name of a scalar, or the names of an array's elements."""
        if name not in self.variables and name not in self._arrays:
            raise InputError(f"{self.file}: {not_among('variable', name, self.variables)}")
        return self._arrays.get(name, [name])

    def port(self, names: Sequence[str]) -> Port:
        elements = [element for name in names for element in self.elements(name)]
        return Port(
            self.instance, [(name, self.variables[name]) for name in elements], self._array_values
        )

    def initialize(self, values: Mapping[str, Any], tolerance: float) -> None:
        """Set parameters and the first inputs, and find the initial state at time 0."""
        instance = self.instance

        def given(*causalities: str) -> list[str]:
            return [
                n for n in values if self.variables[self.elements(n)[0]].causality in causalities
            ]

        if structural := given("structuralParameter"):
            instance.call("enterConfigurationMode")
            self._set_parameters(structural, values)
            instance.call("exitConfigurationMode")
        self._set_parameters(given("parameter", "calculatedParameter", "local", "output"), values)
        with instance.output_captured():
            if instance.is_fmi3:
                instance.call("enterInitializationMode", tolerance=tolerance, startTime=0.0)
            else:
                instance.call("setupExperiment", tolerance=tolerance, startTime=0.0)
                instance.call("enterInitializationMode")
            self.port(given("input")).write([values[name] for name in given("input")])
            instance.end_initialization()
        self._read_back(given("parameter"), values)
        self._stepper: ModelExchange | CoSimulation
        if self._model_exchange:
            with instance.output_captured():
                self.equations = ModelExchange(instance, self.description, tolerance)
            self._stepper = self.equations
        else:
            self._stepper = CoSimulation(instance, fixed_step(self.description))
        self.step = self._captured_step if instance.is_openmodelica else self._stepper.step

    def _captured_step(self, time: float, size: float) -> None:
        with self.instance.printout:
            self._stepper.step(time, size)

    def save(self) -> FmuState:
        interface = interface_of(self.description, self._model_exchange)
        if not interface.canGetAndSetFMUstate:
            raise InputError(
                f"{self.file.name}: this FMU cannot save its state. OpenModelica's never can; for a "
                "shipped plant, set COLDLOOP_EXPORTER=embedded."
            )
        self._stepper.allow_going_back()
        while self._released:
            self.instance.call("freeFMUState", self._states.pop(self._released.pop()))
        array_values = {r: values.copy() for r, values in self._array_values.items()}
        state = FmuState(next(self._numbers), array_values, self._stepper.save())
        self._states[state.number] = self.instance.call("getFMUState")
        weakref.finalize(state, self._released.append, state.number)
        return state

    def restore(self, state: FmuState) -> None:
        self.instance.restore(self._states[state.number])
        self._stepper.restore(state.solver)
        for reference, values in state.arrays.items():
            self._array_values[reference][:] = values

    def _free_states(self) -> None:
        with contextlib.suppress(FmuFailure):
            while self._states:
                self.instance.call("freeFMUState", self._states.popitem()[1])

    def _set_parameters(self, names: list[str], values: Mapping[str, Any]) -> None:
        for name in names:
            variable = self.variables[name]
            if not variable.settable:
                raise self._refusal(name, "the FMU computes it")
            try:
                if variable.type == "String":
                    self.instance.call("setString", [variable.address.reference], [values[name]])
                else:
                    self.port([name]).write([values[name]])
            except FmuFailure as error:
                raise self._refusal(name, str(error)) from None

    def _read_back(self, names: list[str], values: Mapping[str, Any]) -> None:
        """Refuse a value that the FMU ignored. FMI 2.0 allows this only after initialization."""
        for name in names:
            variable = self.variables[name]
            if variable.type != "String":
                kept, wanted = self.port([name]).read()[0], values[name]
                precision = 1e-6 if variable.address.type == "Float32" else 1e-12
                if not math.isclose(
                    kept, wanted, rel_tol=precision, abs_tol=precision * abs(variable.offset)
                ):
                    raise self._refusal(name, f"the FMU kept its value of {kept:g}")

    def _refusal(self, name: str, reason: str) -> InputError:
        return InputError(f"{self.file}: the parameter {name!r} cannot be set: {reason}")
