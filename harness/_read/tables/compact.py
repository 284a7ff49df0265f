"""Stamps written as bare figures, which only a whole column tells from a count of seconds."""

import functools
import itertools
import re
import statistics
from collections.abc import Callable

from harness._read.tables.stamps import DAY, Stamp, day_number, read_stamp, readings

CellReader = Callable[[str], Stamp | None]

_CONVINCING = 70  # cells that all make dates, where they could as well be Unix seconds


def _figures(cell: str) -> str:
    return re.sub(r"[.,]0*$", "", cell.strip().lstrip("'"))


def _dated(century: str, cell: str) -> Stamp | None:
    figures = century + _figures(cell)
    if not re.fullmatch(
        r"(?:1[89]|20)(?:\d{6}(?:\d\d){0,3}|\d{12}(?:[.,]\d+|\d{3}|\d{6}))", figures
    ):
        return None
    clock = figures[8:14].ljust(6, "0")
    return read_stamp(f"{figures[:8]}T{clock}.{figures[14:].lstrip('.,') or 0}")


def _unevenness(times: list[float]) -> float:
    """The longest step over the usual one."""
    steps = [abs(b - a) for a, b in itertools.pairwise(times) if a != b] or [1.0]
    return max(steps) / statistics.median_low(steps)


def compact_dates(cells: list[str]) -> CellReader | None:
    """For 202507020100 and its like, with or without the century, if nearly all cells make dates."""
    fitting: list[tuple[int, float, str, CellReader]] = []
    for century in ("", "20"):
        read = functools.partial(_dated, century)
        stamps = list(filter(None, map(read, cells)))
        if not stamps or len(stamps) < 0.9 * len(cells) - (len(cells) > 5):
            continue
        first = _figures(cells[0])
        is_unlike_a_count = len(first) > 10 or (len(first) == 10 and first >= "21")
        if century and (
            len(first) < 8
            or not (is_unlike_a_count or fitting or len(cells) == len(stamps) >= _CONVINCING)
        ):
            continue
        days = ((readings(stamp.date).day_first, stamp.seconds) for stamp in stamps)
        times = [day_number(day) * DAY + seconds for day, seconds in days if day]
        fitting.append((-len(stamps), _unevenness(times), century, read))
    return min(fitting)[-1] if fitting else None


def _time_of_day(length: int, cell: str) -> Stamp | None:
    figures = _figures(cell)
    stamp = figures.isdecimal() and read_stamp(f"2001-01-01 {figures.zfill(length)}")
    return Stamp("", stamp.seconds) if stamp else None


def compact_times_of_day(cells: list[str]) -> CellReader | None:
    """For 125959 or 1259, if a step that is usual as a clock's is a jump as a count's."""
    length = max(map(len, map(_figures, cells)))
    read = functools.partial(_time_of_day, length + length % 2)
    if not 3 <= length <= 6 or not all(map(read, cells)):
        return None
    times = [stamp.seconds for stamp in filter(None, map(read, cells))]
    as_clock = [abs((b - a + DAY / 2) % DAY - DAY / 2) for a, b in itertools.pairwise(times)]
    as_count = [abs(int(b) - int(a)) for a, b in itertools.pairwise(map(_figures, cells))]
    if not any(as_clock):
        return None
    usual = [1.5 * statistics.median_low(filter(None, steps)) for steps in (as_clock, as_count)]
    carries = (a <= usual[0] and b > usual[1] for a, b in zip(as_clock, as_count, strict=True))
    return read if any(carries) else None
