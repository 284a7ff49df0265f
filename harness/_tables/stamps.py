"""Dates and times of day, as seconds since the first."""

import contextlib
import datetime
import functools
import math
import re

DAY = 86400.0
_STAMP = re.compile(
    r"(?P<date>.*?)[ T,]*(?:(?<![\d:])(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?P<zone>[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\w+[-./ ]+\w+[-./, ]+\d+\.?")


def is_stamp(cell: str) -> bool:
    found = _STAMP.fullmatch(" ".join(cell.split()))
    return bool(found and ((found["h"] and not found["date"]) or _days(found["date"], None)))


@functools.lru_cache(maxsize=64)
def _days(date: str, day_first: bool | None) -> int | None:
    """The date's ordinal; None if it cannot be read in that order."""
    from dateutil import parser

    if not _DATE.fullmatch(date) or (re.fullmatch(r"[\d.]{8,}", date) and date.count(".") != 2):
        return None
    numeric = re.fullmatch(r"(\d{1,2})([-./])(\d{1,2})\2\d+", date)
    if numeric and day_first is not None:
        month = int(numeric[3 if day_first else 1])
        if month > 12 or (numeric[2] == "." and not day_first):
            return None
    with contextlib.suppress(ValueError, OverflowError):
        return parser.parse(date, dayfirst=bool(day_first and numeric)).toordinal()
    return None


class Clock:
    """Follows both readings of a date like 01/02/2024, until one fails or they part."""

    def __init__(self, pattern: str | None) -> None:
        self._pattern = pattern
        self._origins: dict[bool, float] = {}
        self._midnights = self._latest = 0.0
        self.first = ""
        self.origin = math.nan  # seconds since the year 1, if the stamps have dates

    def seconds(self, cell: str) -> float:
        """NaN if it is no stamp. Raises ValueError if it is ambiguous."""
        cell = " ".join(cell.split())
        readings = self._readings(cell)
        if not self._origins and readings:
            self._origins, self.first, self.origin = readings, cell, next(iter(readings.values()))
        elapsed = {
            order: readings[order] - self._origins[order]
            for order in readings.keys() & self._origins.keys()
        }
        if not elapsed:
            return math.nan
        if len(set(elapsed.values())) > 1:
            raise ValueError(
                f"from {self.first!r} to {cell!r}, the day may come first or the month. "
                'State the format, such as format = "%d/%m/%Y %H:%M:%S".'
            )
        self._origins = {order: self._origins[order] for order in elapsed}
        return round(next(iter(elapsed.values())), 4)

    def _readings(self, cell: str) -> dict[bool, float]:
        if self._pattern:
            try:
                stamp = datetime.datetime.strptime(cell, self._pattern)
            except ValueError:
                return {}
            since = (
                stamp.replace(tzinfo=None)
                - datetime.datetime.min
                - (stamp.utcoffset() or datetime.timedelta())
            )
            return {True: since.total_seconds() + DAY}
        found = _STAMP.fullmatch(cell)
        if not found or not cell:
            return {}
        hour = int(found["h"] or 0)
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].upper() == "PM")
        seconds = (
            hour * 3600 + int(found["m"] or 0) * 60 + float((found["s"] or "0").replace(",", "."))
        )
        if zone := (found["zone"] or "").replace(":", ""):
            seconds -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:] or 0) * 60)
        if not found["date"]:
            self._midnights += DAY * (seconds < self._latest - DAY / 2)
            self._latest = seconds
            return {True: seconds + self._midnights}
        days = {order: _days(found["date"], order) for order in (True, False)}
        return {order: day * DAY + seconds for order, day in days.items() if day}
