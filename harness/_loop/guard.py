"""Holding a controller to the protocol."""

import math
import sys
import types
from collections.abc import Mapping
from typing import Any

from harness._log.columns import Column
from harness._loop.controller import describe, source_line
from harness._text import did_you_mean


class ControllerFailure(Exception):
    """The controller has raised an exception or broken the protocol."""


class Guarded:
    """A controller whose every answer is checked."""

    def __init__(self, instance: Any, actuators: list[str], initial: list[float]) -> None:
        self._instance = instance
        self._commands = dict(zip(actuators, initial, strict=True))
        self._count = len(actuators)
        self._logged: list[str] = []

    def observe(self, time: float, measured: Mapping[str, float]) -> Any:
        """The controller's answer, whatever it is."""
        try:
            return self._instance.step(time, measured)
        except (Exception, SystemExit) as error:
            raise ControllerFailure(f"the controller raised {describe(error)}") from None

    def step(self, time: float, measured: Mapping[str, float]) -> list[float]:
        """A command for every actuator."""
        answer = self.observe(time, measured)
        try:
            self._commands.update(answer)
            commands = list(self._commands.values())
            if len(commands) == self._count and math.isfinite(math.fsum(commands)):
                return commands
        except (TypeError, ValueError, OverflowError):
            pass
        raise ControllerFailure(self._fault_in(answer) + self._return_line(time, measured))

    def columns(self) -> list[Column]:
        """Fixes the diagnosis signals that are logged as those that there are now."""
        self._logged = list(getattr(self._instance, "diagnosis", None) or ())
        signals = getattr(self._instance, "signals", {})
        for name in self._logged:
            if not isinstance(name, str) or not name.isidentifier():
                raise ControllerFailure(
                    f"the controller's diagnosis has the key {name!r}: use a plain name"
                )
        return [
            Column(f"diagnosis/{name}", *signals.get(name, ("1", name))) for name in self._logged
        ]

    def diagnosis(self) -> list[float]:
        if not self._logged:
            return []
        try:
            return list(map(float, map(self._instance.diagnosis.__getitem__, self._logged)))
        except (KeyError, TypeError, ValueError) as error:
            raise ControllerFailure(
                f"the controller's diagnosis must keep its keys and hold numbers ({error!r})"
            ) from None

    def _fault_in(self, answer: Any) -> str:
        if not isinstance(answer, Mapping):
            return f"the controller returned {type(answer).__name__}, not a dict of commands"
        actuators = list(self._commands)[: self._count]
        for name, value in answer.items():
            if name not in actuators:
                return f"the controller commanded {name!r}, which is no actuator.{did_you_mean(name, actuators)}"
            if not hasattr(value, "__float__") or not math.isfinite(value):
                return f"the controller's command {name!r} is {'NaN' if value != value else repr(value)}"
        return "the controller's commands are out of all range"

    def _return_line(self, time: float, measured: Mapping[str, float]) -> str:
        """The run is over, so ask once more and watch where the answer comes from."""
        returns = []

        def watch(frame: types.FrameType, event: str, value: Any) -> None:
            if event == "return":
                returns.append((frame.f_code.co_filename, frame.f_lineno))

        previous = sys.getprofile()
        sys.setprofile(watch)
        try:
            self._instance.step(time, measured)
        except Exception:
            pass
        finally:
            sys.setprofile(previous)
        return source_line(*returns[-1]) if returns else ""
