"""How an expectation has turned out, and the bounds that every kind of them has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from harness._common.units import DIFFERENCE, shown
from harness._log.columns import FLAGS

Expected = Mapping[str, Any]  # an entry of a resolved scenario's `expect`
# How it has failed. What is "untested" fails because the run never put it to the test.
Way = Literal["", "low", "high", "late", "long", "no value", "untested"]


@dataclass(frozen=True)
class Verdict:
    """One claim, what was found, and whether it holds; None if this run alone cannot say.

    `margin` is how far it is from failing, in the SI `unit`: negative if it fails, and minus
    infinity if it fails for want of a value. It is None where nothing was measured against it.
    """

    claim: str
    found: str
    passed: bool | None
    margin: float | None = None
    unit: str = "1"

    @property
    def shown_margin(self) -> str:
        if self.margin is None or math.isinf(self.margin):
            return ""
        return "+" * (self.margin > 0) + shown(self.margin + 0.0, self.unit, difference=True)

    def as_json(self) -> dict[str, Any]:
        return {
            "claim": self.claim,
            "found": self.found,
            "passed": self.passed,
            "margin": self.margin if self.shown_margin else None,
            "unit": self.unit.replace(DIFFERENCE, "K"),
        }


@dataclass(frozen=True)
class Ruling(Verdict):
    """A verdict with what a search steers and shrinks by."""

    way: Way = ""
    settled_at: float | None = None  # after which nothing could have undone the failure
    reserve: float = 0.0  # where a margin in seconds is flat: how far the signal is from its limit

    @property
    def verdict(self) -> Verdict:
        return Verdict(self.claim, self.found, self.passed, self.margin, self.unit)


def lacking(claim: str, found: str, unit: str, way: Way = "no value", reserve: float = 0) -> Ruling:
    return Ruling(claim, found, False, -math.inf, unit, way, reserve=reserve)


def bounded(
    claim: str, found: str, value: float, expected: Expected, unit: str, at: float | None = None
) -> Ruling:
    margin = float(room(np.array(value), expected.get("min"), expected.get("max")))
    if margin >= 0:
        return Ruling(claim, found, True, margin, unit)
    way: Way = "low" if value < expected.get("min", -math.inf) else "high"
    return Ruling(claim, found, False, margin, unit, way, at)


def room(values: np.ndarray, low: float | None, high: float | None) -> np.ndarray:
    """How far each value lies within the nearer bound."""
    return np.minimum(
        math.inf if low is None else values - low, math.inf if high is None else high - values
    )


def bounds_text(subject: str, expected: Expected, unit: str) -> str:
    """The `unit` may be "%"."""
    low, high = (text(expected.get(key), unit) for key in ("min", "max"))
    if "min" in expected and "max" in expected:
        return f"{subject} = {low}" if low == high else f"{low} ≤ {subject} ≤ {high}"
    return f"{subject} ≥ {low}" if "min" in expected else f"{subject} ≤ {high}"


def text(value: float | None, unit: str) -> str:
    return f"{100 * value:.4g} %" if unit == "%" and value is not None else shown(value, unit)


def window_text(expected: Expected) -> str:
    start, stop = expected["start"], expected.get("stop")
    return (f" from {start:g} s" if start else "") + (f" to {stop:g} s" if stop else "")


def columns_of(block: Mapping[str, np.ndarray], path: str) -> np.ndarray:
    """A signal's values, with a column for each of its elements."""
    values = block[path].reshape(len(block["time"]), -1)
    return np.nan_to_num(values) if path in FLAGS else values


def thinning(scenario: Mapping[str, Any]) -> int:
    return int(scenario.get("log", {}).get("every", 1))
