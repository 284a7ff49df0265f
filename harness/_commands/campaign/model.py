"""The campaign file, and the points that it spans."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from harness._common.nesting import check_change
from harness._common.paths import SCENARIOS
from harness._common.units import number_and_unit
from harness._common.validation import Format, KeyProblem, Table
from harness._read.scenario.model import ShippedControllers

MOST_POINTS = 1_000_000  # with their seeds

Seed = Annotated[int, Field(ge=0, lt=2**31)]


def campaign_file(name: str | Path) -> Path:
    """A file, or else a shipped campaign."""
    shipped = SCENARIOS / "campaigns" / f"{name}.toml"
    return shipped if not Path(name).is_file() and shipped.is_file() else Path(name)


class Distribution(Table):
    """Give `low` and `high`, or `mean` and `deviation`, or `choices`."""

    low: str | float | None = None
    """Lower end of a uniform distribution."""
    high: str | float | None = None
    """Its upper end, in the same unit."""
    mean: str | float | None = None
    """Mean of a normal distribution, which is cut off at three deviations."""
    deviation: str | float | None = None
    """Its standard deviation, in the same unit."""
    choices: Annotated[list[Any], Field(min_length=1)] | None = None
    """Values that are equally likely."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.model_fields_set not in ({"low", "high"}, {"mean", "deviation"}, {"choices"}):
            raise ValueError("needs `low` and `high`, or `mean` and `deviation`, or `choices`")
        if not self.choices:
            (first, unit), (second, other) = self._numbers()
            if unit != other and (self.low is not None or (unit, other) != ("degC", "K")):
                raise ValueError(
                    f"has the units {unit!r} and {other!r}. Write both in the same one."
                )
            if second < (0 if self.low is None else first):
                raise ValueError("has `high` below `low`, or a negative `deviation`")
        return self

    def _numbers(self) -> list[tuple[float, str]]:
        pair = (self.mean, self.deviation) if self.low is None else (self.low, self.high)
        return [number_and_unit(value) for value in pair]

    def ends(self) -> tuple[float, float, str]:
        """The lowest and the highest that can be drawn, and their unit as written."""
        (first, unit), (second, _) = self._numbers()
        if self.low is None:
            return first - 3 * second, first + 3 * second, unit
        return first, second, unit

    def draw(self, random: np.random.Generator) -> Any:
        if self.choices:
            return self.choices[random.integers(len(self.choices))]
        (first, unit), (second, _) = self._numbers()
        if self.low is None:
            number = first + second * min(max(random.standard_normal(), -3), 3)
        else:
            number = random.uniform(first, second)
        return f"{number:.6g} {unit}" if unit else float(f"{number:.6g}")


def _dotted(table: Any, is_leaf: Any, above: str = "") -> Any:
    """TOML reads `a.b = 1` as nested tables, and `"a.b" = 1` as one key. Both mean the same."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and not is_leaf(value)
        flat |= _dotted(value, is_leaf, f"{above}{key}.") if nested else {f"{above}{key}": value}
    return flat


class Campaign(Table):
    """Many runs of one scenario."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the campaign is about."""
    scenario: str
    """A file relative to this one, or a shipped name."""
    controllers: ShippedControllers | None = None
    """Shipped controllers; the scenario's, if left out. The others are set against the first."""
    seeds: Annotated[list[Seed], Field(min_length=1)] = [1]
    """Seeds of the noise, or how many. Sample k adds k times the highest, to get noise of its own."""
    fault_free: bool = True
    """Also run without the faults, which losses, false alarms and the ROC need."""
    set: dict[str, Any] = {}
    """Keys of the scenario that are changed in every run."""
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """Keys and their values; every combination is run."""
    sample: dict[str, Distribution] = {}
    """Keys and their distributions."""
    samples: Annotated[int, Field(ge=1)] = 1
    """How many draws of `[sample]`, each run at every point of the sweep."""
    sample_seed: Seed = 0
    """Seed of those draws."""

    @field_validator("seeds", mode="before")
    @classmethod
    def _counted(cls, seeds: Any) -> Any:
        if type(seeds) is int:
            if not 1 <= seeds <= MOST_POINTS:
                raise ValueError(f"must be a list, or a count from 1 to {MOST_POINTS:,}")
            return list(range(1, seeds + 1))
        return seeds

    @field_validator("set", "sweep", mode="before")
    @classmethod
    def _flat(cls, table: Any) -> Any:
        return _dotted(table, lambda value: "kind" in value)

    @field_validator("sample", mode="before")
    @classmethod
    def _flat_distributions(cls, table: Any) -> Any:
        return _dotted(table, lambda value: not any(isinstance(v, dict) for v in value.values()))

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        count = math.prod(map(len, self.sweep.values())) * self.samples * len(self.seeds)
        if count > MOST_POINTS:
            raise ValueError(f"spans {count:,} points and seeds; the limit is {MOST_POINTS:,}")
        if len({*self.seeds}) < len(self.seeds):
            raise KeyProblem(("seeds",), "names a seed twice")
        if self.sample and "samples" not in self.model_fields_set:
            raise KeyProblem(("samples",), "is missing. Say how many draws of [sample] to run.")
        for section, keys in (("set", self.set), ("sweep", self.sweep), ("sample", self.sample)):
            for key in keys.keys() & {"seed", "controllers"}:
                raise KeyProblem((section, key), "belongs at the top, as `seeds` or `controllers`")
        for key in self.sweep.keys() & self.sample.keys():
            raise KeyProblem(("sample", key), "is swept too. Remove one.")
        return self

    @model_validator(mode="after")
    def _shallow(self) -> Self:
        """A quoted key is one level to TOML, and many to the scenario."""
        choices = {key: drawn.choices or [0] for key, drawn in self.sample.items()}
        fixed = {key: [value] for key, value in self.set.items()}
        for section, keys in (("set", fixed), ("sweep", self.sweep), ("sample", choices)):
            for key, values in keys.items():
                for value in values:
                    check_change(key, value, f"[{section}]")
        return self

    def points(self) -> Iterator[tuple[dict[str, Any], list[int]]]:
        """The varied keys' values at each point, and its seeds."""
        random = np.random.default_rng(self.sample_seed)
        for k in range(self.samples):
            drawn = {key: distribution.draw(random) for key, distribution in self.sample.items()}
            seeds = [seed + k * (max(self.seeds) + (0 in self.seeds)) for seed in self.seeds]
            for values in itertools.product(*self.sweep.values()):
                yield dict(zip(self.sweep, values, strict=True)) | drawn, seeds
