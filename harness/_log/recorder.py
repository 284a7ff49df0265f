"""Collecting the loop's rows, checking them, and handing them on."""

import struct
import time as clock
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from harness._common.units import shown
from harness._log.columns import TIME, Column, Layout
from harness._log.spool import Spool
from harness._log.writer import CHUNK, COMMIT_INTERVAL, signals_deferred


class OutOfRange(Exception):
    """The plant has left the range in which its model holds."""

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message)
        self.time = time


class Sink(Protocol):
    """Where rows go. Each begins with the time, and `extend` adds columns at its end."""

    def extend(self, columns: list[Column]) -> None: ...

    def append(self, rows: np.ndarray) -> None: ...


class Thinned:
    """Passes one row in `every` on to another sink."""

    def __init__(self, sink: Sink, every: int) -> None:
        self._sink, self._every, self._count = sink, every, 0
        self.extend = sink.extend

    def append(self, rows: np.ndarray) -> None:
        first, self._count = -self._count % self._every, self._count + len(rows)
        self._sink.append(rows[first :: self._every])


class Recorder:
    """Rows wait in a buffer. In a `spool`, another process can follow and rescue them."""

    def __init__(
        self,
        ranges: Mapping[str, tuple[float, float]],
        spool: Spool | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.sinks: list[Any] = []
        self._ranges, self._spool, self._progress = ranges, spool, progress
        self._steps = self._flushed = 0
        self._lay_out([TIME])

    def extend(self, columns: list[Column]) -> None:
        """Add columns at the end of each row from now on. In the rows so far, they are NaN."""
        self.flush()
        with signals_deferred():
            for sink in self.sinks:
                sink.extend(columns)
            self._lay_out([*self.layout.columns, *columns])
            if self._spool:
                self._spool.widen(self.layout.width)

    def record(self, row: tuple[float, ...]) -> None:
        packed = self._row.pack(*row)
        start = (self._steps - self._flushed) * len(packed)
        self._buffer[start : start + len(packed)] = packed
        if self._spool:
            self._spool.add(self._steps, packed)
        self._steps += 1
        if self._steps % CHUNK == 0 or clock.monotonic() > self._flush_due:
            self.flush()

    def record_block(self, rows: np.ndarray) -> None:
        """As `record` on each row."""
        self.flush()
        self._pass_on(rows)
        if self._spool:
            for step, row in enumerate(rows, self._steps - len(rows)):
                self._spool.add(step, row.tobytes())

    def check(self, values: Any) -> None:
        """Raises OutOfRange now, for a row that is to be recorded later."""
        row = np.asarray(values)
        wrong = self._checked & ~((row >= self._low) & (row <= self._high))
        if wrong.any():
            raise self._out_of_range(row, int(wrong.argmax()))

    def flush(self) -> None:
        """Raises OutOfRange at the first row that is, after passing on the rows up to it."""
        if count := self._steps - self._flushed:
            values = np.frombuffer(self._buffer, float, count * self.layout.width)
            self._pass_on(values.reshape(count, -1))

    def _pass_on(self, rows: np.ndarray) -> None:
        wrong = self._checked & ~((rows >= self._low) & (rows <= self._high))
        with signals_deferred():
            self._flushed = self._steps = self._flushed + len(rows)
            if wrong.any():
                rows = rows[: wrong.any(axis=1).argmax() + 1]
            for sink in self.sinks:
                sink.append(rows)
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL
        if wrong.any():
            raise self._out_of_range(rows[-1], int(wrong[len(rows) - 1].argmax()))
        if self._progress:
            self._progress(self._steps)

    def _lay_out(self, columns: list[Column]) -> None:
        self.layout = layout = Layout(columns)
        self._row = struct.Struct(f"{layout.width}d")
        self._buffer = memoryview(bytearray(CHUNK * self._row.size))
        self._low, self._high = np.full((2, layout.width), [[-np.inf], [np.inf]])
        self._checked = np.zeros(layout.width, bool)
        for path, position in layout.positions.items():
            self._checked[position] = path.startswith("true/")
            self._low[position], self._high[position] = self._ranges.get(path, (-1e100, 1e100))
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL

    def _out_of_range(self, row: np.ndarray, index: int) -> OutOfRange:
        owners = [column for column in self.layout.columns for _ in range(column.width or 1)]
        path, unit = owners[index][:2]
        found = f"{path} is {'NaN' if np.isnan(row[index]) else shown(row[index], unit)}"
        if path in self._ranges:
            low, high = (shown(limit, unit) for limit in self._ranges[path])
            found += f", outside the model's valid range of {low} to {high}"
        return OutOfRange(found, row[0])
