"""Rows of numbers in a temporary database, so that a table of any length takes little memory."""

import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from harness._common.errors import InputError


class Row(NamedTuple):
    part: int
    line: int
    date: int  # as `Dates` numbers them
    time: float
    offset: float | None  # of the clock from universal time, if known
    values: bytes  # packed floats


@dataclass(eq=False)
class Part:
    """The rows that came from one sheet and hold the same channels."""

    number: int
    file: str
    newest_first: bool = False
    first: float = 0.0  # time
    last: float = 0.0
    overlaps: bool = False  # an earlier part


class Store:
    """The table `written` has the times as they were read, and `universal` as they are meant."""

    def __init__(self) -> None:
        # Without a name, SQLite keeps a small database in memory and moves a large one to a file.
        self._database = sqlite3.connect("", check_same_thread=False)
        self.close = weakref.finalize(self, self._database.close)
        for table in ("written", "universal"):
            columns = ", ".join(f'"{name}"' for name in Row._fields)
            self._database.execute(f"CREATE TABLE {table} ({columns}, PRIMARY KEY (part, line))")

    def write(self, table: str, rows: Iterable[Row]) -> None:
        try:
            self._database.executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"the table cannot be kept in a temporary file while it is read: {error}. "
                "Make room for it, or set TMPDIR."
            ) from None

    def read(self, table: str, part: Part) -> Iterator[Row]:
        """Oldest first."""
        query = f"SELECT * FROM {table} WHERE part = ? ORDER BY line {'DESC' * part.newest_first}"
        return map(Row._make, self._database.execute(query, [part.number]))
