"""Recording a controller's `findings` and `checks`."""

import json
import math
import numbers
from collections.abc import Mapping
from typing import Any

MOST_SUSPECTS = 3
MOST_FINDINGS = 10_000


def _field(entry: Any, name: str) -> Any:
    return entry.get(name) if isinstance(entry, Mapping) else getattr(entry, name, None)


def _number(entry: Any, name: str) -> float | None:
    value = _field(entry, name)
    if value is not None and not isinstance(value, numbers.Real):
        raise ValueError(f"has a `{name}` of {value!r}, which is no number")
    return float(value) if value is not None and math.isfinite(value) else None


def _names(entry: Any, name: str) -> list[str]:
    value = _field(entry, name) or ()
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
        raise ValueError(f"has `{name}` of {value!r}, which is no list of names")
    return list(names)


def _over_the_run(checks: list[tuple[float, dict[str, Any]]], time: float) -> list[dict[str, Any]]:
    """One check of each name, from those of every start of the controller and how long each ran."""
    merged: dict[str, dict[str, Any]] = {}
    for seconds, check in checks:
        total = merged.setdefault(check["name"], check | {"share": 0.0})
        total["share"] = min(total["share"] + check["share"] * seconds / time, 1.0)
        total["lacking"] = list(dict.fromkeys(total["lacking"] + check["lacking"]))
    return list(merged.values())


class FindingsRecord:
    """A finding counts from the step in which it appears, with the suspects that it has then.

    So no controller can be right in hindsight. Its size, evidence and end are read at the end.
    An attribute of either name that holds something else is the controller's own business.
    Raises ValueError for a finding or a check that is malformed.
    """

    def __init__(self, instance: Any) -> None:
        self._instance = instance
        self._last: Any = None
        self._count = 0
        self._recorded: list[tuple[Any, float, list[str]]] = []
        self._started = 0.0
        self._earlier_checks: list[tuple[float, dict[str, Any]]] = []  # each with how long it ran

    def replace(self, instance: Any, time: float) -> None:
        """Goes on with a controller that has started afresh at this time."""
        self._earlier_checks += [(time - self._started, check) for check in self._checks() or ()]
        self._instance, self._last, self._count, self._started = instance, None, 0, time

    def update(self, time: float) -> None:
        listed = getattr(self._instance, "findings", None)
        if not listed or not isinstance(listed, list | tuple):
            return
        if len(listed) == self._count and listed[-1] is self._last:
            return
        # A list that has not grown may have been emptied and filled again, or built anew.
        new = listed[self._count :] if len(listed) > self._count else self._new_among(listed)
        self._count, self._last = len(listed), listed[-1]
        for entry in new:
            if _field(entry, "suspects") is not None:
                self._record(entry, time)

    def attributes(self, time: float) -> dict[str, str]:
        """For the log of a run that has ended at this time. Each is left out if the controller has none."""
        said: dict[str, list[dict[str, Any]]] = {}
        listed = getattr(self._instance, "findings", None)
        if self._recorded or (isinstance(listed, list | tuple) and not listed):
            findings = [self._finding(*each) for each in self._recorded]
            said["findings"] = sorted(findings, key=lambda finding: finding["time"])
        checks = self._checks()
        if self._earlier_checks and time:
            latest = [(time - self._started, check) for check in checks or ()]
            checks = _over_the_run(self._earlier_checks + latest, time)
        if checks is not None:
            said["checks"] = checks
        return {name: json.dumps(entries) for name, entries in said.items()}

    def _checks(self) -> list[dict[str, Any]] | None:
        checks = getattr(self._instance, "checks", None)
        if isinstance(checks, list | tuple) and all(_field(c, "share") is not None for c in checks):
            return list(map(self._check, checks))
        return None

    def _new_among(self, listed: Any) -> list[Any]:
        def summary(entry: Any) -> str:
            return repr((_field(entry, "time"), _field(entry, "suspects")))

        known = {summary(entry) for entry, _, _ in self._recorded}
        return [entry for entry in listed if summary(entry) not in known]

    def _record(self, entry: Any, time: float) -> None:
        suspects = _names(entry, "suspects")
        if not 1 <= len(suspects) <= MOST_SUSPECTS:
            raise ValueError(f"has {len(suspects)} suspects; give from 1 to {MOST_SUSPECTS}")
        if len(self._recorded) >= MOST_FINDINGS:
            raise ValueError(f"is one too many, after {MOST_FINDINGS:,}; report each fault once")
        claimed = _number(entry, "time")
        self._recorded.append((entry, time if claimed is None else max(time, claimed), suspects))
        self._finding(*self._recorded[-1])  # so that a malformed one fails at its own step

    @staticmethod
    def _finding(entry: Any, time: float, suspects: list[str]) -> dict[str, Any]:
        moments = (_number(entry, "since"), _number(entry, "time"), time)
        until = _number(entry, "until")
        return {
            "time": time,
            "since": min(moment for moment in moments if moment is not None),
            "until": None if until is None else max(until, time),
            "suspects": suspects,
            "size": _number(entry, "size"),
            "evidence": str(_field(entry, "evidence") or ""),
        }

    @staticmethod
    def _check(entry: Any) -> dict[str, Any]:
        share = _number(entry, "share")
        if share is None or not 0 <= share <= 1:
            raise ValueError(f"has a `share` of {_field(entry, 'share')!r}; give from 0 to 1")
        lacking = _names(entry, "lacking")
        return {"name": str(_field(entry, "name")), "share": share, "lacking": lacking}
