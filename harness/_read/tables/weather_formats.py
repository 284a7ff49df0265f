"""Weather files that are no table with a header, turned into one."""

import functools
import itertools
import re
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from harness._common.errors import InputError
from harness._common.text import parse_json
from harness._read.tables.numbers import to_number
from harness._read.tables.sources import Cells, Rows, Source, Text
from harness._read.tables.stamps import DAY, NO_YEAR
from harness._read.tables.zones import calendar_time

Table = Iterator[list[str]]  # the header first

AIR = "air temperature (degC)"
_2001 = 11323 * DAY  # since 1970


class Format(NamedTuple):
    mark: str  # how its text begins
    table: Callable[[Text], Table]
    typical: bool | None
    from_midnight: bool = False


class WeatherTable(NamedTuple):
    source: Source
    typical: bool | None = None  # None if its dates have to show that
    from_midnight: bool = False  # whether it begins before its first row, at which an hour ends


def _epw(text: Text) -> Table:
    """The hours are numbered from 1 to 24, and each has the temperature at its end."""
    delimiter = re.findall(r"[,;\t]", text.beginning)[0]
    rows = (row for _, row in text.rows(delimiter) if len(row) > 6 and row[1].strip().isdigit())
    records = (row[:7] for row in rows if row[0].strip().isdigit())
    hours = [list(group) for _, group in itertools.groupby(records, lambda row: row[1:4])]
    if not hours:
        raise InputError(f"{text.name}: is an EPW file without records")
    per_hour = statistics.mode(map(len, hours))
    yield ["Year", "Month", "Day", "Hour", "Minute", AIR]
    for group in hours:
        for k, (year, month, day, hour, _, _, temperature) in enumerate(group[:per_hour], 1):
            year = year if len(year.strip()) == 4 and int(year) > 1000 else str(2000 + NO_YEAR)
            ended = f"{to_number(hour, '.') - 1:g}", f"{k * 60 / per_hour:.4f}"
            yield [year, month, day, *ended, temperature]


def _modelica(text: Text) -> Table:
    """A table for CombiTimeTable. Those of the Buildings library count from a year's beginning."""
    comments = "".join(line for line in text.top if line.startswith("#"))
    is_weather = (
        re.search(r"(?im)^#(?:LOCATION|C2 .*Celsius)", comments)
        or "tab1(8760,30)" in text.beginning
    )
    lines = (line.partition("#")[0] for line in text.lines())
    body = itertools.dropwhile(lambda line: not re.match(r"\s*(?:double|float)\b", line), lines)
    declared = re.search(r"\(\s*\d+\s*,\s*(\d+)\s*\)", next(body, ""))
    if not declared:
        raise InputError(f'{text.name}: lacks a line such as "double tab1(8760,30)"')
    width = 2 if is_weather else min(int(declared[1]), 1000)
    yield ["time", AIR] if is_weather else ["time [s]", *(f"C{k + 1}" for k in range(1, width))]
    for line in itertools.takewhile(
        lambda line: not re.match(r"\s*(?:double|float)\b", line), body
    ):
        if cells := re.findall(r"[^\s,;]+", line)[:width]:
            if is_weather and abs(seconds := to_number(cells[0], ".")) < 1e10:
                cells[0] = str(calendar_time(_2001 + seconds))
            yield cells


def _isd(text: Text) -> Table:
    """NOAA's Integrated Surface Database, with the field as its CSV files have it."""
    yield ["DATE", "REPORT_TYPE", "TMP"]
    for line in text.lines():
        if line.strip():
            yield [f"{line[15:23]}T{line[23:27]}", line[41:46], f"{line[87:92]},{line[92:93]}"]


def _tenths(cell: str) -> str:
    return f"{to_number(cell, '.') / 10:.2f}"


def _isd_lite(text: Text) -> Table:
    yield ["Year", "Month", "Day", "Hour (UTC)", AIR]
    for cells in map(str.split, text.lines()):
        if len(cells) > 4:
            yield [*cells[:4], _tenths(cells[4])]


def _tmy2(text: Text) -> Table:
    yield ["Year", "Month", "Day", "Hour", AIR]
    for line in itertools.islice(filter(str.strip, text.lines()), 1, None):
        yield [f"19{line[1:3]}", line[3:5], line[5:7], line[7:9], _tenths(line[67:71])]


def _json(text: Text) -> Table:
    """As PVGIS and Open-Meteo answer."""
    try:
        content: Any = parse_json("".join(text.lines()), text.name)
        if "outputs" in content:
            records = content["outputs"].get("tmy_hourly") or content["outputs"]["hourly"]
            header, rows = list(records[0]), [list(map(r.get, records[0])) for r in records]
        else:
            name = "hourly" if "hourly" in content else "minutely_15"
            units = content.get(f"{name}_units", {})
            header = [f"{key} ({units.get(key, '')})" for key in content[name]]
            rows = [list(row) for row in zip(*content[name].values(), strict=True)]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{text.name}: is not the hourly JSON of PVGIS or Open-Meteo. Save it as CSV."
        ) from None
    yield header
    yield from (["" if cell is None else str(cell) for cell in row] for row in rows)


_FORMATS = (
    Format(
        r'(?i)\s*"?LOCATION"?[,;\t](?s:.*\n"?(?:DATA PERIODS|COMMENTS|DESIGN CONDITIONS|\d{4}(?:,\d\d?){4},))',
        _epw,
        True,
        True,
    ),
    Format(r"#1\b(?s:.*)\n[ \t]*(?:double|float)\b", _modelica, True),
    Format(r"\d{4}\w{6}\d{17}\w[+-]\d{5}[+-]\d{6}", _isd, False),
    Format(r"\d{4} \d\d \d\d \d\d(?: +-?\d+){8} *\n", _isd_lite, False),
    Format(r" \d{5} .* [NS] +\d+ +\d+ [EW] .*\n \d{16}", _tmy2, True, True),
    Format(r'\s*\{\s*"', _json, None),
)


def _numbered(table: Callable[[Text], Table], text: Text) -> Rows:
    return enumerate(table(text))


def as_table(source: Source) -> WeatherTable:
    if not isinstance(source, Text):
        return WeatherTable(source)
    top = source.beginning
    for known in _FORMATS:
        if re.match(known.mark, top):
            rows = functools.partial(_numbered, known.table, source)
            cells = Cells(source.name, rows, source.one_of_several)
            return WeatherTable(cells, known.typical, known.from_midnight)
    is_tmy3 = "Date (MM/DD/YYYY)" in top and "Time (HH:MM)" in top
    return WeatherTable(source, True, True) if is_tmy3 else WeatherTable(source)
