"""When a signal was within its bounds, followed through a run one block of rows at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harness._common.units import SLACK
from harness._judge.verdict import room
from harness._log.columns import FLAGS

Rows = Mapping[str, np.ndarray]


def samples_in(rows: Rows, path: str, start: float, stop: float) -> tuple[np.ndarray, np.ndarray]:
    """The times from `start` to `stop`, and the signal there, with a column for each element."""
    time = rows["time"]
    inside = (time >= start - SLACK) & (time <= stop + SLACK)
    values = rows[path].reshape(len(time), -1)[inside]
    return time[inside], np.nan_to_num(values) if path in FLAGS else values


@dataclass(frozen=True)
class Spells:
    """When a condition was on: from its first sample, to the first without it or the very last."""

    begins: np.ndarray
    ends: np.ndarray
    is_on_at_end: bool


class Crossings:
    """The times at which a signal has left its bounds, and come back."""

    def __init__(
        self,
        path: str,
        bounds: tuple[float | None, float | None],
        window: tuple[float, float],
        *,
        nan_is_beyond: bool,
    ) -> None:
        self._path, self._bounds, self._window = path, bounds, window
        self._nan_is_beyond = nan_is_beyond
        self.first = self.last = math.nan  # the times of the samples in the window
        self._least_room = math.inf
        # For each element whether it is beyond, and lastly whether any is.
        self._beyond = np.zeros(1, bool)
        self._changes = [(np.empty(0), np.empty(0, int))]

    def add(self, rows: Rows) -> None:
        time, values = samples_in(rows, self._path, *self._window)
        if not len(time):
            return
        rooms = room(values, *self._bounds)
        beyond = ~(rooms >= 0) if self._nan_is_beyond else rooms < 0
        beyond = np.column_stack([beyond, beyond.any(axis=1)])
        before = np.broadcast_to(self._beyond, beyond[:1].shape)
        changed, columns = np.nonzero(np.diff(beyond, axis=0, prepend=before))
        self._changes.append((time[changed], columns))
        self._beyond, self.last = beyond[-1], float(time[-1])
        self.first = float(np.fmin(self.first, time[0]))
        self._least_room = float(np.fmin.reduce(rooms, axis=None, initial=self._least_room))

    @property
    def clearance(self) -> float:
        """How far it has stayed from the bounds."""
        return self._least_room if 0 < self._least_room < math.inf else 0.0

    def excursions(self) -> list[Spells]:
        """Of each element by itself."""
        return [self._spells(self._edges(column)) for column in range(len(self._beyond) - 1)]

    def any_beyond(self) -> Spells:
        return self._spells(self._edges(len(self._beyond) - 1))

    def all_within(self) -> Spells:
        edges = self._edges(len(self._beyond) - 1)
        begins_beyond = len(edges) and edges[0] == self.first
        return self._spells(edges[1:] if begins_beyond else np.insert(edges, 0, self.first))

    def _edges(self, column: int) -> np.ndarray:
        return np.concatenate([times[columns == column] for times, columns in self._changes])

    def _spells(self, edges: np.ndarray) -> Spells:
        return Spells(edges[::2], np.append(edges, self.last)[1::2], len(edges) % 2 == 1)
