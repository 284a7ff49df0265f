"""The one pass over the text of a log's tables, which turns their rows into numbers."""

import array
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from harness._common.errors import InputError
from harness._common.text import not_among
from harness._read.tables import signals
from harness._read.tables.cells import is_reading
from harness._read.tables.channels import Binder, Channel, Group, Indices
from harness._read.tables.dates import Dates
from harness._read.tables.keys import TableKeys, TimeKeys
from harness._read.tables.sheet import NoTable, Sheet, sheets
from harness._read.tables.sources import Source
from harness._read.tables.stamps import DAY
from harness._read.tables.store import Part, Row
from harness._read.tables.zones import Zone, fixed_offset

UNREADABLE = "without a readable time"


class Intake:
    """With `sparse`, rows that have no value are left out."""

    def __init__(
        self, channels: Sequence[Channel], time: TimeKeys, keys: TableKeys, sparse: bool
    ) -> None:
        self._channels, self._time, self._keys, self._sparse = channels, time, keys, sparse
        self.parts: dict[Indices, list[Part]] = defaultdict(list)
        self.dates, self.zone = Dates(), Zone(time.zone) if time.zone else None
        self.files: list[str] = []
        self.first: Group | None = None
        self.dropped: Counter[str] = Counter()
        self.states_offset: Counter[bool] = Counter()
        self.binder = Binder(channels, time, keys)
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
                self.binder.notes[f"Passed over {source.name}, which has none of the columns."] = (
                    None
                )
        if problem and not self.first:
            raise problem
        for i, (name, *_) in enumerate(self._channels):
            if name not in self.binder.seen and not any(i in found for found in self.parts):
                raise InputError(f"{self.name}: {not_among('column', name, self.binder.seen)}")

    def _source_rows(self, source: Source) -> Iterator[Row]:
        """Raises NoTable for one that may be passed over, such as the file of another point."""
        wanted = [*self._time.names, *(channel.name for channel in self._channels)]
        groups, before, problem, lacking, is_read = list[Group](), None, None, 0, False
        for sheet in sheets(source, wanted, self._keys.decimal):
            if not before or not _continues(before, sheet, groups):
                try:
                    groups = self.binder.groups(sheet)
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

    def _sheet_rows(self, sheet: Sheet, groups: list[Group]) -> Iterator[Row]:
        where = self.binder.where
        self.first, parts = self.first or groups[0], dict[Indices, Part]()
        for notation in (group.notation for group in groups):
            self.binder.notes[notation.note] = None
            if notation.kind != self.first.notation.kind:
                raise InputError(
                    f"{sheet.name}: has a {notation.kind} for its time, where the rows before have "
                    f"a {self.first.notation.kind}. Save them all in one way."
                )
        rows = ((line, row, *group[:4]) for line, row in sheet.rows for group in groups)
        for line, row, time, notation, columns, read in rows:
            if where and any(row[index].strip() != cell for index, cell in where):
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


def _continues(before: Sheet, sheet: Sheet, groups: list[Group]) -> bool:
    """Whether a sheet is written like the one before it, as after the header of a new page."""
    if (sheet.header, sheet.head[1:]) != (before.header, before.head[1:]) or not groups:
        return False
    if groups[0].is_named_by_title and sheet.titles != before.titles:
        return False
    earlier, later = (groups[0].notation.read(each.sample[0]) for each in (before, sheet))
    return bool(earlier and later and abs(later.seconds - earlier.seconds) < 365 * DAY)
