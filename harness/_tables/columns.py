"""Reading a sheet's columns in SI units, and keeping count of what is wrong with them."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from harness._errors import InputError
from harness._tables.numbers import to_number
from harness._tables.sheet import Sheet
from harness._tables.stamps import Clock, is_stamp
from harness._units import conversion

SENTINELS = frozenset({-98000.0, -99999.0, -9999.0, -9900.0, -999.0, -32768.0})
SERIAL_2000 = 36526  # 1 January 2000 in a spreadsheet
MOST_BACKWARDS = 100  # rows in a row; more is no glitch


def column_conversion(
    sheet: Sheet, column: int, given: str | None, unit: str
) -> tuple[float, float] | None:
    """To the SI `unit`, from the unit `given` or else the one that the file states; None if neither."""
    stated = {}
    for text in sheet.stated_units(column):
        with contextlib.suppress(ValueError):
            stated[text] = conversion("deg" + text if text in ("C", "F") else text, unit)
    if given is None:
        return next(iter(stated.values()), None)
    factor, offset = conversion(given, unit)
    for text, (other_factor, other_offset) in stated.items():
        # Loggers write plain "bar" over gauge pressures, so there the map may know better.
        if not math.isclose(factor, other_factor) or (
            offset != other_offset and (other_offset or unit == "K")
        ):
            raise InputError(
                f"{sheet.path}: the column {sheet.header[column]!r} is in {text}, but {given} was stated for it"
            )
    return factor, offset


class Timeline:
    """The rows of a sheet in order of time. `dropped` counts the others by cause."""

    def __init__(
        self,
        sheet: Sheet,
        columns: Sequence[int],
        unit: str | None = None,
        pattern: str | None = None,
    ) -> None:
        self._sheet, self._columns = sheet, columns
        self.dropped: Counter[str] = Counter()
        stamps = sum(is_stamp(self._cell(row)) for row in sheet.sample[:20])
        self.clock = Clock(pattern) if pattern or 2 * stamps > len(sheet.sample[:20]) else None
        self._factor = 1.0
        if not self.clock:
            self._factor = (column_conversion(sheet, columns[0], unit, "s") or (1.0,))[0]
            times = [to_number(self._cell(row), sheet.decimal) for row in sheet.sample[:20]]
            if self._factor == 1 and SERIAL_2000 < times[0] < times[-1] < min(
                times[0] + 0.05 * len(times), 2 * SERIAL_2000
            ):
                raise InputError(
                    f"{sheet.path}: its times look like a spreadsheet's dates, which count days. Save them "
                    'as dates, or state the unit "d". If they are seconds, count them from 0.'
                )

    def _cell(self, row: list[str]) -> str:
        return " ".join(row[i] for i in self._columns if i < len(row))

    def __iter__(self) -> Iterator[tuple[float, list[str]]]:
        sheet, latest, backwards, count = self._sheet, -math.inf, 0, 0
        for line, row in sheet.rows():
            cell = self._cell(row)
            try:
                time = self.clock.seconds(cell) if self.clock else to_number(cell, sheet.decimal)
            except ValueError as error:
                raise InputError(f"{sheet.path}: line {line}: {error}") from None
            if not math.isfinite(time) or time in SENTINELS:
                self.dropped["without a readable time"] += 1
                continue
            time *= self._factor
            backwards = backwards + 1 if time < latest else 0
            if backwards > MOST_BACKWARDS:
                raise InputError(
                    f"{sheet.path}: the time runs backwards from about line {line - backwards + 1}. "
                    "Sort the rows by time, or split the file where its clock was set back."
                )
            if time > latest:
                latest, count = time, count + 1
                yield time, row
            else:
                self.dropped["with an earlier time" if backwards else "with a repeated time"] += 1
        if (
            count < 2
            or 3 * count
            < self.dropped["with an earlier time"] + self.dropped["without a readable time"]
        ):
            name = sheet.header[self._columns[0]]
            raise InputError(
                f"{sheet.path}: the column {name!r} does not hold rising times. {self.notes()}"
            )
        if 2 * count < self.dropped["with a repeated time"] and self.clock:
            raise InputError(
                f"{sheet.path}: most rows repeat a time. Save the stamps with their seconds."
            )

    def notes(self) -> str:
        return " ".join(
            f"Dropped {n} row{'s' * (n > 1)} {cause}." for cause, n in self.dropped.items() if n
        )
