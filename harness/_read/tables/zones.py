"""Time zones, by offset, abbreviation or name. A `wall` time is seconds since 1970 on a local clock."""

import datetime
import functools
import re
import zoneinfo

from harness._common.text import did_you_mean
from harness._read.tables.stamps import HOUR, calendar_time

_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?")
# Hours east of Greenwich, each followed by its abbreviations.
_KNOWN = """-10 HST, -9 AKST, -8 PST AKDT, -7 MST PDT, -6 CST MDT, -5 EST CDT, -4 AST EDT, -3.5 NST,
    -3 ADT BRT, -2.5 NDT, 0 Z UT UTC GMT WET WEZ, 1 CET MET MEZ BST IST WEST WESZ WAT,
    2 CEST CEDT MEST MESZ EET OEZ SAST, 3 EEST OESZ MSK, 8 AWST HKT SGT, 9 JST KST, 9.5 ACST,
    10 AEST, 10.5 ACDT, 11 AEDT, 12 NZST, 13 NZDT"""
_ABBREVIATIONS = {
    name: float(hours) * HOUR
    for hours, *names in map(str.split, _KNOWN.split(","))
    for name in names
}


@functools.lru_cache(maxsize=64)
def fixed_offset(name: str) -> float | None:
    """Seconds east of Greenwich; None unless it is an offset or a known abbreviation."""
    if (found := _OFFSET.fullmatch(name)) and int(found[2]) <= 14:
        return int(found[1] + "1") * (int(found[2]) * HOUR + int(found[3] or 0) * 60)
    return _ABBREVIATIONS.get(name.upper())


class Zone:
    def __init__(self, name: str) -> None:
        """Raises ValueError if there is no such zone."""
        self.name = name
        self._rules: datetime.tzinfo
        # As the name of a whole zone, CET includes its summer time.
        if name not in ("CET", "EET", "MET", "WET") and (offset := fixed_offset(name)) is not None:
            self._rules = datetime.timezone(datetime.timedelta(seconds=offset))
        else:
            try:
                self._rules = zoneinfo.ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                hint = did_you_mean(name, zoneinfo.available_timezones())
                raise ValueError(
                    f'there is no zone {name!r}.{hint} Write it like "Europe/Berlin" or "+01:00".'
                ) from None
        seasons = [datetime.datetime(2024, month, 15) for month in (1, 7)]
        # An abbreviation such as IST stands for different offsets in different zones.
        self.abbreviations = {self._rules.tzname(at): self._offset(at) for at in seasons}

    def _offset(self, at: datetime.datetime) -> float:
        return (self._rules.utcoffset(at) or datetime.timedelta()).total_seconds()

    def offsets(self, wall: float) -> tuple[float, float]:
        """Before and after a clock change. They differ only in a repeated or a skipped hour."""
        at = calendar_time(wall)
        return self._offset(at), self._offset(at.replace(fold=1))

    def shift(self, wall: float) -> float:
        """Positive in an hour that the clock skips, negative in one that it repeats, else zero."""
        before, after = self.offsets(wall)
        return after - before
