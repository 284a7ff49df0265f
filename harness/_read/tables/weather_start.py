"""Where in the weather a run begins."""

import datetime
import re
import warnings
from typing import NamedTuple

import numpy as np

from harness._common.units import quantity
from harness._read.tables import stamps
from harness._read.tables.dates import Dates
from harness._read.tables.stamps import DAY, HOUR, NO_YEAR, Stamp, read_stamp
from harness._read.tables.zones import Zone, fixed_offset


class Calendar(NamedTuple):
    time: np.ndarray  # since 1970
    offset: np.ndarray  # of the file's clock from that
    zone: Zone | None  # in which dates are meant, if not on the file's clock
    knows_offsets: bool
    dates: Dates

    def ends(self) -> list[datetime.datetime]:
        return [stamps.calendar_time(self.time[i] + self.offset[i]) for i in (0, -1)]

    def seconds_to(self, stamp: Stamp, date: datetime.date) -> float | None:
        """None if it is not within the weather. A date without a year is the first that is."""
        (first, last), any_year = self.ends(), self.dates.typical or date.year == NO_YEAR
        for year in [date.year, *(range(first.year, last.year + 1) if any_year else ())]:
            if day := stamps.make_date(f"{year:04}", str(date.month), str(date.day)):
                wall = stamps.midnight(day) + stamp.seconds
                seconds = wall - self._offset_at(wall, stamp.zone) - self.time[0]
                # Many files have their first row some minutes into the day.
                if -HOUR <= seconds < self.time[-1] - self.time[0]:
                    return float(seconds)
        return None

    def _offset_at(self, wall: float, named: str) -> float:
        if not named and self.zone:
            return self.zone.offsets(wall)[0]
        if not named:
            reached = np.maximum.accumulate(self.time + self.offset)
            return self.offset[max(int(np.searchsorted(reached, wall)) - (wall not in reached), 0)]
        offset = Zone(named).offsets(wall)[0] if (fixed := fixed_offset(named)) is None else fixed
        if offset and not self.knows_offsets:
            message = "start states a zone, and the weather none: took it for UTC. Set time.zone."
            warnings.warn(message, stacklevel=2)
        return offset if self.knows_offsets else offset + self._offset_at(wall - offset, "")

    def span(self) -> str:
        (first, last), form = self.ends(), "%m-%d %H:%M" if self.dates.typical else "%Y-%m-%d %H:%M"
        doubt = " If its dates have the month first, set time.day_first = false."
        return f", from {first:{form}} to {last:{form}}.{doubt * self.dates.order_is_open}"


def seconds_to(start: str | float, calendar: Calendar | None, length: float) -> float:
    """From the file's beginning to a length of time or a date. Raises ValueError."""
    text = re.sub(r"^(?=\d\d?-\d\d?(?:[ T]|$))", f"{NO_YEAR:04}-", str(start).strip())
    stamp = read_stamp(text) or read_stamp(f"{text} 00:00")
    if not stamp or not stamp.date or re.fullmatch(r"\d*\.?\d*", text):
        if 0 <= (elapsed := quantity(start, "s")) < length:
            return elapsed
    elif not calendar:
        raise ValueError('the weather has no dates. Give a length of time, such as "3 d".')
    elif len(dates := set(filter(None, stamps.date_orders(stamp.date)[:2]))) != 1:
        problem = 'the day may come first or the month. Write it like "07-15 06:00".'
        raise ValueError(f"in {start!r} {problem}")
    elif (seconds := calendar.seconds_to(stamp, *dates)) is not None:
        return seconds
    span = f"{length / DAY:.4g} days{calendar.span() if calendar else ''}"
    raise ValueError(f"{start!r} is not within the weather, which lasts {span}")
