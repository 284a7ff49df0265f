"""Loads over time."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from harness._common.validation import KeyProblem, Table, Time, Unit
from harness._read.scenario.context import plant_of

DAY = 86400.0


def _load_unit(info: ValidationInfo) -> str:
    assert info.context is not None
    return str(info.context["unit"])


Value = Annotated[float, Unit(_load_unit)]
TimeOfDay = Annotated[float, Unit("s", ge=0, le=DAY)]


class LoadStep(Table):
    at: Time
    """When it happens."""
    to: Value
    """The load from then on. Day and night both move by the step."""
    ramp: Time = 0.0
    """Time that it takes."""


class Load(Table):
    value: Value | None = None
    """The load, by day if `night` is given; the plant's own, if left out."""
    night: Value | None = None
    """The load while the shop is closed. A run begins at midnight."""
    opens: TimeOfDay = 7 * 3600.0
    """When the day begins."""
    closes: TimeOfDay = 21 * 3600.0
    """When the night begins."""
    ramp: Annotated[float, Unit("s", gt=0, le=DAY / 4)] = 600.0
    """Time that the change between day and night takes."""
    steps: list[LoadStep] = []
    """Steps, in order of time, each as `{ at = "1 h", to = 1.2 }`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.closes <= self.opens:
            raise KeyProblem(("closes",), "must be after `opens`")
        for i in range(1, len(self.steps)):
            if self.steps[i].at < self.steps[i - 1].at:
                raise KeyProblem(("steps", i, "at"), "is before the step above it. Sort the steps.")
        return self

    def at(self, time: np.ndarray, default: float) -> np.ndarray:
        level = default if self.value is None else self.value
        load = np.full(len(time), level)
        if self.night is not None:
            since_opening = (time - self.opens) % DAY
            closing = np.clip((since_opening - (self.closes - self.opens)) / self.ramp, 0, 1)
            load += (self.night - level) * (1 - np.clip(since_opening / self.ramp, 0, 1) + closing)
        for step in self.steps:
            done = np.clip((time - step.at) / step.ramp, 0, 1) if step.ramp else time >= step.at
            load += (step.to - level) * done
            level = step.to
        return load


def validate_load(name: str, data: Any, info: ValidationInfo) -> Load:
    plant = plant_of(info)
    described = plant.description.loads[name]
    load = Load.model_validate(data, context={"unit": plant.variable(described.variable).unit})
    low, high = described.limits
    values: dict[Any, float | None] = {("value",): load.value, ("night",): load.night}
    values |= {("steps", i, "to"): step.to for i, step in enumerate(load.steps)}
    for key, value in values.items():
        if value is not None and not low <= value <= high:
            raise KeyProblem(key, f"must lie from {low:g} to {high:g}, not {value:g}")
    return load
