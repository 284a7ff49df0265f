"""How each expectation has turned out over many runs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from harness._judge.verdict import Verdict


@dataclass
class ExpectationCount:
    """One claim of one controller: in how many runs it held, and its worst verdict."""

    worst: Verdict
    row: int  # of the run with that verdict, in the table
    held: int = 0
    broken: int = 0
    not_judged: int = 0


def _severity(verdict: Verdict) -> tuple[bool, bool, float]:
    margin = math.inf if verdict.margin is None else verdict.margin
    return verdict.passed is False, verdict.is_red, -margin


class ExpectationCounts:
    def __init__(self) -> None:
        self._counts: dict[tuple[str, int | None, str], ExpectationCount] = {}

    def add(self, verdicts: Iterable[Verdict], row: int) -> None:
        for verdict in verdicts:
            key = verdict.controller, verdict.number, verdict.claim * (verdict.number is None)
            count = self._counts.setdefault(key, ExpectationCount(verdict, row))
            count.held += verdict.passed is True
            count.broken += verdict.passed is False
            count.not_judged += verdict.passed is None
            if _severity(verdict) > _severity(count.worst):
                count.worst, count.row = verdict, row

    def ranked(self) -> list[ExpectationCount]:
        return sorted(self._counts.values(), key=lambda each: (-each.broken, -each.not_judged))
