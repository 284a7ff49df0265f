"""A stored run with its KPIs and verdicts, read from its HDF5 file on demand."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness._common.text import parse_json
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.findings import Entry, listed, untested
from harness._judge.kpis.tally import kpis_of
from harness._judge.kpis.terms import Kpis
from harness._judge.rulings import Verdict
from harness._judge.verdicts import FAULT_FREE, beside, label, verdicts
from harness._log.reader import Log


class Run:
    def __init__(self, file: str | Path) -> None:
        self._log = Log(file)
        stored = self.attributes.get("beside", "{}")
        self._others: dict[str, Kpis] = parse_json(stored, f"{file}: the runs beside it")

    def __repr__(self) -> str:
        return f"<Result of {self.name}: {self.status}, {self._log.rows} samples in {self.file}>"

    def __getitem__(self, signal: str) -> np.ndarray:
        return self._log.read(signal)

    def __contains__(self, signal: str) -> bool:
        try:
            return bool(self._log.path_of(signal))
        except KeyError:
            return False

    @property
    def file(self) -> Path:
        return self._log.path

    @property
    def attributes(self) -> dict[str, Any]:
        """The file's root attributes."""
        return self._log.attributes

    @property
    def status(self) -> str:
        """`complete`, `failed` or `interrupted`."""
        return str(self.attributes.get("status", "interrupted"))

    @property
    def name(self) -> str:
        """The controller, and whether the faults were left out."""
        controller = label(self.attributes.get("controller", ""))
        return (
            controller if self.attributes.get("with_faults", True) else f"{controller} (no faults)"
        )

    @property
    def signals(self) -> list[str]:
        return list(self._log.columns)

    @property
    def time(self) -> np.ndarray:
        return self["time"]

    @functools.cached_property
    def kpis(self) -> Kpis:
        """In SI units; None where a KPI does not apply."""
        kpis = kpis_of(self._log)
        return (
            beside(catalogue_of(self._log.scenario), kpis, self._others) if self._others else kpis
        )

    @functools.cached_property
    def verdicts(self) -> list[Verdict]:
        """The scenario's expectations of this controller, and how each turned out."""
        return verdicts(self._log, self.kpis, self._others)

    @property
    def findings(self) -> list[Entry]:
        """In order of `time`, each a dict with that, `since`, `suspects`, `size` and `evidence`."""
        return listed(self.attributes, "findings") or []

    @property
    def checks(self) -> list[Entry]:
        """Each a dict with `name`, the `share` of the time in which it could judge, and `lacking`."""
        return listed(self.attributes, "checks") or []

    @property
    def passed(self) -> bool:
        """Whether it is complete, no expectation has failed, and a replay could test something."""
        held = all(verdict.passed is not False for verdict in self.verdicts)
        return self.status == "complete" and held and not futility(self)


def futility(result: Run) -> str:
    """For a replay that could test nothing, the sentence that says so."""
    return untested(listed(result.attributes, "checks")) if "log" in result.attributes else ""


def log_of(result: Run) -> Log:
    return result._log


def set_side_by_side(results: Sequence[Run]) -> None:
    """Let each run be compared with the others of the same scenario."""
    complete = [result for result in results if result.status == "complete"]
    for result in complete:
        if not result.attributes.get("with_faults", True):
            continue
        for other in reversed(complete):  # so that the first of a name counts
            if other.attributes.get("scenario") == result.attributes.get("scenario"):
                has_faults = other.attributes.get("with_faults", True)
                result._others[other.name if has_faults else FAULT_FREE] = other.kpis
        result.kpis = beside(catalogue_of(result._log.scenario), result.kpis, result._others)
        vars(result).pop("verdicts", None)  # which may have been asked for without them
