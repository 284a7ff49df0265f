"""The reader of logs and weather: any tables in, rows in order of time out."""

import heapq
import math
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, islice, pairwise

from harness._common.errors import InputError
from harness._read.tables import clock
from harness._read.tables.channels import Channel, Indices
from harness._read.tables.intake import UNREADABLE, Intake
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.sources import Source
from harness._read.tables.stamps import DAY, HOUR
from harness._read.tables.store import Part, Row, Store

_JUDGED = 5000  # rows from which the usual step and the stamps' resolution are taken
_COMPARED = 200  # rows of an overlap
_MOST_BACKWARDS = 100  # consecutive rows; more are no glitch
_EARLIER, _REPEATED = "with an earlier time", "with a repeated time"


@dataclass(eq=False)
class _Series:
    """All the rows that hold the same channels."""

    channels: Indices
    parts: list[Part]
    step: float = 0.0  # the usual one between different stamps
    rows_per_stamp: int | None = None  # if the stamps lack their seconds, or what follows those


def _values(row: Row) -> list[float]:
    return list(memoryview(row.values).cast("d"))


class Timeline:
    """Yields the time, the clock's offset from it, and a value for each channel.

    With dates, the time is in seconds since 1970. A value is None where its channel has no row at
    that time. `typical` says whether the dates' years mean nothing; None lets the dates show it.
    """

    def __init__(
        self,
        sources: Iterable[Source],
        channels: Sequence[Channel],
        time: TimeKeys,
        keys: TableKeys,
        typical: bool | None = False,
        sparse: bool = False,
    ) -> None:
        self._width, self._where, self._store = len(channels), keys.where, Store()
        self._intake = intake = Intake(channels, time, keys, sparse)
        self._store.write("written", intake.rows(sources))
        if not intake.first:
            raise InputError(f"{intake.name}: has no rows of numbers")
        self.name, self.dates, self.close = intake.name, intake.dates, self._store.close
        self.notation, self._time_name = intake.first.notation, intake.first.time.name
        self._interleaved, hinted = intake.binder.interleaved, self.notation.day_first
        self._midnights = self.dates.midnights(self.name, time.day_first, hinted, typical)
        self.notes, self._dropped = [*intake.binder.notes, self.dates.note], intake.dropped
        self._series = [s for each in intake.parts.items() if (s := self._oriented(*each)).parts]
        if not self._series:
            raise self._not_rising()
        self._settle_zone()
        for series in self._series:
            for parts in self._stretches(series):
                self._store.write("universal", self._in_universal_time(parts, series.step))
            self._sort(series)
            self._find_resolution(series)

    def _written(self, part: Part) -> Iterator[Row]:
        """The rows whose date exists, with its midnight added to their time."""
        for number, line, date, time, offset, values in self._store.read("written", part):
            if (midnight := self._midnights[date]) is not None:
                yield Row(number, line, date, midnight + time, offset, values)

    def _times(self, *parts: Part) -> Iterator[float]:
        return (row.time - (row.offset or 0) for part in parts for row in self._written(part))

    def _oriented(self, channels: Indices, parts: list[Part]) -> _Series:
        """Turns round the parts that have their newest row first, and finds the usual step."""
        for part in parts if None in self._midnights else ():
            rows = self._store.read("written", part)
            self._dropped[UNREADABLE] += sum(self._midnights[row.date] is None for row in rows)
        parts = [part for part in parts if any(self._written(part))]
        for part in parts:
            part.newest_first = sum((b > a) - (b < a) for a, b in pairwise(self._times(part))) < 0
        if turned := sum(part.newest_first for part in parts):
            self.notes.append("Turned the rows round, which had the newest first.")
        steps = (abs(b - a) for part in parts for a, b in pairwise(self._times(part)) if a != b)
        step = statistics.median(list(islice(steps, _JUDGED)) or [0.0])
        return _Series(channels, parts[::-1] if 2 * turned > len(parts) else parts, step)

    def _settle_zone(self) -> None:
        stated, is_dated = self._intake.states_offset, self.notation.kind == "date"
        self._zone = self._intake.zone if is_dated else None
        self.knows_offsets = bool(self._zone or stated[True])
        if is_dated and not self._zone and min(stated[True], stated[False]) > 2:
            raise InputError(
                f"{self.name}: some stamps state their zone and others do not. "
                'Set time.zone for those, such as "Europe/Berlin".'
            )
        if is_dated and not self.knows_offsets and not self.dates.typical:
            fine = [series for series in self._series if 0 < series.step <= HOUR]
            if zone := clock.infer_zone([(s.step, partial(self._times, *s.parts)) for s in fine]):
                self._zone = zone
                self.notes.append(
                    f"The clock changes for summer time as in {zone.name}, and was read so. "
                    'If it does not, set time.zone = "UTC".'
                )

    def _place(self, row: Row) -> str:
        part = next(p for series in self._series for p in series.parts if p.number == row.part)
        return f"{part.file}: line {row.line}"

    def _stretches(self, series: _Series) -> list[list[Part]]:
        """The parts in an order that tells the two passes of a repeated hour apart.

        Within that hour only the order of the files can. A part in which the clock goes back begins
        in the first pass, whatever came before it, and so begins a new stretch.
        """
        if not (zone := self._zone):
            return [series.parts]
        firsts = {part: next(self._times(part)) for part in series.parts}
        firsts = {p: t - t % HOUR if zone.shift(t) < 0 else t for p, t in firsts.items()}
        stretches: list[list[Part]] = [[]]
        for part in sorted(series.parts, key=firsts.__getitem__):
            steps = pairwise(islice(self._times(part), _JUDGED))
            if any(clock.goes_back(a, b, zone, series.step) for a, b in steps):
                stretches.append([])
            stretches[-1].append(part)
        return stretches

    def _in_universal_time(self, parts: list[Part], step: float) -> Iterator[Row]:
        rows: Iterable[Row] = chain.from_iterable(map(self._written, parts))
        if self.notation.kind == "time of day":
            rows = clock.past_midnights(rows)
        elif self.notation.zero is None:
            rows = clock.with_midnights_dated(rows, step, self._midnights)
        by_number = {part.number: part for part in parts}
        for row in clock.in_universal_time(rows, self._zone, step, self._place):
            by_number[row.part].last = row.time
            yield row

    def _sort(self, series: _Series) -> None:
        """Puts the parts in order of time. Where two overlap, they have to agree."""
        if self.notation.kind == "time of day":
            return
        for part in series.parts:
            part.first = next(self._store.read("universal", part)).time
        series.parts.sort(key=lambda part: part.first)
        furthest = series.parts[0]
        for part in series.parts[1:]:
            part.overlaps = part.first < furthest.last
            if part.overlaps and not self._agree(furthest, part):
                raise InputError(
                    f"{' and '.join(dict.fromkeys([furthest.file, part.file]))}: two tables cover the "
                    "same time with different values. Read one at a time: in a workbook or an "
                    "archive, set `sheet`. If each counts from its own start, save them with dates."
                )
            furthest = max(furthest, part, key=lambda part: part.last)

    def _agree(self, earlier: Part, later: Part) -> bool:
        def rounded(rows: Iterable[Row], since: float, until: float) -> set[str]:
            within = (row for row in rows if since <= row.time <= until)
            return {" ".join(f"{x:.2f}" for x in (row.time, *_values(row))) for row in within}

        top = list(islice(self._store.read("universal", later), _COMPARED))
        shared, times = rounded(top, -math.inf, earlier.last), [row.time for row in top]
        known = rounded(self._store.read("universal", earlier), min(times), max(times))
        return 2 * len(shared & known) >= len(shared)

    def _find_resolution(self, series: _Series) -> None:
        if self.notation.zero is not None or series.step not in (1, 60) or self._interleaved:
            return
        rows = list(islice(self._chained(series, Counter()), _JUDGED))
        groups = [list(group) for _, group in groupby(rows, lambda row: row.time)]
        if len(groups) < 2 or any(row.time % series.step for row in rows):
            return
        usual = statistics.median_high(map(len, groups[1:-1] or groups))
        # Two or three rows to a stamp may rather be rows that were written twice.
        differ = any(group[0].values != group[-1].values for group in groups)
        if len(rows) > 3 * len(groups) or (usual > 1 and series.step == 60 and differ):
            series.rows_per_stamp, span = usual, "minute" if series.step == 60 else "second"
            self.notes.append(f"Spread the rows that share a stamp evenly over its {span}.")

    def _chained(self, series: _Series, dropped: Counter[str]) -> Iterator[Row]:
        """The parts one after another, each without the rows that the one before has too."""
        latest = -math.inf
        for part in series.parts:
            skipping = part.overlaps
            for row in self._store.read("universal", part):
                if skipping := skipping and row.time <= latest:
                    dropped["that an overlapping table has too"] += 1
                else:
                    latest = row.time
                    yield row

    def _rising(self, series: _Series) -> Iterator[tuple[Row, _Series]]:
        """Without the rows that repeat a time or go back, or that are alone in being months ahead."""
        rows, latest, backwards = self._chained(series, self._dropped), -math.inf, list[Row]()
        if series.rows_per_stamp:
            rows = clock.spread(rows, series.step, series.rows_per_stamp)
        for row, following in pairwise(chain(rows, [None])):
            assert row
            if following and -math.inf < latest < following.time < row.time - 30 * DAY:
                self._dropped["with a time far ahead"] += 1
                continue
            backwards = [*backwards, row] if row.time < latest else []
            if len(backwards) > _MOST_BACKWARDS:
                raise InputError(
                    f"{self._place(backwards[0])}: the time runs backwards from about here. If the clock "
                    "was set back for winter there, set time.zone. If another unit's rows begin, pick "
                    'one like where = { Rack = "A" }. Else sort the rows by time, or split the file.'
                )
            if row.time > latest:
                latest = row.time
                yield row, series
            else:
                self._dropped[_EARLIER if backwards else _REPEATED] += 1

    def __iter__(self) -> Iterator[tuple[float, float, list[float | None]]]:
        """Values of different series make one row if they are less than half the shortest step apart."""
        self._dropped = dropped = Counter(self._intake.dropped)
        steps = [series.step / (series.rows_per_stamp or 1) for series in self._series]
        near, kept, present = min(filter(None, steps), default=0) / 2, 0, set[_Series]()
        time, offset, values = -math.inf, 0.0, list[float | None]()
        for row, series in heapq.merge(*map(self._rising, self._series), key=lambda x: x[0].time):
            if series in present or (row.time > time and row.time - time >= near):
                if present:
                    yield time, offset, values
                time, offset, values = row.time, row.offset or 0.0, [None] * self._width
                kept, present = kept + len(self._series), set()
            present.add(series)
            for channel, value in zip(series.channels, _values(row), strict=True):
                values[channel] = value
        yield time, offset, values
        if kept < 2 * len(self._series) or 3 * kept < dropped[_EARLIER] + dropped[UNREADABLE]:
            raise self._not_rising()
        if 2 * kept < dropped[_REPEATED] and self.notation.zero is None:
            advice = "Name the columns with the rest of it in time.column, or pick rows by `where`."
            if self._interleaved:
                advice = f"To read one unit's, set {self._interleaved}."
            raise InputError(f"{self.name}: most rows repeat a time. {advice}")

    def _not_rising(self) -> InputError:
        advice = f"Check {'`where`, ' * bool(self._where)}time.column and time.format."
        problem = f"the column {self._time_name!r} does not hold rising times."
        return InputError(" ".join([f"{self.name}: {problem}", *self.losses(), advice]))

    def losses(self) -> list[str]:
        dropped = (+self._dropped).items()
        return [f"Dropped {n} row{'s' * (n > 1)} {cause}." for cause, n in dropped]
