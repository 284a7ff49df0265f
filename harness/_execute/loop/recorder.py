"""Collecting the loop's rows, checking them, and handing them to the log."""

import struct
import time as clock
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from harness._common.units import shown
from harness._judge.kpis.tally import Tally
from harness._log.columns import Column, Layout, Rows
from harness._log.spool import Spool, rescue, steps_done
from harness._log.writer import CHUNK, COMMIT_INTERVAL, signals_deferred

__all__ = ["BLOCK", "OutOfRange", "Recorder", "rescue", "steps_done"]

BLOCK = CHUNK


class OutOfRange(Exception):
    """The plant has left the range in which its model holds."""

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message)
        self.time = time


class Keeper(Protocol):
    """Where the rows go: a `LogWriter`, or something in memory."""

    def define(self, columns: list[Column]) -> None: ...

    def extend(self, columns: list[Column]) -> None: ...

    def append(self, rows: np.ndarray) -> None: ...


class Recorder:
    """Rows wait in a buffer. In a `spool` file, another process can follow and rescue them."""

    def __init__(
        self,
        log: Keeper,
        ranges: Mapping[str, tuple[float, float]],
        every: int,
        tally: Tally | None,
        spool: Path | None,
        progress: Callable[[int], None] | None,
    ) -> None:
        self._log, self._ranges, self._every, self._tally = log, ranges, every, tally
        self._spool = Spool(spool, every) if spool else None
        self._progress = progress
        self._steps = self._flushed = 0
        self._untallied: list[np.ndarray] = []

    def start(self, columns: list[Column]) -> None:
        self._log.define(columns)
        self._lay_out(columns)

    def extend(self, columns: list[Column]) -> None:
        """Add columns at the end of each row from now on. In the rows so far, they are NaN."""
        self.flush()
        with signals_deferred():
            self._log.extend(columns)
            self._lay_out([*self._layout.columns, *columns])

    def record(self, row: tuple[float, ...]) -> None:
        packed = self._row.pack(*row)
        start = (self._steps - self._flushed) * len(packed)
        self._buffer[start : start + len(packed)] = packed
        if self._spool:
            self._spool.add(self._steps, packed)
        self._steps += 1
        if self._steps % BLOCK == 0:
            self.flush()
        elif clock.monotonic() > self._flush_due:
            self._commit()

    def record_block(self, rows: np.ndarray) -> None:
        """As `record` on each, for at most BLOCK rows from the beginning of a block."""
        packed, size = rows.astype("<f8").tobytes(), self._row.size
        self._buffer[: len(packed)] = packed
        if self._spool:
            for i in range(-self._steps % self._every, len(rows), self._every):
                self._spool.add(self._steps + i, packed[i * size : (i + 1) * size])
        self._steps += len(rows)
        if self._steps % BLOCK == 0:
            self.flush()

    def check(self, values: Any) -> None:
        """Raises OutOfRange now, for a row that is to be recorded later."""
        row = np.asarray(values)
        wrong = self._checked & ~((row >= self._low) & (row <= self._high))
        if wrong.any():
            raise self._out_of_range(row, int(wrong.argmax()))

    def flush(self) -> None:
        """Raises OutOfRange at the first row that is, after logging up to it."""
        try:
            self._commit()
        finally:
            # Only here, so that how the KPIs' sums are rounded does not depend on the wall clock.
            with signals_deferred():
                if self._tally and self._untallied:
                    self._tally.add(Rows(self._layout, np.concatenate(self._untallied)))
                    self._untallied.clear()

    def _commit(self) -> None:
        if self._steps == self._flushed:
            return
        first, width = self._flushed, self._layout.width
        rows = np.frombuffer(self._buffer, "<f8", (self._steps - first) * width).reshape(-1, width)
        wrong = self._checked & ~((rows >= self._low) & (rows <= self._high))
        if wrong.any():
            rows = rows[: wrong.any(axis=1).argmax() + 1]
        with signals_deferred():
            self._flushed = self._steps
            if self._tally:
                self._untallied.append(rows.copy())
            self._log.append(rows[-first % self._every :: self._every])
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL
        if wrong.any():
            raise self._out_of_range(rows[-1], int(wrong[len(rows) - 1].argmax()))
        if self._progress:
            self._progress(self._steps)

    def _lay_out(self, columns: list[Column]) -> None:
        """For rows of these columns; every row so far is in the file."""
        self._layout = layout = Layout(columns)
        self._row = struct.Struct(f"<{layout.width}d")
        self._buffer = memoryview(bytearray(BLOCK * self._row.size))
        if self._spool:
            self._spool.widen(layout.width)
        self._low, self._high = np.full((2, layout.width), [[-np.inf], [np.inf]])
        self._checked = np.zeros(layout.width, bool)
        for path, position in layout.positions.items():
            self._checked[position] = path.startswith("true/")
            self._low[position], self._high[position] = self._ranges.get(path, (-1e100, 1e100))
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL

    def _out_of_range(self, row: np.ndarray, index: int) -> OutOfRange:
        owners = [column for column in self._layout.columns for _ in range(column.width or 1)]
        path, unit = owners[index][:2]
        found = f"{path} is {'NaN' if np.isnan(row[index]) else shown(row[index], unit)}"
        if path in self._ranges:
            low, high = (shown(limit, unit) for limit in self._ranges[path])
            found += f", outside the model's valid range of {low} to {high}"
        return OutOfRange(found, row[0])
