"""A header and the rows below it. A file of several exports joined has a sheet for each."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._read.tables.layout import (
    WITH_UNIT,
    find_layout,
    forms,
    is_data,
    names_in,
    names_time,
    tidy,
)
from harness._read.tables.numbers import decimal_mark, to_number
from harness._read.tables.sources import Rows, Source
from harness._read.tables.stamps import read_stamp

_SAMPLE = 2000  # rows
_MOST_UNIT_ROWS = 20


class Heading(NamedTuple):
    """What a file says about a column, or about a tag's values."""

    file: str
    name: str
    units: list[str]  # texts that may be its unit
    decimal: str


class NoTable(InputError):
    """No header with data below it was found."""


class Sheet:
    """Its rows can be read once, and before the next sheet is asked for."""

    def __init__(
        self,
        name: str,
        titles: list[list[str]],
        head: list[list[str]],
        rows: Rows,
        decimal: str | None,
        before: "Sheet | None" = None,
    ) -> None:
        self.name, self.titles = name, titles
        self.header = [tidy(cell) for cell in head[0]]
        self._unit_rows = [row for row in head[1:] if any(row)]
        self._written, self._names = set(filter(None, head[0])), names_in(head[0])
        self.next_header: list[str] | None = None
        self._rows = self._until_next_header(rows)
        self._top = list(itertools.islice(self._rows, _SAMPLE))
        self.sample = [row for _, row in self._top]
        self._decimal = decimal
        if before and self.header == before.header:  # as at the top of each page
            self._unit_rows = self._unit_rows or before._unit_rows
        self._decimal_before: str | None = (
            (before._decimal or before._decimal_before) if before else None
        )

    @property
    def decimal(self) -> str:
        try:
            cells = itertools.chain.from_iterable(self.sample)
            self._decimal = self._decimal or decimal_mark(cells)
        except ValueError as error:
            if not self._decimal_before:
                raise InputError(f'{self.name}: {error}. Set decimal = "," or ".".') from None
            self._decimal = self._decimal_before
        return self._decimal

    @property
    def head(self) -> list[list[str]]:
        return [self.header, *self._unit_rows]

    def find(self, name: str) -> int | None:
        name = tidy(name)
        for same in (str, str.casefold):
            found = [
                i for i, cell in enumerate(self.header) if same(name) in map(same, forms(cell))
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: has {len(found)} columns named {name!r}. Rename one."
                )
            if found:
                return found[0]
        return None

    def column(self, name: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(f"{self.name}: {not_among('column', name, filter(None, self.header))}")
        return found

    def cells(self, column: int, most: int = _SAMPLE) -> list[str]:
        """The first that are not empty."""
        filled = (row[column].strip() for row in self.sample if column < len(row))
        return list(itertools.islice(filter(None, filled), most))

    def stated_units(self, column: int) -> list[str]:
        """What the header's brackets, the rows below it and the cells say, which may be units."""
        below = [tidy(row[column]).strip("[]") for row in self._unit_rows if len(row) > column]
        in_cells = ["%"] if any(cell.endswith("%") for cell in self.cells(column, 20)) else []
        return [*unit_in(self.header[column]), *filter(None, below), *in_cells]

    def heading(self, column: int) -> Heading:
        return Heading(self.name, self.header[column], self.stated_units(column), self.decimal)

    def rows(self) -> Rows:
        """Those that are not blank, filled up to the header's width."""
        return itertools.chain(self._top, self._rows)

    def _until_next_header(self, rows: Rows) -> Rows:
        width = len(self.header)
        for line, row in rows:
            if not any(row):
                continue
            unusual = not row[0][:1].isdigit() and not any(cell[:1].isdigit() for cell in row)
            if (unusual or not self._written.isdisjoint(row)) and self._is_header(row):
                self.next_header = row
                return
            if len(row) < width:
                row += [""] * (width - len(row))
            elif any(row[width:]) and math.isfinite(to_number(row[width], ".")):
                raise InputError(
                    f"{self.name}: line {line} has {len(row)} cells under {width} names. "
                    "Do its numbers have decimal commas? Then save it with semicolons."
                )
            yield line, row

    def _is_header(self, row: list[str]) -> bool:
        names = names_in(row)
        if names == self._names:
            return True
        if sum(map(bool, row)) < 2 or is_data(row) or any(map(read_stamp, row)):
            return False
        return bool(names & self._names) or names_time(row)


def unit_in(name: str) -> list[str]:
    found = WITH_UNIT.fullmatch(name)
    return [found[2]] if found and found[2] else []


def sheets(source: Source, wanted: Sequence[str], decimal: str | None) -> Iterator[Sheet]:
    """`wanted` are column names by which to know the header."""
    cuts = [
        (found, top, read) for top, read in source.cuts() if (found := find_layout(top, wanted))
    ]
    if not cuts:
        raise NoTable(f"{source.name}: has no row of column names with rows of numbers below it")
    layout, top, read = max(cuts, key=lambda cut: cut[0].fit)
    titles, rows = top[: layout.header], itertools.islice(read(), layout.first, None)
    sheet = Sheet(source.name, titles, top[layout.header : layout.first], rows, decimal)
    while True:
        if sheet.sample:
            yield sheet
        for _ in sheet.rows():
            pass
        if not sheet.next_header:
            return
        head, first = _up_to_data(sheet.next_header, rows)
        sheet = Sheet(source.name, titles, head, itertools.chain(first, rows), decimal, sheet)


def _up_to_data(
    header: list[str], rows: Rows
) -> tuple[list[list[str]], Iterable[tuple[int, list[str]]]]:
    """A header with its rows of units, and the row of data that ended them."""
    head = [header]
    for line, row in rows:
        if is_data(row, 1) or any(map(read_stamp, row)):
            return head, [(line, row)]
        if names_time(row) and sum(map(bool, row)) >= sum(map(bool, head[0])):
            head = [row]  # what seemed the header was a title
        elif len(head) <= _MOST_UNIT_ROWS:
            head.append(row)
    return head, []
