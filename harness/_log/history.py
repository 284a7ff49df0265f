"""The rows of a run that may go back to a saved state, and on from there another way."""

import array
import math
import weakref
from collections.abc import Iterator
from typing import Any

from harness._log.columns import Column
from harness._log.recorder import Recorder
from harness._log.writer import CHUNK


class Row:
    __slots__ = ("before", "number", "values")

    def __init__(self, before: "Row | None", values: Any) -> None:
        self.before, self.values = before, values
        self.number: int = before.number + 1 if before else 0


class Mark:
    """A place to come back to. While one exists, the rows after it stay out of the log."""

    def __init__(self, row: Row) -> None:
        self.row = row


class History:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._head = self._logged = Row(None, ())
        self._marks: weakref.WeakSet[Mark] = weakref.WeakSet()

    def extend(self, columns: list[Column]) -> None:
        self._recorder.extend(columns)

    def record(self, row: tuple[float, ...]) -> None:
        self._head = Row(self._head, array.array("d", row))
        self._recorder.check(self._head.values)
        if not self._marks:
            self.settle()
        elif self._head.number % CHUNK == 0:
            self._log_up_to(self._last_in_common())

    def mark(self) -> Mark:
        self._marks.add(mark := Mark(self._head))
        return mark

    def go_back(self, mark: Mark) -> None:
        self._head = mark.row

    def settle(self) -> None:
        """Log the way to the present."""
        self._log_up_to(self._head)

    def _last_in_common(self) -> Row:
        rows = {self._head, *(mark.row for mark in self._marks)}
        while len(rows) > 1 and self._logged not in rows:
            rows.remove(latest := max(rows, key=lambda row: row.number))
            rows.add(latest.before or self._logged)
        return self._logged if self._logged in rows else rows.pop()

    def _unlogged(self, row: Row | None) -> Iterator[Row]:
        while row and row is not self._logged:
            yield row
            row = row.before

    def _log_up_to(self, last: Row) -> None:
        for row in reversed(list(self._unlogged(last))):
            self._logged, row.before = row, None
            lacking = self._recorder.layout.width - len(row.values)
            self._recorder.record((*row.values, *[math.nan] * lacking))
