"""How signals are named, and laid out in a row."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from harness._common.text import did_you_mean

FORMAT = 1
# In the order that a bare name tries.
GROUPS = ("true", "command", "diagnosis", "measured", "faults")
FLAGS = ("diagnosis/alarm", "diagnosis/accommodating")  # in which NaN means off


class Column(NamedTuple):
    path: str
    unit: str
    description: str
    width: int = 0  # of an array; 0 for a scalar
    indices: str = ""  # of an array's elements, unless they are [1] [2] and so on

    @property
    def elements(self) -> list[str]:
        """The name of each of its columns."""
        indices = re.findall(r"\[.*?\]", self.indices) or [f"[{i + 1}]" for i in range(self.width)]
        return [self.path + index for index in indices or [""]]


TIME = Column("time", "s", "Time")


def find_path(name: str, paths: Collection[str]) -> str | None:
    """`/true/p_gc`, `true/p_gc`, `true.p_gc` or `p_gc` as a path."""
    bare = name.lstrip("/")
    candidates = bare, bare.replace(".", "/", 1), *(f"{group}/{bare}" for group in GROUPS)
    return next((candidate for candidate in candidates if candidate in paths), None)


def full_path(name: str, paths: Collection[str]) -> str:
    """As `find_path`, but raises ValueError with the nearest name."""
    if path := find_path(name, paths):
        return path
    bare = name.lstrip("/")
    hint = did_you_mean(bare, paths if "/" in bare else (p.rpartition("/")[2] for p in paths))
    raise ValueError(
        f"there is no signal {name!r}.{hint or ' `coldloop list signals` names them.'}"
    )


class Layout:
    """Where each column lies in a row of numbers."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns
        self.positions: dict[str, int | slice] = {}
        self.width = 0
        for column in columns:
            end = self.width + (column.width or 1)
            self.positions[column.path] = slice(self.width, end) if column.width else self.width
            self.width = end


class Rows(Mapping[str, np.ndarray]):
    """Consecutive rows, read by path."""

    def __init__(self, layout: Layout, values: np.ndarray) -> None:
        self._positions = layout.positions
        self._values = values

    def __getitem__(self, path: str) -> np.ndarray:
        return self._values[:, self._positions[path]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)
