"""What a campaign's table says of each controller."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness import _statistics as statistics
from harness._campaign.table import Table
from harness._statistics import Estimate
from harness._units import engineering

HOUR = 3600.0


@dataclass(frozen=True)
class Measure:
    """`of` takes the table, and the mask of one controller's complete runs with faults."""

    title: str
    unit: str
    of: Callable[[Table, np.ndarray], Estimate]

    def scaled(self, estimate: Estimate) -> tuple[str, Estimate]:
        label, factor = (
            ("%", 100) if self.unit == "%" else engineering(self.unit, difference=True)[:2]
        )
        return label, Estimate(*(factor * number for number in estimate))

    def text(self, estimate: Estimate) -> str:
        label, (value, low, high) = self.scaled(estimate)
        if math.isnan(value):
            return "–"
        interval = "" if math.isnan(low) else f" ({_digits(low)} to {_digits(high)})"
        return f"{_digits(value)} {label}".rstrip() + interval


def _digits(number: float) -> str:
    return (f"{number:.0f}" if abs(number) >= 100 else f"{number:.3g}").replace("inf", "∞")


def _share_with(kpi: str) -> Callable[[Table, np.ndarray], Estimate]:
    return lambda table, rows: statistics.proportion(
        np.sum(~np.isnan(table[kpi][rows])), rows.sum()
    )


def _taken(
    estimator: Callable[[np.ndarray], Estimate], kpi: str
) -> Callable[[Table, np.ndarray], Estimate]:
    return lambda table, rows: estimator(table[kpi][rows])


def _highest(values: np.ndarray) -> Estimate:
    return Estimate(np.fmax.reduce(values, initial=np.nan))


def _lowest(values: np.ndarray) -> Estimate:
    return Estimate(np.fmin.reduce(values, initial=np.nan))


DETECTED = Measure("Detection probability", "%", _share_with("detection_delay"))
DELAY = Measure("Detection delay, median", "s", _taken(statistics.median, "detection_delay"))
COP_LOST = Measure("COP lost, mean", "%", _taken(statistics.mean, "cop_loss"))
ENERGY_LOST = Measure("Energy lost, mean", "J", _taken(statistics.mean, "energy_lost"))
PLOTTED = (DETECTED, DELAY, COP_LOST, ENERGY_LOST)
MEASURES = (
    DETECTED,
    DELAY,
    Measure("Latch delay, median", "s", _taken(statistics.median, "latch_delay")),
    Measure("Latch delay, worst", "s", _taken(_highest, "latch_delay")),
    Measure("COP, mean", "1", _taken(statistics.mean, "cop")),
    COP_LOST,
    ENERGY_LOST,
    Measure("Lost COP won back, median", "%", _taken(statistics.median, "cop_recovered")),
    Measure("Lost COP won back, worst", "%", _taken(_lowest, "cop_recovered")),
    Measure("Reconstruction error, median", "K", _taken(statistics.median, "reconstruction_error")),
    Measure("Reconstruction error, worst", "K", _taken(_highest, "reconstruction_error")),
)


class Analysis:
    def __init__(self, table: Table, twins: np.ndarray) -> None:
        self.table = table
        self.controllers: list[str] = list(dict.fromkeys(table["controller"]))
        self._twins = twins

    def rows(self, controller: str, *, with_faults: bool = True) -> np.ndarray:
        table = self.table
        own = (table["controller"] == controller) & (table["status"] == "complete")
        return own & (table["with_faults"] == with_faults)

    def scores(self, controller: str) -> tuple[np.ndarray, np.ndarray]:
        """The peak of the decision function in the fault window, with the faults and without."""
        peaks = self.table["peak_decision"]
        faulty, healthy = peaks[self.rows(controller)], peaks[self._distinct_healthy(controller)]
        return faulty[~np.isnan(faulty)], healthy[~np.isnan(healthy)]

    def summary(self) -> dict[str, list[str]]:
        """Each measure that some controller has, as text for each."""
        by_controller = [self._summary_of(controller) for controller in self.controllers]
        rows = {title: [own[title] for own in by_controller] for title in by_controller[0]}
        return {title: texts for title, texts in rows.items() if any(text != "–" for text in texts)}

    def _distinct_healthy(self, controller: str) -> np.ndarray:
        """Points that differ only in their faults share one fault-free run, which counts once."""
        rows = np.flatnonzero(self.rows(controller, with_faults=False))
        return rows[np.unique(self._twins[rows].astype(str), return_index=True)[1]]

    def _summary_of(self, controller: str) -> dict[str, str]:
        table, rows, healthy = self.table, self.rows(controller), self._distinct_healthy(controller)
        own = table["controller"] == controller
        texts = {
            "Runs": str(own.sum()),
            "Failed runs": str(np.sum(own & (table["status"] == "failed"))),
        }
        texts |= {measure.title: measure.text(measure.of(table, rows)) for measure in MEASURES}

        def add(title: str, unit: str, estimate: Estimate) -> None:
            texts[title] = Measure(title, unit, lambda *_: estimate).text(estimate)

        hours = float(np.nansum(table["healthy_time"][healthy])) / HOUR
        add("Fault-free hours", "1", Estimate(hours or math.nan))
        for kpi in ("false_alarms", "false_latches"):
            counts = table[kpi][healthy]
            rate = (
                Estimate()
                if np.isnan(counts).all()
                else statistics.rate(np.nansum(counts), hours / 1000)
            )
            add(f"{kpi.replace('_', ' ').capitalize()} per 1,000 h", "1", rate)
        area = statistics.auc(*self.scores(controller))
        add("AUC", "1", area)
        add("d′", "1", Estimate(*map(statistics.d_prime, area)))
        first = self.controllers[0]
        for title, kpi, unit in (("COP", "cop", "1"), ("Energy", "energy", "J")):
            paired = (
                Estimate()
                if controller == first
                else statistics.mean(self._less(kpi, controller, first))
            )
            add(f"{title} less that of {first}, paired by seed", unit, paired)
        return texts

    def _less(self, kpi: str, controller: str, other: str) -> np.ndarray:
        """Rows come in the same order of point and seed for each controller."""
        table = self.table
        counted = table["with_faults"] == table["with_faults"].max()
        own, others = (
            table[kpi][counted & (table["controller"] == name)] for name in (controller, other)
        )
        return own - others if len(own) == len(others) else np.empty(0)
