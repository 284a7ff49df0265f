"""Rows in a temporary file, for whatever has to read a run again but needs no log of it."""

import tempfile
from collections.abc import Iterator

import numpy as np

from harness._log.columns import TIME, Column, Layout, Rows


class Tape:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`close` does)
        self.layout = Layout([TIME])
        self._stretches: list[list[int]] = [[1, 0]]  # the width of their rows, and how many

    def extend(self, columns: list[Column]) -> None:
        self.layout = Layout([*self.layout.columns, *columns])
        self._stretches.append([self.layout.width, 0])

    def append(self, rows: np.ndarray) -> None:
        self._file.write(rows.tobytes())
        self._file.flush()  # or each copy of this process would write the rest again
        self._stretches[-1][1] += len(rows)

    def blocks(self, size: int) -> Iterator[np.ndarray]:
        """At most `size` rows at a time, each with every column; NaN before a column appeared."""
        self._file.seek(0)
        for width, count in self._stretches:
            for first in range(0, count, size):
                rows = np.full((min(size, count - first), self.layout.width), np.nan)
                stored = self._file.read(len(rows) * width * 8)
                rows[:, :width] = np.frombuffer(stored).reshape(-1, width)
                yield rows

    def read(self, path: str) -> np.ndarray:
        return np.concatenate([Rows(self.layout, rows)[path].copy() for rows in self.blocks(1000)])

    def close(self) -> None:
        self._file.close()
