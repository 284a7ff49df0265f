"""Collecting the loop's rows, checking them, and handing them to the log."""

import mmap
import struct
import time as clock
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from harness._kpis.tally import Tally
from harness._log.columns import Column, Layout, Rows
from harness._log.writer import CHUNK, COMMIT_INTERVAL, LogWriter
from harness._units import shown

BLOCK = CHUNK
_HEADER = struct.Struct(
    "<4q"
)  # steps so far, steps before the buffer's first row, row width, thinning


class OutOfRange(Exception):
    """The plant has left the range in which its model holds."""

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message)
        self.time = time


class Recorder:
    """Rows wait in a buffer. In a `spool` file, another process can follow and rescue them."""

    def __init__(
        self,
        log: LogWriter,
        ranges: Mapping[str, tuple[float, float]],
        every: int,
        tally: Tally | None,
        spool: Path | None,
        progress: Callable[[int], None] | None,
    ) -> None:
        self._log, self._ranges, self._every, self._tally = log, ranges, every, tally
        self._spool, self._progress = spool, progress
        self._steps = self._flushed = 0

    def start(self, columns: list[Column]) -> None:
        self._log.define(columns)
        self._layout = layout = Layout(columns)
        self._row = struct.Struct(f"<{layout.width}d")
        size = _HEADER.size + BLOCK * self._row.size
        if self._spool:
            with self._spool.open("r+b") as file:
                file.write(bytes(size))  # a mapping of space that the disk lacks would crash
                file.flush()
                self._buffer = mmap.mmap(file.fileno(), size)
        else:
            self._buffer = mmap.mmap(-1, size)
        self._header = memoryview(self._buffer)[: _HEADER.size].cast("q")
        self._header[2], self._header[3] = layout.width, self._every
        self._low, self._high = np.full((2, layout.width), [[-np.inf], [np.inf]])
        self._checked = np.zeros(layout.width, bool)
        for path, position in layout.positions.items():
            self._checked[position] = path.startswith("true/")
            self._low[position], self._high[position] = self._ranges.get(path, (-1e100, 1e100))
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL

    def record(self, row: tuple[float, ...]) -> None:
        waiting = self._steps - self._flushed
        self._row.pack_into(self._buffer, _HEADER.size + waiting * self._row.size, *row)
        self._header[0] = self._steps = self._steps + 1
        if self._steps % BLOCK == 0 or clock.monotonic() > self._flush_due:
            self.flush()

    def flush(self) -> None:
        """Raises OutOfRange at the first row that is, after logging up to it."""
        if self._steps == self._flushed:
            return
        first, width = self._flushed, self._layout.width
        rows = _rows(self._buffer, self._steps - first, width)
        self._flushed = self._steps
        wrong = self._checked & ~((rows >= self._low) & (rows <= self._high))
        if wrong.any():
            rows = rows[: wrong.any(axis=1).argmax() + 1]
        if self._tally:
            self._tally.add(Rows(self._layout, rows))
        self._log.append(rows[-first % self._every :: self._every])
        self._header[1] = self._steps
        self._flush_due = clock.monotonic() + COMMIT_INTERVAL
        if wrong.any():
            raise self._out_of_range(rows[-1], int(wrong[len(rows) - 1].argmax()))
        if self._progress:
            self._progress(self._steps)

    def _out_of_range(self, row: np.ndarray, index: int) -> OutOfRange:
        owners = [column for column in self._layout.columns for _ in range(column.width or 1)]
        path, unit = owners[index][:2]
        found = f"{path} is {'NaN' if np.isnan(row[index]) else shown(row[index], unit)}"
        if path in self._ranges:
            low, high = (shown(limit, unit) for limit in self._ranges[path])
            found += f", outside the model's valid range of {low} to {high}"
        return OutOfRange(found, row[0])


def _rows(buffer: bytes | mmap.mmap, count: int, width: int) -> np.ndarray:
    return np.frombuffer(buffer, "<f8", count * width, _HEADER.size).reshape(count, width)


def steps_done(spool: Path) -> int:
    with spool.open("rb") as file:
        return _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size, b"\0"))[0]


def rescue(spool: Path, log: LogWriter) -> None:
    """Append the rows that a dead process had recorded but not logged."""
    content = spool.read_bytes().ljust(_HEADER.size, b"\0")
    steps, first, width, every = _HEADER.unpack_from(content)
    missing_from = log.rows * every - first
    if steps > first and missing_from >= 0:
        log.append(_rows(content, steps - first, width)[missing_from::every])
