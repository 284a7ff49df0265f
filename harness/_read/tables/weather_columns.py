"""Which column of a table is the air's temperature, and what a weather service leaves unsaid of it."""

import math
import re
import statistics
from collections.abc import Callable
from typing import NamedTuple

from harness._read.tables.keys import TableKeys
from harness._read.tables.layout import names_in, tidy
from harness._read.tables.long_form import long_columns
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import NoTable, Sheet
from harness._read.tables.time_columns import counts_rows, holds_numbers

_LIKELY = re.compile(r"(?i)temp|dry|^t_?(?:amb|air|out|2m|a)?(?:\b|_)|^oat\b|^tmp[cf]$")
_OUTDOORS = re.compile(r"(?i)(?<![a-z])(?:2 ?m|air|amb(?:ient)?|out(?:door|side)?|dry)(?![a-z])")
_OTHER = re.compile(
    r"(?i)dew|wet|soil|ground|surface|sky|sea\b|water|indoor|inside|room|supply|return|apparent|feel|chill|max|min\b|minimum|taupunkt|flag|source|uncert|quality|code|type"
)


def _isd_field(cell: str, decimal: str) -> float:
    """Tenths of a degree, and a code that is 2, 3, 6 or 7 for a value that is suspect or wrong."""
    found = re.fullmatch(r"([+-]?\d{1,4}),[^2367]", cell.strip())
    return int(found[1]) / 10 if found and found[1] != "+9999" else math.nan


def _lcd_unit(sheet: Sheet) -> str | None:
    """These come in metric or in US units, and only the pressure beside it shows which."""
    for name in ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure"):
        if (column := sheet.find(name)) is not None:
            numbers = [n for cell in sheet.cells(column) if (n := to_number(cell, ".")) > 0]
            if numbers:
                return "degF" if statistics.median(numbers) < 40 else "degC"
    return None


def _nsrdb_unit(sheet: Sheet) -> str | None:
    about = dict(zip(*sheet.titles[:2], strict=False)) if len(sheet.titles) > 1 else {}
    return about.get("Temperature Units") or ("degC" if about.get("Source") == "NSRDB" else None)


class Service(NamedTuple):
    column: str
    beside: str  # a column that its files have too
    unit: str | Callable[[Sheet], str | None]
    zone: str | None = None
    reports: bool = False  # rows of many kinds, of which only some have a temperature
    number: Callable[[str, str], float] = to_number


_SERVICES = (
    Service("T2m", "time", "degC", "UTC"),  # PVGIS
    Service("Temperature", "year", _nsrdb_unit),
    Service("TT_TU", "mess_datum", "degC", "UTC"),  # DWD: hourly, every ten minutes, daily
    Service("TT_10", "mess_datum", "degC", "UTC"),
    Service("TMK", "mess_datum", "degC", "UTC"),
    Service("t", "rw", "degC"),  # DWD's test reference years
    Service("TMP", "date", "degC", "UTC", True, _isd_field),  # NOAA: ISD, LCD, GHCNh, GSOD
    Service("HourlyDryBulbTemperature", "date", _lcd_unit, "local standard time", True),
    Service("temperature", "temperature_quality_code", "degC", "UTC", True),
    Service("TEMP", "frshtt", "degF"),
    Service(
        "T", "stn", "degC", "UTC", number=lambda cell, mark: to_number(cell, mark) / 10
    ),  # KNMI
    Service("T2M", "year", "degC"),  # NASA POWER
    Service("t2m", "valid_time", "K", "UTC"),  # ERA5
)


def service_of(sheet: Sheet, column: str | None) -> Service | None:
    """The service that wrote the sheet, unless another of its columns is asked for."""
    names = names_in(sheet.header)
    for service in _SERVICES:
        if service.column in sheet.header and service.beside in names:
            cells = sheet.cells(sheet.header.index(service.column), 20)
            is_its_own = service.number is not _isd_field or any(
                re.fullmatch(r"[+-]\d{4},\w", cell) for cell in cells
            )
            if is_its_own and (column or service.column).casefold() == service.column.casefold():
                return service
    return None


def temperature_column(sheet: Sheet, times: list[int], keys: TableKeys) -> str:
    columns = [i for i, name in enumerate(sheet.header) if name and i not in times]
    others = [sheet.header[i] for i in columns if not counts_rows(sheet, i)]
    if long := long_columns(sheet, times, [], keys.long):
        others = list(dict.fromkeys(map(tidy, sheet.cells(long.tag))))
    likely = [name for name in others if _LIKELY.search(name)]
    plain = [
        n
        for n in likely
        if not _OTHER.search(n) and (long or holds_numbers(sheet, sheet.header.index(n)))
    ]
    for fitting in (others, likely, plain, list(filter(_OUTDOORS.search, plain))):
        if len(fitting) == 1:
            return fitting[0]
    raise NoTable(
        f"{sheet.name}: which column is the temperature? Set `column` to one of: {', '.join(likely or others)}"
    )


def unit_in_name(name: str) -> list[str]:
    named = re.search(r"(?:^|[_ ])(?:deg|°)?([CFK])$|(?i:(?:^tmp|temp\w*_(?:deg)?)([cf])$)", name)
    return [(named[1] or named[2]).upper()] if named else []
