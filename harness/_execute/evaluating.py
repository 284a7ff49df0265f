"""Taking a run's outcome from its rows as they come, whether or not a log keeps them."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness._common.tracebacks import describe
from harness._execute.loop.injector import PluginFailure
from harness._judge.outcome import Evaluation, Outcome
from harness._log.columns import TIME, Column, Layout, Rows, find_path, full_path
from harness._log.reader import BLOCK
from harness._log.tape import Tape
from harness._read.scenario.plugins import OwnKpi


class Evaluator:
    """Passes rows on in the blocks in which a log is read, so that both give the same sums."""

    def __init__(self, attributes: Mapping[str, Any], *, is_judged: bool) -> None:
        self._evaluation = Evaluation(attributes, is_judged=is_judged)
        self._layout, self._block, self._count = Layout([TIME]), np.empty((BLOCK, 1)), 0

    def extend(self, columns: list[Column]) -> None:
        self._layout = Layout([*self._layout.columns, *columns])
        narrow, self._block = self._block, np.empty((BLOCK, self._layout.width), order="F")
        self._block[: self._count] = np.nan
        self._block[: self._count, : narrow.shape[1]] = narrow[: self._count]

    def append(self, rows: np.ndarray) -> None:
        while len(rows):
            part, rows = np.split(rows, [BLOCK - self._count])
            self._block[self._count : self._count + len(part)] = part
            self._count += len(part)
            if self._count == BLOCK:
                self._pass_on()

    def outcome(self, attributes: Mapping[str, Any]) -> Outcome:
        self._pass_on()
        return self._evaluation.outcome(attributes, {c.path: c.unit for c in self._layout.columns})

    def _pass_on(self) -> None:
        if self._count:
            self._evaluation.add(Rows(self._layout, self._block[: self._count]))
        self._count = 0


def outcome_in_hindsight(tape: Tape, attributes: Mapping[str, Any], *, is_judged: bool) -> Outcome:
    """For a run whose fault window is known only at its end."""
    evaluator = Evaluator(attributes, is_judged=is_judged)
    evaluator.extend(tape.layout.columns[1:])
    for rows in tape.blocks(BLOCK):
        evaluator.append(rows)
    return evaluator.outcome(attributes)


class WholeRun:
    """What a plug-in's KPI is given. `run["true/p_gc"]` is a signal at every step, in SI units."""

    def __init__(self, tape: Tape, fault_window: tuple[float, float]) -> None:
        self._tape, self.fault_window = tape, fault_window

    def __getitem__(self, signal: str) -> np.ndarray:
        try:
            return self._tape.read(full_path(signal, self.signals))
        except ValueError as error:
            raise KeyError(str(error)) from None

    def __contains__(self, signal: str) -> bool:
        return find_path(signal, self.signals) is not None

    @property
    def signals(self) -> list[str]:
        return list(self._tape.layout.positions)

    @property
    def time(self) -> np.ndarray:
        return self["time"]


def plugin_kpis(kpis: list[OwnKpi], run: WholeRun) -> str:
    """Their values in SI units, as the log's attribute holds them."""
    values = {}
    for kpi in kpis:
        try:
            value = kpi.function(run)
        except (Exception, SystemExit) as error:
            raise PluginFailure(f"the KPI {kpi.name!r} raised {describe(error)}") from None
        if value is not None and (np.size(value) != 1 or not hasattr(value, "__float__")):
            raise PluginFailure(
                f"the KPI {kpi.name!r} returned {type(value).__name__}, not a number"
            )
        number = math.nan if value is None else np.asarray(value, float).item()
        values[kpi.name] = number * kpi.factor + kpi.offset if math.isfinite(number) else None
    return json.dumps(values)
