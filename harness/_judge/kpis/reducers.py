"""Ways to reduce a run to a number, one block of rows at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness._common.units import SLACK


@dataclass(frozen=True)
class Facts:
    """What a file's attributes say of its run."""

    window: tuple[float, float]
    faults: list[tuple[float, float]]  # start and end of each that was injected
    scenario: Mapping[str, Any]
    faults_known: bool = True  # of a measured log, only if its map lists them
    targets: Sequence[str] = ()  # of the faults
    findings: list[dict[str, Any]] | None = None

    @property
    def suspects(self) -> list[frozenset[str]]:
        """For each fault, the names that a finding is right to give.

        A restart and a changed set-point have none: nothing is broken, so any alarm is false.
        """
        targets = self.targets or [""] * len(self.faults)
        written = self.scenario.get("faults") or [{}] * len(targets)
        return list(map(_suspects, targets, written))


def _suspects(target: str, fault: Mapping[str, Any]) -> frozenset[str]:
    if fault.get("kind") in ("set-point", "restart"):
        return frozenset()
    return frozenset([target, fault["other"]] if fault.get("kind") == "swap" else [target])


class Samples(Mapping[str, np.ndarray]):
    """Rows by path, with the time that each stands for."""

    def __init__(
        self, rows: Mapping[str, np.ndarray], previous: float | None, facts: Facts
    ) -> None:
        self._rows = rows
        self.facts = facts
        self.time = rows["time"]
        # A sample shows what the step before it has led to.
        self.dt = np.diff(self.time, prepend=self.time[0] if previous is None else previous)
        start, stop = facts.window
        self.in_window = ~self.before(start) & ~self.after(stop)
        self.window_dt = self.dt * (self.in_window & self.after(start))

    def before(self, moment: float) -> np.ndarray:
        return self.time < moment - SLACK

    def after(self, moment: float) -> np.ndarray:
        return self.time > moment + SLACK

    def __getitem__(self, path: str) -> np.ndarray:
        return self._rows[path]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


Expression = Callable[[Samples], Any]


class Reducer:
    """`value` is NaN while there is nothing to say."""

    def __init__(self, of: Expression) -> None:
        self.of = of
        self.value = math.nan

    def add(self, samples: Samples) -> None:
        raise NotImplementedError


class Sum(Reducer):
    def add(self, samples: Samples) -> None:
        self.value = float(np.nan_to_num(self.value) + np.nansum(self.of(samples)))


class Highest(Reducer):
    def add(self, samples: Samples) -> None:
        self.value = float(np.fmax.reduce(self.of(samples), initial=self.value))


class First(Reducer):
    """The first value that is not NaN."""

    def add(self, samples: Samples) -> None:
        values = self.of(samples)
        if math.isnan(self.value):
            self.value = float(values[np.argmax(~np.isnan(values))])


class Last(Reducer):
    """The value at the last sample in `where`."""

    def __init__(self, of: Expression, where: Expression = lambda samples: slice(None)) -> None:
        super().__init__(of)
        self._where = where

    def add(self, samples: Samples) -> None:
        for value in self.of(samples)[self._where(samples)][-1:]:
            self.value = float(value)


def rising(on: np.ndarray, was_on: bool) -> np.ndarray:
    """Where a flag comes on."""
    return on & ~np.concatenate([[was_on], on[:-1]])


class Onsets(Reducer):
    """How often a flag comes on, counting only the samples in `where`."""

    def __init__(self, of: Expression, where: Expression = lambda samples: True) -> None:
        super().__init__(of)
        self._where = where
        self._was_on = False

    def add(self, samples: Samples) -> None:
        self.value = float(np.nan_to_num(self.value) + np.sum(self._onsets(samples)))

    def _onsets(self, samples: Samples) -> np.ndarray:
        on = self.of(samples) > 0.5
        onsets = rising(on, self._was_on)
        self._was_on = bool(on[-1])
        return onsets & self._where(samples)


class FirstOnset(Onsets):
    """The first value of `when` at which a flag comes on. One that starts on has not come on."""

    def __init__(self, of: Expression, where: Expression, when: Expression) -> None:
        super().__init__(of, where)
        self._when = when
        self._was_on = True

    def add(self, samples: Samples) -> None:
        onsets = self._onsets(samples)
        if math.isnan(self.value) and onsets.any():
            self.value = float(self._when(samples)[onsets.argmax()])


class Settling(Reducer):
    """The longest time from a change of the `causes` to the last sample astray before the next.

    With `initial`, it is the time from the start instead.
    """

    def __init__(self, astray: Expression, causes: Expression, *, initial: bool) -> None:
        super().__init__(astray)
        self._causes, self._initial = causes, initial
        self._before: np.ndarray | None = None
        self._changed_at = 0.0

    def add(self, samples: Samples) -> None:
        causes, astray = self._causes(samples), self.of(samples)
        before = causes[:1] if self._before is None else self._before
        changes = (np.diff(causes, axis=0, prepend=before) != 0).any(axis=1)
        changed_at = np.maximum.accumulate(np.where(changes, samples.time, self._changed_at))
        self._before, self._changed_at = causes[-1:].copy(), changed_at[-1]
        waited = (astray * (samples.time - changed_at))[(changed_at == 0) == self._initial]
        self.value = float(np.fmax.reduce(waited, initial=self.value))
