"""Which of a sheet's columns hold the time, and which part of it each one holds."""

import math
import re
from collections.abc import Callable, Collection, Iterator

from harness._common.errors import InputError
from harness._read.tables.layout import forms
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Sheet
from harness._read.tables.stamps import Stamp, read_stamp

PARTS = {
    "year": "year|yyyy|yy|yr|jahr|jaar|år|année|año|anno",
    "month": "month|mon|mo|mm|monat|maand|måned|mois|mes|mese",
    "day": "day|dd|dy|da|tag|dag|jour|día|dia|giorno",
    "hour": "hour(?:.?ending|.?of.?day)?|hh|hr|h|stunde|uur|heure|hora|ora",
    "minute": "minute|min|mi|mn|mm|minuut|minut|minuto",
    "second": "second|sec|ss|sekunde|seconde",
    "day of year": "doy|day.?of.?year|yday|jday|julian.?day",
}
_ROW_NUMBER = re.compile(r"(?i)|unnamed.*|index|idx|id|row|record|sample|n[or]?\.?|#|x|\.+1")
_COUNT = re.compile(
    r"(?i)time(?!.?zone)|zeit|tid|dat[eu]|.*(?:stamp|epoch|unix|elapsed|_time)|(?:ts|sec(?:ond)?s?|min(?:ute)?s|h(?:ou)?rs?)\b"
)
_CLOCK = re.compile(r"(?i)(?:\w+[ _])?(?:time|zeit|uhrzeit|tid|hhmm|hrmn|[a-z]st|utc)\b")
_COMPACT = re.compile(r"(?:1[89]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])")


def _mostly(sheet: Sheet, column: int, holds: Callable[[str], object]) -> bool:
    cells = sheet.cells(column, 20)
    return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)


def holds_stamps(sheet: Sheet, column: int) -> bool:
    return _mostly(sheet, column, read_stamp)


def holds_numbers(sheet: Sheet, column: int) -> bool:
    return _mostly(sheet, column, lambda cell: math.isfinite(to_number(cell, ".")))


def read_date(cell: str) -> Stamp | None:
    """A stamp, or 20250702 where a date is expected."""
    return Stamp(cell.strip(), 0.0) if _COMPACT.fullmatch(cell.strip()) else read_stamp(cell)


def holds_dates(sheet: Sheet, column: int) -> bool:
    return _mostly(sheet, column, lambda cell: (stamp := read_date(cell)) and stamp.date)


def holds_days_alone(sheet: Sheet, column: int) -> bool:
    stamps = filter(None, map(read_date, sheet.cells(column)))
    return holds_dates(sheet, column) and not any(stamp.seconds for stamp in stamps)


def counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether it is an index such as pandas and R write."""
    numbers = [to_number(cell, ".") for cell in sheet.cells(column, 3)]
    if not numbers or not _ROW_NUMBER.fullmatch(sheet.header[column]):
        return False
    return numbers == [numbers[0] + k for k in range(len(numbers))] and numbers[0] < 1e8


def named_parts(sheet: Sheet, among: Collection[int]) -> dict[str, int]:
    """The columns that are named as a year, a month and so on. A second MM is the minute."""
    parts: dict[str, int] = {}
    for column in among:
        for part, names in PARTS.items():
            pattern = f"(?i)(?:{names})(?:[ _](?:utc|lst|local))?"
            named = any(re.fullmatch(pattern, form) for form in forms(sheet.header[column]))
            if named and part not in parts and holds_numbers(sheet, column):
                parts[part] = column
                break
    return parts


def calendar_columns(sheet: Sheet) -> Iterator[list[int]]:
    """Each set of columns that holds dates or times of day, the likeliest first."""
    columns = range(len(sheet.header))
    parts = named_parts(sheet, columns)
    dates = [i for i in columns if holds_dates(sheet, i)]
    clocks = [i for i in columns if i not in dates and holds_stamps(sheet, i)]
    by_name = [
        i
        for i in columns
        if _CLOCK.match(sheet.header[i]) and i not in dates and sheet.cells(i, 1)
        if _mostly(sheet, i, lambda cell: re.fullmatch(r"[\d.,]{1,8}", cell))
    ]
    hours = [parts[part] for part in ("hour", "minute", "second") if part in parts]
    time_of_day = clocks[:1] or (hours if "hour" in parts else by_name[:1])
    for i in dates:
        yield [i, *time_of_day] if holds_days_alone(sheet, i) else [i]
    for day in (("year", "month", "day"), ("year", "day of year"), ("month", "day")):
        if all(part in parts for part in day):
            yield [*(parts[part] for part in day), *time_of_day]
            break
    yield from ([i] for i in clocks)


def find_time_columns(sheet: Sheet, besides: Collection[int] = ()) -> list[int]:
    def moves(columns: list[int]) -> bool:
        return any(len(set(sheet.cells(i))) > 1 for i in columns)

    free = [i for i in range(len(sheet.header)) if i not in besides]
    numeric = [i for i in free if holds_numbers(sheet, i) and not counts_rows(sheet, i)]
    compact = [i for i in numeric if all(map(_COMPACT.match, sheet.cells(i, 20)))]
    named = [i for i in numeric if _COUNT.match(sheet.header[i]) or sheet.header[i] == "t"]
    first = [
        i for i in numeric if i == 0 or (i == 1 and counts_rows(sheet, 0) and len(numeric) > 1)
    ]
    long_enough = [i for i in compact if len(sheet.cells(i, 1)[0]) >= 10]
    counts = [*named, *long_enough, *(i for i in first if i == 0 or sheet.stated_units(i))]
    candidates = [*calendar_columns(sheet), *([i] for i in counts)]
    parts = named_parts(sheet, free)
    if "hour" in parts and parts.keys() & {"day", "day of year"}:  # days that are only counted
        candidates.insert(
            len(candidates) - len(counts) + len(set(named) - set(parts.values())),
            list(parts.values()),
        )
    if not candidates:
        raise InputError(
            f"{sheet.name}: which column is the time? Set time.column to one of: "
            f"{', '.join(filter(None, sheet.header))}. If it only counts rows, set time.unit too."
        )
    return next(filter(moves, candidates), candidates[0])


def stated_time_columns(sheet: Sheet, names: list[str], has_unit: bool) -> list[int]:
    """Those named, with the dates or the times of day that belong to a single one."""
    columns = [sheet.column(name) for name in names]
    if len(columns) > 1 or has_unit:
        return columns
    found = list(calendar_columns(sheet))
    if found and counts_rows(sheet, columns[0]):
        better = [sheet.header[i] for i in found[0]]
        raise InputError(
            f"{sheet.name}: the column {names[0]!r} counts the rows. Set time.column = {better}, "
            'or time.unit = "s" if it does count seconds.'
        )
    if holds_stamps(sheet, columns[0]) or named_parts(sheet, columns):
        return next((whole for whole in found if columns[0] in whole), columns)
    return columns
