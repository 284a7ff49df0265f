"""Binding the wanted signals to a sheet's columns, which gives functions that read its rows."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from harness._common.text import not_among
from harness._read.tables import quality, signals
from harness._read.tables.cells import UNAVAILABLE
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.layout import names_in, tidy
from harness._read.tables.notation import Notation, notation_of
from harness._read.tables.sheet import Column, NoTable, Sheet
from harness._read.tables.time_columns import find_time_columns, stated_time_columns

_MOST_TAGS = 10_000  # that are remembered

Indices = tuple[int, ...]  # of channels
_Read = Callable[[list[str]], float]


class Channel(NamedTuple):
    name: str  # of a column, a tag or a point
    converter: Callable[[Column], signals.Convert]
    time: str | None = None  # its own time column


class Group(NamedTuple):
    """The values in a sheet that share their time columns."""

    time: Column
    notation: Notation
    columns: list[Column]
    values: Callable[[list[str]], Iterable[tuple[Indices, list[float]]]]
    is_named_by_title: bool = False


class Binder:
    def __init__(self, channels: Sequence[Channel], time: TimeKeys, keys: TableKeys) -> None:
        self._channels, self._time, self._keys = channels, time, keys
        self._names = [tidy(channel.name) for channel in channels]
        self.seen: dict[str, None] = {}  # the names of all columns, tags and points
        self.notes: dict[str, None] = {}
        self.where: list[tuple[int, str]] = []  # the latest sheet's columns, and their wanted cells
        self.interleaved = ""  # a `where` that would pick one of several units that share the rows

    def groups(self, sheet: Sheet) -> list[Group]:
        """Raises NoTable if the sheet lacks the time or every channel."""
        time, names = self._time, dict(enumerate(self._names))
        found = {i: name for i, name in names.items() if not self._keys.long and sheet.named(name)}
        columns = {i: sheet.column(name) for i, name in found.items()}
        if time.names:
            times = stated_time_columns(sheet, time.names, bool(time.unit or time.format))
        else:
            times = find_time_columns(sheet, columns.values())
        self.where = [(sheet.column(n).index, str(v)) for n, v in (self._keys.where or {}).items()]
        if not found and (long := signals.long_columns(sheet, times, self._names, self._keys.long)):
            return [self._long(long, times)]
        points = {} if found else signals.point_names(sheet, times)
        self.seen |= dict.fromkeys(filter(None, [*sheet.header, *points]))
        for point, column in points.items():
            columns |= {i: column for i in names if names[i].casefold() == point.casefold()}
        if not columns:
            raise NoTable(f"{sheet.name}: {not_among('column', names[0], self.seen)}")
        if not self._keys.where:
            self.interleaved = self.interleaved or _interleaved(sheet, times, columns.values())
        by_time, own_times = defaultdict[tuple, dict](dict), signals.own_times(sheet, times)
        for i, column in sorted(columns.items()):
            stated = self._channels[i].time
            own = [sheet.column(stated)] if stated else own_times.get(column, times)
            between = sheet.columns[own[-1].index + 1 : column.index]
            if not stated and (own != times or any(other.holds_stamps for other in between)):
                self.notes[f"Took the time of {column.name!r} from {own[-1].name!r}."] = None
            by_time[tuple(own)][i] = column
        is_alone = len(signals.value_columns(sheet, times)) == 1
        return [self._wide(each, list(own), is_alone, not found) for own, each in by_time.items()]

    def _wide(self, columns: dict, times: list[Column], is_alone: bool, by_title: bool) -> Group:
        reads = [self._reader(i, c, quality.flag_columns(c, is_alone)) for i, c in columns.items()]

        def values(row: list[str]) -> list[tuple[Indices, list[float]]]:
            return [(tuple(columns), [read(row) for read in reads])]

        return Group(
            times[0], notation_of(times, self._time), [*columns.values()], values, by_title
        )

    def _long(self, long: signals.LongColumns, times: list[Column]) -> Group:
        flags = quality.flag_columns(long.value, True)

        @functools.lru_cache(maxsize=_MOST_TAGS)
        def readers(tag: str, unit: str) -> list[tuple[int, _Read]]:
            if len(self.seen) < _MOST_TAGS:
                self.seen[tidy(tag)] = None
            wanted = [i for i, name in enumerate(self._names) if name.casefold() in names_in([tag])]
            return [(i, self._reader(i, long.of(tag, unit), flags)) for i in wanted]

        def values(row: list[str]) -> list[tuple[Indices, list[float]]]:
            unit = row[long.unit.index] if long.unit else ""
            return [((i,), [read(row)]) for i, read in readers(row[long.tag.index], unit)]

        return Group(times[0], notation_of(times, self._time), [long.value], values)

    def _reader(self, i: int, column: Column, flag_columns: list[Column]) -> _Read:
        convert = self._channels[i].converter(column)
        flags = [(each.index, quality.flag_reader(each, self.notes)) for each in flag_columns]

        def read(row: list[str]) -> float:
            if flags and any(is_bad(row[index].strip()) for index, is_bad in flags):
                return UNAVAILABLE
            return convert(row[column.index])

        return read


def _interleaved(sheet: Sheet, times: list[Column], values: Iterable[Column]) -> str:
    """A `where` for a column that tells apart the rows of each time, in the same way for every time."""
    by_time = itertools.groupby(sheet.sample, lambda row: [row[time.index] for time in times])
    groups, used = [list(rows) for _, rows in by_time][1:-1], {*times, *values}
    if len(groups) < 2 or len(groups[0]) < 2:
        return ""
    for column in (column for column in sheet.columns if column.name and column not in used):
        cells = {tuple(sorted(row[column.index] for row in rows)) for rows in groups}
        first = groups[0][0][column.index].strip()
        counts_seconds = len(groups[0]) > 9 and first.isdigit()
        if len(cells) == 1 and len(set(*cells)) == len(groups[0]) and not counts_seconds:
            return f'where = {{ "{column.name}" = "{first}" }}'
    return ""
