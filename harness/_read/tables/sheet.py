"""A header with its columns and rows. A file of several joined exports has a sheet for each."""

import contextlib
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._common.units import conversion
from harness._read.tables import cells, layout
from harness._read.tables.layout import is_data, names_in, names_time, spellings, tidy
from harness._read.tables.sources import Lines, Rows, Source
from harness._read.tables.stamps import read_stamp

_SAMPLE = 2000  # rows from which the columns are judged
_MOST_UNIT_ROWS = 20
_INDEX_NAME = r"|unnamed.*|index|idx|id|row|record|sample|n[or]?\.?|#|x|\.+1"


class NoTable(InputError):
    """No header with the wanted columns, and data below it, was found."""


@dataclass(eq=False)
class Column:
    """A column, or one tag's values in a column."""

    sheet: "Sheet"
    index: int
    name: str
    stated_units: list[str]  # texts that may be its unit, besides that in its name

    @cached_property
    def cells(self) -> list[str]:
        """Those of the sample that are not empty."""
        return [cell for row in self.sheet.sample if (cell := row[self.index].strip())]

    @cached_property
    def units(self) -> list[str]:
        in_cells = [cells.split_cell(cell)[1] for cell in self.cells[:20] if cells.is_reading(cell)]
        usual = statistics.multimode(filter(None, in_cells))[:1]
        return list(filter(None, [layout.name_and_unit(self.name)[1], *self.stated_units, *usual]))

    def is_named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in spellings(self.name))

    def mostly(self, holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(cell)) for cell in self.cells[:20]) > len(self.cells[:20])

    @cached_property
    def holds_numbers(self) -> bool:
        return self.mostly(cells.is_number)

    @cached_property
    def holds_stamps(self) -> bool:
        return self.mostly(read_stamp)

    @cached_property
    def is_index(self) -> bool:
        """Whether it numbers the rows, as pandas and R do."""
        first = list(map(cells.to_number, self.cells[:3])) or [math.nan]
        counts = all(number == first[0] + k < 1e8 for k, number in enumerate(first))
        return counts and bool(re.fullmatch(_INDEX_NAME, self.name, re.IGNORECASE))

    def to_si(self, given: str | None, unit: str, *stated: str) -> tuple[float, float] | None:
        """The factor and offset to `unit`, from the unit `given` or else the file's; None if neither."""
        known = {}
        for text in (*self.units, *stated):
            with contextlib.suppress(ValueError):
                known[text] = conversion(cells.unit_spelling(text), unit)
        if given is None:
            return next(iter(known.values()), None)
        factor, offset = conversion(given, unit)
        for text, other in known.items():
            # Loggers write plain "bar" over gauge pressures, so there the map may know better.
            is_gauge = unit != "K" and not other[1]
            if not math.isclose(factor, other[0]) or not (offset == other[1] or is_gauge):
                problem = f"the column {self.name!r} is in {text}, but {given} was stated for it"
                raise InputError(f"{self.sheet.name}: {problem}")
        return factor, offset


class Sheet:
    """`head` is the header and the rows of units. `rows` can be read once, before the next sheet."""

    def __init__(
        self, source: Source, titles: Lines, head: Lines, rows: Rows, mark: str | None
    ) -> None:
        self.name, self.stem, self.titles, self.head = source.name, source.stem, titles, head
        self.mark = mark  # the decimal mark, once it is known
        self.header, self._names = [tidy(cell) for cell in head[0]], names_in(head[0])
        self.next_header: list[str] | None = None
        self.next_titles: Lines = []  # the rows of text at its end
        self.earlier_mark: str | None = None  # of the sheets before it in the file
        rows = self._until_next_header(rows)
        top = list(itertools.islice(rows, _SAMPLE))
        self.sample, self.rows = [row for _, row in top], itertools.chain(top, rows)
        self.columns = [
            Column(self, i, title, [tidy(row[i]).strip("[]") for row in head[1:] if row[i:]])
            for i, title in enumerate(self.header)
        ]

    @property
    def decimal(self) -> str:
        try:
            self.mark = self.mark or cells.decimal_mark(itertools.chain.from_iterable(self.sample))
        except ValueError as error:
            if not self.earlier_mark:
                raise InputError(f'{self.name}: {error}. Set decimal = "," or ".".') from None
            self.mark = self.earlier_mark
        return self.mark

    def named(self, name: str) -> list[Column]:
        """The columns with that name; in any case of letters, if none has it exactly."""
        exact = [column for column in self.columns if tidy(name) in spellings(column.name)]
        return exact or [c for c in self.columns if tidy(name).casefold() in names_in([c.name])]

    def column(self, name: str) -> Column:
        if not (found := self.named(name)):
            raise NoTable(f"{self.name}: {not_among('column', name, filter(None, self.header))}")
        if found[1:]:
            raise InputError(f"{self.name}: has {len(found)} columns named {name!r}. Rename one.")
        return found[0]

    def _until_next_header(self, rows: Rows) -> Rows:
        """The rows that are not blank, filled up to the header's width."""
        width, written = len(self.header), set(filter(None, self.head[0]))
        for line, row in rows:
            if not any(row):
                continue
            is_text = not row[0][:1].isdigit() and not any(cell[:1].isdigit() for cell in row)
            if (is_text or not written.isdisjoint(row)) and self._is_header(row):
                self.next_header = row
                return
            if any(row[width:]) and cells.is_number(row[width]):
                raise InputError(
                    f"{self.name}: line {line} has {len(row)} cells under {width} names. "
                    "Do its numbers have decimal commas? Then save it with semicolons."
                )
            self.next_titles = [*self.next_titles[-20:], row] if is_text else []
            yield line, row + [""] * (width - len(row))

    def _is_header(self, row: list[str]) -> bool:
        if (names := names_in(row)) == self._names:
            return True
        is_text = sum(map(bool, row)) > 1 and not is_data(row) and not any(map(read_stamp, row))
        return is_text and (bool(names & self._names) or names_time(row))


def sheets(source: Source, wanted: Sequence[str], mark: str | None) -> Iterator[Sheet]:
    """`wanted` are column names by which to know the header, and `mark` is the decimal mark."""
    cuts = [(layout.find_layout(top, wanted), top, read) for top, read in source.cuts()]
    if not (fitting := [(found, top, read) for found, top, read in cuts if found]):
        raise NoTable(f"{source.name}: has no row of column names with rows of numbers below it")
    (_, header, first), top, read = max(fitting, key=lambda cut: cut[0].fit)
    head = [top[header], *(row for row in top[header + 1 : first] if not is_data(row))]
    rows = itertools.islice(read(), first, None)
    sheet = Sheet(source, top[:header], head, rows, mark)
    while True:
        if sheet.sample:
            yield sheet
        for _ in sheet.rows:
            pass
        if not sheet.next_header:
            return
        before, (head, data) = sheet, _up_to_data(sheet.next_header, rows)
        if list(map(tidy, head[0])) == before.header and not any(map(any, head[1:])):
            head = before.head  # the top of a page, which does not repeat the units
        sheet = Sheet(source, before.next_titles or before.titles, head, data, mark)
        sheet.earlier_mark = before.mark or before.earlier_mark


def _up_to_data(header: list[str], rows: Rows) -> tuple[Lines, Rows]:
    """A later header with its rows of units, and the rows of data below them."""
    head = [header]
    for line, row in rows:
        if is_data(row, 1) or any(map(read_stamp, row)):
            return head, itertools.chain([(line, row)], rows)
        if names_time(row) and sum(map(bool, row)) >= sum(map(bool, head[0])):
            head = [row]  # what seemed to be the header was a title
        elif len(head) <= _MOST_UNIT_ROWS:
            head.append(row)
    return head, rows
