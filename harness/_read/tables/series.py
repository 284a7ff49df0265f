"""Rows of numbers in a temporary file, so that a table of any length can be read in any order."""

import array
import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from harness._common.errors import InputError

# The columns of a stored row. Once read back, TIME holds the date's days as well.
DATE, TIME, OFFSET, PLACE, VALUES = range(5)
_BLOCK = 2048  # rows


@dataclass(slots=True)
class Part:
    """The rows that came from one sheet."""

    name: str
    start: int
    stop: int
    newest_first: bool = False
    first: float = 0.0
    last: float = 0.0
    overlaps: bool = False


class Series:
    """All the rows that hold the same `channels`."""

    def __init__(self, channels: tuple[int, ...]) -> None:
        self.channels, self.parts = channels, list[Part]()
        self.step = 0.0  # the usual one between different times
        self._width = VALUES + len(channels)
        self._waiting = array.array("d")
        self._file: IO[bytes] | None = None
        self._rows = 0
        self._sheet = -1

    def add(self, sheet: int, name: str, row: list[float]) -> None:
        if sheet != self._sheet:
            self._sheet = sheet
            self.parts.append(Part(name, self._rows, self._rows))
        self._rows += 1
        self.parts[-1].stop = self._rows
        self._waiting.fromlist(row)
        if not self._rows % _BLOCK:
            self._store()

    def _store(self) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="coldloop-")  # noqa: SIM115
            self._file.write(self._waiting)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{self.parts[-1].name}: cannot be kept in {tempfile.gettempdir()} while it is read: "
                f"{error.strerror}. Make room there, or set TMPDIR."
            ) from None
        del self._waiting[:]

    def blocks(self, part: Part, days: np.ndarray) -> Iterator[np.ndarray]:
        """Oldest first, without the rows whose date is none."""
        if self._file and self._waiting:
            self._store()
        starts = range(part.start, part.stop, _BLOCK)
        for start in reversed(starts) if part.newest_first else starts:
            first, size = start * self._width, min(_BLOCK, part.stop - start) * self._width
            if self._file:
                self._file.seek(8 * first)
                numbers = np.frombuffer(self._file.read(8 * size)).copy()
            else:
                numbers = np.array(self._waiting[first : first + size])
            block = numbers.reshape(-1, self._width)[:: -1 if part.newest_first else 1]
            block[:, TIME] += 86400 * days[block[:, DATE].astype(int)]
            if len(block := block[~np.isnan(block[:, TIME])]):
                yield block

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
