"""The air's temperature over time, from any file of weather."""

import array
import functools
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harness._common.errors import InputError
from harness._common.text import read_head
from harness._read.tables.columns import column_conversion, spelt_out
from harness._read.tables.intake import Channel, Convert
from harness._read.tables.keys import TimeKeys, WeatherKeys
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Heading, NoTable, Sheet, sheets
from harness._read.tables.sources import Source, sources
from harness._read.tables.stamps import DAY
from harness._read.tables.time_columns import find_time_columns
from harness._read.tables.timeline import Timeline
from harness._read.tables.weather_columns import (
    Service,
    service_of,
    temperature_column,
    unit_in_name,
)
from harness._read.tables.weather_formats import as_table
from harness._read.tables.weather_start import Calendar
from harness._read.tables.zones import HOUR, Zone

LARGEST = 200_000_000  # bytes
LONGEST_GAP = 3 * DAY  # that is bridged


@dataclass(frozen=True)
class Weather:
    time: np.ndarray  # from the file's beginning
    temperature: np.ndarray
    calendar: Calendar | None
    gaps: tuple[tuple[float, float], ...] = ()  # that are too long to be bridged


def read_weather(file: Path, keys: WeatherKeys, limits: tuple[float, float]) -> Weather:
    """Values beyond `limits` are missing-value codes, and are bridged by straight lines."""
    head = read_head(file, 4096)
    status = file.stat()
    if status.st_size > LARGEST:
        raise InputError(f"{file}: is larger than the limit of {LARGEST // 10**6} MB")
    stated = keys.model_dump_json(include=set(WeatherKeys.model_fields))
    return _read(file, (status.st_mtime_ns, status.st_size, head), stated, limits)


@functools.lru_cache(maxsize=2)
def _read(file: Path, version: object, stated: str, limits: tuple[float, float]) -> Weather:
    weather = _as_written(file, WeatherKeys.model_validate_json(stated))
    valid = (weather.temperature >= limits[0]) & (weather.temperature <= limits[1])
    if valid.sum() < max(len(valid) / 2, 2):
        raise InputError(
            f"{file}: most of its temperatures are missing or impossible. Is the unit right?"
        )
    known = np.concatenate([weather.time[:1], weather.time[valid], weather.time[-1:]])
    steps = np.diff(known)
    long = np.flatnonzero(steps > max(LONGEST_GAP, 3 * np.median(steps)))
    if not valid.all():
        warnings.warn(f"{file.name}: bridged {np.sum(~valid)} missing temperatures", stacklevel=2)
    bridged = np.interp(weather.time, weather.time[valid], weather.temperature[valid])
    return replace(weather, temperature=bridged, gaps=tuple((known[i], known[i + 1]) for i in long))


def _as_written(file: Path, keys: WeatherKeys) -> Weather:
    tables = [as_table(source) for source in sources([file], keys.sheet, LARGEST)]
    if tables[0].from_midnight:  # these formats fix both
        keys = keys.model_copy(update={"column": None, "unit": None})
    stated = keys.time or TimeKeys()
    sheet, column, service = _temperature_among((table.source for table in tables), keys, stated)
    is_typical = tables[0].typical
    # Where the stamps' zone is known, the one that is stated is that of `start`.
    time_keys = stated
    if service and service.zone:
        time_keys = stated.model_copy(
            update={"zone": "UTC" if service.zone == "UTC" else stated.zone or "UTC"}
        )
    channel = Channel(column, functools.partial(_converter, keys.unit, service, sheet))
    sparse = bool(service and service.reports)
    with Timeline(
        [table.source for table in tables],
        [channel],
        time_keys,
        keys,
        typical=is_typical,
        sparse=sparse,
    ) as timeline:
        rows = ((time, offset, values[0] or math.nan) for time, offset, values in timeline)
        numbers = array.array("d", itertools.chain.from_iterable(rows))
    time, offset, temperature = np.array(numbers).reshape(-1, 3).T
    if timeline.notation.assumes_seconds:
        _check_seconds(file, time, temperature)
    doubts = [note for note in timeline.notes() if "time.zone" in note]
    if told := doubts + [
        loss for loss in timeline.losses() if not sparse or "repeated" not in loss
    ]:
        warnings.warn(f"{file.name}: {' '.join(told)}", stacklevel=2)

    if timeline.notation.kind != "date":
        return Weather(time - time[0], temperature, None)
    if timeline.dates.typical:
        time, temperature = _whole_days(time, temperature, tables[0].from_midnight)
        offset = np.full(len(time), offset[0])
    knows_offsets = timeline.knows_offsets and (
        not service or service.zone in (None, "UTC") or bool(stated.zone)
    )
    calendar = Calendar(
        time,
        offset,
        Zone(stated.zone) if stated.zone else None,
        knows_offsets,
        timeline.dates.typical,
        timeline.dates.order_is_open,
    )
    return Weather(time - time[0], temperature, calendar)


def _temperature_among(
    tables: Iterable[Source], keys: WeatherKeys, time: TimeKeys
) -> tuple[Sheet, str, Service | None]:
    """The first sheet that has a temperature, and its column."""
    problems = []
    for table in tables:
        try:
            found: Iterator[Sheet] = sheets(
                table, [*time.names, *filter(None, [keys.column])], keys.decimal
            )
            if not (sheet := next(found, None)):
                raise NoTable(f"{table.name}: has no rows of numbers")
            if service := service_of(sheet, keys.column):
                return sheet, service.column, service
            if keys.column:
                return sheet, keys.column, None
            times = [sheet.column(name) for name in time.names] or find_time_columns(sheet)
            return sheet, temperature_column(sheet, times, keys), None
        except InputError as error:
            problems.append(error)
    raise problems[-1]


def _converter(
    unit: str | None, service: Service | None, sheet: Sheet, heading: Heading
) -> Convert:
    implied = unit_in_name(heading.name)
    if service and (own := service.unit(sheet) if callable(service.unit) else service.unit):
        implied = [own]
    try:
        to_si = column_conversion(heading, unit, "K") or column_conversion(
            heading, spelt_out(implied[0]) if implied else None, "K"
        )
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"unit: {error}") from None
    if not to_si:
        raise InputError(
            f"{heading.file}: does not state the unit of {heading.name!r}. "
            'If that is the air temperature, add unit = "degC".'
        )
    (factor, offset), number = to_si, service.number if service else to_number
    return lambda cell: number(cell, heading.decimal) * factor + offset


def _check_seconds(file: Path, time: np.ndarray, temperature: np.ndarray) -> None:
    """Hours or days that were taken for seconds show by a day's swing within half a minute."""
    days = temperature[: len(temperature) // 24 * 24].reshape(-1, 24)
    swings = np.ptp(days[np.isfinite(days).all(axis=1)], axis=1)
    step = np.median(np.diff(time))
    if step <= 1 and len(swings) and np.median(swings) > 3:
        raise InputError(
            f"{file}: if its times are seconds, the air changes by {np.median(swings):.2g} K within 24 s. "
            'Set time.unit = "h", "d" or "s", or a time.format if they are dates.'
        )
    if step < 600:  # which is rare in weather, and usual for minutes or a thinned index
        message = f'took its times for seconds, a row each {step:g} s. Set time.unit, such as "s" or "min".'
        warnings.warn(f"{file.name}: {message}", stacklevel=2)


def _whole_days(
    time: np.ndarray, temperature: np.ndarray, from_midnight: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A typical year lacks one of its two midnights, and ends as it begins."""
    step, midnight = time[1] - time[0], time[0] // DAY * DAY
    is_year = time[-1] - time[0] + step in (365 * DAY, 366 * DAY) and step <= HOUR
    if time[0] > midnight and (from_midnight or (is_year and time[0] - step == midnight)):
        ended = temperature[-1 if time[-1] - midnight >= 365 * DAY else 0]
        return np.append(midnight, time), np.append(ended, temperature)
    if is_year:
        return np.append(time, time[-1] + step), np.append(temperature, temperature[0])
    return time, temperature
