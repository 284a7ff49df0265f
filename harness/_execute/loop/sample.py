"""The latest value of every signal, which triggers and faults can look up by name."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from harness._log.columns import Column, Layout, full_path

GROUPS = ("true", "measured", "command", "faults", "diagnosis")  # in the order of a row


def picker(places: Sequence[int]) -> Callable[[Sequence[float]], Sequence[float]]:
    """A function that takes the values at these places, in a fifth of a loop's time."""
    if len(places) > 1:
        return operator.itemgetter(*places)
    return lambda values: [values[place] for place in places]


class Sample:
    """Each group is a list of its signals' values, which the loop replaces as it comes to them."""

    def __init__(self) -> None:
        self.time = 0.0
        self.true: list[float] = []
        self.measured: list[float] = []
        self.command: list[float] = []
        self.faults: Sequence[float] = []
        self.diagnosis: list[float] = []
        self._places: dict[str, tuple[str, int | slice]] = {}

    def lay_out(self, columns: list[Column]) -> None:
        for group in GROUPS:
            own = Layout([column for column in columns if column.path.startswith(f"{group}/")])
            self._places |= {path: (group, place) for path, place in own.positions.items()}

    def row(self) -> tuple[float, ...]:
        return self.time, *self.true, *self.measured, *self.command, *self.faults, *self.diagnosis

    def __getitem__(self, name: str) -> Any:
        """A number, or a list for an array. A signal that has no value yet is NaN."""
        if name not in self._places:
            if name == "time":
                return self.time
            if name.lstrip("/").startswith("diagnosis/"):
                return self[name[1:]] if name[0] == "/" else math.nan
            self._places[name] = self._places[full_path(name, self._places)]
        group, place = self._places[name]
        try:
            return getattr(self, group)[place]
        except IndexError:
            return math.nan
