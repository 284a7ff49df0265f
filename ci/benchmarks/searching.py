"""`search` against random sampling, on the weaknesses of Planted.mo."""

import csv
import math
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

import coldloop
from ci.benchmarks.measuring import Figure, Figures
from harness._commands.campaign.model import Campaign

SEEDS = range(10)
BUDGET = 300
KEYS = "abcdef"
SENSORS = ["corner", "resonance", "pocket", "needle"]
OFFSET = 0.3  # of the sensor that the campaign chooses


class Weakness(NamedTuple):
    sensor: str
    limit: float
    formula: Callable[..., Any]  # as in Planted.mo
    needs_offset: bool = False
    has_target: bool = True

    def margin(self, target: Any, keys: dict[str, Any]) -> Any:
        return self.limit - self.formula(**keys) - OFFSET * (target == self.sensor)


WEAKNESSES = {
    "A corner in four of six keys": Weakness(
        "corner", 2.2, lambda a, b, c, d, **_: (1 + a) * (1 + 0.5 * b) / ((1 + c) * (1 + 0.7 * d))
    ),
    "A resonance in four of six keys": Weakness(
        "resonance",
        5.8,
        lambda a, b, c, d, **_: (
            (0.5 + a) / np.hypot(1 - (0.3 + 2 * b) ** 2 / (0.6 + c), 0.15 + 0.6 * d)
        ),
    ),
    "A pocket in three of six keys, at one of four choices": Weakness(
        "pocket",
        1.12,
        lambda a, c, e, **_: np.exp(-((a - 0.72) ** 2 + (c - 0.36) ** 2 + (e - 0.58) ** 2) / 0.12),
        needs_offset=True,
    ),
    "A needle in two of six keys, beside a false lead": Weakness(
        "needle",
        0.9,
        lambda a, b, c, **_: np.maximum(
            0.8 * a * b, 1 / (1 + ((a - 0.25) ** 2 + (c - 0.6) ** 2) / 0.012)
        ),
        has_target=False,
    ),
}


def _campaign(weakness: Weakness) -> dict[str, Any]:
    plant = {
        "format": 1,
        "source": str(Path(__file__).with_name("Planted.mo")),
        "sensors": {name: {} for name in SENSORS},
        "actuators": {"u": {"min": 0, "max": 1}},
    }
    scenario = {
        "format": 1,
        "plant": "planted.plant.toml",
        "duration": 1,
        "expect": [{"signal": f"measured/{weakness.sensor}", "max": weakness.limit}],
    }
    sample: dict[str, Any] = {f"parameters.{key}": {"low": 0, "high": 1} for key in KEYS}
    if weakness.needs_offset:
        scenario["faults"] = [{"kind": "step", "size": OFFSET}]
        sample["faults.0.target"] = {"choices": SENSORS}
    campaign = {"format": 1, "scenario": "planted.toml", "samples": 100_000, "sample": sample}
    for name, data in (("planted.plant", plant), ("planted", scenario), ("campaign", campaign)):
        Path(f"{name}.toml").write_text(tomli_w.dumps(data))
    return campaign


def _margin(weakness: Weakness, values: dict[str, Any]) -> float:
    keys = {key: float(values[f"parameters.{key}"]) for key in KEYS}
    return float(weakness.margin(values.get("faults.0.target"), keys))


def share(weakness: Weakness) -> float:
    random, count = np.random.default_rng(0), 1_000_000
    targets = random.choice(SENSORS, count) if weakness.needs_offset else None
    return float(np.mean(weakness.margin(targets, {key: random.random(count) for key in KEYS}) < 0))


def sampled(weakness: Weakness, seed: int) -> int:
    """The number of random draws until one fails."""
    points = Campaign.model_validate(_campaign(weakness) | {"sample_seed": seed}).points()
    return next(n for n, (values, _) in enumerate(points, 1) if _margin(weakness, values) < 0)


def searched(weakness: Weakness, seed: int) -> float:
    """The number of runs until `search` finds a failure. Each run has to agree with the formula."""
    _campaign(weakness)
    result = coldloop.search("campaign.toml", budget=BUDGET, seed=seed, jobs=1, force=True)
    with (result.folder / "cases.csv").open(encoding="utf-8") as stream:
        for row in csv.DictReader(stream):
            assert math.isclose(float(row["margin"]), _margin(weakness, row), abs_tol=1e-9)
    return result.broken[0].found_after if result.broken else math.inf


def planted() -> Figures:
    for title, weakness in WEAKNESSES.items():
        filled, runs = share(weakness), [searched(weakness, seed) for seed in SEEDS]
        ours = statistics.median(runs)
        drawn = statistics.median(sampled(weakness, seed) for seed in SEEDS)
        expected = math.log(2) / filled
        missed = ", **missed**" * (weakness.has_target and ours > min(drawn, expected) / 5)
        yield Figure(
            f"{title}: {100 * filled:.2f} % of the ranges",
            f"{ours:g} runs ({min(runs)} to {max(runs)}); at random {drawn:g}, "
            f"and {expected:.0f} in theory{missed}",
            "≤ a fifth" * weakness.has_target,
        )
