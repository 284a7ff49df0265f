"""Finding a table's header among titles, notes on the site, and rows of units."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from harness._read.tables.numbers import to_number
from harness._read.tables.stamps import read_stamp

_MOST_TITLE_ROWS = 200
_STRETCH = 3  # rows of data on end that are more than a note
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
WITH_UNIT = re.compile(r"(.*?)\s*[\[(]([^\[\]]*)[\])]")
_TIME_NAME = re.compile(
    r"(?i)(?=[a-z])(?:date|datum|dato)?[ _/-]?(?:time|zeit|tid)?(?:[ _]?(?:stamp|stempel))?|year|mess_datum"
)


class Layout(NamedTuple):
    fit: tuple[int, int]  # names found, and rows as wide as the header
    header: int
    first: int  # row of data


def tidy(cell: str) -> str:
    cell = cell.translate(_WIDE_BRACKETS)
    return " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split()).strip('"')


def forms(name: str) -> list[str]:
    """A column's name, also without a unit in brackets or a comment sign."""
    with_unit = WITH_UNIT.fullmatch(name)
    return [name, name.lstrip("# "), *([with_unit[1]] if with_unit else [])]


def names_in(row: Sequence[str]) -> set[str]:
    return {form.casefold() for cell in row for form in forms(tidy(cell)) if form}


def names_time(row: Sequence[str]) -> bool:
    return any(map(_TIME_NAME.fullmatch, names_in(row)))


def is_data(row: Sequence[str], fewest: int = 2) -> bool:
    """Mostly numbers and stamps, or a date and a number among any amount of text."""
    filled = [cell for cell in row if cell.strip()]
    texts = [cell for cell in filled if len(cell) > 60 or not math.isfinite(to_number(cell, "."))]
    if len(filled) < fewest or 2 * len(texts) <= len(filled):
        return len(filled) >= fewest
    stamps = sum(read_stamp(cell) is not None for cell in texts)
    return 2 * (len(texts) - stamps) <= len(filled) or (stamps > 0 and len(texts) < len(filled))


def find_layout(rows: list[list[str]], wanted: Sequence[str]) -> Layout | None:
    """`wanted` are column names by which to know the header."""
    names = {tidy(name).casefold() for name in wanted}
    top = rows[:_MOST_TITLE_ROWS]
    matches = [len(names & names_in(row)) if names else 0 for row in top]
    header = _above_the_data(rows)
    if header is not None and names_time(rows[header]):  # in long form, the data hold the names
        matches = [
            count and count * (i == header or not is_data(top[i]))
            for i, count in enumerate(matches)
        ]
    if any(matches) and (header is None or matches[header] < max(matches)):
        header = matches.index(max(matches))
    if header is None:
        return None
    first = next((i for i in range(header + 1, len(rows)) if is_data(rows[i], 1)), None)
    if first is None:
        return None
    aligned = sum(len(row) >= _filled(rows[header]) > 1 for row in rows[first : first + 20])
    return Layout((matches[header], aligned), header, first)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _above_the_data(rows: list[list[str]]) -> int | None:
    numbers = [i for i, row in enumerate(rows[: _MOST_TITLE_ROWS + 20]) if any(row)]
    groups = itertools.groupby(numbers, lambda i: is_data(rows[i]))
    stretches = [list(group) for data, group in groups if data]
    stretches = [s for s in stretches if len(s) >= _STRETCH or s is stretches[-1]]
    if not stretches or stretches[0][0] > _MOST_TITLE_ROWS:
        return None
    top, data = 0, stretches[0]
    for later in stretches[1:]:
        # A list of sites or of months may come before the table itself.
        named = any(map(names_time, rows[data[-1] + 1 : later[0]]))
        timed = any(map(read_stamp, rows[data[0]])) or any(
            names_time(row) and names_in(row) != {"month", "year"} for row in rows[top : data[0]]
        )
        if named and not timed and later[0] <= _MOST_TITLE_ROWS:
            top, data = data[-1] + 1, later
    above = range(top, data[0])
    width = max(_filled(rows[i]) for i in data[:20])
    for i in reversed(above):
        if _filled(rows[i]) >= max(width - 1, 2) and names_time(rows[i]) and not is_data(rows[i]):
            return i
    # The widest row, and the higher of two as wide.
    return max(above, key=lambda i: (_filled(rows[i]) - is_data(rows[i]), -i), default=None)
