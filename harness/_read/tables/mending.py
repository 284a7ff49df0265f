"""What clocks and exports do to a series of times, undone row by row."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from harness._common.errors import InputError
from harness._read.tables.series import DATE, OFFSET, PLACE, TIME
from harness._read.tables.stamps import DAY
from harness._read.tables.zones import HOUR, Zone, calendar_time

Row = list[float]
Place = Callable[[float], str]

EARLIER, REPEATED = "with an earlier time", "with a repeated time"
MOST_BACKWARDS = 100  # rows in a row; more is no glitch


def past_midnights(rows: Iterable[Row]) -> Iterator[Row]:
    """For times of day that have no date."""
    midnights = latest = 0.0
    for row in rows:
        midnights += DAY * (row[TIME] < latest - DAY / 2)
        latest = row[TIME]
        row[TIME] += midnights
        yield row


def with_midnights_dated(rows: Iterable[Row], step: float, days: np.ndarray) -> Iterator[Row]:
    """Some write 00:00 under the day that ends, and some 24:00 under the day that begins."""
    before, near = math.nan, max(3 * step, 60) if step < DAY / 3 else step
    for row in rows:
        passed = row[TIME] - before
        if step < DAY and row[TIME] % DAY < HOUR:
            if 0 < passed + DAY <= near and row[TIME] % DAY == 0:
                row[TIME] += DAY
            elif 0 < passed - DAY <= near and row[TIME] >= (days[int(row[DATE])] + 1) * DAY:
                row[TIME] -= DAY
        before = row[TIME]
        yield row


def in_universal_time(
    rows: Iterable[Row], zone: Zone | None, step: float, place: Place
) -> Iterator[Row]:
    """Leaves each row's offset from it in OFFSET."""
    before, offset, second_time = -math.inf, 0.0, False
    for row in rows:
        wall = row[TIME]
        if row[OFFSET] == row[OFFSET]:
            offset = row[OFFSET]
        elif zone:
            first, second = zone.offsets(wall)
            if first < second:
                raise InputError(
                    f"{place(row[PLACE])}: there was no {calendar_time(wall):%Y-%m-%d %H:%M} in {zone.name}. "
                    'For a clock without summer time, set time.zone to its offset, such as "+01:00".'
                )
            # A row that is a little out of order is no change of the clock.
            is_change = before - wall >= min(first - second - step, 600)
            second_time = first > second and (second_time or (is_change and zone.repeats(before)))
            offset = second if second_time else first
        before, row[TIME], row[OFFSET] = wall, wall - offset, offset
        yield row


def spread(rows: Iterable[Row], resolution: float, usual: int) -> Iterator[Row]:
    """Rows that share a stamp, evenly over its minute or second, which has `usual` rows if whole."""
    groups = (list(group) for _, group in itertools.groupby(rows, lambda row: row[TIME]))
    before = -math.inf
    for group, following in itertools.pairwise(itertools.chain(groups, [[]])):
        time = group[0][TIME]
        begins = time - before > resolution
        ends = not following or following[0][TIME] - time > resolution
        slots = max(len(group), usual) if begins or ends else len(group)
        for slot, row in enumerate(group, slots - len(group) if begins and not ends else 0):
            row[TIME] = time + slot * resolution / slots
            yield row
        before = time


def rising(rows: Iterable[Row], dropped: Counter[str], place: Place, advice: str) -> Iterator[Row]:
    """Without the rows that repeat a time or go back, or that are alone in being months ahead."""
    latest, backwards, since = -math.inf, 0, 0.0
    for row, following in itertools.pairwise(itertools.chain(rows, [[]])):
        time = row[TIME]
        if following and -math.inf < latest < following[TIME] < time - 30 * DAY:
            dropped["with a time far ahead"] += 1
            continue
        backwards = backwards + 1 if time < latest else 0
        since = row[PLACE] if backwards == 1 else since
        if backwards > MOST_BACKWARDS:
            raise InputError(f"{place(since)}: the time runs backwards from about here. {advice}")
        if time > latest:
            latest = time
            yield row
        else:
            dropped[EARLIER if backwards else REPEATED] += 1
