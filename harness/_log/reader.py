"""Reading a stored run."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from harness._common.errors import InputError
from harness._common.text import parse_json, parse_toml, read_head
from harness._log.columns import FORMAT, Column, full_path
from harness._log.writer import CHUNK, bound_metadata_cache, stored_datasets

BLOCK = 5 * CHUNK  # rows that are read at a time


def _open(path: Path) -> h5py.File:
    """With a lock if there is one to be had, so that a run in progress leaves this state alone."""
    try:
        return h5py.File(path, "r", rdcc_nbytes=0)
    except OSError:
        return h5py.File(path, "r", locking=False, rdcc_nbytes=0)


def _values(file: h5py.File, path: str, rows: slice) -> np.ndarray:
    try:
        return file[path][rows]
    except OSError as error:
        raise InputError(f"{file.filename}: {path} is damaged ({error})") from None


def scenario_in(attributes: Mapping[str, Any], where: str = "the run's scenario") -> dict[str, Any]:
    """A run's resolved scenario, in which each fault has its `number` and its real `start` and `stop`.

    A fault whose trigger never fired is moved from `faults` to `untriggered`.
    """
    scenario = parse_toml(attributes.get("scenario", ""), where)
    written = scenario.pop("faults", [])
    spans = parse_json(attributes["fault_spans"], where) if "fault_spans" in attributes else None
    for number, fault in enumerate(written):
        fault["number"] = number
        if spans and spans[number]:
            fault.pop("stop", None)
            fault |= spans[number]
        has_come = not spans or spans[number]
        scenario.setdefault("faults" if has_come else "untriggered", []).append(fault)
    return scenario


class Block(Mapping[str, np.ndarray]):
    """Consecutive rows of a file; a signal is read when it is first asked for."""

    def __init__(self, file: h5py.File, paths: Mapping[str, Column], rows: slice) -> None:
        self._file, self._paths, self._rows = file, paths, rows
        self._read: dict[str, np.ndarray] = {}

    def __getitem__(self, path: str) -> np.ndarray:
        if path not in self._read:
            if path not in self._paths:
                raise KeyError(path)
            self._read[path] = _values(self._file, path, self._rows)
        return self._read[path]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


class Log:
    """A run's file. It is open only while something is being read."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        read_head(self.path, 0)
        with self._opened() as file:
            self.attributes: dict[str, Any] = {
                name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
                for name, value in file.attrs.items()
            }
            if "format" not in self.attributes or "time" not in file:
                raise InputError(f"{path}: is an HDF5 file, but not a coldloop run")
            if self.attributes["format"] != FORMAT:
                found = self.attributes["format"]
                raise InputError(
                    f"{path}: is of format {found}; this coldloop reads format {FORMAT}"
                )
            stored = stored_datasets(file)
            listed = sorted(stored, key=lambda c: c.path.startswith("faults/"))
            self.columns = {column.path: column for column in listed}
            # In a killed run of release 0.1, some datasets may be longer than others.
            self.rows = min(dataset.shape[0] for dataset in stored.values())

    @functools.cached_property
    def scenario(self) -> dict[str, Any]:
        """With the faults as they really came; see `scenario_in`."""
        return scenario_in(self.attributes, f"{self.path}: its scenario")

    def path_of(self, name: str) -> str:
        try:
            return full_path(name, self.columns)
        except ValueError as error:
            raise KeyError(f"{self.path}: {error}") from None

    def read(self, name: str, rows: slice = slice(None)) -> np.ndarray:
        with self._opened() as file:
            return _values(file, self.path_of(name), slice(*rows.indices(self.rows)))

    def blocks(self, size: int = BLOCK) -> Iterator[Block]:
        with self._opened() as file:
            for first in range(0, self.rows, size):
                yield Block(file, self.columns, slice(first, min(first + size, self.rows)))

    @contextlib.contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        try:
            file = _open(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: is not a readable HDF5 file ({error})") from None
        with file:
            bound_metadata_cache(file)
            yield file
