"""What a campaign varies, as the axes of a unit cube."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness._commands.campaign.model import Campaign, Distribution
from harness._common.units import number_and_unit


def with_unit(number: float, unit: str) -> str | float:
    return f"{number:.12g} {unit}" if unit else float(f"{number:.12g}")


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    unit: str
    levels = 0
    is_unordered = False

    def at(self, share: float) -> str | float:
        """Rounded to a thousandth of the range or finer, which keeps it readable."""
        width = self.high - self.low
        number = round(self.low + share * width, 3 - math.floor(math.log10(width)))
        return with_unit(min(max(number, self.low), self.high), self.unit)

    def probes(self) -> list[float]:
        """Just inside the ends, which a campaign never draws."""
        return [0.01, 0.99]


@dataclass(frozen=True)
class Choices:
    values: list[Any]
    is_unordered: bool = True

    @classmethod
    def of(cls, values: list[Any]) -> "Choices":
        """Numbers in one unit are put in order, since neighbours then tell of each other."""
        try:
            if len({number_and_unit(value)[1] for value in values}) == 1:
                return cls(sorted(values, key=number_and_unit), is_unordered=False)
        except (TypeError, ValueError):
            pass
        return cls(values)

    @property
    def levels(self) -> int:
        return len(self.values)

    def at(self, share: float) -> Any:
        return self.values[min(int(share * self.levels), self.levels - 1)]

    def probes(self) -> list[float]:
        return [(i + 0.5) / self.levels for i in range(self.levels)]


Axis = Range | Choices


def _axis(distribution: Distribution) -> Axis:
    if distribution.choices:
        return Choices.of(distribution.choices)
    low, high, unit = distribution.ends()
    return Range(low, high, unit) if high > low else Choices([with_unit(low, unit)])


class Space:
    """`[sweep]` and `seeds` are choices like those of `[sample]`."""

    def __init__(self, campaign: Campaign) -> None:
        self.axes: dict[str, Axis] = {key: Choices.of(v) for key, v in campaign.sweep.items()}
        self.axes |= {key: _axis(distribution) for key, distribution in campaign.sample.items()}
        if len(campaign.seeds) > 1:
            self.axes["seed"] = Choices(campaign.seeds)

    @property
    def size(self) -> float:
        """How many cases there are."""
        return math.prod(axis.levels or math.inf for axis in self.axes.values())

    def values(self, position: np.ndarray) -> dict[str, Any]:
        pairs = zip(self.axes.items(), position.tolist(), strict=True)
        return {key: axis.at(share) for (key, axis), share in pairs}

    def axis_of(self, *key: str | int) -> Axis | None:
        """However the campaign spells the key."""
        for name, axis in self.axes.items():
            if re.findall(r"[^.\[\]]+", name) == list(map(str, key)):
                return axis
        return None
