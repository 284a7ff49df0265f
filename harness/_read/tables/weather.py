"""The air's temperature over time, from any file of weather."""

import functools
import itertools
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness._common.errors import InputError
from harness._common.text import read_head
from harness._read.tables.channels import Channel
from harness._read.tables.keys import TimeKeys, WeatherKeys
from harness._read.tables.sources import sources
from harness._read.tables.stamps import DAY, HOUR
from harness._read.tables.timeline import Timeline
from harness._read.tables.weather_columns import find_temperature
from harness._read.tables.weather_formats import as_table
from harness._read.tables.weather_start import Calendar
from harness._read.tables.zones import Zone

_LARGEST = 200_000_000  # bytes
_LONGEST_GAP = 3 * DAY  # that is bridged


class Weather(NamedTuple):
    time: np.ndarray  # from the file's beginning
    temperature: np.ndarray
    calendar: Calendar | None
    gaps: list[tuple[float, float]]  # that are too long to be bridged


def read_weather(file: Path, keys: WeatherKeys, limits: tuple[float, float]) -> Weather:
    """Values beyond `limits` are missing-value codes, and are bridged by straight lines."""
    head, status = read_head(file, 4096), file.stat()
    if status.st_size > _LARGEST:
        raise InputError(f"{file}: is larger than the limit of {_LARGEST // 10**6} MB")
    stated = keys.model_dump_json(include=set(WeatherKeys.model_fields))
    return _read(file, (status.st_mtime_ns, status.st_size, head), stated, limits)


@functools.lru_cache(maxsize=2)
def _read(file: Path, version: object, keys: str, limits: tuple[float, float]) -> Weather:
    time, temperature, calendar = _as_written(file, WeatherKeys.model_validate_json(keys))
    time, valid = time - time[0], (temperature >= limits[0]) & (temperature <= limits[1])
    if valid.sum() < max(len(valid) / 2, 2):
        problem = "most of its temperatures are missing or impossible. Is the unit right?"
        raise InputError(f"{file}: {problem}")
    if not valid.all():
        warnings.warn(f"{file.name}: bridged {np.sum(~valid)} missing temperatures", stacklevel=2)
    known = np.r_[0, time[valid], time[-1]]
    long = np.flatnonzero(np.diff(known) > max(_LONGEST_GAP, 3 * np.median(np.diff(known))))
    bridged = np.interp(time, time[valid], temperature[valid])
    return Weather(time, bridged, calendar, [(known[i], known[i + 1]) for i in long])


def _as_written(file: Path, keys: WeatherKeys) -> tuple[np.ndarray, np.ndarray, Calendar | None]:
    tables, formats = zip(*map(as_table, sources([file], keys.sheet, _LARGEST)), strict=True)
    if formats[0].hour_ending:  # these formats fix both
        keys = keys.model_copy(update={"column": None, "unit": None})
    service, stated = find_temperature(tables, keys), keys.time or TimeKeys()
    # Where a service fixes the zone of its stamps, the one that is stated is that of `start`.
    zone = "UTC" if service.clock == "UTC" or (service.clock and not stated.zone) else stated.zone
    channel = Channel(service.column, functools.partial(service.converter, keys.unit))
    time_keys = stated.model_copy(update={"zone": zone})
    timeline = Timeline(tables, [channel], time_keys, keys, formats[0].typical, service.is_sparse)
    rows = ((time, offset, values[0] or math.nan) for time, offset, values in timeline)
    numbers = np.fromiter(itertools.chain.from_iterable(rows), float)
    time, offset, temperature = numbers.reshape(-1, 3).T
    if timeline.notation.assumes_seconds:
        _check_seconds(file, time, temperature)
    doubts = [note for note in timeline.notes if "time.zone" in note]
    doubts += [loss for loss in timeline.losses() if not (service.is_sparse and "repeated" in loss)]
    if doubts:
        warnings.warn(f"{file.name}: {' '.join(doubts)}", stacklevel=2)
    if timeline.notation.kind != "date":
        return time, temperature, None
    if timeline.dates.typical:
        time, temperature = _whole_days(time, temperature, formats[0].hour_ending)
        offset = np.full(len(time), offset[0])
    knows_offsets = bool(stated.zone) or (timeline.knows_offsets and service.clock != "local")
    start_zone = Zone(stated.zone) if stated.zone else None
    return time, temperature, Calendar(time, offset, start_zone, knows_offsets, timeline.dates)


def _check_seconds(file: Path, time: np.ndarray, temperature: np.ndarray) -> None:
    """Hours or days that were taken for seconds show as a day's swing within half a minute."""
    days = temperature[: len(temperature) // 24 * 24].reshape(-1, 24)
    swings, step = np.ptp(days[np.isfinite(days).all(axis=1)], axis=1), np.median(np.diff(time))
    if step <= 1 and len(swings) and np.median(swings) > 3:
        raise InputError(
            f"{file}: if its times are seconds, the air changes by {np.median(swings):.2g} K within 24 s. "
            'Set time.unit = "h", "d" or "s", or a time.format if they are dates.'
        )
    if step < 600:  # which is rare in weather, and usual for minutes or a thinned index
        message = f'took its times for seconds, a row each {step:g} s. Set time.unit, such as "s" or "min".'
        warnings.warn(f"{file.name}: {message}", stacklevel=2)


def _whole_days(time: np.ndarray, values: np.ndarray, hour_ending: bool) -> tuple[np.ndarray, ...]:
    """Adds the first or the last midnight, which a typical year lacks. It ends as it begins."""
    step, midnight = time[1] - time[0], time[0] // DAY * DAY
    is_year = time[-1] - time[0] + step in (365 * DAY, 366 * DAY) and step <= HOUR
    if time[0] > midnight and (hour_ending or (is_year and time[0] - step == midnight)):
        first = values[-1 if time[-1] - midnight >= 365 * DAY else 0]
        return np.r_[midnight, time], np.r_[first, values]
    return (np.r_[time, time[-1] + step], np.r_[values, values[0]]) if is_year else (time, values)
