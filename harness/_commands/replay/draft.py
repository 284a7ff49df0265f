"""A first map of a log, for its owner to check."""

import contextlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness._commands.replay.guesses import likeness
from harness._commands.replay.measurements import possible
from harness._common.errors import InputError
from harness._common.outputs import claim, safe_name, write_text
from harness._common.registry import DEFAULT_PLANT
from harness._common.units import DIFFERENCE, conversion, si_unit
from harness._read.plant.description import Plant, load_plant
from harness._read.scenario.context import unit_of
from harness._read.tables.columns import SENTINELS, spelt_out
from harness._read.tables.keys import TimeKeys
from harness._read.tables.layout import forms, tidy
from harness._read.tables.long_form import LongColumns, long_columns
from harness._read.tables.notation import notation_of
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Heading, NoTable, Sheet, sheets
from harness._read.tables.sources import files_named, sources
from harness._read.tables.time_columns import counts_rows, find_time_columns, holds_numbers

_MOST_COLUMNS = 1000
_USUAL_UNITS = {
    "K": ("degC", "K"),
    DIFFERENCE: ("K",),
    "Pa": ("bar", "psi", "kPa", "Pa"),
    "1": ("1", "percent"),
}


@dataclass
class _Column:
    name: str
    unit: str | None
    low: float
    high: float

    @property
    def seen(self) -> str:
        numbers = f"{self.low:.6g} to {self.high:.6g}" if self.low <= self.high else "no numbers"
        return f"{numbers} {self.unit or ''}".strip()

    def fitting_unit(self, plant: Plant, signal: str) -> str | None:
        """Its own, or else a usual one, in which its values are possible as the signal's."""
        wanted = unit_of(plant, signal) or "1"
        low, high = possible(plant, wanted)
        for unit in [self.unit] if self.unit else _USUAL_UNITS.get(wanted, (wanted,)):
            with contextlib.suppress(ValueError):
                factor, offset = conversion(unit, wanted)
                middle = (self.low + self.high) / 2 * factor + offset * (wanted != DIFFERENCE)
                if low <= middle <= high and (wanted != "1" or self.high * factor <= high):
                    return unit
        return None


def draft_map(
    log: str | Path | Sequence[str | Path], *, out: str | Path | None = None, force: bool = False
) -> Path:
    """Write a commented map for `replay`, guessed from a log's column names, units and values."""
    files = files_named(log)
    if out and Path(out).resolve() in (file.resolve() for file in files):
        raise InputError(f"{out}: is the log itself. Name a new .toml file.")
    text = "\n".join(_lines(files, load_plant(DEFAULT_PLANT, Path(), dry=True))) + "\n"
    default = Path(f"{safe_name(files[0].name.partition('.')[0])}.map.toml")
    return write_text(claim(out, default, force), text)


def _lines(files: list[Path], plant: Plant) -> Iterator[str]:
    sheet, times, columns, long = _surveyed(files)
    yield _comment(f"A draft for {files[0].name}, guessed from its first rows. Check every line.")
    yield "format = 1"
    yield from _time_lines(sheet, times)
    if long:
        tag, value = (_quoted(sheet.header[i]) for i in long[:2])
        yield f"long = {{ tag = {tag}, value = {value} }}  # a row for each value"
    yield '# faults = [{ start = "5000 s" }]  # if known; only the KPIs and the report use it'
    yield "\n[signals]"

    signals = [*plant.description.sensors, *plant.description.actuators]
    pairs = [(likeness(c.name, s, signals), s, c) for s in signals for c in columns]
    chosen: dict[str, _Column] = {}
    for score, signal, column in sorted(pairs, key=lambda pair: -pair[0]):
        is_free = score and signal not in chosen and column not in chosen.values()
        if is_free and column.fitting_unit(plant, signal):
            chosen[signal] = column
    yield from (_signal_line(plant, s, chosen[s]) for s in signals if s in chosen)
    if others := [column for column in columns if column not in chosen.values()]:
        yield "\n# The other columns. To use one, put its signal's name in place of the dots."
        for column in others:
            unit = "" if column.unit else ', unit = "..."'
            yield _comment(f"... = {{ column = {_quoted(column.name)}{unit} }}  # {column.seen}")
    if lacking := [signal for signal in signals if signal not in chosen]:
        yield "\n# The signals that have no column yet:"
        for signal in lacking:
            described = plant.description.sensors.get(signal) or plant.description.actuators[signal]
            yield _comment(f"  {signal}: {plant.variable(described.variable).description}")


def _time_lines(sheet: Sheet, times: list[int]) -> Iterator[str]:
    if not times:
        yield 'time = { column = "..." }  # none was recognised'
        return
    names = [_quoted(sheet.header[i]) for i in times]
    first = " ".join(sheet.sample[0][i] for i in times)
    try:
        notation = notation_of(sheet, times, TimeKeys())
        remark = (
            'taken for seconds; else add unit = "min"'
            if notation.assumes_seconds
            else notation.note
        )
    except InputError as error:
        remark = str(error).removeprefix(f"{sheet.name}: ")
    column = f"[{', '.join(names)}]" if names[1:] else names[0]
    yield f"time = {{ column = {column} }}  {_comment(f'begins at {first}. {remark}')}"


def _signal_line(plant: Plant, signal: str, column: _Column) -> str:
    unit, entry = (
        column.fitting_unit(plant, signal),
        f"{signal} = {{ column = {_quoted(column.name)}",
    )
    gauge = f'; write "{unit}g" if it is a gauge pressure' if unit in ("bar", "psi", "kPa") else ""
    if unit == "1":
        return f"{entry} }}  {_comment(column.seen)}"
    line = f"{entry}, unit = {_quoted(unit or '')} }}  {_comment(column.seen + gauge)}"
    return line if column.unit else f"# {line}; the unit is a guess: check it, and remove the #"


def _surveyed(files: list[Path]) -> tuple[Sheet, list[int], list[_Column], LongColumns | None]:
    """The first table that has a time, with the columns of all that have the same."""
    found: list[tuple[Sheet, list[int], LongColumns | None]] = []
    columns: dict[str, _Column] = {}
    problem = NoTable(f"{files[0]}: has no rows of numbers")
    for source in sources(files):
        try:
            sheet = next(sheets(source, [], None), None)
        except NoTable as error:
            sheet, problem = None, error
        if not sheet:
            continue
        times, long = [], None
        with contextlib.suppress(InputError):
            times = find_time_columns(sheet)
            long = long_columns(sheet, times, [], None)
        found.append((sheet, times, long))
        for column in _tags(sheet, long) if long else _columns(sheet, times):
            columns.setdefault(column.name, column)
        found = [max(found, key=lambda entry: bool(entry[1]))]
    if not found:
        raise problem
    sheet, times, long = found[0]
    return sheet, times, list(columns.values())[:_MOST_COLUMNS], long


def _columns(sheet: Sheet, times: list[int]) -> Iterator[_Column]:
    for i, name in enumerate(sheet.header):
        if name and i not in times and holds_numbers(sheet, i) and not counts_rows(sheet, i):
            yield _described(sheet.heading(i), sheet.cells(i))


def _tags(sheet: Sheet, long: LongColumns) -> Iterator[_Column]:
    """From every row, since they may be sorted by tag."""
    cells: dict[str, list[str]] = {}
    units: dict[str, str] = {}
    for _, row in sheet.rows():
        tag = row[long.tag]
        if (tag in cells or len(cells) < _MOST_COLUMNS) and len(cells.setdefault(tag, [])) < 100:
            cells[tag].append(long.cell(row))
            units[tag] = units.get(tag) or ("" if long.unit is None else row[long.unit])
    for tag, seen in cells.items():
        yield _described(long.heading(sheet, tidy(tag), units[tag]), seen)


def _described(heading: Heading, cells: list[str]) -> _Column:
    def is_unit(text: str) -> bool:
        try:
            return bool(si_unit(text))
        except ValueError:
            return False

    suffix = re.findall(r"(?i)[_ ](deg_?[cf]|bar[ga]?|psi[ga]?|pct)$", forms(heading.name)[-1])
    written = itertools.chain(heading.units, (text.replace("pct", "%") for text in suffix))
    numbers = [to_number(cell, heading.decimal) for cell in cells]
    numbers = [n for n in numbers if math.isfinite(n) and n not in SENTINELS]
    unit = next(filter(is_unit, map(spelt_out, written)), None)
    return _Column(
        heading.name, unit, min(numbers, default=math.inf), max(numbers, default=-math.inf)
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text).rstrip()
