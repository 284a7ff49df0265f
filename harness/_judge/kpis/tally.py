"""Taking every KPI of a run in one pass."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness._judge.kpis.catalogue import KPIS, catalogue_of
from harness._judge.kpis.findings import listed
from harness._judge.kpis.reducers import Facts, Samples
from harness._judge.kpis.terms import Kpi, Kpis
from harness._log.reader import scenario_in


def facts_of(attributes: Mapping[str, Any], scenario: dict[str, Any] | None = None) -> Facts:
    """`scenario` is the one in the attributes, if it has been parsed already."""
    scenario = scenario or scenario_in(attributes)
    injected = scenario.get("faults", []) if attributes.get("with_faults", True) else []
    start, stop = attributes.get("fault_window", (-math.inf, math.inf))
    spans = [(fault["start"], fault.get("stop", math.inf)) for fault in injected]
    known, targets = bool(spans) or "log" not in attributes, [f.get("target", "") for f in injected]
    return Facts((start, stop), spans, scenario, known, targets, listed(attributes, "findings"))


class PaddedRows(dict[str, np.ndarray]):
    """Rows in which a diagnosis signal that is yet to appear is NaN, as it will be in the file."""

    def __init__(self, rows: Mapping[str, np.ndarray]) -> None:
        self._rows = rows
        self.lacking: set[str] = set()

    def __missing__(self, path: str) -> np.ndarray:
        if path.startswith("diagnosis/") and path not in self._rows:
            self.lacking.add(path)
            return np.full(len(self._rows["time"]), np.nan)
        return self._rows[path]


class Tally:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._previous: float | None = None
        self._catalogue = catalogue_of(facts.scenario)
        # Each on its own, since a ratio of a KPI to itself names the same term twice.
        self._terms = {
            n: list(map(copy.deepcopy, k.terms)) for n, k in self._catalogue.items() if k.terms
        }
        self._lacking: dict[str, bool] = {}

    def add(self, rows: Mapping[str, np.ndarray]) -> None:
        padded = PaddedRows(rows)
        samples = Samples(padded, self._previous, self._facts)
        self._previous = float(samples.time[-1])
        for name, terms in list(self._terms.items()):
            padded.lacking.clear()
            try:
                for term in terms:
                    term.add(samples)
            except KeyError:  # this plant lacks one of its signals
                del self._terms[name]
            self._lacking[name] = bool(padded.lacking)

    def kpis(self) -> Kpis:
        values: Kpis = dict.fromkeys(self._catalogue)
        for name, terms in self._terms.items():
            value = self._catalogue[name].combine(*(term.value for term in terms))
            values[name] = value if math.isfinite(value) and not self._lacking.get(name) else None
        return values


def restored(stored: Kpis, fault_start: float, step: float) -> Kpis:
    """Stored KPIs as they would be taken today, as far as they tell.

    Release 0.1, which had no `standing_alarm`, took a flag that was on already for a response at
    the fault's first sample.
    """
    kpis: Kpis = dict.fromkeys(KPIS) | stored
    if "standing_alarm" not in stored:
        quiet_before = (kpis["first_alarm"] or 0) >= fault_start
        for name, false in (("detection_delay", "false_alarms"), ("latch_delay", "false_latches")):
            delay, was_on = kpis[name], not fault_start or (kpis[false] and not quiet_before)
            if delay is not None and delay < step and was_on:
                kpis[name] = None
    return kpis


def compared(
    catalogue: Mapping[str, Kpi], own: Kpis, fault_free: Kpis | None, ignorant: Kpis | None
) -> Kpis:
    """`own` with the KPIs that set it against the fault-free and the ignorant run."""
    runs = [
        {
            name: math.nan if (value := (run or {}).get(name)) is None else value
            for name in catalogue
        }
        for run in (own, fault_free, ignorant)
    ]
    values = {name: kpi.combine(*runs) for name, kpi in catalogue.items() if kpi.compares_runs}
    return own | {name: value if math.isfinite(value) else None for name, value in values.items()}
