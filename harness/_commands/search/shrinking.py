"""Making a failing case plain: fewer faults, smaller, shorter.

Taking a fault away breaks "the alarm comes within 60 s" for no good reason. So a change is kept only
if a control, a case that held, still holds after the same change.
"""

import bisect
import contextlib
import copy
import functools
import math
from collections.abc import Callable

import numpy as np

from harness._commands.scenario_files import Document
from harness._commands.search.cases import Cases
from harness._commands.search.space import Axis, Choices, Range, Space, with_unit
from harness._commands.search.trials import Claim, Trials
from harness._common.errors import InputError
from harness._common.units import number_and_unit, quantity
from harness._judge.verdict import Verdict
from harness._read.scenario.model import Scenario

Edit = Callable[[Document], None]

# The keys that say how severe a fault is, and the value at which it is none.
_HEALTHY = dict.fromkeys(("size", "rate", "weight", "loss", "severity", "probability"), 0.0)
_HEALTHY |= {"time_constant": 0.0, "factor": 1.0}
_STEPS = 31  # between a value and its goal, which takes five runs
_DEPTH = 0.1  # of the failure that was found stays, so that it does not hang on a rounding


class _OutOfRuns(Exception):
    pass


class Shrinker:
    """Its documents have the one expectation that is broken."""

    def __init__(
        self,
        trials: Trials,
        cases: Cases,
        space: Space,
        controller: str,
        failing: tuple[Document, Verdict],
        holding: Document | None,
    ) -> None:
        self._trials, self._cases, self._space = trials, cases, space
        self._claim = Claim(controller, 0)
        self.document, self.verdict = failing
        self._shallowest = _DEPTH * (self.verdict.margin or 0)
        self._control = holding
        # If it holds without its faults, they are the cause, and that is the best of controls.
        self._faults_harm = False
        self._numbers = list(range(len(self._faults)))  # that the campaign knows the faults by

    def shrink(self) -> bool:
        """Whether it got to its end within the budget."""
        with contextlib.suppress(_OutOfRuns):
            if self._faults:
                without = self._verdict_on(self.document, with_faults=False)
                self._faults_harm = bool(without and without.passed)
            self._drop_faults()
            for index in range(len(self._faults) * self._faults_harm):
                self._weaken(index)
            self._shorten_run()
            for index in range(len(self._faults) * self._faults_harm):
                self._shorten_fault(index)
            return True
        return False

    @property
    def _faults(self) -> list[Document]:
        return list(self.document.get("faults", []))

    @property
    def _scenario(self) -> Scenario:
        return self._cases.of(self.document).scenario

    def _drop_faults(self) -> None:
        count = len(self._faults)
        if not self._faults_harm and count and self._keeps(lambda d: d.update(faults=[])):
            self._numbers.clear()
            return
        if not self._faults_harm and len((self._control or {}).get("faults", [])) != count:
            return
        for index in reversed(range(count)):
            if len(self._faults) > 1 and self._keeps(functools.partial(_drop, index)):
                del self._numbers[index]

    def _weaken(self, index: int) -> None:
        fault = self._scenario.faults[index]
        for key in (key for key in _HEALTHY if hasattr(fault, key)):
            number, unit = number_and_unit(self._faults[index].get(key, getattr(fault, key)))
            goal = _HEALTHY[key] and _HEALTHY[key] / quantity(with_unit(1, unit), "1")
            axis = self._space.axis_of("faults", self._numbers[index], key)
            values = _between(goal, number, axis, lambda value: number_and_unit(value)[0])
            self._take_first(
                [functools.partial(_put, index, key, with_unit(value, unit)) for value in values]
            )

    def _shorten_run(self) -> None:
        scenario, verdict, expected = self._scenario, self.verdict, self._scenario.expect[0]
        axis = self._space.axis_of("duration")
        first_fault = min((fault.start for fault in scenario.faults), default=0.0)
        failed_at = verdict.failed_at
        if verdict.failure == "no value":  # of a delay: the deadline has to pass
            if not expected.kpi or expected.against or verdict.unit != "s" or expected.max is None:
                return
            failed_at = first_fault + expected.max

        def cut(end: float) -> Edit:
            late = [i for i, fault in enumerate(scenario.faults) if fault.start >= end]
            return functools.partial(_cut, end, late)

        if verdict.failure in ("late", "long", "no value"):
            end = (failed_at or 0) * 1.05 + 10 * scenario.step
            for value in _between(min(end, scenario.duration), scenario.duration, axis, _seconds)[
                :1
            ]:
                self._keeps(cut(value), is_sound=True, any_depth=True)
        else:
            # Cutting a fault off the control could only be tried if the two had the same.
            earliest = max((f.start for f in scenario.faults), default=0.0)
            is_free = self._faults_harm or failed_at is not None
            goal = max(first_fault if is_free else earliest, expected.start)
            ends = [end for end in _between(goal, scenario.duration, axis, _seconds) if end > goal]
            self._take_first([cut(end) for end in ends], is_sound=failed_at is not None)
        ended = self._scenario.duration
        kept = zip(self._numbers, scenario.faults, strict=True)
        self._numbers = [number for number, fault in kept if fault.start < ended]

    def _shorten_fault(self, index: int) -> None:
        scenario = self._scenario
        fault = scenario.faults[index]
        # A stop just before the run's end would say nothing.
        end = min(fault.end, fault.start + 0.75 * (scenario.duration - fault.start))
        axis = self._space.axis_of("faults", self._numbers[index], "stop")
        stops = _between(fault.start, end, axis, _seconds)
        self._take_first([functools.partial(_put, index, "stop", with_unit(s, "s")) for s in stops])

    def _take_first(self, edits: list[Edit], is_sound: bool = False) -> None:
        """By bisection. Each is tried on top of a milder one, which it overwrites."""
        start = self.document, self._control

        def works(edit: Edit) -> bool:
            best = self.document, self._control
            self.document, self._control = start
            kept = False
            try:
                return (kept := self._keeps(edit, is_sound=is_sound))
            finally:
                if not kept:
                    self.document, self._control = best

        bisect.bisect_left(edits, True, key=works)

    def _keeps(self, edit: Edit, *, is_sound: bool = False, any_depth: bool = False) -> bool:
        """Makes the edit if the case then fails as before. One that `is_sound` needs no control."""
        if not (is_sound or self._faults_harm or self._control):
            return False
        document, control = _edited(self.document, edit), self._control
        verdict = self._verdict_on(document)
        if not verdict or verdict.failure != self.verdict.failure:
            return False
        if not any_depth and (verdict.margin or 0) > max(
            self._shallowest, self.verdict.margin or 0
        ):
            return False
        if not is_sound:
            control = document if self._faults_harm else _edited(control or {}, edit)
            held = self._verdict_on(control, with_faults=not self._faults_harm)
            if not (held and held.passed):
                return False
        self.document, self.verdict, self._control = document, verdict, control
        return True

    def _verdict_on(self, document: Document, with_faults: bool = True) -> Verdict | None:
        """None if it is no valid scenario, or its run fails."""
        try:
            case = self._cases.of(document)
        except InputError:
            return None
        for trial in self._trials.of([case], self._claim.controller, with_faults=with_faults):
            return None if trial.errors else trial.verdicts.get(self._claim)
        raise _OutOfRuns


def _edited(document: Document, edit: Edit) -> Document:
    edited = copy.deepcopy(document)
    edit(edited)
    return {key: value for key, value in edited.items() if value != []}


def _put(index: int, key: str, value: object, document: Document) -> None:
    document["faults"][index][key] = value


def _drop(index: int, document: Document) -> None:
    del document["faults"][index]
    after = document["expect"][0].get("after")
    if isinstance(after, dict) and isinstance(number := after.get("fault"), int):
        # Without the fault that it speaks of, it is to be refused.
        after["fault"] = -1 if number == index else number - (number > index)


def _cut(end: float, late_faults: list[int], document: Document) -> None:
    document["duration"] = with_unit(end, "s")
    for index in reversed(late_faults):
        _drop(index, document)
    document["excitation"] = [
        each for each in document.get("excitation", []) if _seconds(each.get("start", 0)) < end
    ]


def _seconds(value: object) -> float:
    return quantity(value, "s")


def _between(
    goal: float, present: float, axis: Axis | None, number: Callable[[object], float]
) -> list[float]:
    """Round values from the goal up to the present one, but only such as the campaign allows."""
    if isinstance(axis, Choices):
        values = [number(value) for value in axis.values]
    else:
        step = abs(present - goal) / _STEPS
        digits = -math.floor(math.log10(step or 1))
        values = [round(value, digits) for value in np.linspace(goal, present, _STEPS + 1).tolist()]
        if isinstance(axis, Range):
            low, high = number(axis.at(0)), number(axis.at(1))
            values = [min(max(value, low), high) for value in values]
    nearer = {v for v in values if min(goal, present) <= v <= max(goal, present) and v != present}
    return sorted(nearer, key=lambda value: abs(value - goal))
