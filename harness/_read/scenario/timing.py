"""When a fault or an excitation acts."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from harness._common.units import SLACK
from harness._common.validation import KeyProblem, Period, Table, Time, Unit


class Timed(Table):
    start: Time = 0.0
    """When it begins."""
    stop: Time | None = None
    """When it is over, ramp included; never, if left out."""
    ramp: Time = 0.0
    """Time that it takes to grow, and to fade."""
    period: Period | None = None
    """Makes it intermittent: it comes back this often."""
    duty: Annotated[float, Unit("1", gt=0, le=1)] = 0.5
    """Share of each `period` for which it acts."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stop is not None and self.stop <= self.start:
            problem = f"{self.stop:g} s is not after the start at {self.start:g} s."
            raise KeyProblem(("stop",), f"{problem} It is a time in the run, not a length.")
        if self.period is None and self.duty != 0.5:
            raise KeyProblem(("duty",), "needs a `period` beside it")
        return self

    @property
    def end(self) -> float:
        return math.inf if self.stop is None else self.stop

    def strength(self, time: Any, span: tuple[float, float] | None = None) -> Any:
        """From 0 (absent) to 1 (in full), at a time or at each of an array. `span` is from a trigger."""
        start, end = span or (self.start, self.end)
        acting = (time >= start - SLACK) & (time < end - SLACK)
        if self.period:
            acting &= (time - start + SLACK) % self.period < self.duty * self.period
        if not self.ramp:
            return acting * 1.0
        return acting * np.clip(np.minimum(time - start, end - time) / self.ramp, 0, 1)
