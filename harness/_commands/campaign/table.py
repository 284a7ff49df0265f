"""A campaign's results: a row for each run, a column for each key, KPI and expectation."""

import array
import csv
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from harness._commands.campaign.confusion import labels_of
from harness._commands.campaign.expectations import ExpectationCounts
from harness._commands.campaign.planning import Point, written
from harness._common.controller_names import FAULT_FREE
from harness._common.errors import printable
from harness._common.outputs import replacing, staging
from harness._common.units import DIFFERENCE
from harness._judge.judgement import Judgement
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.terms import Kpi
from harness._judge.verdict import Verdict
from harness._log.spreadsheet import as_text
from harness._plan.job import Job
from harness._plan.plan import Outcomes

FORMAT = 1
Table = dict[str, np.ndarray]


@dataclass(frozen=True)
class Tables:
    table: Table
    labels: Table  # each varied key as written, and in `twin` what fault-free runs are the same by
    catalogue: dict[str, Kpi]
    margins: dict[str, Kpi]  # the unit and the claim of each margin's column
    expectations: ExpectationCounts

    @property
    def headline(self) -> str:
        statuses, passed = self.table["status"], self.table.get("passed", np.empty(0))
        parts = [
            f"{np.sum(statuses == 'failed')} of {len(statuses)} runs did not come to their end"
        ]
        if counts := self.expectations.ranked():
            judged = np.sum(passed == 0) + np.sum(passed == 1)
            parts.insert(0, f"{np.sum(passed == 0)} of {judged} judged runs broke an expectation")
        if left := sum(each.not_judged > 0 for each in counts):
            parts.insert(1, f"{left} of {len(counts)} expectations were not judged in every run")
        return "; ".join(parts)


class _Columns:
    """Rows as compact columns. A column may first appear in any row."""

    def __init__(self) -> None:
        self._columns: dict[str, Any] = {}
        self.rows = 0

    def add(self, row: Mapping[str, Any]) -> None:
        for name, value in row.items():
            if name not in self._columns:
                is_plain = not isinstance(value, str | int)
                self._columns[name] = array.array("d") if is_plain else []
            if isinstance(value, str) and not isinstance(self._columns[name], list):
                self._columns[name] = list(self._columns[name])
        for name, column in self._columns.items():
            value = row.get(name)
            column.extend([math.nan] * (self.rows - len(column)))
            column.append(
                sys.intern(value)
                if isinstance(value, str)
                else math.nan
                if value is None
                else value
            )
        self.rows += 1

    def table(self) -> Table:
        return {name: _array(column) for name, column in self._columns.items()}


def _array(column: Any) -> np.ndarray:
    if isinstance(column, list) and any(isinstance(value, str) for value in column):
        return np.array(["" if _is_nan(value) else printable(value) for value in column], object)
    return np.array(column)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _runs(point: Point, outcomes: Outcomes) -> Iterator[tuple[Job, Judgement]]:
    """Each faulty run comes just before its fault-free twin."""
    for label, job in point.plan.runs.items():
        yield job, point.plan.judgement(label, outcomes)
        if twin := point.plan.references(label, outcomes).get(FAULT_FREE):
            outcome = outcomes[twin.key]
            yield twin, Judgement(outcome, {}, outcome.kpis, [])


def tabulate(points: Iterable[Point], outcomes: Outcomes) -> Tables:
    """Raises KeyError for a run that `outcomes` lacks."""
    main, verdicts, diagnosis, labels = (_Columns() for _ in range(4))
    catalogue: dict[str, Kpi] = {}
    margins: dict[str, Kpi] = {}
    counts = ExpectationCounts()
    for point in points:
        catalogue |= catalogue_of(point.plan.scenario.resolved())
        values = point.values()
        counts.add(point.plan.left_out, main.rows)
        for job, judgement in _runs(point, outcomes):
            scenario, outcome = job.scenario, judgement.outcome
            counts.add(judgement.verdicts, main.rows)
            row = {"point": point.number, **values, "controller": job.controller.label}
            row |= {
                "seed": scenario.seed,
                "with_faults": int(scenario.with_faults and bool(scenario.faults)),
            }
            row |= {"status": outcome.status, "error": judgement.error}
            main.add(row | {name: judgement.kpis.get(name) for name in catalogue})
            verdicts.add(_verdict_cells(judgement.verdicts, margins))
            diagnosis.add(labels_of(scenario, outcome))
            varied = {key: written(value) for key, value in point.varied.items()}
            labels.add(varied | {"twin": f"{job.setup} {scenario.duration}"})
    table, named = main.table(), diagnosis.table()
    later = (named if any(named["suspects"]) else {}) | (
        verdicts.table() if counts.ranked() else {}
    )
    table |= {name: column for name, column in later.items() if name not in table}
    return Tables(table, labels.table(), catalogue, margins, counts)


def _verdict_cells(verdicts: list[Verdict], margins: dict[str, Kpi]) -> dict[str, Any]:
    """`passed` is empty for a run in which nothing was judged. Adds each margin's unit to `margins`."""
    judged = [verdict.passed for verdict in verdicts if verdict.passed is not None]
    cells: dict[str, Any] = {"passed": float(all(judged)) if judged else None}
    cells["problems"] = "; ".join(verdict.problem for verdict in verdicts if not verdict.passed)
    for verdict in verdicts:
        if verdict.number is not None:
            cells[f"verdict_{verdict.number}"] = verdict.word
            cells[f"margin_{verdict.number}"] = verdict.margin and float(verdict.margin)
            unit = DIFFERENCE if verdict.unit == "K" else verdict.unit
            margins.setdefault(f"margin_{verdict.number}", Kpi(unit, f"Margin of {verdict.claim}"))
    return cells


def write_table(tables: Tables, folder: Path, campaign_text: str) -> None:
    table = tables.table
    with replacing(folder / "results.csv") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(as_text, table))
        for row in zip(*table.values(), strict=True):
            writer.writerow("" if _is_nan(cell) else as_text(cell) for cell in row)
    with staging(folder / "results.h5") as staged, h5py.File(staged, "w", track_order=True) as file:
        file.attrs.update(format=FORMAT, campaign=campaign_text)
        for name, values in table.items():
            kind = h5py.string_dtype() if values.dtype == object else values.dtype
            dataset = file.create_dataset(name.replace("/", "_"), data=values, dtype=kind)
            if kpi := (tables.margins | tables.catalogue).get(name):
                unit = kpi.unit.replace(DIFFERENCE, "K")
                dataset.attrs.update(unit=unit, description=printable(kpi.description))
