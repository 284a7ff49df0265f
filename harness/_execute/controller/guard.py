"""Holding a controller to the protocol."""

import math
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from harness._common.text import did_you_mean
from harness._common.tracebacks import describe, source_line
from harness._execute.controller.findings import FindingsRecord
from harness._fmu.fmi.instance import FmuFailure
from harness._log.columns import Column

MOST_SIGNALS = 1000
_FLOATS = {float}
_PLAIN = {float, int, bool}


class ControllerFailure(Exception):
    """The controller has raised an exception or broken the protocol."""


def _number(value: Any) -> float:
    """Raises TypeError for anything but a number, or an array that holds one."""
    if getattr(value, "shape", ()) and getattr(value, "size", 0) == 1:
        value = value.item()
    if isinstance(value, str | bytes | complex):
        raise TypeError(f"{value!r} is not a number")
    return float(value)


def _problem(error: Exception) -> str:
    return str(error) if type(error) is ValueError else f"raised {describe(error)}"


class Guarded:
    """A controller whose every answer is checked. Commands to what the plant `lacks` are dropped."""

    def __init__(
        self, instance: Any, actuators: list[str], initial: list[float], lacks: Sequence[str] = ()
    ) -> None:
        self.instance, self._lacks = instance, lacks
        self.held = dict(zip(actuators, initial, strict=True)) | dict.fromkeys(lacks, 0.0)
        self._initial = dict(self.held)
        self._count, self._known = len(actuators), len(self.held)
        self.answer: Mapping[str, Any] = {}
        self._logged: list[str] = []
        self._findings = FindingsRecord(instance)
        self.has_momentary = hasattr(instance, "momentary_commands")

    def replace(self, instance: Any, time: float) -> None:
        """Goes on with a controller that has started afresh. What the last one has found is kept."""
        try:
            self._findings.replace(instance, time)
        except Exception as error:
            raise ControllerFailure(f"a check of the controller {_problem(error)}") from None
        self.instance = instance

    def forget_commands(self) -> None:
        """Until it commands an actuator again, that one is where it was at the run's start."""
        self.held = dict(self._initial)

    def observe(self, time: float, measured: Mapping[str, float]) -> Any:
        """The controller's answer, whatever it is."""
        try:
            answer = self.instance.step(time, measured)
        except FmuFailure as error:
            raise ControllerFailure(f"the controller's FMU failed: {error}") from None
        except (ControllerFailure, KeyboardInterrupt):
            raise
        except BaseException as error:
            raise ControllerFailure(f"the controller raised {describe(error)}") from None
        try:
            self._findings.update(time)
        except Exception as error:
            raise ControllerFailure(f"a finding of the controller {_problem(error)}") from None
        return answer

    def findings_and_checks(self, time: float = 0.0, *, strict: bool = True) -> dict[str, str]:
        """The log's attributes `findings` and `checks`. Unless `strict`, none if one is malformed."""
        try:
            return self._findings.attributes(time)
        except Exception as error:
            if not strict:
                return {}
            problem = f"a finding or a check of the controller {_problem(error)}"
            raise ControllerFailure(problem) from None

    def step(self, time: float, measured: Mapping[str, float]) -> list[float]:
        """A command for every actuator."""
        answer = self.answer = self.observe(time, measured)
        try:
            self.held.update(answer)
            commands = list(self.held.values())[: self._count]
            if not _FLOATS.issuperset(map(type, commands)):
                commands = list(map(_number, commands))
            if len(self.held) == self._known and math.isfinite(sum(commands)):
                return commands
        except (TypeError, ValueError, OverflowError):
            pass
        raise ControllerFailure(self._fault_in(answer) + self._return_line(time, measured))

    def with_momentary(self, commands: Sequence[float]) -> Sequence[float]:
        """These commands, with those that the controller gives for this step alone."""
        if not (momentary := self.instance.momentary_commands):
            return commands
        try:
            merged = dict(zip(self.held, commands, strict=False)) | momentary
            numbers = list(map(_number, merged.values()))
            if len(numbers) == self._count and math.isfinite(sum(numbers)):
                return numbers
        except (TypeError, ValueError, OverflowError):
            pass
        raise ControllerFailure(f"in momentary_commands, {self._fault_in(momentary)}")

    def try_out(self, time: float) -> None:
        """Raises ControllerFailure for a wrong answer, and keeps the commands as they were."""
        held = dict(self.held)
        try:
            self.step(time, {})
        finally:
            self.held = held

    def _new_columns(self) -> list[Column]:
        """The diagnosis signals that have appeared since the last call; they are logged from now."""
        present = getattr(self.instance, "diagnosis", None) or ()
        signals = getattr(self.instance, "signals", {})
        new = [name for name in present if name not in self._logged]
        for name in new:
            if not isinstance(name, str) or not name.isidentifier():
                raise ControllerFailure(
                    f"the controller's diagnosis has the key {name!r}: use a plain name"
                )
        self._logged += new
        if len(self._logged) > MOST_SIGNALS:
            raise ControllerFailure(f"the controller's diagnosis has over {MOST_SIGNALS} keys")
        return [Column(f"diagnosis/{name}", *signals.get(name, ("1", name))) for name in new]

    def diagnosis(self, extend: Callable[[list[Column]], None]) -> list[float]:
        """The signals in the order of their appearance, after telling `extend` of new ones."""
        present = getattr(self.instance, "diagnosis", None) or {}
        try:
            if len(present) == len(self._logged):
                values = list(map(present.get, self._logged))
                if _PLAIN.issuperset(map(type, values)):
                    return values  # type: ignore[return-value]
            if new := self._new_columns():
                extend(new)
            values = list(map(present.get, self._logged))
            return [math.nan if value is None else _number(value) for value in values]
        except (AttributeError, TypeError, ValueError) as error:
            raise ControllerFailure(
                f"the controller's diagnosis must be a dict of numbers ({error})"
            ) from None

    def _fault_in(self, answer: Any) -> str:
        if not isinstance(answer, Mapping):
            return f"the controller returned {type(answer).__name__}, not a dict of commands"
        actuators = list(self.held)[: self._count]
        for name, value in answer.items():
            if name in self._lacks:
                continue
            if name not in actuators:
                return f"the controller commanded {name!r}, which is no actuator.{did_you_mean(name, actuators)}"
            try:
                if not math.isfinite(number := _number(value)):
                    return (
                        f"the controller's command {name!r} is {str(number).replace('nan', 'NaN')}"
                    )
            except (TypeError, ValueError, OverflowError):
                return f"the controller's command {name!r} is {value!r}, not one number"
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
            self.instance.step(time, measured)
        except Exception:
            pass
        finally:
            sys.setprofile(previous)
        return source_line(*returns[-1]) if returns else ""
