"""An FMU's instance, loaded by FMPy: what may still be called, and what it has said."""

import contextlib
import ctypes
import functools
import os
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fmpy
import fmpy.fmi2
import fmpy.fmi3

from harness._fmu.fmi.archive import interface_of

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
MOST_WARNINGS = 10
_NAME = "coldloop"
_PROBLEMS = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")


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
_listeners: dict[int, "Instance"] = {}


def _dispatch(environment: int, name: bytes, status: int, category: bytes, text: bytes) -> None:
    listener = _listeners.get(environment)
    if not listener and name == _NAME.encode():  # not every FMU hands the environment back
        listener = next(reversed(_listeners.values()), None)
    if listener:
        text = (text or b"").replace(b"##", b"#")
        listener.hear(status, text if _proxy() else text.replace(b"%%", b"%"))
    else:
        fmpy.fmi1.printLogMessage(environment, name, status, category, text)


_LOGGER = fmpy.fmi2.fmi2CallbackLoggerTYPE(_dispatch)


def _callbacks(environment: int) -> Any:
    callbacks = fmpy.fmi2.fmi2CallbackFunctions()
    callbacks.logger = _LOGGER
    callbacks.allocateMemory = fmpy.fmi2.defaultCallbacks.allocateMemory
    callbacks.freeMemory = fmpy.fmi2.defaultCallbacks.freeMemory
    callbacks.componentEnvironment = environment
    if add_proxy := _proxy():
        add_proxy(ctypes.byref(callbacks))
    return callbacks


@functools.cache
def _proxy() -> Any:
    """None where FMPy has no binary of it; a message's arguments are then lost."""
    try:
        from fmpy.logging import addLoggerProxy
    except OSError:
        return None
    return addLoggerProxy


@contextlib.contextmanager
def native_output_muted() -> Iterator[None]:
    """OpenModelica's FMUs print their solver's settings on standard output."""
    sys.stdout.flush()
    with Path(os.devnull).open("wb") as nowhere:
        saved = os.dup(1)
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


class Instance:
    def __init__(self, description: Any, folder: Path, model_exchange: bool) -> None:
        self.is_fmi3 = description.fmiVersion[0] == "3"
        self.time = ctypes.c_double()  # at which the present step began
        self.warnings: dict[str, float] = {}  # each with the time of its first step
        self._said: deque[tuple[float, str]] = deque(maxlen=3)
        self._worst = OK
        self._is_running = False
        self.model: Any = None
        _listeners[id(self)] = self
        working_folder = Path.cwd()
        try:
            with native_output_muted():
                self._load(description, folder, model_exchange)
        except Exception as error:  # FMPy raises plain exceptions
            os.chdir(working_folder)  # FMPy does not return from the binary's folder
            self.close()
            raise FmuFailure(self._reason() or str(error)) from None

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
            self.model.instantiate(logMessage=lambda _, status, __, text: self.hear(status, text))
        else:
            self.model.instantiate(callbacks=_callbacks(id(self)))
        self.handle = ctypes.c_void_p(self.model.component)
        # Unless asked, some FMUs fail without a word.
        if categories := [c.name for c in description.logCategories if c.name in _PROBLEMS]:
            self.call("setDebugLogging", True, categories)

    def hear(self, status: int, text: bytes | None) -> None:
        message = " ".join((text or b"").decode(errors="replace").split())
        if status >= WARNING:
            self._said.append((self.time.value, message))
        if status == WARNING and len(self.warnings) < MOST_WARNINGS:
            self.warnings.setdefault(message, self.time.value)

    def call(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        """One of FMPy's methods."""
        if self._worst > DISCARD:
            raise FmuFailure(self._reason() or "it has failed before")
        try:
            return getattr(self.model, method)(*arguments, **keywords)
        except fmpy.fmi1.FMICallException as error:
            raise self.failure(error.status, str(error)) from None

    def native(self, name: str) -> Any:
        """The FMU's function, without FMPy's wrapper, which costs 10 µs. See to `failure`."""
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
        """The one call besides freeing that is allowed after an error."""
        if self._worst < FATAL:
            self._worst = OK
        self.call("setFMUState", state)

    def end_initialization(self) -> None:
        self.call("exitInitializationMode")
        self._is_running = True

    def _reason(self) -> str:
        """What it has said in this step."""
        return "; ".join(dict.fromkeys(t for time, t in self._said if time == self.time.value))

    def close(self) -> None:
        """After an error the standard allows freeing alone, and after a fatal one nothing."""
        with native_output_muted():
            if self._is_running and self.can_go_on:
                with contextlib.suppress(FmuFailure):  # every result has been read by now
                    self.call("terminate")
            if self.model and self._worst != FATAL:
                if self.model.component:
                    self.native("FreeInstance")(ctypes.c_void_p(self.model.component))
                    self._free_thread_key()
                self.model.freeLibrary()
        del _listeners[id(self)]

    def _free_thread_key(self) -> None:
        """OpenModelica takes one for each instance and keeps it, and a process has only 1,024."""
        if os.name == "posix":
            with contextlib.suppress(ValueError):
                key_type: Any = ctypes.c_ulong if sys.platform == "darwin" else ctypes.c_uint
                if (key := key_type.in_dll(self.model.dll, "mmc_thread_data_key")).value:
                    ctypes.CDLL(None).pthread_key_delete(key)
