"""A running Co-Simulation FMU of FMI 2.0 or 3.0, through FMPy."""

import contextlib
import ctypes
import os
import sys
import tempfile
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import fmpy
import fmpy.fmi2
import fmpy.fmi3
import numpy as np

from harness._errors import InputError
from harness._plant.variables import fmu_variables, read_description
from harness._text import not_among

_INSTANCE = "coldloop"
_WARNING = 1  # worse statuses than this are failures
_messages: deque[str] = deque(maxlen=3)


class FmuFailure(Exception):
    """The FMU has reported an error."""


def _remember(environment: Any, name: bytes, status: int, category: bytes, text: bytes) -> None:
    if name != _INSTANCE.encode():  # FMPy's formatting proxy serves the whole process
        fmpy.fmi1.printLogMessage(environment, name, status, category, text)
    elif status >= _WARNING:
        _messages.append(text.decode(errors="replace").strip())


_CALLBACKS = fmpy.fmi2.fmi2CallbackFunctions()
_LOGGER = _CALLBACKS.logger = fmpy.fmi2.fmi2CallbackLoggerTYPE(_remember)
_CALLBACKS.allocateMemory = fmpy.fmi2.defaultCallbacks.allocateMemory
_CALLBACKS.freeMemory = fmpy.fmi2.defaultCallbacks.freeMemory
with contextlib.suppress(
    OSError
):  # without its binary for this platform, messages stay unformatted
    from fmpy.logging import addLoggerProxy

    addLoggerProxy(ctypes.byref(_CALLBACKS))


def _failure(fallback: str) -> FmuFailure:
    return FmuFailure("; ".join(_messages) or fallback)


@contextlib.contextmanager
def _native_output_muted() -> Iterator[None]:
    """OpenModelica's FMUs print their solver's settings on standard output."""
    sys.stdout.flush()
    with Path(os.devnull).open("w") as nowhere:
        saved = os.dup(1)
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


@contextlib.contextmanager
def unpacked(fmu: Path) -> Iterator[str]:
    """A temporary folder with the contents of an FMU that `read_description` has passed."""
    with tempfile.TemporaryDirectory(prefix="coldloop-", ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(fmu) as archive:
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
            raise InputError(f"{fmu}: cannot be unpacked: {error}") from None
        yield folder


class Fmu:
    """All values are SI. Use it in a `with` block."""

    def __init__(self, file: Path, *, model_exchange: bool = False) -> None:
        self.file = file
        self.description = read_description(file)
        self.variables = fmu_variables(self.description)
        self._references = {v.name: v.valueReference for v in self.description.modelVariables}
        self._is_fmi3 = self.description.fmiVersion[0] == "3"
        self._model_exchange = model_exchange
        self._cleanup = contextlib.ExitStack()
        self._given: list[tuple[str, str, float]] = []

    def __enter__(self) -> "Fmu":
        with contextlib.ExitStack() as cleanup:
            folder = cleanup.enter_context(unpacked(self.file))
            _messages.clear()
            working_folder = Path.cwd()
            try:
                with _native_output_muted():
                    self.instance = self._instantiate(folder)
            except Exception as error:  # FMPy raises plain exceptions
                os.chdir(working_folder)  # FMPy does not return from the binary's folder
                raise InputError(f"{self.file}: cannot be loaded: {_failure(str(error))}") from None
            cleanup.callback(self._free)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _instantiate(self, folder: str) -> Any:
        description = self.description
        interface = description.modelExchange if self._model_exchange else description.coSimulation
        if self._is_fmi3:
            kind = fmpy.fmi3.FMU3Model if self._model_exchange else fmpy.fmi3.FMU3Slave
        else:
            kind = fmpy.fmi2.FMU2Model if self._model_exchange else fmpy.fmi2.FMU2Slave
        instance = kind(
            guid=description.guid,
            modelIdentifier=interface.modelIdentifier,
            unzipDirectory=folder,
            instanceName=_INSTANCE,
            requireFunctions=False,
        )
        if self._is_fmi3:
            name = _INSTANCE.encode()
            instance.instantiate(logMessage=lambda env, *rest: _remember(env, name, *rest))
        else:
            instance.instantiate(callbacks=_CALLBACKS)
        return instance

    def _free(self) -> None:
        with _native_output_muted():
            self.instance.freeInstance()

    def elements(self, name: str) -> list[str]:
        """The name of a scalar, or the names of an array's elements."""
        if name in self.variables:
            return [name]
        elements: list[str] = []
        while (element := f"{name}[{len(elements) + 1}]") in self.variables:
            elements.append(element)
        if not elements:
            raise InputError(f"{self.file}: {not_among('variable', name, self.variables)}")
        return elements

    def initialize(self, values: Mapping[str, float], tolerance: float) -> None:
        """Set parameters and the first inputs, and find the initial state at time 0."""
        is_input = {
            name: self.variables[self.elements(name)[0]].causality == "input" for name in values
        }
        for name, value in values.items():
            if not is_input[name]:
                self._set_parameter(name, value)
        try:
            with _native_output_muted():
                if self._is_fmi3:
                    self.instance.enterInitializationMode(tolerance=tolerance, startTime=0.0)
                else:
                    self.instance.setupExperiment(tolerance=tolerance, startTime=0.0)
                    self.instance.enterInitializationMode()
                inputs = [name for name in values if is_input[name]]
                self.port(inputs).write([values[name] for name in inputs])
                self.instance.exitInitializationMode()
            self._read_back()
        except fmpy.fmi1.FMICallException as error:
            raise _failure(str(error)) from None
        self._prepare_step()

    def _set_parameter(self, name: str, value: float) -> None:
        variable, reference = self.variables[name], [self._references[name]]
        problem = f"{self.file}: the parameter {name!r} cannot be set"
        if not variable.settable:
            raise InputError(f"{problem}: the FMU computes it")
        kind = variable.type
        if self._is_fmi3:
            kind = {"Real": "Float64", "Integer": "Int32"}.get(kind, kind)
        own = (value - variable.offset) / variable.factor if variable.type == "Real" else int(value)
        try:
            getattr(self.instance, f"set{kind}")(reference, [own])
        except fmpy.fmi1.FMICallException as error:
            raise InputError(f"{problem}: {_failure(str(error))}") from None
        self._given.append((name, kind, own))

    def _read_back(self) -> None:
        """FMI 2.0 allows this only once initialization has ended."""
        for name, kind, own in self._given:
            if self.variables[name].causality == "parameter":
                (kept,) = getattr(self.instance, f"get{kind}")([self._references[name]])
                if kept != own:
                    raise InputError(
                        f"{self.file}: the parameter {name!r} cannot be set: "
                        f"the FMU kept its value of {kept}"
                    )

    def port(self, names: Sequence[str]) -> "Port":
        getter, setter = (
            ("fmi3GetFloat64", "fmi3SetFloat64")
            if self._is_fmi3
            else ("fmi2GetReal", "fmi2SetReal")
        )
        for name in names:
            self.elements(name)
        references = (ctypes.c_uint * len(names))(*(self._references[name] for name in names))
        values = (ctypes.c_double * len(names))()
        count = ctypes.c_size_t(len(names))
        arguments = (ctypes.c_void_p(self.instance.component), references, count, values)
        return Port(
            self._native(getter),
            self._native(setter),
            (*arguments, count) if self._is_fmi3 else arguments,
            np.array([(self.variables[n].factor, self.variables[n].offset) for n in names]),
        )

    def _native(self, name: str) -> Any:
        """The FMU's function as FMPy has loaded it, without the wrapper that costs a step 10 µs."""
        return self.instance.dll[name]

    def _prepare_step(self) -> None:
        if self._model_exchange:
            return
        self._do_step = self._native("fmi3DoStep" if self._is_fmi3 else "fmi2DoStep")
        self._time, self._size = ctypes.c_double(), ctypes.c_double()
        self._terminate = ctypes.c_bool()
        self._step_arguments: tuple[Any, ...] = (
            ctypes.c_void_p(self.instance.component),
            self._time,
            self._size,
            1,
        )
        if self._is_fmi3:
            answers: tuple[Any, ...] = (
                ctypes.c_bool(),
                self._terminate,
                ctypes.c_bool(),
                ctypes.c_double(),
            )
            self._step_arguments += tuple(ctypes.byref(answer) for answer in answers)

    def enter_continuous_time(self) -> None:
        """For Model Exchange, after `initialize`."""
        update = (
            self.instance.updateDiscreteStates if self._is_fmi3 else self.instance.newDiscreteStates
        )
        while update()[0]:
            pass
        self.instance.enterContinuousTimeMode()
        self.get_slopes = (
            self.instance.getContinuousStateDerivatives
            if self._is_fmi3
            else self.instance.getDerivatives
        )

    def step(self, time: float, size: float) -> None:
        self._time.value, self._size.value = time, size
        if self._do_step(*self._step_arguments) > _WARNING or self._terminate.value:
            raise _failure("the FMU could not finish the step, and gave no reason")


class Port:
    """Variables that are read or written together, with their references resolved once."""

    def __init__(
        self, getter: Any, setter: Any, arguments: tuple[Any, ...], scales: np.ndarray
    ) -> None:
        self._getter, self._setter, self._arguments = getter, setter, arguments
        self._buffer = arguments[3]
        self._values = np.frombuffer(self._buffer) if len(scales) else np.empty(0)
        self._scales = scales.T if len(scales) and (scales != (1, 0)).any() else None

    def read(self) -> np.ndarray:
        """The values, in an array that the next call reuses."""
        if self._getter(*self._arguments) > _WARNING:
            raise _failure("the FMU could not compute its outputs")
        if self._scales is None:
            return self._values
        return self._values * self._scales[0] + self._scales[1]

    def write(self, values: Sequence[float]) -> None:
        if self._scales is None:
            self._buffer[:] = values
        else:
            self._values[:] = (values - self._scales[1]) / self._scales[0]
        if self._setter(*self._arguments) > _WARNING:
            raise _failure("the FMU refused its inputs")
