"""The keys that say how to read a table, which a map and a scenario's weather share."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from harness._common.units import conversion
from harness._common.validation import Table


def _unit_of_time(unit: str) -> str:
    conversion(unit, "s")
    return unit


def _known_zone(name: str) -> str:
    from harness._read.tables.zones import Zone

    Zone(name)
    return name


class TimeKeys(Table):
    column: str | Annotated[list[str], Field(min_length=1, max_length=6)] | None = None
    """Its column, or several: a date and a time of day, or year, month, day, hour and so on."""
    unit: Annotated[str, AfterValidator(_unit_of_time)] | None = None
    """Unit of numeric times; seconds, if neither it nor the file says."""
    format: str | None = None
    """For stamps that are not understood without it, as `strptime` takes it."""
    day_first: bool | None = None
    """Whether 01/02/2025 is in February, where the file leaves that open."""
    zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """Zone of stamps that name none: "Europe/Berlin", or "UTC" or "+01:00" without daylight saving."""

    @property
    def names(self) -> list[str]:
        return [self.column] if isinstance(self.column, str) else self.column or []


class LongForm(Table):
    tag: str
    """In a table with a row for each value, the column that names the signal."""
    value: str
    """The column that holds the value."""


class TableKeys(Table):
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it open."""
    sheet: str | None = None
    """The one sheet of a workbook, or file of a zip archive, to read."""
    where: dict[str, str | int] | None = None
    """Reads only the rows with these cells, such as `{ Rack = "A" }`."""
    long: LongForm | None = None
    """The columns of a table in long form, where their names leave them open."""


class WeatherKeys(TableKeys):
    column: str | None = None
    """In a table, the temperature's column, if there are several."""
    unit: str | None = None
    """In a table, the temperature's unit, if the file does not state it."""
    time: TimeKeys | None = None
    """How to read the time, where the file leaves that open."""
