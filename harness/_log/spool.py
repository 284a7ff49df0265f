"""Memory that outlives a run's process, so that another can follow the run and rescue its rows.

It holds the count of steps, and the log's rows of the current chunk; earlier ones are committed.
"""

import mmap
import struct
from pathlib import Path

import numpy as np

from harness._log.writer import CHUNK, LogWriter

_HEADER = struct.Struct("3q")  # steps so far, numbers in a row, steps to a logged row
_STEPS, _WIDTH, _EVERY = range(3)


class Spool:
    def __init__(self, file: Path, every: int) -> None:
        """The log keeps one step in `every`. With 0 there is no log, and only steps are counted."""
        self._file, self._every = file, every
        self._memory: mmap.mmap | None = None
        self._header = self._rows = memoryview(bytearray())

    def widen(self, width: int) -> None:
        """Make room for rows of `width` numbers. Those held so far must be committed."""
        if self._memory:  # Windows resizes no file that is mapped
            self._header.release()
            self._rows.release()
            self._memory.close()
        size = _HEADER.size + CHUNK * width * 8 * bool(self._every)
        with self._file.open("a+b") as stream:
            # A mapping of space that the disk lacks would crash.
            stream.write(bytes(size - stream.tell()))
            stream.flush()
            self._memory = mmap.mmap(stream.fileno(), size)
        self._header = memoryview(self._memory)[: _HEADER.size].cast("q")
        self._rows = memoryview(self._memory)[_HEADER.size :]
        self._header[_WIDTH], self._header[_EVERY] = width, self._every

    def add(self, step: int, row: bytes) -> None:
        """The row counts only once it is whole."""
        if self._every and step % self._every == 0:
            start = step // self._every % CHUNK * len(row)
            self._rows[start : start + len(row)] = row
        self._header[_STEPS] = step + 1


def _header_of(spool: Path) -> tuple[int, ...]:
    with spool.open("rb") as stream:
        return _HEADER.unpack(stream.read(_HEADER.size).ljust(_HEADER.size, b"\0"))


def steps_done(spool: Path) -> int:
    return _header_of(spool)[_STEPS]


def rescue(spool: Path, log: LogWriter) -> None:
    """Append the rows that a dead process had recorded but not committed."""
    steps, width, every = _header_of(spool)
    if not steps:
        return
    last = (steps - 1) // every
    if last // CHUNK == log.rows // CHUNK:
        rows = np.fromfile(spool, float, CHUNK * width, offset=_HEADER.size).reshape(CHUNK, width)
        log.append(rows[log.rows % CHUNK : last % CHUNK + 1, : log.width])
