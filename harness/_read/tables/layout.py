"""Finding a table's header among titles, notes on the site, and rows of units."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from harness._read.tables.cells import is_number, is_reading
from harness._read.tables.stamps import read_stamp

_MOST_TITLE_ROWS = 200
_FEWEST_DATA_ROWS = 3  # on end; fewer may be a note
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]", "\ufeff\u200b")
_TIME_NAME = re.compile(
    r"(?i)(?=[a-z])(?:date|datum|dato)?[ _/-]?(?:time|zeit|tid)?(?:[ _]?(?:stamp|stempel))?|year|mess_datum"
)
VALUE_NAME = re.compile(
    r"(?i)_?(?:(?:var|tag|object|present|numeric).?)?"
    r"(?:valuey?|val|reading|state|log.?datum|wert|messwert|værdi|valeur)"
)


class Layout(NamedTuple):
    fit: tuple[int, int]  # how many wanted names it has, and how many rows are as wide as it
    header: int
    first: int  # row of data


def tidy(cell: str) -> str:
    return " ".join(cell.translate(_WIDE_BRACKETS).split()).strip('"')


def name_and_unit(name: str) -> tuple[str, str]:
    """Splits "Sgc [°C]". The unit is "" if there are no brackets."""
    found = re.fullmatch(r"(.*?)\s*[\[(]([^\[\]]*)[\])]( Time| ValueY?)?", name)
    return (found[1] + (found[3] or ""), found[2]) if found else (name, "")


def spellings(name: str) -> list[str]:
    """A column's name as written, without a comment sign, and without its unit."""
    return [name, name.lstrip("# "), name_and_unit(name)[0]]


def words_of(name: str) -> list[str]:
    """In lower case, without the unit, and without a final "Value" as in WinCC's "Sgc ValueY"."""
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])", " ", name_and_unit(name)[0])
    words = re.findall(r"[^\W_]+", spaced.lower())
    return words[:-1] if words[1:] and VALUE_NAME.fullmatch(words[-1]) else words


def names_in(row: Iterable[str]) -> set[str]:
    return {name.casefold() for cell in row for name in spellings(tidy(cell)) if name}


def names_time(row: Sequence[str]) -> bool:
    return any(map(_TIME_NAME.fullmatch, names_in(row)))


def is_data(row: Sequence[str], fewest: int = 2) -> bool:
    """Whether it is mostly numbers and stamps, or has a stamp and a reading among any text."""
    filled = [cell for cell in row if cell.strip()]
    if len(filled) < fewest:
        return False
    texts = [cell for cell in filled if len(cell) > 60 or not is_number(cell)]
    if 2 * len(texts) <= len(filled):
        return True
    words = [cell for cell in texts if not read_stamp(cell)]
    has_reading = len(texts) < len(filled) or any(map(is_reading, words))
    if len(texts) < len(filled):  # names such as "2 m" count as readings only beside a plain number
        words = [cell for cell in words if not is_reading(cell)]
    return 2 * len(words) <= len(filled) or (has_reading and any(map(read_stamp, texts)))


def find_layout(rows: list[list[str]], wanted: Sequence[str]) -> Layout | None:
    """`wanted` are column names by which to know the header."""
    names, top = {tidy(name).casefold() for name in wanted}, rows[:_MOST_TITLE_ROWS]
    matches = [len(names & names_in(row)) if names else 0 for row in top]
    header = _above_the_data(rows)
    if header is not None and names_time(rows[header]):
        # The wanted names may also be tags in the data, or titles over columns named "Value".
        has_values = any(map(VALUE_NAME.fullmatch, names_in(rows[header])))
        for i in range(len(top)):
            if matches[i] and i != header and (is_data(top[i]) or (has_values and matches[header])):
                matches[i] = 0
    if any(matches) and (header is None or matches[header] < max(matches)):
        header = matches.index(max(matches))
    if header is None:
        return None
    below = (i for i in range(header + 1, len(rows)) if is_data(rows[i], 1))
    data = list(itertools.islice(below, 9))
    if any(read_stamp(rows[i][0]) for i in data):  # labelled rows such as "Digital,0,0" are no data
        data = [i for i in data if not re.fullmatch(r"\D+", rows[i][0].strip())]
    if not data:
        return None
    aligned = sum(len(row) >= _filled(rows[header]) > 1 for row in rows[data[0] : data[0] + 20])
    return Layout((matches[header], aligned), header, data[0])


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _above_the_data(rows: list[list[str]]) -> int | None:
    filled = [i for i, row in enumerate(rows[: _MOST_TITLE_ROWS + 20]) if any(row)]
    blocks = [list(g) for data, g in itertools.groupby(filled, lambda i: is_data(rows[i])) if data]
    blocks = [block for block in blocks if len(block) >= _FEWEST_DATA_ROWS or block is blocks[-1]]
    if not (blocks := [block for block in blocks if block[0] <= _MOST_TITLE_ROWS]):
        return None
    top, data = 0, blocks[0]
    for later in blocks[1:]:  # a list of sites or of months may come before the table itself
        has_time = any(map(read_stamp, rows[data[0]])) or any(
            names_time(row) and names_in(row) != {"month", "year"} for row in rows[top : data[0]]
        )
        if not has_time and any(map(names_time, rows[data[-1] + 1 : later[0]])):
            top, data = data[-1] + 1, later
    above, width = range(top, data[0]), max(_filled(rows[i]) for i in data[:20])
    for i in reversed(above):
        if _filled(rows[i]) >= max(width - 1, 2) and names_time(rows[i]) and not is_data(rows[i]):
            return i
    # Otherwise it is the widest row, and the higher of two that are as wide.
    return max(above, key=lambda i: (_filled(rows[i]) - is_data(rows[i]), -i), default=None)
