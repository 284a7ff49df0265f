"""The reader of logs and weather: any tables in, rows in order of time out."""

import heapq
import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from harness._common.errors import InputError
from harness._read.tables import arranging, mending
from harness._read.tables.intake import UNREADABLE, Channel, Intake
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.mending import EARLIER, REPEATED, Row
from harness._read.tables.series import OFFSET, TIME, VALUES, Series
from harness._read.tables.sources import Source

_JUDGED = 5000  # rows that show whether stamps were cut short


class Timeline:
    """Yields the time, the clock's offset from it, and a value for each channel.

    With dates, the time is in seconds since 1970. A value is None where its channel has no row at
    that time. `typical` says whether the dates' years mean nothing; None lets them show it.
    """

    def __init__(
        self,
        sources: Iterable[Source],
        channels: Sequence[Channel],
        time: TimeKeys,
        keys: TableKeys,
        *,
        typical: bool | None = False,
        sparse: bool = False,
    ) -> None:
        self._width, self._where = len(channels), keys.where
        self._intake = Intake(channels, time, keys, sparse)
        self._dropped: Counter[str] = Counter()
        try:
            self._intake.read(sources)
            self._arrange(time, typical)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        for series in self._intake.series.values():
            series.close()

    def _arrange(self, time: TimeKeys, typical: bool | None) -> None:
        intake = self._intake
        if not intake.notation:
            raise InputError(f"{intake.name}: has no rows of numbers")
        self.name, self.notation, self.dates = intake.name, intake.notation, intake.dates
        self._days = self.dates.days(self.name, time.day_first, self.notation.day_first, typical)
        self._notes = [*intake.notes, self.dates.note]
        for series in intake.series.values():
            stored = sum(part.stop - part.start for part in series.parts)
            arranging.orient(series, self._days)
            kept = sum(len(b) for part in series.parts for b in series.blocks(part, self._days))
            intake.dropped[UNREADABLE] += stored - kept
        self._series = [series for series in intake.series.values() if series.parts]
        if not self._series:
            raise self._not_rising()
        if any(part.newest_first for series in self._series for part in series.parts):
            self._notes.append("Turned the rows round, which had the newest first.")
        self._settle_zone()
        if self.notation.kind != "time of day":
            for series in self._series:
                arranging.sort_parts(series, self._days, self.zone)
        self._cuts = {series: self._cut_short(series) for series in self._series}

    def _settle_zone(self) -> None:
        intake, dated = self._intake, self.notation.kind == "date"
        self.zone = intake.zone if dated else None
        self.knows_offsets = bool(self.zone or intake.with_offset)
        if self.zone or not dated:
            return
        if min(intake.with_offset, intake.without_offset) > 2:
            raise InputError(
                f"{self.name}: some stamps state their zone and others do not. "
                'Set time.zone for those, such as "Europe/Berlin".'
            )
        if not intake.with_offset and not self.dates.typical:
            self.zone = arranging.zone_shown(self._series, self._days)
        if self.zone:
            self._notes.append(
                f"The clock changes for summer time as in {self.zone.name}, and was read so. "
                'If it does not, set time.zone = "UTC".'
            )

    def _cut_short(self, series: Series) -> tuple[float, int] | None:
        """The resolution and the rows to a stamp, if stamps lack their seconds or what follows those."""
        if self.notation.zero is not None:
            return None
        if series.step not in (1, 60) or self._intake.interleaved:
            return None
        rows = list(itertools.islice(self._chained(series, Counter()), _JUDGED))
        groups = [list(group) for _, group in itertools.groupby(rows, lambda row: row[TIME])]
        if len(groups) < 2 or any(row[TIME] % series.step for row in rows):
            return None
        sizes = [len(group) for group in groups]
        usual = statistics.median_high(sizes[1:-1] or sizes)
        # Two or three to a stamp may rather be rows that were written twice.
        differ = any(str(group[0][VALUES:]) != str(group[-1][VALUES:]) for group in groups)
        if not (len(rows) > 3 * len(groups) or (usual > 1 and series.step == 60 and differ)):
            return None
        span = "minute" if series.step == 60 else "second"
        self._notes.append(f"Spread the rows that share a stamp evenly over its {span}.")
        return series.step, usual

    def step_of(self, channel: int) -> float:
        """The usual time between two of its values."""
        return max((self._step(s) for s in self._series if channel in s.channels), default=0.0)

    def _step(self, series: Series) -> float:
        cut = self._cuts[series]
        return cut[0] / cut[1] if cut else series.step

    def _chained(self, series: Series, dropped: Counter[str]) -> Iterator[Row]:
        """The parts one after another, each without what the one before had too."""
        skipping = False

        def stored() -> Iterator[Row]:
            nonlocal skipping
            for part in series.parts:
                skipping = part.overlaps
                for block in series.blocks(part, self._days):
                    yield from block.tolist()

        rows = stored()
        if self.notation.kind == "time of day":
            rows = mending.past_midnights(rows)
        elif self.notation.zero is None:
            rows = mending.with_midnights_dated(rows, series.step, self._days)
        latest = -math.inf
        for row in mending.in_universal_time(rows, self.zone, series.step, self._intake.place):
            if skipping := skipping and row[TIME] <= latest:
                dropped["that an overlapping table has too"] += 1
            else:
                latest = row[TIME]
                yield row

    def _rows(self, series: Series) -> Iterator[Row]:
        rows = self._chained(series, self._dropped)
        if cut := self._cuts[series]:
            rows = mending.spread(rows, *cut)
        advice = (
            "If the clock was set back for winter there, set time.zone. If another unit's rows begin, "
            'pick one like where = { Rack = "A" }. Else sort the rows by time, or split the file.'
        )
        return mending.rising(rows, self._dropped, self._intake.place, advice)

    def __iter__(self) -> Iterator[tuple[float, float, Sequence[float | None]]]:
        self._dropped, count = Counter(self._intake.dropped), 0
        first = self._series[0]
        rows: Iterable[tuple[float, float, Sequence[float | None]]]
        if len(self._series) == 1 and len(first.channels) == self._width:
            rows = ((row[TIME], row[OFFSET], row[VALUES:]) for row in self._rows(first))
        else:
            rows = self._merged()
        for row in rows:
            count += 1
            yield row
        kept = count * len(self._series)
        if count < 2 or 3 * kept < self._dropped[EARLIER] + self._dropped[UNREADABLE]:
            raise self._not_rising()
        if 2 * kept < self._dropped[REPEATED] and self.notation.zero is None:
            advice = (
                self._intake.interleaved and f"To read one unit's, set {self._intake.interleaved}."
            )
            advice = (
                advice
                or "Name the columns with the rest of it in time.column, or pick rows by `where`."
            )
            raise InputError(f"{self.name}: most rows repeat a time. {advice}")

    def _merged(self) -> Iterator[tuple[float, float, Sequence[float | None]]]:
        """Values that are less than half the shortest step apart make one row."""
        near = min(filter(None, map(self._step, self._series)), default=0.0) / 2
        each = [zip(self._rows(series), itertools.repeat(series)) for series in self._series]
        time, offset, values, present = math.nan, 0.0, list[float | None](), set[Series]()
        for row, series in heapq.merge(*each, key=lambda entry: entry[0][TIME]):
            if series in present or not (row[TIME] - time < near or row[TIME] == time):
                if present:
                    yield time, offset, values
                time, offset, values, present = row[TIME], row[OFFSET], [None] * self._width, set()
            present.add(series)
            for channel, value in zip(series.channels, row[VALUES:], strict=True):
                values[channel] = value
        if present:
            yield time, offset, values

    def _not_rising(self) -> InputError:
        self._dropped = self._dropped or self._intake.dropped
        keys = "`where`, time.column" if self._where else "time.column"
        return InputError(
            f"{self.name}: the column {self._intake.time_name!r} does not hold rising times. "
            + " ".join([*self.losses(), f"Check {keys} and time.format."])
        )

    def losses(self) -> list[str]:
        return [
            f"Dropped {n} row{'s' * (n > 1)} {cause}." for cause, n in self._dropped.items() if n
        ]

    def notes(self) -> list[str]:
        """How the times were understood."""
        return list(dict.fromkeys(filter(None, self._notes)))
