"""Time zones, by offset, abbreviation or name. Times are seconds since 1970 on the wall clock."""

import datetime
import functools
import re
import zoneinfo

from harness._common.text import did_you_mean

HOUR = 3600.0
_QUARTER = 900  # s; clocks are changed at no other times
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_HOURS_EAST = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET WEZ",
    1: "CET MET MEZ BST IST WEST WESZ WAT",
    2: "CEST CEDT MEST MESZ EET OEZ SAST",
    3: "EEST OESZ MSK",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_ABBREVIATIONS = {name: h * HOUR for h, names in _HOURS_EAST.items() for name in names.split()}

# One zone for each rule by which clocks are changed, since elapsed time depends on no more.
RULES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "America/Mexico_City",
    "America/Sao_Paulo",
    "Asia/Jerusalem",
    "Africa/Cairo",
)


@functools.lru_cache(maxsize=64)
def fixed_offset(name: str) -> float | None:
    """Seconds east of Greenwich; None unless it is an offset or a known abbreviation."""
    if (found := _OFFSET.fullmatch(name)) and int(found[2]) <= 14:
        return int(found[1] + "1") * (int(found[2]) * HOUR + int(found[3] or 0) * 60)
    return _ABBREVIATIONS.get(name.upper())


class Zone:
    def __init__(self, name: str) -> None:
        """Raises ValueError."""
        self.name = name
        self._rules: datetime.tzinfo
        # As the name of a whole zone, CET has its summer time too.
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
        self._in_quarter = functools.lru_cache(maxsize=16)(self._look_up)

    @functools.cached_property
    def abbreviations(self) -> dict[str | None, float]:
        """The offsets that they stand for here, which elsewhere may be others."""
        seasons = (datetime.datetime(2024, month, 15, tzinfo=self._rules) for month in (1, 7))
        return {
            at.tzname(): (at.utcoffset() or datetime.timedelta()).total_seconds() for at in seasons
        }

    def offsets(self, wall: float) -> tuple[float, float]:
        """Before and after a change: they fall in an hour that comes twice, and rise in a skipped one."""
        return self._in_quarter(wall // _QUARTER)

    def repeats(self, wall: float) -> bool:
        before, after = self.offsets(wall)
        return before > after

    def skips(self, wall: float) -> bool:
        before, after = self.offsets(wall)
        return before < after

    def _look_up(self, quarter: float) -> tuple[float, float]:
        wall = calendar_time(quarter * _QUARTER)
        before, after = (
            (self._rules.utcoffset(wall.replace(fold=fold)) or datetime.timedelta()).total_seconds()
            for fold in (0, 1)
        )
        return before, after


def calendar_time(wall: float) -> datetime.datetime:
    within_calendar = min(max(wall, -6e10), 2.5e11)
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=within_calendar)
