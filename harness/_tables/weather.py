"""Air temperature from EPW, TMY3 and plain CSV files."""

import datetime
import functools
import io
import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness._errors import InputError
from harness._tables.columns import Timeline, column_conversion
from harness._tables.numbers import to_number
from harness._tables.sheet import Sheet
from harness._tables.stamps import DAY, Clock, is_stamp
from harness._text import encoding_of, read_head, read_text
from harness._units import ZERO_CELSIUS, quantity

LARGEST = 200_000_000  # bytes
LONGEST_GAP = 3 * DAY  # that is bridged
HOUR = 3600.0


@dataclass(frozen=True)
class Weather:
    """`time` counts from the file's beginning, which is `origin` seconds after the year 1."""

    time: np.ndarray
    temperature: np.ndarray
    origin: float
    typical: bool = False  # a year made of several, in which a date's own year means nothing

    def seconds_to(self, start: str | float) -> float:
        """From the file's beginning to a length of time or a date. Raises ValueError."""
        dated = re.fullmatch(r"(?:(\d{4})-)?(\d\d?-\d\d?(?:[ T].*)?)", str(start).strip())
        if not dated:
            seconds = quantity(start, "s")
        elif math.isnan(self.origin):
            raise ValueError('the weather has no dates. Give a length of time, such as "3 d".')
        else:
            own_year = datetime.date.fromordinal(max(int(self.origin // DAY), 1)).year
            clock = Clock(None)
            clock.seconds(f"{dated[1] if dated[1] and not self.typical else own_year}-{dated[2]}")
            seconds = clock.origin - self.origin
        if not 0 <= seconds < self.time[-1]:
            raise ValueError(
                f"{start!r} is not within the weather, which lasts {self.time[-1] / DAY:.4g} days"
            )
        return seconds


def read_weather(
    file: Path, column: str | None, unit: str | None, limits: tuple[float, float]
) -> Weather:
    """Values beyond `limits` are missing-value codes, and are bridged by straight lines."""
    head = read_head(file, 4096)
    if file.stat().st_size > LARGEST:
        raise InputError(f"{file}: is larger than the limit of {LARGEST // 10**6} MB")
    return _read(
        file,
        file.stat().st_mtime_ns,
        head.decode(encoding_of(head), "replace"),
        column,
        unit,
        limits,
    )


@functools.lru_cache(maxsize=2)
def _read(
    file: Path,
    version: int,
    head: str,
    column: str | None,
    unit: str | None,
    limits: tuple[float, float],
) -> Weather:
    is_epw = head.lstrip().upper().startswith("LOCATION,")
    is_tmy3 = "Date (MM/DD/YYYY),Time (HH:MM)" in head
    weather = _typical_year(file, is_epw) if is_epw or is_tmy3 else _plain(file, column, unit)
    valid = (weather.temperature >= limits[0]) & (weather.temperature <= limits[1])
    if valid.sum() < max(len(valid) / 2, 2):
        raise InputError(
            f"{file}: most of its temperatures are missing or impossible. Is the unit right?"
        )
    gaps = np.diff(np.concatenate([weather.time[:1], weather.time[valid], weather.time[-1:]]))
    if gaps.max() > max(LONGEST_GAP, 3 * np.median(gaps)):
        raise InputError(
            f"{file}: has no temperature for {gaps.max() / DAY:.3g} days on end. Fill or cut that."
        )
    if not valid.all():
        warnings.warn(f"{file.name}: bridged {np.sum(~valid)} missing temperatures", stacklevel=2)
    bridged = np.interp(weather.time, weather.time[valid], weather.temperature[valid])
    return Weather(weather.time, bridged, weather.origin, weather.typical)


def _typical_year(file: Path, is_epw: bool) -> Weather:
    """Both formats number the hours from 1 to 24, and give the temperature at the hour's end."""
    from pvlib import iotools

    text = io.StringIO(re.sub(r"\n[,\s]*(?=\n)", "", read_text(file, LARGEST).strip()))
    try:
        if is_epw:
            table = iotools.read_epw(text)[0]
            months, days = table["month"], table["day"]
            ends = (
                table["hour"]
                - 1
                + (table.groupby(["month", "day", "hour"]).cumcount() + 1) / _per_hour(table)
            ) * HOUR
        else:
            table = iotools.read_tmy3(text, map_variables=True)[0]
            months, days = (
                table["Date (MM/DD/YYYY)"].str.split("/").str[i].astype(int) for i in (0, 1)
            )
            hours, minutes = (
                table["Time (HH:MM)"].str.split(":").str[i].astype(int) for i in (0, 1)
            )
            ends = hours * HOUR + minutes * 60
        year = 2004 if ((months == 2) & (days == 29)).any() else 2001
        ordinals = np.array(
            [datetime.date(year, m, d).toordinal() for m, d in zip(months, days, strict=True)]
        )
        temperature = (
            np.array([to_number(str(value), ".") for value in table["temp_air"]]) + ZERO_CELSIUS
        )
    except Exception as error:  # pandas raises errors of many kinds
        raise InputError(
            f"{file}: is not a valid {'EPW' if is_epw else 'TMY3'} file: {error!r}"
        ) from None
    time = (ordinals - ordinals[0]) * DAY + ends.to_numpy(float)
    if (np.diff(time) <= 0).any():
        raise InputError(
            f"{file}: its time does not rise at record {np.argmax(np.diff(time) <= 0) + 2}"
        )
    if time[0] > 0:  # the first midnight: a whole year's last, or else as the first hour
        midnight = temperature[-1 if time[-1] >= 365 * DAY else 0]
        time, temperature = np.concatenate([[0], time]), np.concatenate([[midnight], temperature])
    return Weather(time, temperature, ordinals[0] * DAY, typical=True)


def _per_hour(table: Any) -> int:
    return int(table.groupby(["month", "day", "hour"]).size().mode().iloc[0])


def _plain(file: Path, column: str | None, unit: str | None) -> Weather:
    """Time is a stamp, a date and a time of day, or a number: seconds, unless its header says."""
    sheet = Sheet(file, [column] if column else [])
    first = sheet.sample[0]
    times = [i for i, cell in enumerate(first) if is_stamp(cell)][:2]
    if len(times) == 2 and not is_stamp(" ".join(first[i] for i in times)):
        times.pop()
    times = times or [
        next((i for i, name in enumerate(sheet.header) if re.match(r"(?i)time|t$", name)), 0)
    ]
    others = [name for i, name in enumerate(sheet.header) if name and i not in times]
    likely = (
        others
        if len(others) == 1
        else [n for n in others if re.search(r"(?i)temp|dry|^t_?(amb|air)?\b", n)]
    )
    if not column and len(likely) != 1:
        raise InputError(
            f"{file}: which column is the temperature? Set `column` to one of: {', '.join(others)}"
        )
    index = sheet.column(column or likely[0])
    named = re.search(r"(?:^|[_ ])(?:deg|°)?([CFK])$", sheet.header[index])
    try:
        to_si = column_conversion(sheet, index, unit, "K")
        to_si = to_si or (
            named
            and column_conversion(
                sheet, index, named[1].replace("C", "degC").replace("F", "degF"), "K"
            )
        )
    except ValueError as error:
        raise InputError(f"unit: {error}") from None
    if not to_si:
        raise InputError(
            f'{file}: does not state the unit of {sheet.header[index]!r}. Add unit = "degC".'
        )
    in_name = re.search(r"(?i)(?:^|[_ ])(h|hour|min|minute|d|day)s?$", sheet.header[times[0]])
    timeline = Timeline(sheet, times, in_name[1].lower() if in_name else None)
    rows = [
        (time, to_number(row[index], sheet.decimal) if index < len(row) else math.nan)
        for time, row in timeline
    ]
    if timeline.dropped.total():
        warnings.warn(f"{file.name}: {timeline.notes()}", stacklevel=2)
    time, values = np.array(rows).T
    origin = timeline.clock.origin if timeline.clock and timeline.clock.origin > DAY else math.nan
    return Weather(time - time[0], values * to_si[0] + to_si[1], origin)
