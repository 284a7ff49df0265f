"""The list of a campaign's worst runs, each with the command that repeats it."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from harness._commands.campaign.analysis import Analysis
from harness._commands.campaign.planning import Points
from harness._commands.campaign.table import Tables
from harness._common.units import shown
from harness._judge.kpis.terms import Kpi
from harness._present.commands import repeating
from harness._present.summary import kpi_text
from harness._read.scenario.reading import locate

MOST_RUNS = 300  # that are listed, besides the worst of each expectation


class Cell(NamedTuple):
    text: str
    order: Any  # what it is sorted by
    style: str = ""


class ListedRun(NamedTuple):
    row: int
    title: str
    verdict: Cell
    problems: str
    cells: list[Cell]
    command: str


class RunList:
    def __init__(self, points: Points, analysis: Analysis, tables: Tables) -> None:
        self._points, self._tables, table = points, tables, tables.table
        self._keys = [*points.campaign.sweep, *points.campaign.sample]
        plotted = dict.fromkeys(measure.kpi for measure in analysis.measures if measure.plotted)
        self._kpis = [name for name in plotted if _numbers(table, name).size]
        self._margins = [name for name in tables.margins if _numbers(table, name).size]
        self.header = [
            *self._keys,
            *(tables.margins[name].description for name in self._margins),
            *self._kpis,
        ]
        has_faults = table["with_faults"] == 1
        self._is_twin = ~has_faults & np.isin(table["point"], table["point"][has_faults])
        ranked = self._ranked(analysis)
        self.total = len(ranked)
        worst = {each.row for each in tables.expectations.ranked()}
        rows = [row for place, row in enumerate(ranked) if place < MOST_RUNS or row in worst]
        wanted = {int(table["point"][row]) for row in rows}
        spanned = enumerate(points.campaign.points())
        self._varied = {number: varied for number, (varied, _) in spanned if number in wanted}
        self.runs = [self._listed(row) for row in rows]

    def _ranked(self, analysis: Analysis) -> list[int]:
        """Failed runs, then by the least margin as a share of its largest size, then by COP lost."""
        table = self._tables.table
        least = np.full(len(table["seed"]), math.inf)
        for name in self._margins:
            sizes = np.abs(_numbers(table, name))
            least = np.fmin(least, table[name] / (sizes[np.isfinite(sizes)].max(initial=0) or 1))
        is_broken = table.get("passed", np.ones(len(least))) == 0
        is_failed = table["status"] == "failed"
        loss, alarms = (np.nan_to_num(table[name]) for name in ("cop_loss", "false_alarms"))
        order = np.lexsort((-loss, -alarms, least, ~is_broken, ~is_failed))
        is_twin = self._is_twin
        is_listed = ~is_twin
        for controller in analysis.controllers:  # a shared fault-free run is listed once
            is_listed[analysis.distinct(is_twin & (table["controller"] == controller))] = True
        return [int(row) for row in order if is_listed[row]]

    def _listed(self, row: int) -> ListedRun:
        tables, table = self._tables, self._tables.table
        cells = [
            Cell(tables.labels[key][row].replace("degC", "°C"), table[key][row])
            for key in self._keys
        ]
        cells += [_margin(table[name][row], tables.margins[name]) for name in self._margins]
        cells += [
            Cell(kpi_text(name, tables.catalogue[name], _known(table[name][row])), table[name][row])
            for name in self._kpis
        ]
        is_twin = bool(self._is_twin[row])
        title = f"{table['controller'][row]}, seed {table['seed'][row]}" + ", no faults" * is_twin
        problems = table["error"][row] or (table["problems"][row] if "problems" in table else "")
        verdict = _verdict(
            table["error"][row], table["passed"][row] if "passed" in table else math.nan
        )
        return ListedRun(row, title, verdict, problems, cells, self._command(row, is_twin))

    def _command(self, row: int, is_twin: bool) -> str:
        points, table = self._points, self._tables.table
        seed = int(table["seed"][row])
        changes = points.campaign.set | self._varied[int(table["point"][row])]
        alone = {"set": changes, "sweep": {}, "sample": {}, "samples": 1, "seeds": [seed]}
        (point,) = dataclasses.replace(points, campaign=points.campaign.model_copy(update=alone))
        file = locate(points.campaign.scenario, points.file.parent)
        words = ["--seed", str(seed), *["--no-faults"] * is_twin]
        label = table["controller"][row]
        return repeating(point.plan, label, file, *words, changes=changes, fmu=points.fmu)


def _numbers(table: dict[str, np.ndarray], name: str) -> np.ndarray:
    return np.asarray(table[name][~np.isnan(table[name])])


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _margin(margin: float, kpi: Kpi) -> Cell:
    text = "+" * int(margin > 0) + shown(margin + 0.0, kpi.unit, difference=True)
    return Cell("no value" if margin == -math.inf else text, margin, "fail" * int(margin < 0))


def _verdict(error: str, passed: float) -> Cell:
    if error:
        return Cell("failed", 0, "fail")
    if math.isnan(passed):
        return Cell("not judged", 2)
    return Cell("pass", 3, "pass") if passed else Cell("broken", 1, "fail")
