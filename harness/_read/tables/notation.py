"""How a sheet writes its time: as stamps, in parts, or as a number that counts from somewhere."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

from harness._common.errors import InputError
from harness._read.tables.columns import SENTINELS, column_conversion
from harness._read.tables.compact import compact_dates, compact_times_of_day
from harness._read.tables.keys import TimeKeys
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Sheet
from harness._read.tables.stamps import DAY, Stamp, read_by_pattern, read_stamp
from harness._read.tables.time_columns import holds_numbers, holds_stamps
from harness._read.tables.time_parts import Reader, parts_reader

SERIAL_1970, SERIAL_2000 = 25569, 36526  # days, as a spreadsheet counts them
_UNIX = 6e8, 4.2e9  # s: 1989 to 2103
# Name, seconds a count, and seconds from its zero to 1970. The narrower ranges come first.
_EPOCHS = (
    (".NET ticks", 1e-7, 62135596800),
    ("Windows file time", 1e-7, 11644473600),
    ("Unix seconds", 1.0, 0),
    ("Unix milliseconds", 1e-3, 0),
    ("Unix microseconds", 1e-6, 0),
    ("Unix nanoseconds", 1e-9, 0),
)
_UNITS_IN_NAMES = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|µs|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "s|secs?|seconds?|sek|sekunden": 1.0,
    "m|mins?|minutes?|minuten": 60.0,
    "h|hrs?|hours?|std|stunden?": 3600.0,
    "d|days?|tage": DAY,
}


@dataclass(frozen=True)
class Notation:
    read: Reader
    kind: Literal["date", "time of day", "count"]
    zero: float | None = None  # where a log's own time begins; None for its first row
    zone: str = ""  # that the header names
    day_first: bool | None = None  # likewise
    assumes_seconds: bool = False
    note: str = ""


def notation_of(sheet: Sheet, columns: list[int], keys: TimeKeys) -> Notation:
    said = " ".join(row[i] for row in sheet.head for i in columns if i < len(row))
    zone = re.search(r"(?<![A-Z])(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![A-Z])", said.upper())
    order = re.search(r"(?i)(?<![\w/.-])(?:(dd|tt)\W?mm|mm\W?dd)", said)
    notation = _notation(sheet, columns, keys)
    return replace(notation, zone=zone[0] if zone else "", day_first=order and bool(order[1]))


def _notation(sheet: Sheet, columns: list[int], keys: TimeKeys) -> Notation:
    def joined(row: list[str]) -> str:
        return " ".join(row[i] for i in columns)

    read: Reader
    if pattern := keys.format:
        read = lambda row: read_by_pattern(joined(row), pattern)  # noqa: E731
    elif len(columns) > 1:
        read = parts_reader(sheet, columns) or (lambda row: read_stamp(joined(row)))
    elif holds_stamps(sheet, columns[0]) or not holds_numbers(sheet, columns[0]):
        read = lambda row: read_stamp(row[columns[0]])  # noqa: E731
    else:
        return _numeric(sheet, columns[0], keys.unit)
    stamps = [stamp for stamp in map(read, sheet.sample[:200]) if stamp]
    if not stamps and not any(map(read, sheet.sample)):
        advice = (
            f"It does not fit time.format = {pattern!r}."
            if pattern
            else 'Check time.column, or set a time.format such as "%d/%m/%Y %H:%M:%S".'
        )
        raise InputError(f"{sheet.name}: {joined(sheet.sample[0])[:80]!r} is no time. {advice}")
    undated = 2 * sum(not stamp.date for stamp in stamps) > len(stamps)
    return Notation(read, "time of day" if undated else "date")


def _numeric(sheet: Sheet, column: int, unit: str | None) -> Notation:
    name, decimal = sheet.header[column], sheet.decimal
    to_si = column_conversion(sheet.heading(column), unit, "s")
    factor = to_si[0] if to_si else _unit_in_name(name)
    cells = sheet.cells(column)
    numbers = [to_number(cell, decimal) for cell in cells]
    numbers = sorted(n for n in numbers if math.isfinite(n) and n not in SENTINELS) or [0.0]
    usual = numbers[len(numbers) // 2]

    def counting(factor: float, since: float = 0.0, zone: str = "") -> Reader:
        def read(row: list[str]) -> Stamp | None:
            number = to_number(row[column], decimal)
            known = math.isfinite(number) and number not in SENTINELS
            return Stamp("", number * factor - since, zone) if known else None

        return read

    # No count in a stated unit has twelve figures that all make dates.
    if (factor is None or usual > 1e11) and (compact := compact_dates(cells)):
        note = f"Read times such as {cells[0]} as dates."
        return Notation(lambda row: compact(row[column]), "date", note=note)
    if factor is None and (clock := compact_times_of_day(cells)):
        note = f"Read times such as {cells[-1]} as times of day."
        return Notation(lambda row: clock(row[column]), "time of day", note=note)
    for epoch, per_count, since in _EPOCHS:
        if _UNIX[0] < usual * per_count - since < _UNIX[1] and math.isclose(
            per_count, factor or per_count
        ):
            read = counting(factor or per_count, since, "UTC")
            return Notation(read, "date", 0.0, note=f"Read the times as {epoch}.")
    if abs(usual) * (factor or 1) > (5e11 if factor else 1e10):
        raise InputError(
            f"{sheet.name}: {name!r} holds times such as {usual:.15g}, which are centuries"
            f'{"" if factor else " if they are seconds"}. Set time.unit, such as "ms", or a time.format.'
        )
    if SERIAL_2000 < usual < 2 * SERIAL_2000:
        if factor == DAY:
            return Notation(counting(DAY, SERIAL_1970 * DAY), "date", -SERIAL_1970 * DAY)
        step = (numbers[-1] - numbers[0]) / len(numbers)
        # Seconds at this pace would be logged to the millisecond at most.
        uneven = any(round(number, 3) != number for number in numbers)
        if 0 < step < 0.05 and (factor is None or (factor == 1 and uneven)):
            raise InputError(
                f"{sheet.name}: its times look like a spreadsheet's dates, which count days. Save them "
                'as dates, or set time.unit = "d". If they are seconds, count them from 0.'
            )
    return Notation(counting(factor or 1.0), "count", 0.0, assumes_seconds=factor is None)


def _unit_in_name(name: str) -> float | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    for units, factor in _UNITS_IN_NAMES.items():
        if re.search(rf"(?:^|[\W_])(?:{units})\W*$|^(?:{units})[ _]of[ _]", words):
            return factor
    return None
