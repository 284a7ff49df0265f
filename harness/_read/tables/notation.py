"""How a sheet writes its time: as stamps, in parts, as bare figures, or as a count from an epoch."""

import functools
import itertools
import math
import re
import statistics
from collections.abc import Callable
from datetime import datetime
from typing import Literal, NamedTuple

from harness._common.errors import InputError
from harness._read.tables.cells import SENTINELS, to_number
from harness._read.tables.keys import TimeKeys
from harness._read.tables.sheet import Column
from harness._read.tables.stamps import DAY, Stamp, read_formatted, read_stamp
from harness._read.tables.time_columns import Reader, parts_reader

CellReader = Callable[[str], Stamp | None]

_SERIAL_1970, _SERIAL_2000 = 25569, 36526  # days, as a spreadsheet counts them
_CONVINCING = 70  # cells that all make dates, where they could as well be Unix seconds
# Seconds a count, and seconds from its zero to 1970. The narrower ranges come first.
_EPOCHS = {
    ".NET ticks": (1e-7, 62135596800),
    "Windows file time": (1e-7, 11644473600),
    "Unix seconds": (1.0, 0),
    "Unix milliseconds": (1e-3, 0),
    "Unix microseconds": (1e-6, 0),
    "Unix nanoseconds": (1e-9, 0),
}
_UNITS_IN_NAMES = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|µs|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "s|secs?|seconds?|sek|sekunden": 1.0,
    "m|mins?|minutes?|minuten": 60.0,
    "h|hrs?|hours?|std|stunden?": 3600.0,
    "d|days?|tage": DAY,
}


class Notation(NamedTuple):
    read: Reader
    kind: Literal["date", "time of day", "count"]
    zero: float | None = None  # where the log's own time begins; None for its first row
    note: str = ""
    assumes_seconds: bool = False
    zone: str = ""  # that the header names
    day_first: bool | None = None  # likewise


def notation_of(columns: list[Column], keys: TimeKeys) -> Notation:
    first = columns[0]
    is_numeric = not (keys.format or columns[1:] or first.holds_stamps) and first.holds_numbers
    notation = _numeric(first, keys.unit) if is_numeric else _textual(columns, keys.format)
    heading = " ".join(text for column in columns for text in (column.name, *column.stated_units))
    zone = re.search(r"(?<![A-Z])(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![A-Z])", heading.upper())
    order = re.search(r"(?i)(?<![\w/.-])(?:(dd|tt)\W?mm|mm\W?dd)", heading)
    return notation._replace(zone=zone[0] if zone else "", day_first=order and bool(order[1]))


def _textual(columns: list[Column], pattern: str | None) -> Notation:
    def joined(row: list[str]) -> str:
        return " ".join([row[column.index] for column in columns])

    def as_one_text(row: list[str]) -> Stamp | None:
        return read_formatted(joined(row), pattern) if pattern else read_stamp(joined(row))

    sheet = columns[0].sheet
    read = (not pattern and len(columns) > 1 and parts_reader(columns)) or as_one_text
    stamps = list(filter(None, map(read, sheet.sample[:200])))
    if not stamps and not any(map(read, sheet.sample)):
        advice = 'Check time.column, or set a time.format such as "%d/%m/%Y %H:%M:%S".'
        advice = f"It does not fit time.format = {pattern!r}." if pattern else advice
        raise InputError(f"{sheet.name}: {joined(sheet.sample[0])[:80]!r} is no time. {advice}")
    is_undated = 2 * sum(not stamp.date for stamp in stamps) > len(stamps)
    return Notation(read, "time of day" if is_undated else "date")


def _numeric(column: Column, unit: str | None) -> Notation:
    file, decimal = column.sheet.name, column.sheet.decimal
    cells, index = column.cells, column.index
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower()
    in_name = (
        factor
        for units, factor in _UNITS_IN_NAMES.items()
        if re.search(rf"(?:^|[\W_])(?:{units})\W*$|^(?:{units})[ _]of[ _]", words)
    )
    factor = to_si[0] if (to_si := column.to_si(unit, "s")) else next(in_name, None)
    numbers = [to_number(cell, decimal) for cell in cells]
    numbers = sorted(n for n in numbers if math.isfinite(n) and n not in SENTINELS) or [0.0]
    usual = statistics.median_high(numbers)

    def count(factor: float, since: float, zone: str, row: list[str]) -> Stamp | None:
        number = to_number(row[index], decimal)
        is_known = math.isfinite(number) and number not in SENTINELS
        return Stamp("", number * factor - since, zone) if is_known else None

    # No count in a stated unit has twelve figures that all make dates.
    if (factor is None or usual > 1e11) and (date := _compact_dates(cells)):
        note = f"Read times such as {cells[0]} as dates."
        return Notation(lambda row: date(row[index]), "date", note=note)
    if factor is None and (clock := _compact_clock(cells)):
        note = f"Read times such as {cells[-1]} as times of day."
        return Notation(lambda row: clock(row[index]), "time of day", note=note)
    for epoch, (tick, since) in _EPOCHS.items():
        is_recent = 6e8 < usual * tick - since < 4.2e9  # from 1989 to 2103
        if is_recent and math.isclose(tick, factor or tick):
            read = functools.partial(count, factor or tick, since, "UTC")
            return Notation(read, "date", 0.0, f"Read the times as {epoch}.")
    if abs(usual) * (factor or 1) > (5e11 if factor else 1e10):
        raise InputError(
            f"{file}: {column.name!r} holds times such as {usual:.15g}, which are centuries"
            f'{"" if factor else " if they are seconds"}. Set time.unit, such as "ms", or a time.format.'
        )
    if _SERIAL_2000 < usual < 2 * _SERIAL_2000:
        if factor == DAY:
            read = functools.partial(count, DAY, _SERIAL_1970 * DAY, "")
            return Notation(read, "date", -_SERIAL_1970 * DAY)
        # Seconds at this pace would be logged to the millisecond at most.
        may_be_days = factor is None or (factor == 1 and any(round(n, 3) != n for n in numbers))
        if may_be_days and 0 < (numbers[-1] - numbers[0]) / len(numbers) < 0.05:
            raise InputError(
                f"{file}: its times look like a spreadsheet's dates, which count days. Save them "
                'as dates, or set time.unit = "d". If they are seconds, count them from 0.'
            )
    read = functools.partial(count, factor or 1.0, 0.0, "")
    return Notation(read, "count", 0.0, assumes_seconds=factor is None)


def _figures(cell: str) -> str:
    return re.sub(r"[.,]0*$", "", cell.strip().lstrip("'"))


def _compact_date(century: str, cell: str) -> Stamp | None:
    text = century + _figures(cell)
    if not re.fullmatch(r"(?:1[89]|20)(?:\d{6}(?:\d\d){0,3}|\d{12}(?:[.,]\d+|\d{3}|\d{6}))", text):
        return None
    return read_stamp(f"{text[:8]}T{text[8:14].ljust(6, '0')}.{text[14:].lstrip('.,') or 0}")


def _compact_dates(cells: list[str]) -> CellReader | None:
    """For 202507020100 and its like. If they fit with and without a century, even steps decide."""
    fitting: list[tuple[int, float, str]] = []
    first = _figures(cells[0])
    is_unlike_a_count = len(first) > 10 or (len(first) == 10 and first >= "21")
    for century in ("", "20") if len(first) >= 8 else ("",):
        stamps = [stamp for cell in cells if (stamp := _compact_date(century, cell))]
        is_convincing = is_unlike_a_count or fitting or len(cells) == len(stamps) >= _CONVINCING
        if len(stamps) >= 0.9 * len(cells) - (len(cells) > 5) and (is_convincing or not century):
            times = [datetime.fromisoformat(s.date).toordinal() * DAY + s.seconds for s in stamps]
            steps = [abs(b - a) for a, b in itertools.pairwise(times) if a != b] or [1.0]
            fitting.append((-len(stamps), max(steps) / statistics.median_low(steps), century))
    return functools.partial(_compact_date, min(fitting)[-1]) if fitting else None


def _compact_clock(cells: list[str]) -> CellReader | None:
    """For 125959 or 1259, if some step is a usual one on a clock but a jump as a count."""
    length = max(len(_figures(cell)) for cell in cells)

    def read(cell: str) -> Stamp | None:
        figures = _figures(cell).zfill(length + length % 2)
        stamp = figures.isdecimal() and read_stamp(f"2001-01-01 {figures}")
        return Stamp("", stamp.seconds) if stamp else None

    if not 3 <= length <= 6 or not all(map(read, cells)):
        return None
    times = [stamp.seconds for stamp in map(read, cells) if stamp]
    as_clock = [abs((b - a + DAY / 2) % DAY - DAY / 2) for a, b in itertools.pairwise(times)]
    as_count = [abs(int(b) - int(a)) for a, b in itertools.pairwise(map(_figures, cells))]
    if not any(as_clock):
        return None
    usual = [1.5 * statistics.median_low(filter(None, steps)) for steps in (as_clock, as_count)]
    carries = (a <= usual[0] and b > usual[1] for a, b in zip(as_clock, as_count, strict=True))
    return read if any(carries) else None
