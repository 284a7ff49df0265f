"""A CSV file: finding its header among titles and unit rows, and reading it row by row."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness._errors import InputError
from harness._tables.numbers import decimal_mark, to_number
from harness._tables.stamps import is_stamp
from harness._text import encoding_of, not_among, read_head

_HEAD = 2_000_000  # bytes that the layout is judged by
_MOST_TITLE_ROWS = 200
_LONGEST_LINE = 1_000_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_WITH_UNIT = re.compile(r"(.*?)\s*[\[(]([^\[\]]*)[\])]")


def _is_data(cell: str) -> bool:
    return len(cell) < 60 and (math.isfinite(to_number(cell, ".")) or is_stamp(cell))


def _tidy(cell: str) -> str:
    cell = cell.translate(_WIDE_BRACKETS)
    return " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split()).strip('"')


class Sheet:
    def __init__(self, path: Path, wanted: Sequence[str] = (), decimal: str | None = None) -> None:
        """`wanted` are column names by which to know the header."""
        self.path = path
        head = read_head(path, _HEAD)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"\x1f\x8b")):
            raise InputError(f"{path}: is a workbook, an archive or an HDF5 file. Save it as CSV.")
        self._encoding = encoding_of(head)
        text = head.decode(self._encoding, "replace").replace("\0", "")
        lines = io.StringIO(text, newline=None).readlines()[: -1 if len(head) == _HEAD else None]
        layouts = [self._layout(lines[:2000], delimiter, wanted) for delimiter in _DELIMITERS]
        _, self._delimiter, self._header_row, self._first_row, rows = max(
            layouts, key=lambda layout: layout[0]
        )
        if self._header_row < 0:
            raise InputError(f"{path}: has no row of column names with rows of numbers below it")
        self.header = [_tidy(cell) for cell in rows[self._header_row]]
        self._unit_rows = rows[self._header_row + 1 : self._first_row]
        self.sample = [row for row in rows[self._first_row :] if row]
        try:
            self.decimal = decimal or decimal_mark(itertools.chain.from_iterable(self.sample))
        except ValueError as error:
            raise InputError(f'{path}: {error}. Set decimal = "," or "." in the map.') from None

    @staticmethod
    def _layout(
        lines: list[str], delimiter: str, wanted: Sequence[str]
    ) -> tuple[tuple[int, int], str, int, int, list[list[str]]]:
        """How well the delimiter fits; it; the header's row and the first of the data; the rows."""
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            rows = []
        names = {_tidy(name).casefold() for name in wanted}

        def matches(row: list[str]) -> int:
            return len(names & {form.casefold() for cell in row for form in _forms(_tidy(cell))})

        def is_data(row: list[str], fewest: int = 2) -> bool:
            filled = [cell for cell in row if cell.strip()]
            return len(filled) >= fewest and 2 * sum(map(_is_data, filled)) > len(filled) - 1

        top = rows[:_MOST_TITLE_ROWS]
        header = max(range(len(top)), key=lambda i: matches(top[i]), default=-1)
        if header < 0 or not matches(top[header]):
            # The widest row above the first stretch of data, and the higher of two as wide.
            start = next(
                (i for i in range(len(top)) if all(map(is_data, filter(any, rows[i : i + 3])))), 0
            )
            header = max(
                range(start),
                key=lambda i: (sum(map(bool, top[i])) - is_data(top[i]), -i),
                default=-1,
            )
        first = next((i for i in range(header + 1, len(rows)) if is_data(rows[i], 1)), None)
        if header < 0 or first is None:
            return (-1, 0), delimiter, -1, -1, rows
        aligned = sum(
            len(row) >= sum(map(bool, rows[header])) > 1 for row in rows[first : first + 20]
        )
        return (matches(rows[header]), aligned), delimiter, header, first, rows

    def column(self, name: str) -> int:
        name = _tidy(name)
        for same in (str, str.casefold):
            found = [
                i for i, cell in enumerate(self.header) if same(name) in map(same, _forms(cell))
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.path}: has {len(found)} columns named {name!r}. Rename one."
                )
            if found:
                return found[0]
        raise InputError(f"{self.path}: {not_among('column', name, filter(None, self.header))}")

    def stated_units(self, column: int) -> list[str]:
        """What the header's brackets and the rows below it say, which may be units."""
        in_header = _WITH_UNIT.fullmatch(self.header[column])
        below = [_tidy(row[column]).strip("[]") for row in self._unit_rows if len(row) > column]
        return [unit for unit in [in_header[2] if in_header else "", *below] if unit]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The data rows that are not blank, each with its line's number."""
        with self.path.open(encoding=self._encoding, errors="replace", newline=None) as stream:
            lines = (
                line.replace("\0", "") for line in iter(lambda: stream.readline(_LONGEST_LINE), "")
            )
            reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
            width = len(self.header)
            try:
                for row in itertools.islice(reader, self._first_row, None):
                    if (
                        len(row) > width
                        and any(row[width:])
                        and math.isfinite(to_number(row[width], "."))
                    ):
                        raise InputError(
                            f"{self.path}: line {reader.line_num} has {len(row)} cells under {width} names. "
                            "Do its numbers have decimal commas? Then save it with semicolons."
                        )
                    if any(row):
                        yield reader.line_num, row
            except csv.Error as error:
                raise InputError(f"{self.path}: line {reader.line_num}: {error}") from None


def _forms(name: str) -> list[str]:
    """A column's name, also without a unit in brackets or a comment sign."""
    with_unit = _WITH_UNIT.fullmatch(name)
    return [name, name.lstrip("# "), *([with_unit[1]] if with_unit else [])]
