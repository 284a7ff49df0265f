"""An FMU's instance, loaded by FMPy: its life cycle, its status and its log messages."""

import contextlib
import ctypes
import functools
import os
import re
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fmpy
import fmpy.fmi2
import fmpy.fmi3

from harness._fmu.fmi.archive import interface_of
from harness._fmu.fmi.printout import Printout, flush_all, split_problems, without_preamble
from harness._fmu.fmi.stepping import is_old_openmodelica, is_openmodelica

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
MOST_WARNINGS = 10
_NAME = "coldloop"
_PROBLEM_CATEGORY = re.compile("warning|discard|error|fatal", re.IGNORECASE)


class FmuFailure(Exception):
    """The FMU has reported an error."""


class FmuStop(FmuFailure):
    """The FMU has asked to end the simulation at `time`. Its outputs can still be read."""

    def __init__(self, time: float, reason: str) -> None:
        super().__init__("the FMU asked to stop the simulation" + (reason and f": {reason}"))
        self.time, self._reason = time, reason

    def __reduce__(self) -> tuple[Any, ...]:
        return FmuStop, (self.time, self._reason)


# FMPy's proxy, which formats the messages of FMI 2, holds one logger for the whole process.
_instances: dict[int, "Instance"] = {}


def _dispatch(environment: int, name: bytes, status: int, category: bytes, text: bytes) -> None:
    instance = _instances.get(environment)
    if not instance and name == _NAME.encode():  # not every FMU hands the environment back
        instance = next(reversed(_instances.values()), None)
    if instance:
        text = (text or b"").replace(b"##", b"#")
        instance.receive(status, text if instance.is_formatted else text.replace(b"%%", b"%"))
    else:
        fmpy.fmi1.printLogMessage(environment, name, status, category, text)


_LOGGER = fmpy.fmi2.fmi2CallbackLoggerTYPE(_dispatch)


def _callbacks(environment: int, is_formatted: bool) -> Any:
    callbacks = fmpy.fmi2.fmi2CallbackFunctions()
    callbacks.logger = _LOGGER
    callbacks.allocateMemory = fmpy.fmi2.defaultCallbacks.allocateMemory
    callbacks.freeMemory = fmpy.fmi2.defaultCallbacks.freeMemory
    callbacks.componentEnvironment = environment
    if is_formatted:
        _proxy()(ctypes.byref(callbacks))
    return callbacks


@functools.cache
def _proxy() -> Any:
    """None where FMPy has no binary of it; a message's arguments are then lost."""
    try:
        from fmpy.logging import addLoggerProxy
    except OSError:
        return None
    return addLoggerProxy


class Instance:
    def __init__(self, description: Any, folder: Path, model_exchange: bool) -> None:
        self.is_fmi3 = description.fmiVersion[0] == "3"
        self.is_openmodelica = is_openmodelica(description)
        self._crashes_on_errors = is_old_openmodelica(description)
        # PythonFMU passes an exception's text as the format, in which "%s" would read stray memory.
        self.is_formatted = bool(_proxy()) and "PythonFMU" not in (description.generationTool or "")
        self.time = ctypes.c_double()  # at which the present step began
        self.warnings: dict[str, float] = {}  # each with the time of its first step
        self._problems: deque[tuple[float, str]] = deque(maxlen=3)
        self._worst = OK
        self._is_running = False
        self.model: Any = None
        self.printout = Printout(self._receive_printed)
        _instances[id(self)] = self
        working_folder = Path.cwd()
        try:
            with self.output_captured():
                self._load(description, folder, model_exchange)
        except Exception as error:  # FMPy raises plain exceptions
            os.chdir(working_folder)  # FMPy does not return from the binary's folder
            reason = self._reason() or str(error)
            self.close()
            raise FmuFailure(reason) from None

    def _load(self, description: Any, folder: Path, model_exchange: bool) -> None:
        if self.is_fmi3:
            kind = fmpy.fmi3.FMU3Model if model_exchange else fmpy.fmi3.FMU3Slave
        else:
            kind = fmpy.fmi2.FMU2Model if model_exchange else fmpy.fmi2.FMU2Slave
        self.model = kind(
            guid=description.guid,
            modelIdentifier=interface_of(description, model_exchange).modelIdentifier,
            unzipDirectory=str(folder),
            instanceName=_NAME,
        )
        if self.is_fmi3:
            self.model.instantiate(
                loggingOn=True, logMessage=lambda _, status, __, text: self.receive(status, text)
            )
        else:
            self.model.instantiate(
                loggingOn=True, callbacks=_callbacks(id(self), self.is_formatted)
            )
        self.handle = ctypes.c_void_p(self.model.component)
        self._limit_logging([category.name for category in description.logCategories])

    def _limit_logging(self, categories: list[str]) -> None:
        """Keep the messages about problems, and turn off those that trace a healthy run.

        Some FMUs give no reason for a failure unless logging is on, and those of PythonFMU none
        once a category is named. So categories are named only where there is a trace to turn off.
        """
        problems = [name for name in categories if _PROBLEM_CATEGORY.search(name)]
        if problems and set(categories) - {*problems, "logAll", "logStatusPending"}:
            self.native("SetDebugLogging")(self.handle, 0, ctypes.c_size_t(0), None)
            self.call("setDebugLogging", True, problems)

    @contextlib.contextmanager
    def output_captured(self) -> Iterator[None]:
        """`printout` with the buffers flushed, which is too slow to do at every step."""
        flush_all()
        with self.printout:
            try:
                yield
            finally:
                flush_all()

    def _receive_printed(self, text: str) -> None:
        problems, rest = split_problems(text)
        for is_warning, message in problems:
            self._note(WARNING if is_warning else ERROR, message)
        if self._is_running:  # before that, it is banners and solver settings
            sys.stderr.write(rest)

    def receive(self, status: int, text: bytes | None) -> None:
        """A message to the logger."""
        if status >= WARNING:
            message = (text or b"").decode(errors="replace")
            self._note(status, message)
            if status >= ERROR and self._crashes_on_errors:  # as soon as this call returns
                print(f"The FMU reports: {message}", file=sys.stderr, flush=True)

    def _note(self, status: int, message: str) -> None:
        if not (message := without_preamble(" ".join(message.split()))):
            return
        self._problems.append((self.time.value, message))
        if status == WARNING and len(self.warnings) < MOST_WARNINGS:
            self.warnings.setdefault(message, self.time.value)

    def call(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        """Call one of FMPy's methods, unless an earlier error forbids it."""
        if self._worst > DISCARD:
            raise FmuFailure(self._reason() or "it has failed before")
        try:
            return getattr(self.model, method)(*arguments, **keywords)
        except fmpy.fmi1.FMICallException as error:
            raise self.failure(error.status, str(error)) from None

    def native(self, name: str) -> Any:
        """The FMU's function, without FMPy's wrapper, which costs 10 µs.

        The caller checks the status, and raises `failure` for a bad one.
        """
        return self.model.dll[f"fmi{3 if self.is_fmi3 else 2}{name}"]

    def failure(self, status: int, fallback: str) -> FmuFailure:
        self._worst = max(self._worst, status if status <= FATAL else ERROR)
        return FmuFailure(self._reason() or fallback)

    def stop(self, time: float) -> FmuStop:
        return FmuStop(time, self._reason())

    @property
    def can_go_on(self) -> bool:
        return self._worst <= DISCARD

    def restore(self, state: Any) -> None:
        """Set a saved state, which the standard allows even after an error."""
        if self._worst < FATAL:
            self._worst = OK
        self.call("setFMUState", state)

    def end_initialization(self) -> None:
        self.call("exitInitializationMode")
        self.printout.collect()
        self._is_running = True

    def _reason(self) -> str:
        """The problems that the FMU has reported in this step."""
        self.printout.collect()
        return "; ".join(dict.fromkeys(t for time, t in self._problems if time == self.time.value))

    def close(self) -> None:
        """After an error the standard allows freeing alone, and after a fatal one nothing."""
        with self.output_captured():
            if self._is_running and self.can_go_on:
                with contextlib.suppress(FmuFailure):  # every result has been read by now
                    self.call("terminate")
            self._is_running = False
            if self.model and self._worst != FATAL:
                if self.model.component:
                    self.native("FreeInstance")(ctypes.c_void_p(self.model.component))
                    self._free_thread_keys()
                self.model.freeLibrary()
        self.printout.close()
        del _instances[id(self)]

    def _free_thread_keys(self) -> None:
        """OpenModelica leaks two keys for each instance, and a process has only 1,024."""
        if os.name == "posix":
            key_type: Any = ctypes.c_ulong if sys.platform == "darwin" else ctypes.c_uint
            for name in ("mmc_thread_data_key", "fmu2_thread_data_key"):
                with contextlib.suppress(ValueError):
                    if (key := key_type.in_dll(self.model.dll, name)).value:
                        ctypes.CDLL(None).pthread_key_delete(key)
