"""The trace from each requirement to the scenarios that test it."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from harness._common.errors import InputError, printable
from harness._common.text import did_you_mean, read_text
from harness._judge.verdict import Verdict

_ID = re.compile(r"(?i)(req(uirement)?s?[ _.-]*)?(id|no\.?|nr\.?|number|key|tag|identifier)")
_REQUIREMENT = re.compile(r"(?i)req(uirement)?s?|name")
_TEXT = re.compile(r"(?i).*(text|description|title|summary|statement|requirement).*")
_HEADER_WITHIN = 20  # rows; a title may stand above it


@dataclass
class Requirement:
    """`verdicts` are those of the expectations that name it, each with its scenario."""

    name: str
    text: str = ""
    verdicts: list[tuple[str, Verdict]] = field(default_factory=list)
    is_required: bool = False  # whether it is red if nothing tests it
    note: str = ""

    @property
    def status(self) -> str:
        outcomes = {verdict.passed for _, verdict in self.verdicts}
        if False in outcomes:
            return "failed"
        if True not in outcomes:
            return "not tested"
        return "partly judged" if None in outcomes else "passed"

    @property
    def worst(self) -> tuple[str, Verdict] | None:
        """A red verdict, or else one that was not judged, or else the one with the least margin.

        Margins in different units cannot be compared, so the unit that comes first is taken.
        """
        units = [verdict.unit for _, verdict in self.verdicts]

        def goodness(entry: tuple[str, Verdict]) -> tuple[bool, bool, int, float]:
            verdict, is_judged = entry[1], entry[1].passed is not None
            return not verdict.is_red, is_judged, units.index(verdict.unit), verdict.margin or 0.0

        return min(self.verdicts, key=goodness, default=None)

    @property
    def is_red(self) -> bool:
        is_untested = self.is_required and self.status == "not tested"
        return is_untested or any(verdict.is_red for _, verdict in self.verdicts)


def trace(
    verdicts: Iterable[tuple[str, Verdict]], listed: dict[str, str] | None, strict: bool
) -> list[Requirement]:
    """The worst first. `listed` are the names and texts of all requirements, if they were given."""
    requirements = {
        name: Requirement(name, text, [], strict) for name, text in (listed or {}).items()
    }
    for scenario, verdict in verdicts:
        if name := verdict.requirement:
            requirement = requirements.setdefault(name, Requirement(name))
            requirement.verdicts.append((scenario, verdict))
            if listed is not None and name not in listed:
                requirement.note = f"It is not in the list.{did_you_mean(name, listed)}"
    order = ["failed", "not tested", "partly judged", "passed"]
    return sorted(requirements.values(), key=lambda each: (order.index(each.status), each.name))


def read_requirements(file: Path) -> dict[str, str]:
    """Their names and texts, from a CSV file as a spreadsheet or a requirements tool saves it."""
    text = read_text(file, 20_000_000)
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text = text[stated.end() :]
    readings = (_rows(text, each) for each in (stated[1] if stated else ",;\t|"))
    rows, header, names = next(
        (
            (rows, *found)
            for rows in sorted(readings, key=_width, reverse=True)
            if (found := _header(rows))
        ),
        (None, 0, 0),
    )
    if rows is None:
        raise InputError(
            f"{file}: has no column named `id` or `requirement`. Add a row of column names."
        )
    texts = [i for i, cell in enumerate(rows[header]) if i != names and _TEXT.fullmatch(cell)]
    requirements = {}
    for row in (row + [""] * len(rows[header]) for row in rows[header + 1 :]):
        if re.search(r"\w", row[names]) and row[names] != rows[header][names]:
            requirements[row[names]] = row[texts[0]] if texts else ""
    if not requirements:
        raise InputError(f"{file}: lists no requirement")
    return requirements


def _rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [[" ".join(printable(cell).split()) for cell in row] for row in reader]
    except csv.Error:
        return []


def _width(rows: list[list[str]]) -> int:
    found = _header(rows)
    return len(rows[found[0]]) if found else 0


def _header(rows: list[list[str]]) -> tuple[int, int] | None:
    """The row of column names, and the column that names the requirements."""
    for pattern in (_ID, _REQUIREMENT):
        found = [
            (number, column)
            for number, row in enumerate(rows[:_HEADER_WITHIN])
            for column, cell in enumerate(row)
            if pattern.fullmatch(cell)
        ]
        if found:  # a title such as "Requirements" stands alone in its row
            return max(found, key=lambda place: sum(map(bool, rows[place[0]])))
    return None
