"""A stored run with its KPIs and verdicts, read from its HDF5 file on demand."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness._common.controller_names import FAULT_FREE
from harness._common.text import parse_json
from harness._judge.judgement import OWN_FAULT_FREE, Judgement, References, judge
from harness._judge.kpis.findings import Entry, listed, untested
from harness._judge.kpis.terms import Kpis
from harness._judge.outcome import Outcome, controller_of, is_judged, outcome_of
from harness._judge.verdict import Verdict, are_green
from harness._log.columns import find_path
from harness._log.reader import Log

# A replay with one of these serves to read a log. It warns that nothing was tested, and passes.
_WITHOUT_DIAGNOSIS = ("ignorant", "industrial")


class Run:
    def __init__(self, file: str | Path) -> None:
        self._log = Log(file)
        self._references = {
            role: Outcome(kpis=kpis) for role, kpis in self._stored("beside", {}).items()
        }
        for role, verdicts in self._stored("untriggered_beside", {}).items():
            self._references[role].verdicts = [Verdict(**verdict) for verdict in verdicts]
        if alarms := self._stored("fault_free_alarms", {}):
            self._references[OWN_FAULT_FREE] = Outcome(**alarms)

    def _stored(self, name: str, default: Any) -> Any:
        if name not in self.attributes:
            return default
        return parse_json(self.attributes[name], f"{self.file}: its attribute `{name}`")

    @functools.cached_property
    def _outcome(self) -> Outcome:
        return outcome_of(self._log)

    @functools.cached_property
    def _judgement(self) -> Judgement:
        scenario, attributes = self._log.scenario, self.attributes
        return judge(
            scenario,
            controller_of(attributes),
            self._outcome,
            self._references,
            [Verdict(**verdict) for verdict in self._stored("not_judged", [])],
            is_judged=is_judged(scenario, attributes),
        )

    def __repr__(self) -> str:
        return f"<Result of {self.name}: {self.status}, {self._log.rows} samples in {self.file}>"

    def __getitem__(self, signal: str) -> np.ndarray:
        return self._log.read(signal)

    def __contains__(self, signal: str) -> bool:
        return find_path(signal, self._log.columns) is not None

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
        controller = controller_of(self.attributes).label
        return (
            controller if self.attributes.get("with_faults", True) else f"{controller} (no faults)"
        )

    @property
    def signals(self) -> list[str]:
        return list(self._log.columns)

    @property
    def time(self) -> np.ndarray:
        return self["time"]

    @property
    def kpis(self) -> Kpis:
        """In SI units; None where a KPI does not apply."""
        return self._judgement.kpis

    @property
    def verdicts(self) -> list[Verdict]:
        """How each expectation of this controller has turned out, and those that no run has judged."""
        return self._judgement.verdicts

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
        """Whether it is complete, no verdict is red, and a replay could test something."""
        is_excused = self.attributes.get("controller") in _WITHOUT_DIAGNOSIS
        is_futile = futility(self) and (self.attributes.get("strict") or not is_excused)
        return self.status == "complete" and are_green(self.verdicts) and not is_futile


def futility(result: Run) -> str:
    """For a replay that could test nothing, the sentence that says so."""
    return untested(listed(result.attributes, "checks")) if "log" in result.attributes else ""


def log_of(result: Run) -> Log:
    return result._log


def stored_references(references: References) -> dict[str, str]:
    """The attributes with which a run's file can be judged by itself."""
    complete = {role: other for role, other in references.items() if other.is_complete}
    attributes: dict[str, Any] = {}
    if own := complete.pop(OWN_FAULT_FREE, None):
        attributes["fault_free_alarms"] = {"spells": own.spells, "findings": own.findings}
    if complete:
        attributes["beside"] = {role: other.kpis for role, other in complete.items()}
    if untriggered := {role: o.untriggered for role, o in complete.items() if o.untriggered}:
        attributes["untriggered_beside"] = untriggered
    return {name: json.dumps(value, default=vars) for name, value in attributes.items()}


def set_side_by_side(results: Sequence[Run]) -> None:
    """Let runs of one scenario serve as each other's references, where their files name none."""
    complete = [result for result in results if result.status == "complete"]
    for result in complete:
        own = result.attributes
        for other in complete if own.get("with_faults", True) else ():
            theirs = other.attributes
            if theirs.get("scenario") != own.get("scenario"):
                continue
            roles = [other.name] if theirs.get("with_faults", True) else [FAULT_FREE]
            if roles == [FAULT_FREE] and theirs.get("controller") == own.get("controller"):
                roles.append(OWN_FAULT_FREE)
            for role in roles:
                result._references.setdefault(role, other._outcome)
        vars(result).pop("_judgement", None)  # which may have been reached without them
