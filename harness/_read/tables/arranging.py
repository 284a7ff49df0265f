"""What has to be known of a series before its rows are handed out: its direction, zone and order."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from harness._common.errors import InputError
from harness._read.tables.series import OFFSET, TIME, VALUES, Part, Series
from harness._read.tables.zones import HOUR, RULES, Zone

_COMPARED = 200  # rows of an overlap
_JUDGED = 5000  # rows that the usual step is taken from


def instants(block: np.ndarray) -> np.ndarray:
    return block[:, TIME] - np.nan_to_num(block[:, OFFSET])


def _steps(
    series: Series, parts: Iterable[Part], days: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of times, and of the time before each; NaN for the very first."""
    last = np.array([np.nan])
    for part in parts:
        for times in map(instants, series.blocks(part, days)):
            yield times, np.concatenate([last, times[:-1]])
            last = times[-1:]


def orient(series: Series, days: np.ndarray) -> None:
    """Turns the parts that have their newest row first, and finds the usual step."""
    steps: list[float] = []
    for part in series.parts:
        rise, part.first = 0, math.nan
        for times, before in _steps(series, [part], days):
            rise += int(np.nansum(np.sign(times - before)))
            part.first = float(times[0]) if math.isnan(part.first) else part.first
            part.last = float(times[-1])
            if len(steps) < _JUDGED:
                steps += [step for step in np.abs(times - before).tolist() if step > 0]
        if rise < 0:
            part.newest_first, part.first, part.last = True, part.last, part.first
    series.parts = [part for part in series.parts if not math.isnan(part.first)]
    if 2 * sum(part.newest_first for part in series.parts) > len(series.parts):
        series.parts.reverse()
    series.step = float(np.median(steps)) if steps else 0.0


def zone_shown(all_series: Iterable[Series], days: np.ndarray) -> Zone | None:
    """A zone whose clock changes are in the times, if the times have no hour that it skips."""
    all_series = [series for series in all_series if 0 < series.step <= HOUR]
    forward, back = set[tuple[float, float]](), set[tuple[float, float]]()
    for series in all_series:
        longest = max(1.5 * series.step, 900)
        for times, before in _steps(series, series.parts, days):
            for shift, found in ((-HOUR, forward), (HOUR, back)):
                passed = times - before + shift
                fits = (passed > 0) & (passed <= longest)
                found.update(zip(before[fits].tolist(), times[fits].tolist(), strict=True))
    if not forward and not back:
        return None

    def changes(zone: Zone) -> int:
        skipped = (zone.offsets(b)[0] - zone.offsets(a)[0] == HOUR for a, b in forward)
        return sum(skipped) + sum(a >= b and zone.repeats(a) and zone.repeats(b) for a, b in back)

    def is_possible(zone: Zone) -> bool:
        blocks = (t for series in all_series for t, _ in _steps(series, series.parts, days))
        return not any(any(map(zone.skips, np.unique(t // 900 * 900).tolist())) for t in blocks)

    zones = sorted(filter(changes, map(Zone, RULES)), key=changes, reverse=True)
    return next(filter(is_possible, zones), None)


def sort_parts(series: Series, days: np.ndarray, zone: Zone | None) -> None:
    """Where two overlap, they have to agree."""
    if zone and len(series.parts) > 1:
        _span_in_universal_time(series, days, zone)
    series.parts.sort(key=lambda part: part.first)
    furthest = series.parts[0]
    for part in series.parts[1:]:
        part.overlaps = part.first < furthest.last
        if part.overlaps and not _agree(series, furthest, part, days):
            both = part.name if part.name == furthest.name else f"{furthest.name} and {part.name}"
            raise InputError(
                f"{both}: two tables cover the same time with different values. Read one at a time: "
                "in a workbook or an archive, set `sheet`. If each counts from its own start, save them with dates."
            )
        furthest = max(furthest, part, key=lambda part: part.last)


def _span_in_universal_time(series: Series, days: np.ndarray, zone: Zone) -> None:
    """A part may begin or end in the hour that comes twice."""
    again, latest = False, 0.0
    for part in series.parts:
        if np.isnan(next(series.blocks(part, days))[0, OFFSET]):
            first, last = part.first, part.last
            again = zone.repeats(first) and zone.repeats(latest) and (again or first < latest)
            part.first -= zone.offsets(first)[again]
            again = zone.repeats(last) and (again or _goes_back(series, part, days))
            part.last -= zone.offsets(last)[again]
            latest = last


def _goes_back(series: Series, part: Part, days: np.ndarray) -> bool:
    steps = _steps(series, [part], days)
    return any(((t < before) & (np.abs(t - part.last) < HOUR)).any() for t, before in steps)


def _agree(series: Series, earlier: Part, later: Part, days: np.ndarray) -> bool:
    def rows(block: np.ndarray) -> set[bytes]:
        return set(map(bytes, np.column_stack([instants(block), block[:, VALUES:]]).round(2)))

    top = next(series.blocks(later, days))[:_COMPARED]
    times, known, end = instants(top), set(), -math.inf
    for block in series.blocks(earlier, days):
        at = instants(block)
        known |= rows(block[(at >= times.min()) & (at <= times.max())])
        end = at[-1]
    shared = rows(top[times <= end])
    return 2 * len(shared & known) >= len(shared)
