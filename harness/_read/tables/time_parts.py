"""A time that is spread over columns: a date and a time of day, or year, month, day and hour."""

import datetime
import re
from collections.abc import Callable

from harness._common.errors import InputError
from harness._read.tables.columns import column_conversion
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Sheet
from harness._read.tables.stamps import DAY, NO_YEAR, Stamp, read_stamp, readings
from harness._read.tables.time_columns import (
    PARTS,
    holds_dates,
    holds_numbers,
    named_parts,
    read_date,
)

Reader = Callable[[list[str]], Stamp | None]

_DATE = ("year", "month", "day", "day of year")


def parts_reader(sheet: Sheet, columns: list[int]) -> Reader | None:
    """None if the columns are rather pieces of one text."""
    parts = named_parts(sheet, columns)
    for column in (i for i in columns if i not in parts.values()):
        has_day = parts.keys() & {"date", "day", "day of year"}
        if "date" not in parts and holds_dates(sheet, column):
            parts["date"] = column
        elif holds_numbers(sheet, column) and not (
            has_day and column == columns[-1] and "hour" not in parts
        ):
            left = list(PARTS)[3 if has_day else 0 : 6]
            if not (part := next((part for part in left if part not in parts), None)):
                return None
            parts[part] = column
        elif "clock" not in parts and any(cell[0].isdigit() for cell in sheet.cells(column, 20)):
            parts["clock"] = column
        else:
            return None
    if "hour" in parts and "minute" not in parts:
        parts.setdefault("clock", parts.pop("hour"))
    # EPW's way to say that an hour is named by its end.
    if "minute" in parts and set(sheet.cells(parts["minute"])) == {"60"}:
        del parts["minute"]
    day, clock, decimal = (
        _day_reader(parts),
        _clock_reader(sheet, parts.get("clock")),
        sheet.decimal,
    )
    counted = [
        (parts[p], s) for p, s in (("hour", 3600), ("minute", 60), ("second", 1)) if p in parts
    ]

    def read(row: list[str]) -> Stamp | None:
        date, time = day(row), clock(row)
        if date is None or time is None:
            return None
        seconds = time.seconds + (0.0 if date.date and "clock" in parts else date.seconds)
        seconds += sum(to_number(row[column], decimal) * factor for column, factor in counted)
        return Stamp(date.date, seconds, time.zone or date.zone) if seconds >= 0 else None

    return read


def _day_reader(parts: dict[str, int]) -> Reader:
    above = ""

    def written(row: list[str]) -> Stamp | None:
        nonlocal above
        above = row[parts["date"]].strip() or above  # some state a date only where it changes
        return read_date(above)

    def counted(row: list[str]) -> Stamp | None:
        try:
            number = {
                part: int(to_number(row[i], ".")) for part, i in parts.items() if part in _DATE
            }
            year = f"{number['year']:02}" if "year" in number else f"{NO_YEAR:04}"
            day = readings(f"{year}-{number.get('month', 1)}-{number.get('day', 1):02}").year_first
            days = datetime.timedelta(number.get("day of year", 1) - 1)
            return Stamp((day + days).isoformat(), 0.0) if day else None
        except (ValueError, OverflowError):
            return None

    if "date" in parts:
        return written
    if parts.keys() >= {"month", "day"} or parts.keys() >= {"year", "day of year"}:
        return counted
    days = parts.get("day", parts.get("day of year"))
    return lambda row: Stamp("", 0.0 if days is None else DAY * to_number(row[days], "."))


def _clock_reader(sheet: Sheet, column: int | None) -> Reader:
    """For a time of day as 13:30, 13.30.00, 1330, 13.5 hours, or a share of the day."""
    if column is None:
        return lambda row: Stamp("", 0.0)
    cells, decimal = sheet.cells(column), sheet.decimal

    def on_any_day(clock: str) -> Stamp | None:
        return (
            read_stamp(clock if ":" in clock else f"2001-01-01 {clock}") if clock.strip() else None
        )

    numbers = [n for cell in cells if (n := to_number(cell, decimal)) >= 0]
    dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in cells)
    if (
        not holds_numbers(sheet, column)
        or not numbers
        or (dotted and not named_parts(sheet, [column]))
    ):
        return lambda row: on_any_day(row[column])
    to_si = column_conversion(sheet.heading(column), None, "s")
    if to_si or (max(numbers) <= 24 and not any(re.fullmatch(r"0\d{3,5}", c) for c in cells)):
        is_share = max(numbers) <= 1 and not named_parts(sheet, [column])
        factor = to_si[0] if to_si else DAY if is_share else 3600.0
        return lambda row: Stamp("", round(to_number(row[column], decimal) * factor, 3))
    figures = 6 if max(map(len, cells)) > 4 else 4
    if 10 * sum(not on_any_day(cell.zfill(figures)) for cell in cells) > len(cells):
        name = sheet.header[column]
        raise InputError(
            f"{sheet.name}: {name!r} holds no times of day. If it counts the time, "
            f'set time.column = "{name}" and time.unit.'
        )
    return lambda row: on_any_day(row[column].strip().zfill(figures) if row[column].strip() else "")
