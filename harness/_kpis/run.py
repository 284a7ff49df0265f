"""A stored run with its KPIs and verdicts, read from its HDF5 file on demand."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness._kpis.catalogue import catalogue_of
from harness._kpis.findings import Entry, listed, untested
from harness._kpis.tally import compared, kpis_of
from harness._kpis.terms import Kpis
from harness._kpis.verdicts import Verdict, label, verdicts
from harness._log.reader import Log


class Run:
    def __init__(self, file: str | Path) -> None:
        self._log = Log(file)
        self._compared = False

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
        return kpis_of(self._log)

    @functools.cached_property
    def verdicts(self) -> list[Verdict]:
        """The scenario's expectations of this controller, and how each turned out."""
        return verdicts(self._log, self.kpis, compared=self._compared)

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
    """Give each run the KPIs that compare it with a fault-free one of the same scenario."""

    def kpis(like: Run, with_faults: bool, controller: str | None = None) -> Kpis | None:
        for other in results:
            if (
                other.status == "complete"
                and other.attributes.get("scenario") == like.attributes.get("scenario")
                and other.attributes.get("with_faults", True) == with_faults
                and controller in (None, other.attributes.get("controller"))
            ):
                return other.kpis
        return None

    for result in results:
        if result.status == "complete" and result.attributes.get("with_faults", True):
            fault_free = kpis(result, False)
            result._compared = fault_free is not None
            others = fault_free, kpis(result, True, "ignorant")
            result.kpis = compared(catalogue_of(result._log.scenario), result.kpis, *others)
