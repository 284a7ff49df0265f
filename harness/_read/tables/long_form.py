"""Tables with a row for each value: time, tag, value."""

import re
from collections.abc import Collection
from typing import NamedTuple

from harness._common.errors import InputError
from harness._read.tables.keys import LongForm
from harness._read.tables.layout import forms, names_in
from harness._read.tables.sheet import Heading, Sheet, unit_in
from harness._read.tables.time_columns import counts_rows, holds_numbers, holds_stamps

_TAG = (
    r"_?(?:tag|(?:data.?)?point|variable|var|signal|sensor|channel|item|parameter|metric|entity|field"
    r"|name|datenpunkt|messpunkt)(?:.?(?:name|id|path))?"
)
_VALUE = (
    r"_?(?:(?:var|tag|present|numeric).?)?(?:value|val|reading|state|wert|messwert|værdi|valeur)"
)
_UNIT = r"(?:eng.*)?units?|uom|unit.of.measure(?:ment)?|einheit|enhed"
_QUALITY = r"quality|status|qualität"


class LongColumns(NamedTuple):
    tag: int
    value: int
    unit: int | None
    quality: int | None

    def heading(self, sheet: Sheet, tag: str, unit: str) -> Heading:
        units = [*unit_in(tag), *filter(None, [unit.strip("[] ")]), *sheet.stated_units(self.value)]
        return Heading(sheet.name, tag, units, sheet.decimal)

    def cell(self, row: list[str]) -> str:
        """The value, unless the logger itself calls it bad."""
        is_bad = self.quality is not None and row[self.quality].strip().lower().startswith("bad")
        return "" if is_bad else row[self.value]


def long_columns(
    sheet: Sheet, times: Collection[int], wanted: Collection[str], stated: LongForm | None
) -> LongColumns | None:
    """None if the sheet is not in long form. `wanted` are tags that it should have."""
    free = [i for i in range(len(sheet.header)) if i not in times and not counts_rows(sheet, i)]

    def named(pattern: str) -> list[int]:
        return [
            i for i in free if any(re.fullmatch(pattern, f.lower()) for f in forms(sheet.header[i]))
        ]

    others = min(named(_UNIT), default=None), min(named(_QUALITY), default=None)
    if stated:
        return LongColumns(sheet.column(stated.tag), sheet.column(stated.value), *others)
    free = [i for i in free if i not in others and sheet.cells(i, 1)]
    names = {name.casefold() for name in wanted}
    numeric = [i for i in free if holds_numbers(sheet, i)]
    texts = [i for i in free if i not in numeric and not holds_stamps(sheet, i)]
    by_name = named(_TAG)
    holding = [i for i in {*texts, *by_name} if names & names_in(list(set(sheet.cells(i))))]
    tags = holding or by_name or (texts if named(_VALUE) else [])
    values = named(_VALUE) or [i for i in numeric if i not in tags]
    if len(tags) == len(values) == 1 and tags != values:
        return LongColumns(tags[0], values[0], *others)
    if holding or (tags and named(_VALUE)):
        tag, value = sheet.header[tags[0]], sheet.header[values[0]] if values else "..."
        raise InputError(
            f"{sheet.name}: seems to have a row for each value, but in which columns? "
            f'Set them like long = {{ tag = "{tag}", value = "{value}" }}.'
        )
    return None
