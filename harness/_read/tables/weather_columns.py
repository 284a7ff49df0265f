"""Which column of a table is the air's temperature, and what a weather service leaves unsaid of it."""

import re
import statistics
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from harness._common.errors import InputError
from harness._read.tables import signals
from harness._read.tables.cells import is_reading, to_number, unit_spelling
from harness._read.tables.keys import WeatherKeys
from harness._read.tables.layout import names_in, tidy
from harness._read.tables.sheet import Column, Sheet, sheets
from harness._read.tables.sources import Source
from harness._read.tables.time_columns import find_time_columns
from harness._read.tables.weather_formats import tenths

_LIKELY = re.compile(r"(?i)temp|dry|^t_?(?:amb|air|out|2m|a)?(?:\b|_)|^oat\b|^tmp[cf]$")
_OUTDOORS = re.compile(r"(?i)(?<![a-z])(?:2 ?m|air|amb(?:ient)?|out(?:door|side)?|dry)(?![a-z])")
_OTHER = re.compile(
    r"(?i)dew|wet|soil|ground|surface|sky|sea\b|water|indoor|inside|room|supply|return|apparent|feel"
    r"|chill|max|min\b|minimum|taupunkt|flag|source|uncert|quality|code|type"
)
_UNIT_IN_NAME = re.compile(r"(?:^|[_ ])(?:deg|°)?([CFK])$|(?i:(?:^tmp|temp\w*_(?:deg)?)([cf])$)")


class Service(NamedTuple):
    column: str
    beside: str = ""  # a column that its files have too
    unit: str | Callable[[Sheet], str | None] | None = None
    clock: Literal["UTC", "local"] | None = None  # "local" is standard time all year
    is_sparse: bool = False  # with rows of many kinds, of which only some have a temperature
    decode: Callable[[str], str] = str

    def converter(self, given: str | None, column: Column) -> signals.Convert:
        if not given and not column.to_si(None, "K"):
            named = _UNIT_IN_NAME.search(column.name)
            given = self.unit(column.sheet) if callable(self.unit) else self.unit
            given = given or (named and (named[1] or named[2]).upper())
            given = given and unit_spelling(given)
        advice = 'If that is the air temperature, add unit = "degC".'
        try:
            convert = signals.converter(column, given, "K", (), advice)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"unit: {error}") from None
        return lambda cell: convert(self.decode(cell))


def _isd_field(cell: str) -> str:
    """Tenths of a degree, and a code that is 2, 3, 6 or 7 for a value that is suspect or wrong."""
    found = re.fullmatch(r"(?!\+9999)([+-]?\d{1,4}),[^2367]", cell.strip())
    return tenths(found[1]) if found else ""


def _lcd_unit(sheet: Sheet) -> str | None:
    """These files come in metric or in US units, and only their pressures show which."""
    for name in ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure"):
        if numbers := [n for c in sheet.named(name) for n in map(to_number, c.cells) if n > 0]:
            return "degF" if statistics.median(numbers) < 40 else "degC"
    return None


def _nsrdb_unit(sheet: Sheet) -> str | None:
    about = dict(zip(*sheet.titles[:2], strict=False)) if len(sheet.titles) > 1 else {}
    return about.get("Temperature Units") or ("degC" if about.get("Source") == "NSRDB" else None)


_SERVICES = (
    Service("T2m", "time", "degC", "UTC"),  # PVGIS
    Service("Temperature", "year", _nsrdb_unit),
    *(Service(name, "mess_datum", "degC", "UTC") for name in ("TT_TU", "TT_10", "TMK")),  # DWD
    Service("t", "rw", "degC"),  # DWD's test reference years
    Service("TMP", "date", "degC", "UTC", True, _isd_field),  # NOAA: ISD, LCD, GHCNh, GSOD
    Service("HourlyDryBulbTemperature", "date", _lcd_unit, "local", True),
    Service("temperature", "temperature_quality_code", "degC", "UTC", True),
    Service("TEMP", "frshtt", "degF"),
    Service("T", "stn", "degC", "UTC", decode=tenths),  # KNMI
    Service("T2M", "year", "degC"),  # NASA POWER
    Service("t2m", "valid_time", "K", "UTC"),  # ERA5
)


def find_temperature(tables: Iterable[Source], keys: WeatherKeys) -> Service:
    """In the first table that has one."""
    times = keys.time.names if keys.time else []
    problem = InputError("there are no rows of numbers")
    for table in tables:
        try:
            for sheet in sheets(table, [*times, *filter(None, [keys.column])], keys.decimal):
                known = _service_of(sheet, keys.column)
                return known or Service(keys.column or _likeliest(sheet, times, keys))
        except InputError as error:
            problem = error
    raise problem


def _service_of(sheet: Sheet, wanted: str | None) -> Service | None:
    """The service that wrote the sheet, unless another of its columns is wanted."""
    for service in _SERVICES:
        if service.column in sheet.header and service.beside in names_in(sheet.header):
            cells = " ".join(sheet.columns[sheet.header.index(service.column)].cells[:20])
            is_genuine = service.decode is not _isd_field or re.search(r"[+-]\d{4},\w\b", cells)
            if is_genuine and (wanted or service.column).casefold() == service.column.casefold():
                return service
    return None


def _likeliest(sheet: Sheet, time_names: list[str], keys: WeatherKeys) -> str:
    times = [sheet.column(name) for name in time_names] or find_time_columns(sheet)
    columns = [c for c in sheet.columns if c.name and c not in times and not c.is_index]
    names, numeric = [c.name for c in columns], [c.name for c in columns if c.mostly(is_reading)]
    if long := signals.long_columns(sheet, times, [], keys.long):
        names = numeric = list(dict.fromkeys(map(tidy, long.tag.cells)))
    likely = list(filter(_LIKELY.search, names))
    plain = [name for name in likely if name in numeric and not _OTHER.search(name)]
    for fitting in (names, likely, plain, list(filter(_OUTDOORS.search, plain))):
        if len(fitting) == 1:
            return fitting[0]
    advice = f"Set `column` to one of: {', '.join(likely or names)}"
    raise InputError(f"{sheet.name}: which column is the temperature? {advice}")
