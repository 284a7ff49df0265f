"""How an expectation has turned out. Every output of every command is made from these."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np

from harness._common.units import DIFFERENCE, shown

Expected = Mapping[str, Any]  # an entry of a resolved scenario's `expect`
# An "untested" expectation fails because the run never put it to the test.
Failure = Literal["", "low", "high", "late", "long", "no value", "untested"]


@dataclass(frozen=True)
class Verdict:
    """One claim, what was found, and whether it holds. `passed` is None if it was not judged.

    `margin` is how far it is from failing, in the SI `unit`: negative if it fails, and minus
    infinity if it fails for want of a value. It is None where nothing was measured against it.
    """

    claim: str
    found: str
    passed: bool | None
    margin: float | None = None
    unit: str = "1"
    _: KW_ONLY
    controller: str = ""  # its label, or for a controller that did not run, the name as written
    requirement: str | None = None
    number: int | None = None  # of the expectation in its scenario, from 0
    is_required: bool = False  # whether it fails the command if it was not judged
    failure: Failure = ""
    failed_at: float | None = None  # s; nothing after that could have undone the failure
    clearance: float = 0.0  # of the signal from its limit, where the margin is a time

    @property
    def is_red(self) -> bool:
        """Whether it fails the command."""
        return self.passed is False or (self.passed is None and self.is_required)

    @property
    def word(self) -> str:
        return {True: "pass", False: "FAIL", None: "not judged"}[self.passed]

    @property
    def problem(self) -> str:
        """The sentence for one that has not passed."""
        claim = f"{self.requirement}: " * bool(self.requirement) + f"expected {self.claim}"
        return f"{claim}, {'not judged:' if self.passed is None else 'found'} {self.found}"

    @property
    def shown_margin(self) -> str:
        if self.margin is None or math.isinf(self.margin):
            return ""
        return "+" * (self.margin > 0) + shown(self.margin + 0.0, self.unit, difference=True)

    def not_judged(self, why: str) -> "Verdict":
        return replace(self, found=why, passed=None, margin=None, failure="", failed_at=None)

    def as_json(self) -> dict[str, Any]:
        return {
            "controller": self.controller,
            "requirement": self.requirement,
            "claim": self.claim,
            "found": self.found,
            "passed": self.passed,
            "red": self.is_red,
            "margin": self.margin if self.shown_margin else None,
            "unit": self.unit.replace(DIFFERENCE, "K"),
        }


def are_green(verdicts: Iterable[Verdict]) -> bool:
    return not any(verdict.is_red for verdict in verdicts)


def without_value(claim: Verdict, found: str, failure: Failure = "no value") -> Verdict:
    return replace(claim, found=found, passed=False, margin=-math.inf, failure=failure)


def bounded(claim: Verdict, found: str, value: float, expected: Expected) -> Verdict:
    """The verdict on a value that has to lie within the expectation's bounds."""
    margin = float(room(np.array(value), expected.get("min"), expected.get("max")))
    side: Failure = "low" if value < expected.get("min", -math.inf) else "high"
    return replace(
        claim, found=found, passed=margin >= 0, margin=margin, failure="" if margin >= 0 else side
    )


def room(values: np.ndarray, low: float | None, high: float | None) -> np.ndarray:
    """How far each value lies within the nearer bound."""
    return np.minimum(
        math.inf if low is None else values - low, math.inf if high is None else high - values
    )
