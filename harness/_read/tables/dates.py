"""The dates of a whole table, which settle what no single one can: their order, and their years."""

import datetime
import itertools
from dataclasses import dataclass

import numpy as np

from harness._common.errors import InputError
from harness._read.tables.stamps import NO_YEAR, Stamp, day_number, readings

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)
_ORDERS = ("the day", "the month", "the year")
_SETTLE = 'Set time.day_first = true or false, or a time.format such as "%d/%m/%Y %H:%M:%S".'
_MOST_MISFITS = 100  # rows whose date is taken for a slip if it is none in the order of the rest


@dataclass(slots=True)
class _Run:
    """Rows on end that have one date."""

    date: str
    earliest: float
    latest: float
    rows: int = 0


class Dates:
    def __init__(self) -> None:
        self._runs = [_Run("", 0.0, 0.0)]
        self.typical = False  # whether the dates' own years mean nothing
        self.order_is_open = False  # which is no matter to the time that passes
        self.note = ""

    def add(self, stamp: Stamp) -> int:
        """The place of the stamp's date in what `days` returns."""
        if not stamp.date:
            return 0
        run = self._runs[-1]
        if stamp.date != run.date:
            self._runs.append(run := _Run(stamp.date, stamp.seconds, stamp.seconds))
        elif stamp.seconds > run.latest:
            run.latest = stamp.seconds
        elif stamp.seconds < run.earliest:
            run.earliest = stamp.seconds
        run.rows += 1
        return len(self._runs) - 1

    def days(
        self, name: str, stated: bool | None, hinted: bool | None, typical: bool | None
    ) -> np.ndarray:
        """Days since 1970, or NaN. `typical` is None where the dates are to show whether they are."""
        order = self._order(name, stated, hinted)
        dates = [readings(run.date)[order] or _only(run.date) for run in self._runs[1:]]
        known = list(filter(None, dates))
        steps = [(a, b, abs((b - a).days)) for a, b in itertools.pairwise(known)]
        yearless = any(date.year == NO_YEAR for date in known)
        spliced = any(days > 300 and _days_apart_in_a_year(a, b) <= 2 for a, b, days in steps)
        self.typical = yearless or (spliced if typical is None else typical)
        if yearless or (self.typical and any(days > 1 for *_, days in steps)):
            in_one_year = iter(_in_one_year(known))
            dates = [date and next(in_one_year) for date in dates]
        return np.array([0, *(day_number(date) if date else np.nan for date in dates)])

    def _order(self, name: str, stated: bool | None, hinted: bool | None) -> int:
        runs = [run for run in self._runs[1:] if len(set(readings(run.date))) > 1]
        if not runs:
            return DAY_FIRST
        misfits = [[run for run in runs if not readings(run.date)[order]] for order in range(3)]
        counts = [sum(run.rows for run in unfit) for unfit in misfits]
        orders = [order for order in range(3) if counts[order] == min(counts)]
        if stated is not None:
            orders = [DAY_FIRST if stated else MONTH_FIRST]
        slips = [run for run in misfits[orders[0]] if not _only(run.date)]
        if sum(run.rows for run in slips) > min(_MOST_MISFITS, sum(r.rows for r in self._runs) / 4):
            advice = "Check time.day_first." if stated is not None else "Save them all in one way."
            raise InputError(
                f"{name}: {slips[0].date!r} is no date if {_ORDERS[orders[0]]} comes first. {advice}"
            )
        if len(orders) == 1:
            return orders[0]
        if hinted is not None and (order := DAY_FIRST if hinted else MONTH_FIRST) in orders:
            return order

        seamless = [order for order in orders if self._is_seamless(order)]
        orders = seamless or [order for order in orders if order != YEAR_FIRST]
        if len({self._elapsed(order) for order in orders}) > 1:
            other = next((run for run in self._runs[1:] if run.date != runs[0].date), runs[0])
            raise InputError(
                f"{name}: from {runs[0].date!r} to {other.date!r}, the day may come first or the month. {_SETTLE}"
            )
        self.order_is_open = len({readings(runs[0].date)[order] for order in orders}) > 1
        if len(seamless) == 1:
            self.note = f"Read the dates with {_ORDERS[orders[0]]} first, which leaves no day out."
        return orders[0]

    def _dated(self, order: int) -> list[tuple[int, _Run]]:
        dates = ((readings(run.date)[order], run) for run in self._runs[1:])
        return [(day_number(date), run) for date, run in dates if date]

    def _elapsed(self, order: int) -> tuple[int, ...]:
        days = [day for day, _ in self._dated(order)]
        return tuple(day - days[0] for day in days)

    def _is_seamless(self, order: int) -> bool:
        """Whether less than a day passes between any row and the next."""
        spans: dict[int, tuple[float, float]] = {}
        for day, run in self._dated(order):
            earliest, latest = spans.get(day, (run.earliest, run.latest))
            spans[day] = min(earliest, run.earliest), max(latest, run.latest)
        return all(
            later == day + 1 and spans[later][0] < spans[day][1]
            for day, later in itertools.pairwise(sorted(spans))
        )


def _only(date: str) -> datetime.date | None:
    """The reading of a date whose spelling fixes its order, whatever that of the others."""
    day_first, month_first, _ = readings(date)
    return day_first if day_first == month_first else None


def _days_apart_in_a_year(a: datetime.date, b: datetime.date) -> int:
    days = abs((b.replace(year=NO_YEAR) - a.replace(year=NO_YEAR)).days)
    return min(days, 366 - days)


def _in_one_year(dates: list[datetime.date]) -> list[datetime.date | None]:
    """The same days of a year that is a leap year only if it has to be, and that goes on after December."""
    turns = (
        (a.month - b.month == 11) - (b.month - a.month == 11) for a, b in itertools.pairwise(dates)
    )
    years = list(zip(itertools.accumulate(turns, initial=0), dates, strict=True))
    first = next((2004 - n for n, date in years if (date.month, date.day) == (2, 29)), 2001)
    return [readings(f"{first + n}-{date.month}-{date.day}").day_first for n, date in years]
