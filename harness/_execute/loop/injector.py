"""The fault injector: when each fault acts, and what it does to a sensor or an actuator."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._common.tracebacks import describe
from harness._common.units import SLACK
from harness._execute.loop.randomness import stream
from harness._execute.loop.sample import Sample
from harness._log.columns import Column
from harness._read.scenario.context import unit_of
from harness._read.scenario.fault_functions import SignalFault
from harness._read.scenario.faults import Condition, Fault
from harness._read.scenario.model import Scenario
from harness._read.scenario.moment import Moment


class PluginFailure(Exception):
    """A plug-in has raised an exception, or returned no number."""


def _holds(condition: Condition | None, sample: Sample) -> bool:
    if condition is None:
        return True
    value = sample[condition.signal]
    high = math.inf if condition.above is None else condition.above
    low = -math.inf if condition.below is None else condition.below
    return any(
        each > high or each < low for each in (value if isinstance(value, list) else [value])
    )


class Trigger:
    """Follows one fault's `when` and `while`."""

    def __init__(self, fault: Fault) -> None:
        self._fault, self._is_armed = fault, False
        self.onset = self._paused_at = math.inf

    @property
    def span(self) -> tuple[float, float]:
        """From its onset until it has last acted, or is due to stop."""
        return self.onset, min(self._end, self._paused_at)

    @property
    def _end(self) -> float:
        return min(self._fault.end, self.onset + (self._fault.lasts or math.inf))

    def strength(self, sample: Sample) -> float:
        fault, time = self._fault, sample.time
        if not fault.start - SLACK <= time < self._end - SLACK:
            return 0.0
        self._is_armed = self._is_armed or _holds(fault.when, sample)
        if not (self._is_armed and _holds(fault.while_, sample)):
            self._paused_at = min(self._paused_at, time)
            return 0.0
        self.onset, self._paused_at = min(self.onset, time), math.inf
        return float(fault.strength(time, (self.onset, self._end)))


class Effect:
    """One fault of a sensor or an actuator, with its memory. It is given the value at every step."""

    def __init__(
        self,
        fault: SignalFault,
        number: int,
        behaviour: tuple[Callable[..., float], dict[str, Any]],
        now: Moment,
        trigger: Trigger | None,
    ) -> None:
        self.target, self._number = now.target, number
        self._kind, self._start, self._is_blended = fault.kind, fault.start, fault.is_blended
        self._must_be_finite = fault.acts_on == "actuator"
        self._now, self._trigger = now, trigger
        self._function, self._keys = behaviour

    def __call__(self, value: float, true: float, sample: Sample, ambient: float) -> float:
        now, strength = self._now, sample.faults[self._number]
        now.is_onset, now.strength = not now.strength, strength
        if not strength or math.isnan(now.before):
            now.before = value
        if not strength or math.isnan(now.true_before):
            now.true_before = true
        if not strength:
            return value
        now.time, now.true, now.ambient, now._signals = sample.time, true, ambient, sample
        now.elapsed = sample.time - (self._trigger.onset if self._trigger else self._start)
        try:
            faulty = self._function(value, now, **self._keys)
        except (Exception, SystemExit) as error:
            raise PluginFailure(f"the fault {self._kind!r} raised {describe(error)}") from None
        if type(faulty) is not float or self._must_be_finite:
            faulty = self._as_number(faulty)
        return value + strength * (faulty - value) if strength < 1 and self._is_blended else faulty

    def _as_number(self, faulty: Any) -> float:
        with contextlib.suppress(TypeError):  # which math raises for anything but one number
            if math.isfinite(faulty) or not self._must_be_finite:
                return float(faulty)
        raise PluginFailure(f"the fault {self._kind!r} returned {faulty!r}, not the faulty value")


class Injector:
    def __init__(self, scenario: Scenario) -> None:
        self.faults: list[Fault] = scenario.faults if scenario.with_faults else []
        self._names = _numbered([f"{fault.target}_{fault.kind}" for fault in self.faults])
        self.triggers = {i: Trigger(f) for i, f in enumerate(self.faults) if f.has_trigger}
        self._effects = [
            (fault.acts_on, effect)
            for number, fault in enumerate(self.faults)
            if isinstance(fault, SignalFault)
            for effect in self._effects_of(scenario, fault, number)
        ]
        paths = [column.path for column in self.columns()]
        for condition in (c for fault in self.faults for c in (fault.when, fault.while_) if c):
            if condition.signal.startswith("faults/") and condition.signal not in paths:
                raise InputError(f"{scenario.file}: {not_among('signal', condition.signal, paths)}")

    def columns(self) -> list[Column]:
        return [
            Column(f"faults/{name}", "1", f"Strength of the {fault.kind} fault on {fault.target}")
            for name, fault in zip(self._names, self.faults, strict=True)
        ]

    def effects(self, acts_on: str, targets: Sequence[str]) -> list[tuple[int, Effect]]:
        """Of the faults on sensors, or on actuators, each with the place of its target."""
        return [(targets.index(e.target), e) for side, e in self._effects if side == acts_on]

    def strengths(self, scheduled: Sequence[float], sample: Sample) -> list[float]:
        """Of every fault: as scheduled, or as its trigger decides."""
        strengths = list(scheduled)
        for number, trigger in self.triggers.items():
            strengths[number] = trigger.strength(sample)
        return strengths

    def spans(self) -> list[tuple[float, float]]:
        """When each fault began and stopped. Infinity stands for never."""
        return [
            self.triggers[number].span if number in self.triggers else (fault.start, fault.end)
            for number, fault in enumerate(self.faults)
        ]

    def _effects_of(self, scenario: Scenario, fault: SignalFault, number: int) -> list[Effect]:
        """One for each signal that it acts on. They share the fault's memory."""
        try:
            behaviour = fault.new_function()
        except Exception as error:
            raise InputError(f"the fault {fault.kind!r} raised {describe(error)}") from None
        random = stream(scenario.seed, f"fault {self._names[number]}")
        unit, trigger = (
            unit_of(scenario.plant_model, fault.target) or "1",
            self.triggers.get(number),
        )
        return [
            Effect(fault, number, behaviour, Moment(scenario.step, target, unit, random), trigger)
            for target in fault.affected
        ]


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return unique
