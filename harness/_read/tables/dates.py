"""The dates of a whole table, which settle what no single one can: their order and their years."""

import datetime
import itertools
import math
from dataclasses import dataclass

from harness._common.errors import InputError
from harness._read.tables.stamps import DAY, NO_YEAR, Stamp, date_orders, make_date, midnight

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = _ORDERS = range(3)
_FIRST = "the day first", "the month first", "the year first"
_MOST_SLIPS = 100  # rows whose date may be impossible in the order of all the others


@dataclass(slots=True)
class _Day:
    """Consecutive rows that have one date."""

    date: str
    earliest: float = math.inf
    latest: float = -math.inf
    rows: int = 0


class Dates:
    def __init__(self) -> None:
        self._days: list[_Day] = []
        self._current: dict[int, int] = {}  # for each time column, its day in `_days`
        self.typical = False  # whether the dates' own years mean nothing
        self.order_is_open = False  # which then makes no difference to the time that passes
        self.note = ""

    def add(self, stamp: Stamp, column: int) -> int:
        """The index of the stamp's date in what `midnights` returns."""
        if not stamp.date:
            return -1
        if column not in self._current or self._days[self._current[column]].date != stamp.date:
            self._current[column] = len(self._days)
            self._days.append(_Day(stamp.date))
        day = self._days[self._current[column]]
        day.earliest, day.latest = min(day.earliest, stamp.seconds), max(day.latest, stamp.seconds)
        day.rows += 1
        return self._current[column]

    def midnights(
        self, name: str, stated: bool | None, hinted: bool | None, typical: bool | None
    ) -> list[float | None]:
        """Seconds since 1970, or None for no date. Where `typical` is None, the dates show it."""
        order = self._order(name, stated, hinted)
        dates = [date_orders(day.date)[order] or _unambiguous(day.date) for day in self._days]
        known = list(filter(None, dates))
        steps = [(a, b, abs((b - a).days)) for a, b in itertools.pairwise(known)]
        has_no_year = any(date.year == NO_YEAR for date in known)
        is_spliced = any(days > 300 and _are_neighbours(a, b) for a, b, days in steps)
        self.typical = has_no_year or (is_spliced if typical is None else typical)
        if has_no_year or (self.typical and any(days > 1 for *_, days in steps)):
            in_one_year = iter(_in_one_year(known))
            dates = [date and next(in_one_year) for date in dates]
        return [*(midnight(date) if date else None for date in dates), 0.0]

    def _order(self, name: str, stated: bool | None, hinted: bool | None) -> int:
        if not (days := [day for day in self._days if len(set(date_orders(day.date))) > 1]):
            return _DAY_FIRST
        misfits = [sum(d.rows for d in days if not date_orders(d.date)[order]) for order in _ORDERS]
        orders = [order for order in _ORDERS if misfits[order] == min(misfits)]
        if stated is not None:
            orders = [_DAY_FIRST if stated else _MONTH_FIRST]
        slips = [d for d in days if not (date_orders(d.date)[orders[0]] or _unambiguous(d.date))]
        if sum(d.rows for d in slips) > min(_MOST_SLIPS, sum(d.rows for d in self._days) / 4):
            advice = "Save them all in one way." if stated is None else "Check time.day_first."
            problem = f"{slips[0].date!r} is no date with {_FIRST[orders[0]]}"
            raise InputError(f"{name}: {problem}. {advice}")
        if hinted is not None and (order := _DAY_FIRST if hinted else _MONTH_FIRST) in orders:
            return order
        if len(orders) > 1:
            seamless = list(filter(self._is_seamless, orders))
            orders = seamless or [order for order in orders if order != _YEAR_FIRST]
            if len(seamless) == 1:
                self.note = f"Read the dates with {_FIRST[orders[0]]}, which leaves no day out."
        dated = map(self._dated, orders)
        if len({tuple(time - each[0][0] for time, _ in each) for each in dated}) > 1:
            other = next((day for day in self._days if day.date != days[0].date), days[0])
            raise InputError(
                f"{name}: from {days[0].date!r} to {other.date!r}, the day may come first or the month. "
                'Set time.day_first = true or false, or a time.format such as "%d/%m/%Y %H:%M:%S".'
            )
        self.order_is_open = len({date_orders(days[0].date)[order] for order in orders}) > 1
        return orders[0]

    def _dated(self, order: int) -> list[tuple[float, _Day]]:
        return [(midnight(date), d) for d in self._days if (date := date_orders(d.date)[order])]

    def _is_seamless(self, order: int) -> bool:
        """Whether, in that order, less than a day passes between any row and the next."""
        ends = sorted((t, s) for t, day in self._dated(order) for s in (day.earliest, day.latest))
        return all(a[0] == b[0] or sum(b) - sum(a) < DAY for a, b in itertools.pairwise(ends))


def _unambiguous(date: str) -> datetime.date | None:
    """A date whose spelling fixes its order, whatever that of the others."""
    day_first, month_first, _ = date_orders(date)
    return day_first if day_first == month_first else None


def _are_neighbours(a: datetime.date, b: datetime.date) -> bool:
    """Whether they are within two days of each other, if their years are ignored."""
    return not 2 < abs((b.replace(year=NO_YEAR) - a.replace(year=NO_YEAR)).days) < 364


def _in_one_year(dates: list[datetime.date]) -> list[datetime.date | None]:
    """The same days of a year that is a leap year only if it has to be, and goes on after December."""
    turns = (int((a.month - b.month) / 11) for a, b in itertools.pairwise(dates))
    years = list(zip(itertools.accumulate(turns, initial=0), dates, strict=True))
    first = next((2004 - n for n, date in years if (date.month, date.day) == (2, 29)), 2001)
    return [make_date(str(first + n), str(date.month), str(date.day)) for n, date in years]
