"""What a campaign's table says of each controller."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from harness._commands.campaign.confusion import Matrix, matrix
from harness._commands.campaign.table import Table
from harness._common.units import engineering
from harness._judge import statistics
from harness._judge.kpis.catalogue import KPIS, MEASURES
from harness._judge.kpis.findings import FINDINGS
from harness._judge.kpis.terms import Kpi, Measure
from harness._judge.statistics import Estimate

HOUR = 3600.0


def scaled(estimate: Estimate, unit: str) -> tuple[str, Estimate]:
    label, factor = ("%", 100) if unit == "%" else engineering(unit, difference=True)[:2]
    return label, Estimate(*(factor * number for number in estimate))


def _text(estimate: Estimate, unit: str = "1") -> str:
    return estimate_text(*scaled(estimate, unit))


def estimate_text(label: str, estimate: Estimate) -> str:
    value, low, high = estimate
    if math.isnan(value):
        return "–"
    # A narrow interval gets more digits, until its ends differ.
    digits = next((n for n in (3, 4, 5) if _digits(low, n) != _digits(high, n)), 3)
    middle, *ends = (_digits(number, digits) for number in estimate)
    interval = "" if np.isnan([low, high]).any() else f" ({' to '.join(ends)})"
    return f"{middle} {label}".rstrip() + interval


def _digits(number: float, digits: int) -> str:
    is_large = abs(number) >= 10 ** (digits - 1)
    return (f"{number:.0f}" if is_large else f"{number:.{digits}g}").replace("inf", "∞")


# Each takes a KPI's values, and the independent group that each is of.
_STATISTICS: dict[str, Callable[[np.ndarray, np.ndarray], Estimate]] = {
    "mean": statistics.mean,
    "median": statistics.median,
    "share": statistics.proportion,
    "share known": lambda values, groups: statistics.proportion(~np.isnan(values), groups),
    "highest": lambda values, groups: Estimate(np.fmax.reduce(values, initial=np.nan)),
    "lowest": lambda values, groups: Estimate(np.fmin.reduce(values, initial=np.nan)),
}


def _independent_groups(table: Table) -> np.ndarray:
    """A label that runs have in common if they share their noise, or their draw of `[sample]`.

    The points of one draw have the same seeds, which no other draw has.
    """
    _, first_rows, points = np.unique(table["point"], return_index=True, return_inverse=True)
    draws = table["seed"][first_rows][points]
    return draws if np.ptp(draws) else table["seed"]


class Analysis:
    def __init__(
        self, table: Table, twins: np.ndarray, catalogue: Mapping[str, Kpi] = KPIS
    ) -> None:
        self.table, self._catalogue = table, catalogue
        declared = [name for name, kpi in catalogue.items() if kpi is not KPIS.get(name)]
        self.measures = [m for m in MEASURES if m.kpi not in declared]
        self.measures += [Measure(f"{name}, mean", name, "mean", plotted=True) for name in declared]
        self.measures += [Measure(name, name, "paired") for name in declared]
        self.controllers: list[str] = list(dict.fromkeys(table["controller"]))
        self._twins, self._groups = twins, _independent_groups(table)

    def rows(self, controller: str, *, with_faults: bool = True) -> np.ndarray:
        table = self.table
        own = (table["controller"] == controller) & (table["status"] == "complete")
        return own & (table["with_faults"] == with_faults)

    def estimate(self, measure: Measure, rows: np.ndarray) -> Estimate:
        found = _STATISTICS[measure.statistic](self.table[measure.kpi][rows], self._groups[rows])
        # Neither an interval nor a run that wins back more than was lost takes a share past 100 %.
        return Estimate(*np.minimum(found, 1)) if self.unit(measure) == "%" else found

    def measured(self, measure: Measure, controller: str) -> np.ndarray:
        """The rows with the faults; for a mean, the others in a campaign that has none."""
        with_faults = self.table["with_faults"].any() or measure.statistic != "mean"
        rows = self.rows(controller, with_faults=bool(with_faults))
        if measure.kpi in FINDINGS:  # a controller that reports none has not missed any
            rows &= ~np.isnan(self.table["false_findings"])
        return rows

    def unit(self, measure: Measure) -> str:
        kpi = self._catalogue[measure.kpi]
        return "%" if "share" in measure.statistic or kpi.shown == "in percent" else kpi.unit

    def scores(self, controller: str) -> tuple[np.ndarray, np.ndarray]:
        """The peak of the decision function in the fault window, with the faults and without."""
        faulty, healthy = self._scored(controller)
        return self.table["peak_decision"][faulty], self.table["peak_decision"][healthy]

    def summary(self) -> dict[str, list[str]]:
        """Each measure that some controller has, as text for each."""
        by_controller = [self._summary_of(controller) for controller in self.controllers]
        rows = {title: [own[title] for own in by_controller] for title in by_controller[0]}
        return {title: texts for title, texts in rows.items() if any(text != "–" for text in texts)}

    def confusion(self) -> dict[str, Matrix]:
        """For each controller that reports findings."""
        table, matrices = self.table, {}
        if not all(name in table and table[name].dtype == object for name in ("fault", "suspects")):
            return {}
        for controller in self.controllers:
            rows = [*np.flatnonzero(self.rows(controller)), *self._distinct_healthy(controller)]
            matrices[controller] = matrix(list(table["fault"][rows]), list(table["suspects"][rows]))
        return {controller: counts for controller, counts in matrices.items() if counts}

    def distinct(self, fault_free: np.ndarray) -> np.ndarray:
        """Points that differ only in their faults share one fault-free run, which counts once."""
        rows = np.flatnonzero(fault_free)
        return rows[np.unique(self._twins[rows].astype(str), return_index=True)[1]]

    def _distinct_healthy(self, controller: str) -> np.ndarray:
        return self.distinct(self.rows(controller, with_faults=False))

    def _scored(self, controller: str) -> list[np.ndarray]:
        sides = np.flatnonzero(self.rows(controller)), self._distinct_healthy(controller)
        return [rows[~np.isnan(self.table["peak_decision"][rows])] for rows in sides]

    def _summary_of(self, controller: str) -> dict[str, str]:
        table = self.table
        own = table["controller"] == controller
        texts = {
            "Runs": str(own.sum()),
            "Independent groups of runs": str(len(set(self._groups[own]))),
            "Failed runs": str(np.sum(own & (table["status"] == "failed"))),
        }
        pairs = [m for m in self.measures if m.statistic == "paired"]
        for measure in (m for m in self.measures if m not in pairs):
            rows = self.measured(measure, controller)
            texts[measure.title] = _text(self.estimate(measure, rows), self.unit(measure))
        texts |= self._without_faults(controller)
        groups = (self._groups[side] for side in self._scored(controller))
        area = statistics.auc(*self.scores(controller), *groups)
        texts |= {"AUC": _text(area), "d′": _text(Estimate(*map(statistics.d_prime, area)))}
        first = self.controllers[0]
        for m in pairs:
            paired = Estimate() if controller == first else self._less(m.kpi, controller, first)
            texts[f"{m.title} less that of {first}, paired by seed"] = _text(paired, self.unit(m))
        return texts

    def _without_faults(self, controller: str) -> dict[str, str]:
        table, rows = self.table, self._distinct_healthy(controller)
        seconds, groups = table["healthy_time"][rows], self._groups[rows]
        texts = {"Fault-free hours": _text(Estimate(np.nansum(seconds) / HOUR or math.nan))}
        for kpi in ("false_alarms", "false_latches", "false_findings"):
            rate = statistics.rate(table[kpi][rows], seconds / (1000 * HOUR), groups)
            texts[f"{kpi.replace('_', ' ').capitalize()} per 1,000 h"] = _text(rate)
        # An alarm that never goes off is only one false alarm a run.
        in_alarm = table["false_alarm_time"][rows]
        known = seconds[~np.isnan(in_alarm)].sum()
        share = Estimate(np.nansum(in_alarm) / known) if known else Estimate()
        return texts | {"Fault-free time in alarm": _text(share, "%")}

    def _less(self, kpi: str, controller: str, other: str) -> Estimate:
        """Rows come in the same order of point and seed for each controller."""
        table = self.table
        counted = table["with_faults"] == table["with_faults"].max()
        own, others = (counted & (table["controller"] == name) for name in (controller, other))
        if own.sum() != others.sum():
            return Estimate()
        return statistics.mean(table[kpi][own] - table[kpi][others], self._groups[own])
