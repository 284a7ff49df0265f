"""Which of a sheet's columns hold the time, and how several columns make one stamp."""

import datetime
import re
from collections.abc import Callable, Collection, Iterable, Iterator

from harness._common.errors import InputError
from harness._read.tables.cells import to_number
from harness._read.tables.sheet import Column, NoTable, Sheet
from harness._read.tables.stamps import DAY, HOUR, Stamp, make_date, read_stamp

Reader = Callable[[list[str]], Stamp | None]

_PARTS = {
    "year": "year|yyyy|yy|yr|jahr|jaar|år|année|año|anno",
    "month": "month|mon|mo|mm|monat|maand|måned|mois|mes|mese",
    "day": "day|dd|dy|da|tag|dag|jour|día|dia|giorno",
    "hour": "hour(?:.?ending|.?of.?day)?|hh|hr|h|stunde|uur|heure|hora|ora",
    "minute": "minute|min|mi|mn|mm|minuut|minut|minuto",
    "second": "second|sec|ss|sekunde|seconde",
    "day of year": "doy|day.?of.?year|yday|jday|julian.?day",
}
_DATE_PARTS = {"year", "month", "day", "day of year"}
_SECONDS_IN = {"hour": HOUR, "minute": 60, "second": 1}
_COUNT_NAME = re.compile(
    r"t$|(?i:time(?!.?zone)|zeit|tid|dat[eu]|.*(?:stamp|epoch|unix|elapsed|_time)"
    r"|(?:ts|sec(?:ond)?s?|min(?:ute)?s|h(?:ou)?rs?)\b)"
)
_CLOCK_NAME = re.compile(r"(?i)(?:\w+[ _])?(?:time|zeit|uhrzeit|tid|hhmm|hrmn|[a-z]st|utc)\b")
_COMPACT_DATE = re.compile(r"(?:1[89]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])")


def _read_date(cell: str) -> Stamp | None:
    """A stamp, or 20250702 where a date is expected."""
    return Stamp(cell, 0.0) if _COMPACT_DATE.fullmatch(cell) else read_stamp(cell)


def _holds_dates(column: Column) -> bool:
    return column.mostly(lambda cell: (stamp := _read_date(cell)) and stamp.date)


def _named_parts(columns: Iterable[Column]) -> dict[str, Column]:
    """The columns that are named as a year, a month and so on. A second MM is the minute."""
    parts: dict[str, Column] = {}
    for column in columns:
        named = (p for p in _PARTS if column.is_named(f"(?:{_PARTS[p]})(?:[ _](?:utc|lst|local))?"))
        if column.holds_numbers and (part := next((p for p in named if p not in parts), None)):
            parts[part] = column
    return parts


def _calendar_columns(sheet: Sheet) -> Iterator[list[Column]]:
    """Each set of columns that holds dates or times of day, the likeliest first."""
    parts, dates = _named_parts(sheet.columns), list(filter(_holds_dates, sheet.columns))
    others = [column for column in sheet.columns if column not in dates]
    clocks = [column for column in others if column.holds_stamps]
    hours = [parts[part] for part in _SECONDS_IN if part in parts and "hour" in parts]
    named = [c for c in others if _CLOCK_NAME.match(c.name)]
    named = [c for c in named if c.mostly(re.compile(r"[\d.,]{1,8}").fullmatch)]
    time_of_day = clocks[:1] or hours or named[:1]
    for date in dates:
        has_clock = any(stamp.seconds for stamp in map(_read_date, date.cells) if stamp)
        yield [date] if has_clock else [date, *time_of_day]
    for day in (("year", "month", "day"), ("year", "day of year"), ("month", "day")):
        if parts.keys() >= set(day):
            yield [*(parts[part] for part in day), *time_of_day]
            break
    yield from ([clock] for clock in clocks)


def find_time_columns(sheet: Sheet, besides: Collection[Column] = ()) -> list[Column]:
    """The likeliest columns whose cells change: stamps, or else a count that is named as a time."""
    free = [column for column in sheet.columns if column not in besides]
    numeric = [column for column in free if column.holds_numbers and not column.is_index]
    candidates, parts = list(_calendar_columns(sheet)), _named_parts(free)
    named = [column for column in numeric if _COUNT_NAME.match(column.name)]
    candidates += [[column] for column in named if column not in parts.values()]
    if "hour" in parts and parts.keys() & {"day", "day of year"}:  # days that are only counted
        candidates.append(list(parts.values()))
    compact = [c for c in numeric if c.cells[0][9:] and all(map(_COMPACT_DATE.match, c.cells[:20]))]
    after_index = sheet.columns[0].is_index and len(numeric) > 1
    first = [c for c in numeric if c.index == 0 or (c.index == 1 and after_index and c.units)]
    if not (candidates := candidates + [[column] for column in (*named, *compact, *first)]):
        raise NoTable(
            f"{sheet.name}: which column is the time? Set time.column to one of: "
            f"{', '.join(filter(None, sheet.header))}. If it only counts rows, set time.unit too."
        )
    changing = (each for each in candidates if any(len(set(c.cells)) > 1 for c in each))
    return next(changing, candidates[0])


def stated_time_columns(sheet: Sheet, names: list[str], has_unit: bool) -> list[Column]:
    """Those named, and with a single one the dates or the times of day that belong to it."""
    # Where each signal has a time column of its own, they may all have one name.
    columns = [next(iter(sheet.named(name)), None) or sheet.column(name) for name in names]
    if len(columns) > 1 or has_unit:
        return columns
    found = list(_calendar_columns(sheet))
    if found and columns[0].is_index:
        raise InputError(
            f"{sheet.name}: the column {names[0]!r} counts the rows. Set time.column = "
            f'{[column.name for column in found[0]]}, or time.unit = "s" if it does count seconds.'
        )
    is_part = columns[0].holds_stamps or _named_parts(columns)
    return next((whole for whole in found if is_part and columns[0] in whole), columns)


def _roles(columns: list[Column]) -> dict[str, Column] | None:
    """Which part of the time each column holds; None if they are rather pieces of one text."""
    parts = _named_parts(columns)
    for column in [column for column in columns if column not in parts.values()]:
        has_day = parts.keys() & {"date", "day", "day of year"}
        is_clock = has_day and column is columns[-1] and "hour" not in parts
        if "date" not in parts and _holds_dates(column):
            roles = ["date"]
        elif column.holds_numbers and not is_clock:
            roles = list(_PARTS)[3 if has_day else 0 : 6]
        else:
            roles = ["clock"] if any(cell[0].isdigit() for cell in column.cells[:20]) else []
        if not (role := next((role for role in roles if role not in parts), None)):
            return None
        parts[role] = column
    if "hour" in parts and "minute" not in parts:
        parts.setdefault("clock", parts.pop("hour"))
    if "minute" in parts and set(parts["minute"].cells) == {"60"}:  # as EPW marks an hour's end
        del parts["minute"]
    return parts


def parts_reader(columns: list[Column]) -> Reader | None:
    """For a date and a time of day, or year, month, day, hour and so on; else None."""
    if not (parts := _roles(columns)):
        return None
    decimal, clock, last_date = columns[0].sheet.decimal, _clock_reader(parts.get("clock")), ""

    def read(row: list[str]) -> Stamp | None:
        nonlocal last_date
        cells = {part: row[column.index].strip() for part, column in parts.items()}
        last_date = cells.get("date") or last_date  # some state a date only where it changes
        date = _read_date(last_date) if "date" in parts else _counted_date(cells)
        if not date or not (time := clock(cells.get("clock", ""))):
            return None
        seconds = time.seconds + (0.0 if date.date and "clock" in parts else date.seconds)
        seconds += sum(to_number(cells.get(p, "0"), decimal) * n for p, n in _SECONDS_IN.items())
        return Stamp(date.date, seconds, time.zone or date.zone) if seconds >= 0 else None

    return read


def _counted_date(cells: dict[str, str]) -> Stamp | None:
    if not (cells.keys() >= {"month", "day"} or cells.keys() >= {"year", "day of year"}):
        return Stamp("", DAY * to_number(cells.get("day", cells.get("day of year", "0"))))
    try:
        number = {part: int(to_number(cells[part])) for part in cells.keys() & _DATE_PARTS}
        year = f"{number['year']:02}" if "year" in number else ""
        date = make_date(year, str(number.get("month", 1)), str(number.get("day", 1)))
        later = datetime.timedelta(number.get("day of year", 1) - 1)
        return Stamp(str(date + later), 0.0) if date else None
    except (ValueError, OverflowError):
        return None


def _clock_reader(column: Column | None) -> Callable[[str], Stamp | None]:
    """For a time of day as 13:30, 13.30.00, 1330, 13.5 hours, or a share of the day."""

    def read(clock: str) -> Stamp | None:
        return read_stamp(clock if ":" in clock else f"2001-01-01 {clock}") if clock else None

    if column is None:
        return lambda cell: Stamp("", 0.0)
    cells, decimal, is_hour = column.cells, column.sheet.decimal, _named_parts([column])
    largest = max((n for cell in cells if (n := to_number(cell, decimal)) >= 0), default=None)
    is_dotted = not is_hour and all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in cells)
    if not column.holds_numbers or largest is None or is_dotted:
        return read
    to_si = column.to_si(None, "s")
    if to_si or (largest <= 24 and not any(re.fullmatch(r"0\d{3,5}", cell) for cell in cells)):
        factor = to_si[0] if to_si else DAY if largest <= 1 and not is_hour else HOUR
        return lambda cell: Stamp("", round(to_number(cell, decimal) * factor, 3))
    figures = 6 if max(map(len, cells)) > 4 else 4
    if 10 * sum(not read(cell.zfill(figures)) for cell in cells) > len(cells):
        raise InputError(
            f"{column.sheet.name}: {column.name!r} holds no times of day. If it counts the time, "
            f'set time.column = "{column.name}" and time.unit.'
        )
    return lambda cell: read(cell and cell.zfill(figures))
