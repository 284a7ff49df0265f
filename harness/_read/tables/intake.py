"""The one pass over the text of a log's tables, which turns their rows into numbers."""

import array
import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._read.tables import quality, signals
from harness._read.tables.cells import UNAVAILABLE, is_reading
from harness._read.tables.dates import Dates
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.layout import names_in, tidy
from harness._read.tables.notation import Notation, notation_of
from harness._read.tables.sheet import Column, NoTable, Sheet, sheets
from harness._read.tables.sources import Source
from harness._read.tables.stamps import DAY
from harness._read.tables.store import Part, Row
from harness._read.tables.time_columns import find_time_columns, stated_time_columns
from harness._read.tables.zones import Zone, fixed_offset

UNREADABLE = "without a readable time"
_MOST_TAGS = 10_000  # that are remembered

Channels = tuple[int, ...]  # by their indices
_Read = Callable[[list[str]], float]
_Values = Callable[[list[str]], Iterable[tuple[Channels, list[float]]]]


class Channel(NamedTuple):
    name: str  # of a column, a tag or a point
    converter: Callable[[Column], signals.Convert]
    time: str | None = None  # its own time column


class _Group(NamedTuple):
    """The values in a sheet that share their time columns."""

    time: Column
    columns: list[Column]  # of the values
    notation: Notation
    values: _Values


class Intake:
    """With `sparse`, rows that have no value are left out."""

    def __init__(
        self, channels: Sequence[Channel], time: TimeKeys, keys: TableKeys, sparse: bool
    ) -> None:
        self._channels, self._time, self._keys, self._sparse = channels, time, keys, sparse
        self.parts: dict[Channels, list[Part]] = defaultdict(list)
        self.dates, self.zone = Dates(), Zone(time.zone) if time.zone else None
        self.files: list[str] = []
        self.first: _Group | None = None
        self.dropped: Counter[str] = Counter()
        self.states_offset: Counter[bool] = Counter()
        self.notes: dict[str, None] = {}
        self.interleaved = ""  # a `where` that would pick one of several units that share the rows
        self._seen: dict[str, None] = {}  # the names of columns, tags and points
        self._where: dict[int, str] = {}  # by the index of the column
        self._is_by_title = False  # whether the latest sheet's signal is a point
        self._numbers = itertools.count()

    @property
    def name(self) -> str:
        return self.files[0] + (f" and {len(self.files) - 1} more" if self.files[1:] else "")

    def rows(self, sources: Iterable[Source]) -> Iterator[Row]:
        problem = None
        for source in sources:
            self.files.append(source.name)
            try:
                yield from self._source_rows(source)
            except NoTable as error:
                problem = error
                self.notes[f"Passed over {source.name}, which has none of the columns."] = None
        if problem and not self.first:
            raise problem
        for i, channel in enumerate(self._channels):
            if channel.name not in self._seen and not any(i in found for found in self.parts):
                raise InputError(f"{self.name}: {not_among('column', channel.name, self._seen)}")

    def _source_rows(self, source: Source) -> Iterator[Row]:
        """Raises NoTable for one that may be passed over, such as the file of another point."""
        wanted = [*self._time.names, *(channel.name for channel in self._channels)]
        groups, before, problem, lacking, is_read = list[_Group](), None, None, 0, False
        for sheet in sheets(source, wanted, self._keys.decimal):
            is_next_point = self._is_by_title and before and sheet.titles != before.titles
            if is_next_point or not before or not _continues(before, sheet, groups):
                try:
                    groups = self._groups(sheet)
                except NoTable as error:
                    groups, problem = [], problem or error
            before, is_read = sheet, is_read or bool(groups)
            yield from self._sheet_rows(sheet, groups) if groups else ()
            lacking += sum(1 for _ in sheet.rows)
        if problem and before and not is_read:
            # Only the file of a single other point is expected in a folder.
            is_other = len(signals.value_columns(before, before.columns[:1])) < 2
            is_other = is_other and not any(before.named(c.name) for c in self._channels)
            raise problem if is_other or source.one_of_several else InputError(str(problem))
        self.dropped["under a header that lacks the columns"] += lacking

    def _groups(self, sheet: Sheet) -> list[_Group]:
        """Raises NoTable if the sheet lacks the time or every channel."""
        time, keys, names = self._time, self._keys, [channel.name for channel in self._channels]
        columns = {
            i: sheet.column(n) for i, n in enumerate(names) if not keys.long and sheet.named(n)
        }
        if time.names:
            times = stated_time_columns(sheet, time.names, bool(time.unit or time.format))
        else:
            times = find_time_columns(sheet, columns.values())
        self._where = {sheet.column(name).index: str(v) for name, v in (keys.where or {}).items()}
        if not columns and (long := signals.long_columns(sheet, times, names, keys.long)):
            return [self._group(times, [long.value], self._long(long))]
        points = {} if columns else signals.point_names(sheet, times)
        self._is_by_title = bool(points)
        self._seen |= dict.fromkeys(filter(None, [*sheet.header, *points]))
        by_name = {name.casefold(): column for name, column in points.items()}
        columns |= {
            i: c for i, name in enumerate(names) if (c := by_name.get(tidy(name).casefold()))
        }
        if not columns:
            raise NoTable(f"{sheet.name}: {not_among('column', names[0], self._seen)}")
        if not self.first and not keys.where:
            self.interleaved = _interleaved(sheet, times, [*times, *columns.values()])
        own, readers = signals.own_times(sheet, times), defaultdict[tuple, dict](dict)
        is_single = len(signals.value_columns(sheet, times)) == 1
        for i, column in columns.items():
            stated = self._channels[i].time
            its_times = [sheet.column(stated)] if stated else own.get(column, times)
            between = sheet.columns[max(time.index for time in its_times) + 1 : column.index]
            if not stated and (its_times != times or any(c.holds_stamps for c in between)):
                self.notes[f"Took the time of {column.name!r} from {its_times[-1].name!r}."] = None
            readers[tuple(its_times)][i] = self._reader(
                i, column, quality.flag_columns(column, is_single)
            )
        return [
            self._group(list(own), [columns[i] for i in each], functools.partial(_wide, each))
            for own, each in readers.items()
        ]

    def _group(self, times: list[Column], columns: list[Column], values: _Values) -> _Group:
        group = _Group(times[0], columns, notation_of(times, self._time), values)
        self.first = self.first or group
        if (kind := group.notation.kind) != self.first.notation.kind:
            raise InputError(
                f"{times[0].sheet.name}: has a {kind} for its time, where the rows before have a "
                f"{self.first.notation.kind}. Save them all in one way."
            )
        self.notes[group.notation.note] = None
        return group

    def _reader(self, i: int, column: Column, flag_columns: list[Column]) -> _Read:
        convert = self._channels[i].converter(column)
        flags = [(each.index, quality.flag_reader(each, self.notes)) for each in flag_columns]

        def read(row: list[str]) -> float:
            if flags and any(is_bad(row[index].strip()) for index, is_bad in flags):
                return UNAVAILABLE
            return convert(row[column.index])

        return read

    def _long(self, long: signals.LongColumns) -> _Values:
        flags = quality.flag_columns(long.value, True)

        @functools.lru_cache(maxsize=_MOST_TAGS)
        def readers(tag: str, unit: str) -> list[tuple[int, _Read]]:
            if len(self._seen) < _MOST_TAGS:
                self._seen[tidy(tag)] = None
            names = (tidy(channel.name).casefold() for channel in self._channels)
            wanted = [i for i, name in enumerate(names) if name in names_in([tag])]
            return [(i, self._reader(i, long.of(tag, unit), flags)) for i in wanted]

        def values(row: list[str]) -> list[tuple[Channels, list[float]]]:
            unit = row[long.unit.index] if long.unit else ""
            return [((i,), [read(row)]) for i, read in readers(row[long.tag.index], unit)]

        return values

    def _sheet_rows(self, sheet: Sheet, groups: list[_Group]) -> Iterator[Row]:
        parts: dict[Channels, Part] = {}
        for (line, row), (time, columns, notation, read) in (
            (r, g) for r in sheet.rows for g in groups
        ):
            if self._where and any(row[i].strip() != cell for i, cell in self._where.items()):
                continue
            stamp = notation.read(row)
            if not stamp or bool(stamp.date) != (notation.kind == "date" and notation.zero is None):
                # Neither a footer of text nor the blanks below a shorter column lose anything.
                has_value = any(is_reading(row[column.index]) for column in columns)
                self.dropped[UNREADABLE] += has_value or row[time.index].strip()[:1].isdigit()
                continue
            zone = stamp.zone or notation.zone
            offset = self._offset(zone, f"{sheet.name}: line {line}") if zone else None
            self.states_offset[offset is not None] += 1
            date = self.dates.add(stamp, time.index)
            for channels, values in read(row):
                if self._sparse and all(map(math.isnan, values)):
                    continue
                if channels not in parts:
                    parts[channels] = Part(next(self._numbers), sheet.name)
                    self.parts[channels].append(parts[channels])
                packed = array.array("d", values).tobytes()
                yield Row(parts[channels].number, line, date, stamp.seconds, offset, packed)

    def _offset(self, name: str, place: str) -> float | None:
        """None for a zone whose offset depends on the date; that then becomes `zone`."""
        if self.zone and name in self.zone.abbreviations:
            return self.zone.abbreviations[name]
        if (offset := fixed_offset(name)) is not None:
            return offset
        try:
            self.zone = self.zone or Zone(name)
            if self._time.zone or "/" not in name or name == self.zone.name:
                return None
        except ValueError:
            pass
        raise InputError(
            f"{place}: the zone {name!r} is unknown, or not that of the rows before. "
            'Set time.zone, such as "Europe/Berlin" or "+01:00".'
        )


def _wide(readers: dict[int, _Read], row: list[str]) -> list[tuple[Channels, list[float]]]:
    return [(tuple(readers), [read(row) for read in readers.values()])]


def _continues(before: Sheet, sheet: Sheet, groups: list[_Group]) -> bool:
    """Whether a sheet is written like the one before it, as after the header of a new page."""
    if (sheet.header, sheet.head[1:]) != (before.header, before.head[1:]) or not groups:
        return False
    earlier, later = (groups[0].notation.read(each.sample[0]) for each in (before, sheet))
    return bool(earlier and later and abs(later.seconds - earlier.seconds) < 365 * DAY)


def _interleaved(sheet: Sheet, times: list[Column], used: list[Column]) -> str:
    """A `where` for a column that tells apart the rows of each time, in the same way for every time."""
    by_time = itertools.groupby(sheet.sample, lambda row: [row[time.index] for time in times])
    groups = [list(rows) for _, rows in by_time][1:-1]
    for column in sheet.columns if len(groups) > 1 and len(groups[0]) > 1 else ():
        cells = {tuple(sorted(row[column.index] for row in rows)) for rows in groups}
        first = groups[0][0][column.index].strip()
        is_free = column.name and column not in used and not (groups[0][9:] and first.isdigit())
        if is_free and len(cells) == 1 and len(set(*cells)) == len(groups[0]):
            return f'where = {{ "{column.name}" = "{first}" }}'
    return ""
