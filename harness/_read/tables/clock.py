"""Undoing what clocks and exports do to a series of times, row by row."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from harness._common.errors import InputError
from harness._read.tables.stamps import DAY, HOUR, calendar_time
from harness._read.tables.store import Row
from harness._read.tables.zones import Zone

# One zone for each rule by which clocks are changed, since the elapsed time depends on no more.
_RULES = (
    "Europe/Berlin Europe/London Europe/Helsinki America/New_York Australia/Sydney Pacific/Auckland "
    "America/Santiago America/Mexico_City America/Sao_Paulo Asia/Jerusalem Africa/Cairo"
)


def past_midnights(rows: Iterable[Row]) -> Iterator[Row]:
    """Adds a day at each midnight to times of day that have no date."""
    days = latest = 0.0
    for row in rows:
        days, latest = days + (row.time < latest - DAY / 2), row.time
        yield row._replace(time=row.time + days * DAY)


def with_midnights_dated(rows: Iterable[Row], step: float, midnights: list) -> Iterator[Row]:
    """Some loggers write 00:00 under the day that ends, and some 24:00 under the day that begins."""
    before, part, near = math.nan, -1, max(3 * step, 60) if step < DAY / 3 else step
    for row in rows:
        if row.part == part and step < DAY and row.time % DAY < HOUR:
            if 0 < row.time + DAY - before <= near and row.time % DAY == 0:
                row = row._replace(time=row.time + DAY)
            elif 0 < row.time - DAY - before <= near and row.time >= midnights[row.date] + DAY:
                row = row._replace(time=row.time - DAY)
        before, part = row.time, row.part
        yield row


def infer_zone(series: list[tuple[float, Callable[[], Iterable[float]]]]) -> Zone | None:
    """A zone whose clock changes show in the times, if none of them lies in an hour that it skips.

    Each series comes as its usual step, and a function that reads its times.
    """
    jumps = {
        (a, b, shift)
        for step, times in series
        for a, b in itertools.pairwise(times())
        for shift in (HOUR, -HOUR)
        if 0 < b - a - shift <= max(1.5 * step, 900)
    }

    def changes(zone: Zone) -> int:
        forward = [zone.offsets(b)[0] - zone.offsets(a)[0] for a, b, shift in jumps if shift > 0]
        back = [max(zone.shift(a), zone.shift(b)) < 0 for a, b, _ in jumps if a >= b]
        return forward.count(HOUR) + sum(back)

    def is_possible(zone: Zone) -> bool:
        quarters = itertools.groupby(time // 900 for _, times in series for time in times())
        return all(zone.shift(900 * quarter) <= 0 for quarter, _ in quarters)

    zones = filter(changes, map(Zone, _RULES.split() if jumps else ()))
    return next(filter(is_possible, sorted(zones, key=changes, reverse=True)), None)


def goes_back(before: float, time: float, zone: Zone, step: float) -> bool:
    """Whether the clock was set back between two rows, which are not merely a little out of order."""
    return before - time >= min(HOUR - step, 600) and zone.shift(before) < 0


def in_universal_time(
    rows: Iterable[Row], zone: Zone | None, step: float, place: Callable[[Row], str]
) -> Iterator[Row]:
    """In the hour that comes twice, the second pass begins where the clock goes back."""
    before, offset, is_second_pass = -math.inf, 0.0, False
    for row in rows:
        if row.offset is not None:
            offset = row.offset
        elif zone:
            first, second = zone.offsets(row.time)
            if first < second:
                raise InputError(
                    f"{place(row)}: there was no {calendar_time(row.time):%Y-%m-%d %H:%M} in {zone.name}. "
                    'For a clock without summer time, set time.zone to its offset, such as "+01:00".'
                )
            is_second_pass = is_second_pass or goes_back(before, row.time, zone, step)
            is_second_pass &= first > second
            offset = second if is_second_pass else first
        before = row.time
        yield row._replace(time=row.time - offset, offset=offset) if offset else row


def spread(rows: Iterable[Row], resolution: float, usual: int) -> Iterator[Row]:
    """Spreads the rows that share a stamp over its minute or second, which has `usual` rows if whole."""
    groups = (list(group) for _, group in itertools.groupby(rows, lambda row: row.time))
    before = -math.inf
    for group, following in itertools.pairwise(itertools.chain(groups, [[]])):
        time = group[0].time
        begins = time - before > resolution
        ends = not following or following[0].time - time > resolution
        slots = max(len(group), usual) if begins or ends else len(group)
        for slot, row in enumerate(group, slots - len(group) if begins and not ends else 0):
            yield row._replace(time=time + slot * resolution / slots)
        before = time
