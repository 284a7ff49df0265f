"""Weather files that are no table with a header, turned into one."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple

from harness._common.errors import InputError
from harness._common.text import parse_json
from harness._read.tables.cells import to_number
from harness._read.tables.sources import Source, Text
from harness._read.tables.stamps import DAY, calendar_time

Table = Iterator[list[str]]  # the header first

_AIR = "air temperature (degC)"
_2001 = 11323 * DAY  # since 1970


class Format(NamedTuple):
    mark: str = ""  # a pattern for how its text begins
    table: Callable[[Text], Table] | None = None  # None if it is a table already
    typical: bool | None = None  # whether its years mean nothing; None if its dates have to show it
    hour_ending: bool = False  # whether a row ends its hour, so that it begins before the first


def tenths(cell: str) -> str:
    return f"{to_number(cell) / 10:.2f}"


def _epw(text: Text) -> Table:
    """The hours are numbered from 1 to 24, and may have several records each."""
    rows = text.rows(re.findall(r"[,;\t]", text.beginning)[0])
    records = (row[:7] for _, row in rows if row[6:] and all(c.strip().isdigit() for c in row[:2]))
    hours = [list(group) for _, group in itertools.groupby(records, lambda row: row[1:4])]
    if not hours:
        raise InputError(f"{text.name}: is an EPW file without records")
    per_hour = statistics.mode(map(len, hours))
    yield ["Year", "Month", "Day", "Hour", "Minute", _AIR]
    for group in hours:
        for k, (year, month, day, hour, _, _, temperature) in enumerate(group[:per_hour], 1):
            year = year if len(year.strip()) == 4 and int(year) > 1000 else "2004"  # a leap year
            end = f"{to_number(hour) - 1:g}", f"{k * 60 / per_hour:.4f}"
            yield [year, month, day, *end, temperature]


def _modelica(text: Text) -> Table:
    """A table for CombiTimeTable. Those of the Buildings library count from a year's beginning."""
    is_weather = re.search(r"(?im)^#(?:LOCATION|C2 .*Celsius)|tab1\(8760,30\)", text.beginning)
    declares = re.compile(r"\s*(?:double|float)\b").match
    lines = (line.partition("#")[0] for line in text.lines())
    if not (declared := re.search(r"\(\s*\d+\s*,\s*(\d+)\s*\)", next(filter(declares, lines), ""))):
        raise InputError(f'{text.name}: lacks a line such as "double tab1(8760,30)"')
    width = 2 if is_weather else min(int(declared[1]), 1000)
    yield ["time", _AIR] if is_weather else ["time [s]", *(f"C{k + 1}" for k in range(1, width))]
    for line in itertools.takewhile(lambda line: not declares(line), lines):
        if cells := re.findall(r"[^\s,;]+", line)[:width]:
            if is_weather and abs(seconds := to_number(cells[0])) < 1e10:
                cells[0] = str(calendar_time(_2001 + seconds))
            yield cells


def _isd(text: Text) -> Table:
    """NOAA's Integrated Surface Database, with the field as its CSV files have it."""
    yield ["DATE", "REPORT_TYPE", "TMP"]
    for line in filter(str.strip, text.lines()):
        yield [f"{line[15:23]}T{line[23:27]}", line[41:46], f"{line[87:92]},{line[92:93]}"]


def _isd_lite(text: Text) -> Table:
    yield ["Year", "Month", "Day", "Hour (UTC)", _AIR]
    yield from ([*row[:4], tenths(row[4])] for row in map(str.split, text.lines()) if row[4:])


def _tmy2(text: Text) -> Table:
    yield ["Year", "Month", "Day", "Hour", _AIR]
    for line in itertools.islice(filter(str.strip, text.lines()), 1, None):
        yield [f"19{line[1:3]}", line[3:5], line[5:7], line[7:9], tenths(line[67:71])]


def _json(text: Text) -> Table:
    """As PVGIS and Open-Meteo answer."""
    try:
        content = parse_json("".join(text.lines()), text.name)
        if "outputs" in content:
            records = content["outputs"].get("tmy_hourly") or content["outputs"]["hourly"]
            rows = [records[0], *(list(map(record.get, records[0])) for record in records)]
        else:
            name = "hourly" if "hourly" in content else "minutely_15"
            units = content.get(f"{name}_units", {})
            header = [f"{key} ({units.get(key, '')})" for key in content[name]]
            rows = [header, *zip(*content[name].values(), strict=True)]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        problem = "is not the hourly JSON of PVGIS or Open-Meteo. Save it as CSV."
        raise InputError(f"{text.name}: {problem}") from None
    return (["" if cell is None else str(cell) for cell in row] for row in rows)


_EPW = r'(?i)\s*"?LOCATION"?[,;\t](?s:.*\n"?(?:DATA PERIODS|COMMENTS|DESIGN CONDITIONS|\d{4}(?:,\d\d?){4},))'
_FORMATS = (
    Format(_EPW, _epw, True, True),
    Format(r"#1\b(?s:.*)\n[ \t]*(?:double|float)\b", _modelica, True),
    Format(r"\d{4}\w{6}\d{17}\w[+-]\d{5}[+-]\d{6}", _isd, False),
    Format(r"\d{4} \d\d \d\d \d\d(?: +-?\d+){8} *\n", _isd_lite, False),
    Format(r" \d{5} .* [NS] +\d+ +\d+ [EW] .*\n \d{16}", _tmy2, True, True),
    Format(r'\s*\{\s*"', _json),
    Format(r"(?s)(?=.*Date \(MM/DD/YYYY\)).*Time \(HH:MM\)", None, True, True),  # TMY3
)


def as_table(source: Source) -> tuple[Source, Format]:
    if not isinstance(source, Text):
        return source, Format()
    found = next((known for known in _FORMATS if re.match(known.mark, source.beginning)), Format())
    if not (table := found.table):
        return source, found
    return Source(source.name, "", lambda: enumerate(table(source)), source.one_of_several), found
