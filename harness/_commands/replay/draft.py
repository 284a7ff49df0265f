"""A first map of a log, for its owner to check."""

import contextlib
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness._commands.replay.guesses import UNIT_SUFFIX, likeness
from harness._commands.replay.measurements import possible
from harness._common.errors import InputError
from harness._common.outputs import choose, safe_name, write_text
from harness._common.registry import DEFAULT_PLANT, contributions
from harness._common.units import DIFFERENCE, conversion, si_unit
from harness._read.plant.description import Plant, load_plant
from harness._read.scenario.context import unit_of
from harness._read.tables import signals
from harness._read.tables.cells import SENTINELS, split_cell, to_number, unit_spelling
from harness._read.tables.keys import TimeKeys
from harness._read.tables.layout import VALUE_NAME, name_and_unit
from harness._read.tables.notation import notation_of
from harness._read.tables.quality import flag_columns, flag_reader, is_bad
from harness._read.tables.sheet import Column, NoTable, Sheet, sheets
from harness._read.tables.sources import files_named, sources
from harness._read.tables.time_columns import find_time_columns

_MOST_COLUMNS = 1000
_USUAL_UNITS = {
    "K": ("degC", "K"),
    DIFFERENCE: ("K",),
    "Pa": ("bar", "psi", "kPa", "Pa"),
    "1": ("1", "percent"),
}


@dataclass
class _Candidate:
    """A column, tag or point, with its unit and the range of its first values."""

    name: str
    unit: str | None
    low: float
    high: float

    @property
    def seen(self) -> str:
        numbers = f"{self.low:.6g} to {self.high:.6g}" if self.low <= self.high else "no numbers"
        return f"{numbers} {self.unit or ''}".strip()

    def fitting_unit(self, plant: Plant, wanted: str) -> str | None:
        """Its own, or else a usual one, in which its values are possible in the SI unit `wanted`."""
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
    return write_text(choose(out, default, force), text)


def _lines(files: list[Path], plant: Plant) -> Iterator[str]:
    times, long, candidates = _survey(files)
    yield _comment(f"A draft for {files[0].name}, guessed from its first rows. Check every line.")
    yield "format = 1"
    yield _time_line(times)
    if long:
        tag, value = _quoted(long.tag.name), _quoted(long.value.name)
        yield f"long = {{ tag = {tag}, value = {value} }}  # a row for each value"
    yield '# faults = [{ start = "5000 s" }]  # if known; only the KPIs and the report use it'
    yield "\n[signals]"

    offered = plant.description.sensors | plant.description.actuators
    pairs = [(likeness(c.name, s, offered), s, c) for s in offered for c in candidates]
    lines: dict[str, str] = {}
    # A pressure that is logged as such comes before its saturation temperature.
    for as_temperature in (False, True):
        for score, signal, candidate in sorted(pairs, key=lambda pair: -pair[0]):
            is_free = score > as_temperature and signal not in lines and candidate in candidates
            if is_free and (line := _signal_line(plant, signal, candidate, as_temperature)):
                lines[signal] = line
                candidates.remove(candidate)
    yield from (lines[signal] for signal in offered if signal in lines)
    if candidates:
        yield "\n# The other columns. To use one, put its signal's name in place of the dots."
    for other in candidates:
        unit = "" if other.unit else ', unit = "..."'
        yield _comment(f"... = {{ column = {_quoted(other.name)}{unit} }}  # {other.seen}")
    if lacking := [signal for signal in offered if signal not in lines]:
        yield "\n# The signals that have no column yet:"
    for signal in lacking:
        yield _comment(f"  {signal}: {plant.variable(offered[signal].variable).description}")


def _time_line(times: list[Column]) -> str:
    if not times:
        return 'time = { column = "..." }  # none was recognised'
    sheet, names = times[0].sheet, [_quoted(column.name) for column in times]
    first = " ".join(sheet.sample[0][column.index] for column in times)
    try:
        notation = notation_of(times, TimeKeys())
        remark = (
            notation.note + 'taken for seconds; else add unit = "min"' * notation.assumes_seconds
        )
    except InputError as error:
        remark = str(error).removeprefix(f"{sheet.name}: ")
    column = f"[{', '.join(names)}]" if names[1:] else names[0]
    return f"time = {{ column = {column} }}  {_comment(f'begins at {first}. {remark}')}"


def _signal_line(plant: Plant, signal: str, candidate: _Candidate, as_temperature: bool) -> str:
    """Empty if the candidate's unit or values do not fit the signal."""
    wanted, remark = unit_of(plant, signal) or "1", candidate.seen
    if as_temperature and (wanted != "Pa" or not candidate.unit):
        return ""
    if not (unit := candidate.fitting_unit(plant, "K" if as_temperature else wanted)):
        return ""
    entry = f"{signal} = {{ column = {_quoted(candidate.name)}"
    if unit == "1":
        return f"{entry} }}  {_comment(remark)}"
    if unit.lower() in ("bar", "psi", "kpa"):
        if re.search(contributions("logs", "GAUGE")[0], candidate.name):
            unit = f"{unit_spelling(unit.lower())}g"
            remark += "; this controller shows gauge pressures"
        else:
            remark += f'; write "{unit}g" if it is a gauge pressure'
    saturation = ', as = "saturation_temperature"' * as_temperature
    line = f"{entry}, unit = {_quoted(unit)}{saturation} }}  {_comment(remark)}"
    return line if candidate.unit else f"# {line}; the unit is a guess: check it, and remove the #"


def _survey(files: list[Path]) -> tuple[list[Column], signals.LongColumns | None, list[_Candidate]]:
    """The time and the form of the first table that has a time, and the candidates of all."""
    first: tuple[list[Column], signals.LongColumns | None] | None = None
    candidates: dict[str, _Candidate] = {}
    problem = NoTable(f"{files[0]}: has no rows of numbers")
    for source in sources(files):
        try:
            for sheet in sheets(source, [], None):
                times, long = [], None
                with contextlib.suppress(InputError):
                    times = find_time_columns(sheet)
                    long = signals.long_columns(sheet, times, [], None)
                first = first if first and (first[0] or not times) else (times, long)
                found = dict(_tags(sheet, long) if long else _columns(sheet, times))
                is_new_point = len(found) == 1 and not found.keys() & {*candidates, *sheet.header}
                for name, column in found.items():
                    candidates.setdefault(name, _candidate(name, column))
                if not is_new_point:  # otherwise the next point may follow in the same file
                    break
        except NoTable as error:
            problem = error
    if not first:
        raise problem
    return *first, list(candidates.values())[:_MOST_COLUMNS]


def _columns(sheet: Sheet, times: list[Column]) -> Iterator[tuple[str, Column]]:
    """Each by its name, or by that of its point if it is merely called "Value"."""
    points, columns = signals.point_names(sheet, times), signals.value_columns(sheet, times)
    for column in columns:
        flags = [(c.index, flag_reader(c, {})) for c in flag_columns(column, len(columns) == 1)]
        valid = (row for row in sheet.sample if not any(bad(row[i].strip()) for i, bad in flags))
        column.cells = [cell for row in valid if (cell := row[column.index].strip())]
        is_unnamed = column.is_named(VALUE_NAME.pattern)
        names = [name for name in points if points[name] is column and is_unnamed]
        if name := names[0] if names else column.name:
            yield name, column


def _tags(sheet: Sheet, long: signals.LongColumns) -> Iterator[tuple[str, Column]]:
    """From every row, since they may be sorted by tag."""
    cells: dict[str, list[str]] = {}
    units: dict[str, str] = {}
    for _, row in sheet.rows:
        tag = row[long.tag.index]
        if (tag in cells or len(cells) < _MOST_COLUMNS) and len(cells.setdefault(tag, [])) < 100:
            cells[tag].append(row[long.value.index].strip())
            units[tag] = units.get(tag) or (row[long.unit.index] if long.unit else "")
    for tag, seen in cells.items():
        column = long.of(tag, units[tag], seen)
        yield column.name, column


def _candidate(name: str, column: Column) -> _Candidate:
    def is_unit(text: str) -> bool:
        try:
            return bool(si_unit(text))
        except ValueError:
            return False

    suffix = re.findall(UNIT_SUFFIX, name_and_unit(name)[0])
    written = [*column.units, *(text.replace("pct", "%") for text in suffix)]
    readings = (text for text, _, flags in map(split_cell, column.cells) if not is_bad(flags))
    numbers = [to_number(text, column.sheet.decimal) for text in readings]
    numbers = [n for n in numbers if math.isfinite(n) and n not in SENTINELS]
    unit = next(filter(is_unit, map(unit_spelling, written)), None)
    return _Candidate(name, unit, min(numbers, default=math.inf), max(numbers, default=-math.inf))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text).rstrip()
