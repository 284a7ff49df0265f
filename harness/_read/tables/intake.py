"""The one pass over a table's text, which leaves series of numbers."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._read.tables.dates import Dates
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.layout import forms, is_data, tidy
from harness._read.tables.long_form import LongColumns, long_columns
from harness._read.tables.notation import Notation, notation_of
from harness._read.tables.series import Series
from harness._read.tables.sheet import Heading, NoTable, Sheet, sheets
from harness._read.tables.sources import Source
from harness._read.tables.stamps import DAY
from harness._read.tables.time_columns import find_time_columns, stated_time_columns
from harness._read.tables.zones import Zone, fixed_offset

UNREADABLE = "without a readable time"
_LINES = 2**32  # a row's place is its line, and this many for each file before its own
_LONGEST_FOOTER = 30  # rows
_MOST_TAGS = 10_000  # that are remembered

Convert = Callable[[str], float]
Values = Callable[[list[str]], Iterable[tuple[Series, list[float]]]]


class Channel(NamedTuple):
    column: str  # or tag
    converter: Callable[[Heading], Convert]


class _Reading(NamedTuple):
    notation: Notation
    values: Values


class Intake:
    """With `sparse`, rows that have no value are left out."""

    def __init__(
        self, channels: Sequence[Channel], time: TimeKeys, keys: TableKeys, sparse: bool = False
    ) -> None:
        self._channels, self._time, self._keys, self._sparse = channels, time, keys, sparse
        self.series: dict[tuple[int, ...], Series] = {}
        self.dates = Dates()
        self.zone = Zone(time.zone) if time.zone else None
        self.dropped: Counter[str] = Counter()
        self.notes: dict[str, None] = {}
        self.notation: Notation | None = None
        self.time_name = ""
        self.interleaved = ""  # a `where` that would pick one of several units that share the rows
        self.with_offset = self.without_offset = 0
        self.files: list[str] = []
        self._known: dict[str, None] = {}  # columns and tags
        self._sheets = itertools.count()

    def read(self, sources: Iterable[Source]) -> None:
        wanted = [*self._time.names, *(channel.column for channel in self._channels)]
        passed_over: list[InputError] = []
        for source in sources:
            self.files.append(source.name)
            try:
                self._read_source(sheets(source, wanted, self._keys.decimal))
            except NoTable as error:
                if not source.one_of_several:
                    raise
                passed_over.append(error)
                self.notes[f"Passed over {source.name}, which has none of the columns."] = None
        if passed_over and not self.notation:
            raise passed_over[-1]
        found = {i for channels, series in self.series.items() if series.parts for i in channels}
        for i, channel in enumerate(self._channels):
            if i not in found and channel.column not in self._known:
                raise InputError(f"{self.name}: {not_among('column', channel.column, self._known)}")

    @property
    def name(self) -> str:
        return self.files[0] + (f" and {len(self.files) - 1} more" if self.files[1:] else "")

    def place(self, number: float) -> str:
        file, line = divmod(int(number), _LINES)
        return f"{self.files[file]}: line {line}"

    def _read_source(self, found: Iterator[Sheet]) -> None:
        head, reading, problem, before = None, None, None, list[str]()
        for sheet in found:
            if sheet.head != head or (reading and not _goes_on(reading.notation, before, sheet)):
                head = sheet.head
                try:
                    reading = self._reading(sheet)
                except NoTable as error:
                    reading, problem = None, problem or error
            before = sheet.sample[0]
            if reading:
                self._read_rows(sheet, reading)
            else:
                self.dropped["under a header that lacks the columns"] += sum(
                    1 for _ in sheet.rows()
                )
        if problem and not any(
            p.name == self.files[-1] for s in self.series.values() for p in s.parts
        ):
            self.dropped.pop("under a header that lacks the columns")
            raise problem

    def _reading(self, sheet: Sheet) -> _Reading:
        """Raises NoTable if the sheet lacks the time or every channel."""
        time = self._time
        columns = {
            i: column
            for i, channel in enumerate(self._channels)
            if not self._keys.long and (column := sheet.find(channel.column)) is not None
        }
        try:
            times = [sheet.column(name) for name in time.names] or find_time_columns(
                sheet, columns.values()
            )
        except InputError as error:
            raise NoTable(str(error)) from None
        if time.names:
            times = stated_time_columns(sheet, time.names, bool(time.unit or time.format))
        if columns:
            self._known |= dict.fromkeys(filter(None, sheet.header))
            values = self._wide(sheet, columns)
            if not self.notation and not self._keys.where:
                self.interleaved = _interleaved(sheet, times, [*times, *columns.values()])
        elif long := long_columns(
            sheet, times, [c.column for c in self._channels], self._keys.long
        ):
            values = self._long(sheet, long)
        else:
            missing = not_among("column", self._channels[0].column, filter(None, sheet.header))
            raise NoTable(f"{sheet.name}: {missing}")

        notation = notation_of(sheet, times, time)
        if not self.notation:
            self.notation, self.time_name = notation, sheet.header[times[0]]
        if notation.kind != self.notation.kind:
            raise InputError(
                f"{sheet.name}: has a {notation.kind} for its time, where the rows before have a "
                f"{self.notation.kind}. Save them all in one way."
            )
        self.notes[notation.note] = None
        return _Reading(notation, values)

    def _series(self, channels: tuple[int, ...]) -> Series:
        return self.series.setdefault(channels, Series(channels))

    def _wide(self, sheet: Sheet, columns: dict[int, int]) -> Values:
        series = self._series(tuple(columns))
        converters = [
            (column, self._channels[i].converter(sheet.heading(column)))
            for i, column in columns.items()
        ]
        return lambda row: [(series, [convert(row[column]) for column, convert in converters])]

    def _long(self, sheet: Sheet, columns: LongColumns) -> Values:
        by_tag: dict[tuple[str, str], list[tuple[Series, Convert]]] = {}

        def bound(tag: str, unit: str) -> list[tuple[Series, Convert]]:
            if len(self._known) < _MOST_TAGS:
                self._known[tag] = None
            names = [form.casefold() for form in forms(tag)]
            return [
                (self._series((i,)), channel.converter(columns.heading(sheet, tag, unit)))
                for i, channel in enumerate(self._channels)
                if tidy(channel.column).casefold() in names
            ]

        def values(row: list[str]) -> list[tuple[Series, list[float]]]:
            key = row[columns.tag], "" if columns.unit is None else row[columns.unit]
            if key not in by_tag:
                if len(by_tag) > _MOST_TAGS:
                    by_tag.clear()
                # A row without a value may well lack its unit too.
                if not columns.cell(row).strip() and not key[1] and columns.unit is not None:
                    return []
                by_tag[key] = bound(tidy(key[0]), key[1])
            return [(series, [convert(columns.cell(row))]) for series, convert in by_tag[key]]

        return values

    def _read_rows(self, sheet: Sheet, reading: _Reading) -> None:
        notation, number = reading.notation, next(self._sheets)
        where = [(sheet.column(k), str(v)) for k, v in (self._keys.where or {}).items()]
        before, needs_date = (
            (len(self.files) - 1) * _LINES,
            notation.kind == "date" and notation.zero is None,
        )
        footer = 0  # rows of text with no data after them, so far
        for line, row in sheet.rows():
            if where and any(row[column].strip() != cell for column, cell in where):
                continue
            stamp = notation.read(row)
            if stamp is None or bool(stamp.date) != needs_date:
                self.dropped[UNREADABLE] += 1
                footer = footer + 1 if footer > _LONGEST_FOOTER or not is_data(row) else 0
                continue
            footer = 0
            zone = stamp.zone or notation.zone
            offset = self._offset(zone, before + line) if zone else math.nan
            if offset == offset:
                self.with_offset += 1
            else:
                self.without_offset += 1
            time = [self.dates.add(stamp), stamp.seconds, offset, before + line]
            for series, values in reading.values(row):
                if not self._sparse or not all(map(math.isnan, values)):
                    series.add(number, sheet.name, time + values)
        if footer <= _LONGEST_FOOTER:
            self.dropped[UNREADABLE] -= footer

    def _offset(self, name: str, place: int) -> float:
        """NaN where it is for `zone` to say."""
        if self.zone and name in self.zone.abbreviations:
            return self.zone.abbreviations[name]
        if (offset := fixed_offset(name)) is not None:
            return offset
        if not self.zone or ("/" in name and name != self.zone.name and not self._time.zone):
            try:
                if self.zone:
                    raise ValueError(name)
                self.zone = Zone(name)
            except ValueError:
                raise InputError(
                    f"{self.place(place)}: the zone {name!r} is unknown, or not that of the rows "
                    'before. Set time.zone, such as "Europe/Berlin" or "+01:00".'
                ) from None
        return math.nan


def _goes_on(notation: Notation, before: list[str], sheet: Sheet) -> bool:
    """Whether a sheet writes its time as the row `before` it did, as after a page's header."""
    earlier, later = notation.read(before), notation.read(sheet.sample[0])
    return bool(earlier and later and abs(later.seconds - earlier.seconds) < 365 * DAY)


def _interleaved(sheet: Sheet, times: list[int], used: list[int]) -> str:
    """A column whose cells tell apart the rows of each time, and in the same way for every time."""
    by_time = itertools.groupby(sheet.sample, lambda row: [row[i] for i in times])
    groups = [list(rows) for _, rows in by_time][1:-1]
    for column, name in enumerate(sheet.header):
        if column not in used and name and len(groups) > 1 and len(groups[0]) > 1:
            cells = {tuple(sorted(row[column] for row in rows)) for rows in groups}
            counts_seconds = len(groups[0]) > 9 and groups[0][0][column].strip().isdigit()
            if len(cells) == 1 and len(set(*cells)) == len(groups[0]) and not counts_seconds:
                return f'where = {{ "{name}" = "{groups[0][0][column].strip()}" }}'
    return ""
