"""Where in the weather a run begins."""

import datetime
import re
import warnings
from dataclasses import dataclass

import numpy as np

from harness._common.units import quantity
from harness._read.tables.stamps import DAY, NO_YEAR, Stamp, day_number, read_stamp, readings
from harness._read.tables.zones import HOUR, Zone, calendar_time, fixed_offset


@dataclass(frozen=True)
class Calendar:
    time: np.ndarray  # since 1970
    offset: np.ndarray  # of the file's clock from that
    zone: Zone | None  # in which dates are meant, if not on the file's clock
    knows_offsets: bool
    typical: bool  # a year made of several, in which a date's own year means nothing
    order_is_open: bool

    def seconds_to(self, stamp: Stamp, date: datetime.date) -> float | None:
        """None if it is not within the weather. A date without a year is the first that is."""
        first, last = (calendar_time(self.time[i] + self.offset[i]).year for i in (0, -1))
        any_year = self.typical or date.year == NO_YEAR
        for year in [date.year, *(range(first, last + 1) if any_year else ())]:
            if day := readings(f"{year:04}-{date.month}-{date.day}").year_first:
                wall = day_number(day) * DAY + stamp.seconds
                seconds = wall - self._offset_at(wall, stamp.zone) - self.time[0]
                # Many files have their first row some minutes into the day.
                if -HOUR <= seconds < self.time[-1] - self.time[0]:
                    return float(seconds)
        return None

    def _offset_at(self, wall: float, named: str) -> float:
        if named:
            fixed = fixed_offset(named)
            offset = Zone(named).offsets(wall)[0] if fixed is None else fixed
            if self.knows_offsets:
                return offset
            if offset:
                message = (
                    "start states a zone, and the weather none: took it for UTC. Set time.zone."
                )
                warnings.warn(message, stacklevel=2)
            return offset + self._offset_at(wall - offset, "")
        if self.zone:
            return self.zone.offsets(wall)[0]
        reached = np.maximum.accumulate(self.time + self.offset)
        return float(
            self.offset[max(int(np.searchsorted(reached, wall, "left")) - (wall not in reached), 0)]
        )

    def span(self) -> str:
        form = "%m-%d %H:%M" if self.typical else "%Y-%m-%d %H:%M"
        first, last = (calendar_time(self.time[i] + self.offset[i]) for i in (0, -1))
        doubt = " If its dates have the month first, set time.day_first = false."
        return f", from {first:{form}} to {last:{form}}.{doubt * self.order_is_open}"


def seconds_to(start: str | float, calendar: Calendar | None, length: float) -> float:
    """From the file's beginning to a length of time or a date. Raises ValueError."""
    text = re.sub(r"^(?=\d\d?-\d\d?(?:[ T]|$))", f"{NO_YEAR:04}-", str(start).strip())
    stamp = read_stamp(text) or read_stamp(f"{text} 00:00")
    seconds: float | None
    if not stamp or not stamp.date or (re.fullmatch(r"[\d.]+", text) and text.count(".") < 2):
        seconds = quantity(start, "s")
        seconds = seconds if 0 <= seconds < length else None
    elif not calendar:
        raise ValueError('the weather has no dates. Give a length of time, such as "3 d".')
    elif len(dates := set(filter(None, readings(stamp.date)[:2]))) != 1:
        raise ValueError(
            f'in {start!r} the day may come first or the month. Write it like "07-15 06:00".'
        )
    else:
        seconds = calendar.seconds_to(stamp, *dates)
    if seconds is None:
        span = calendar.span() if calendar else ""
        raise ValueError(
            f"{start!r} is not within the weather, which lasts {length / DAY:.4g} days{span}"
        )
    return seconds
