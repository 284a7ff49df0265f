"""Where a sheet has a signal's values and their time, and how its cells become SI values.

A signal is a column (wide form), a tag in a column of tags (long form), or the only column of values
in a file that is named after it.
"""

import functools
import itertools
import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple
from urllib.parse import unquote

from harness._common.errors import InputError
from harness._common.units import DIFFERENCE, conversion
from harness._read.tables import cells
from harness._read.tables.keys import LongForm
from harness._read.tables.layout import VALUE_NAME, name_and_unit, names_in, tidy, words_of
from harness._read.tables.quality import QUALITY_NAME, is_bad
from harness._read.tables.sheet import Column, Sheet

Convert = Callable[[str], float]

_TAG = (
    r"_?(?:tag|(?:data.?)?point|variable|var|signal|sensor|channel|item|parameter|metric|entity|field"
    r"|object|name|datenpunkt|messpunkt)(?:.?(?:name|id|path))?"
)
_VALUE = VALUE_NAME.pattern
_UNIT = r"(?:eng.*)?units?|uom|unit.of.measure(?:ment)?|einheit|enhed"


class LongColumns(NamedTuple):
    tag: Column
    value: Column
    unit: Column | None

    def of(self, tag: str, unit: str, sample: Sequence[str] = ()) -> Column:
        """One tag's values, as if they were a column."""
        value = self.value
        units = [unit.strip("[] "), name_and_unit(value.name)[1], *value.stated_units]
        column = Column(value.sheet, value.index, tidy(tag), units)
        column.cells = list(sample)
        return column


def long_columns(
    sheet: Sheet, times: Collection[Column], wanted: Sequence[str], stated: LongForm | None
) -> LongColumns | None:
    """None if the sheet is not in long form. `wanted` are tags that it should have."""
    free = [column for column in sheet.columns if column not in times and not column.is_index]
    unit = next((column for column in free if column.is_named(_UNIT)), None)
    if stated:
        return LongColumns(sheet.column(stated.tag), sheet.column(stated.value), unit)
    free = [c for c in free if c.cells and c is not unit and not c.is_named(QUALITY_NAME)]
    numeric = [column for column in free if column.mostly(cells.is_reading)]
    texts = [column for column in free if column not in numeric and not column.holds_stamps]
    tags, values = ([c for c in free if c.is_named(name)] for name in (_TAG, _VALUE))
    holding = [c for c in {*texts, *tags} if names_in(wanted) & names_in(set(c.cells))]
    filled = [c for c in texts if c not in values and 2 * len(c.cells) > len(sheet.sample)]
    tags = holding or tags or (filled if values else [])
    is_long = holding or (tags and values)
    values = values or [column for column in numeric if column not in tags]
    if len(tags) == len(values) == 1 and tags != values:
        return LongColumns(tags[0], values[0], unit)
    if is_long:
        raise InputError(
            f"{sheet.name}: seems to have a row for each value, but in which columns? Set them like "
            f'long = {{ tag = "{tags[0].name}", value = "{values[0].name if values else "..."}" }}.'
        )
    return None


def value_columns(sheet: Sheet, times: Collection[Column]) -> list[Column]:
    """The columns that hold readings, and neither a time, an index nor a quality."""
    times = {*times, *itertools.chain.from_iterable(own_times(sheet, list(times)).values())}
    free = (c for c in sheet.columns if not (c in times or c.is_index or c.is_named(QUALITY_NAME)))
    return [c for c in free if any(map(cells.is_reading, c.cells[:20])) or c.is_named(_VALUE)]


def point_names(sheet: Sheet, times: list[Column]) -> dict[str, Column]:
    """The names that the titles and the file give to columns of values, the likeliest first."""
    names: dict[str, Column] = {}
    values, own = value_columns(sheet, times), own_times(sheet, times)
    values = [column for column in values if column.is_named(_VALUE)] or values
    for column in values:
        if len(values) == 1:
            # Niagara writes "history:Station/Point" above the table, and names it "Station_Point".
            texts = [*(cell for row in sheet.titles for cell in row), sheet.stem.partition("_")[2]]
            texts = [text for text in texts if "/" in text] + [sheet.stem, *texts]
        else:  # a row of names above repeated columns, such as "Time,Value,Time,Value"
            first = own.get(column, [column])[0].index
            texts = [cell for row in sheet.titles for cell in row[first : column.index + 1]]
        for text in (unquote(text.replace("$", "%")) for text in texts):  # a space may be $20
            tails = [text[at.end() :] for at in re.finditer(r"[:/\\]", text)]
            names |= {name: column for name in map(tidy, [*tails[::-1], text]) if name}
    return names


def own_times(sheet: Sheet, times: list[Column]) -> dict[Column, list[Column]]:
    """Each column's time, if the time columns come again before or after each group of values."""
    columns, groups = sheet.columns, {}
    offsets = [time.index - min(time.index for time in times) for time in times]
    for start in range(len(columns) - max(offsets, default=len(columns))):
        group = [columns[start + offset] for offset in offsets]
        if group == times or all(map(_is_same_kind, group, times)):
            groups[start] = group
    if len(groups) < 2 or any(b - a <= len(times) for a, b in itertools.pairwise(groups)):
        return {}
    if min(groups) > 0 and max(groups) + len(times) == len(columns):
        return {column: groups[start] for start in reversed(groups) for column in columns[:start]}
    return {column: groups[start] for start in groups for column in columns[start:]}


def _is_same_kind(column: Column, time: Column) -> bool:
    """Whether it is another signal's time, as "Sc3 Time" is beside "Sgc Time", or "Time 2" beside "Time".

    "Local time" is not, by its name, nor is "Defrost time", which stays the same for many rows.
    """

    def words(column: Column) -> tuple[set[str], bool]:
        """Without numbers and the words of its neighbours; and whether it had any of the latter."""
        beside = column.sheet.columns[max(column.index - 1, 0) : column.index + 2]
        theirs = {w for c in beside if c is not column for w in words_of(c.name)} - {"time"}
        own = {word for word in words_of(column.name) if not word.isdigit()}
        return {word.rstrip("0123456789") for word in own - theirs}, bool(own & theirs)

    def variety(column: Column) -> float:
        return len(set(column.cells)) / len(column.cells) if column.cells else 1.0

    if column.holds_stamps and time.holds_stamps:
        return words(column)[0] <= words(time)[0] and variety(column) > variety(time) / 2
    is_count = not column.cells or (column.holds_numbers and time.holds_numbers)
    return is_count and bool(words(time)[0]) and words(column) == words(time)


def converter(
    column: Column, given: str | None, unit: str, missing: Collection[float], advice: str
) -> Convert:
    """From a cell to the SI `unit`. `given` is the user's unit, and `advice` says how to state one."""
    decimal, usual = column.sheet.decimal, column.to_si(given, unit)

    @functools.lru_cache(maxsize=64)
    def to_si(written: str) -> tuple[float, float]:
        nonlocal usual
        if not written and not usual and unit != "1":
            problem = f"does not state the unit of {column.name!r}. {advice}"
            raise InputError(f"{column.sheet.name}: {problem}")
        if not written:
            return usual or (1.0, 0.0)
        try:
            factor, offset = conversion(cells.unit_spelling(written), unit)
        except ValueError:
            return math.nan, 0.0
        if not column.units:  # a tag's first value is what states its unit
            usual, column.units = column.to_si(given, unit, written), [written]
        # A dashboard may change from bar to mbar within a column, which stays a gauge pressure.
        return factor, offset or (usual[1] if usual and unit == "Pa" else 0.0)

    def convert(cell: str) -> float:
        written = ""
        if cell.endswith("%") or math.isnan(number := cells.to_number(cell, decimal)):
            text, written, flags = cells.split_cell(cell)
            number = cells.to_number(text, decimal)
            if is_bad(cell if math.isnan(number) else flags):
                return cells.UNAVAILABLE
        if number in missing or math.isinf(number):
            return cells.IMPOSSIBLE
        factor, offset = (1.0, 0.0) if math.isnan(number) else to_si(written)
        return number * factor + (0.0 if unit == DIFFERENCE else offset)

    return convert
