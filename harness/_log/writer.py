"""Appending rows to a run's HDF5 file."""

import contextlib
import importlib.metadata
import re
import signal
import struct
import threading
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from harness._common.errors import InputError
from harness._common.outputs import writing
from harness._common.units import DIFFERENCE
from harness._log.columns import FORMAT, TIME, Column, Layout
from harness._log.journal import JournaledFile

CHUNK = 1000  # rows
COMMIT_INTERVAL = 2.0  # s of wall time that a kill can cost at most
_LONGEST_STORED = 0xFFFF  # bytes in one block of a zlib stream
_METADATA_CACHE = 256 * 1024  # bytes; left alone, HDF5's cache grows with the file
_METADATA_EACH = 8 * 1024  # bytes that an append touches in each dataset


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Holds Ctrl-C and SIGTERM back until a write is whole."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in received[:1]:
            signal.raise_signal(caught)


def bound_metadata_cache(file: h5py.File, size: int = _METADATA_CACHE) -> None:
    config = file.id.get_mdc_config()
    config.set_initial_size = 1
    config.min_size = config.initial_size = config.max_size = size
    file.id.set_mdc_config(config)


def _shuffled_and_deflated(values: np.ndarray) -> bytes:
    """A chunk as HDF5's shuffle and gzip filters read it, made in a fifth of their time.

    The low six bytes of a moving signal are noise, and go into the zlib stream as stored blocks.
    The rest has runs but no other repeats, so that is all that deflate looks for.
    """
    planes = np.ascontiguousarray(values).view(np.uint8).reshape(-1, 8).T.tobytes()
    is_noisy = len(set(planes[:64])) > 16
    split = len(planes) // 8 * 6 if is_noisy else 0
    stream = [b"\x78\x01"]
    for start in range(0, split, _LONGEST_STORED):
        stored = planes[start : min(start + _LONGEST_STORED, split)]
        stream += [struct.pack("<BHH", 0, len(stored), len(stored) ^ 0xFFFF), stored]
    # A window that holds a whole chunk never has to slide, which halves the time.
    compressor = zlib.compressobj(1, zlib.DEFLATED, -14, 7, zlib.Z_RLE)
    stream += [compressor.compress(planes[split:]), compressor.flush()]
    return b"".join([*stream, struct.pack(">I", zlib.adler32(planes))])


def _storable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """HDF5 takes no text with a NUL, or that is not valid Unicode."""
    return {
        name: re.sub(r"[\x00\ud800-\udfff]", "?", value) if isinstance(value, str) else value
        for name, value in attributes.items()
    }


class LogWriter:
    """The file goes from one commit to the next, and says `interrupted` until `finish`.

    A commit follows each full chunk, and otherwise the first `append` after COMMIT_INTERVAL.
    """

    def __init__(self, path: Path, attributes: Mapping[str, Any] | None = None) -> None:
        """Creates the file, or without `attributes` reopens one whose writer has died."""
        self.path = path
        self.rows = self._stored = 0
        self._layout = Layout([])
        self._datasets: list[h5py.h5d.DatasetID] = []
        self._chunk = np.empty((CHUNK, 0))
        self._commit_due = 0.0
        with contextlib.ExitStack() as on_failure:
            with signals_deferred(), writing(path):
                self._journal = JournaledFile(path, new=attributes is not None)
                on_failure.callback(self._journal.close)
                self._file = h5py.File(self._journal, "r+" if attributes is None else "w")
                on_failure.callback(self._file.close)
                if attributes is None:
                    self._resume()
                else:
                    version = importlib.metadata.version("coldloop")
                    self._file.attrs.update(
                        _storable(attributes), format=FORMAT, version=version, status="interrupted"
                    )
                    self.extend([TIME])
            on_failure.pop_all()

    @property
    def width(self) -> int:
        return self._layout.width

    def extend(self, columns: list[Column]) -> None:
        """Add columns at the end of each row from now on. In the rows so far, they are NaN."""
        with signals_deferred():
            for number, column in enumerate(columns, len(self._layout.columns)):
                self._datasets.append(self._create(column, number))
            self._widen(columns)
            self._commit()

    def append(self, rows: np.ndarray) -> None:
        with signals_deferred():
            chunks = self.rows // CHUNK
            while len(rows):
                filled = self.rows % CHUNK
                part, rows = rows[: CHUNK - filled], rows[CHUNK - filled :]
                self._chunk[filled : filled + len(part)] = part
                self.rows += len(part)
                if self.rows % CHUNK == 0:
                    self._store()
            if self.rows // CHUNK > chunks or time.monotonic() > self._commit_due:
                self._commit()

    def finish(self, status: str, **attributes: Any) -> None:
        """Store the rest and the status, and sync. Raises OSError if the disk does not take it."""
        with signals_deferred():
            try:
                self._store()
                self._file.attrs.update(_storable(attributes), status=status)
                self._file.close()
                self._journal.commit(last=True)
            finally:
                self.abandon()

    def abandon(self) -> None:
        """Leave the file as it was at the last commit."""
        try:
            self._file.close()
        finally:
            self._journal.close()

    def _create(self, column: Column, number: int) -> h5py.h5d.DatasetID:
        across = (column.width,) if column.width else ()
        dataset = self._file.create_dataset(
            column.path,
            shape=(self.rows, *across),
            maxshape=(None, *across),
            chunks=(CHUNK, *across),
            dtype="<f8",
            shuffle=True,
            compression="gzip",
            fillvalue=np.nan,
        )
        unit = "K" if column.unit == DIFFERENCE else column.unit
        about = {"unit": unit, "description": column.description, "column": number}
        dataset.attrs.update(_storable(about))
        if column.indices:
            dataset.attrs["indices"] = column.indices
        if column.unit == DIFFERENCE:
            dataset.attrs["difference"] = True
        return dataset.id

    def _widen(self, columns: list[Column]) -> None:
        self._layout = Layout([*self._layout.columns, *columns])
        bound_metadata_cache(
            self._file, _METADATA_CACHE + _METADATA_EACH * len(self._layout.columns)
        )
        narrow, self._chunk = self._chunk, np.full((CHUNK, self._layout.width), np.nan, "<f8", "F")
        self._chunk[:, : narrow.shape[1]] = narrow

    def _resume(self) -> None:
        stored = stored_datasets(self._file)
        self._datasets = list(stored.values())
        self._widen(list(stored))
        self.rows = self._stored = len(self._file[TIME.path])
        filled = self.rows % CHUNK
        for path, position in self._layout.positions.items():
            self._chunk[:filled, position] = self._file[path][self.rows - filled : self.rows]

    def _store(self) -> None:
        if self._stored == self.rows:
            return
        first = (self.rows - 1) // CHUNK * CHUNK
        self._chunk[self.rows - first :] = 0
        for dataset, position in zip(self._datasets, self._layout.positions.values(), strict=True):
            values = self._chunk[:, position]
            dataset.set_extent((self.rows, *values.shape[1:]))
            dataset.write_direct_chunk((first, 0)[: values.ndim], _shuffled_and_deflated(values))
        self._stored = self.rows

    def _commit(self) -> None:
        self._store()
        self._file.flush()
        self._journal.commit()
        self._commit_due = time.monotonic() + COMMIT_INTERVAL


def amend(path: Path, attributes: Mapping[str, Any], *, if_possible: bool = False) -> None:
    """Adds attributes to a finished log. Raises InputError, unless it is to be done `if_possible`."""
    with contextlib.suppress(*[InputError] * if_possible), writing(path):
        log = LogWriter(path)
        log.finish(log._file.attrs["status"], **attributes)


def stored_datasets(file: h5py.File) -> dict[Column, h5py.h5d.DatasetID]:
    """The file's signals, in the order of a row. h5py's `visititems` is slower."""
    found = []

    def visit(path: bytes) -> None:
        item = h5py.h5o.open(file.id, path)
        if isinstance(item, h5py.h5d.DatasetID):
            attributes = h5py.HLObject(item).attrs
            unit = DIFFERENCE if "difference" in attributes else str(attributes.get("unit", "1"))
            width = item.shape[1] if item.rank > 1 else 0
            about, indices = (str(attributes.get(key, "")) for key in ("description", "indices"))
            column = Column(path.decode(), unit, about, width, indices)
            found.append((int(attributes.get("column", 2**31)), column, item))

    h5py.h5o.visit(file.id, visit)
    return {column: item for _, column, item in sorted(found)}
