"""Valid scenarios of the booster, the store and racks, drawn at random from the whole fault catalogue."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from harness._common.units import ZERO_CELSIUS
from harness._read.plant.description import Plant, load_plant
from harness._read.scenario.context import unit_of
from harness._read.scenario.faults import all_kinds

DURATION = 4000
PLANTS = "booster", "store"
CONTROLLERS = ["ignorant", "industrial", "rls-em", "handling", "pi-observer"]
LARGEST_ERROR = {"K": 10.0, "ΔK": 6.0, "Pa": 5e5, "1": 0.3}  # of a signal, by its unit
SETPOINTS = {"p_rec": (34e5, 45e5), "p_mt": (23e5, 31e5), "p_lt": (12e5, 19e5)}
PHYSICAL = [
    {"kpi": "charge_error", "max": 1e-4},
    {"kpi": "energy_error", "max": 0.005},
    {"signal": "true/level_rec", "min": 0, "max": 1},
    {"signal": "true/T_gc_out", "min": "-55 degC", "max": "200 degC"},
    {"signal": "true/T_cooler", "min": "-50 degC", "max": "31 degC"},
    {"signal": "true/T_freezer", "min": "-50 degC", "max": "31 degC"},
]


@functools.cache
def _loaded(plant: str) -> Plant:
    return load_plant(plant, Path())


def random_scenario(
    random: np.random.Generator, plant: str, duration: float = DURATION
) -> dict[str, Any]:
    """`plant` is a shipped name or a description's path. `duration` is 1000 s or more."""
    mean = random.uniform(-15, 42)
    steps = {
        name: {"steps": [{"at": random.uniform(0, duration), "to": random.uniform(low, high)}]}
        for name, low, high in (
            ("cooler", 0.3, 1.6),
            ("freezer", 0.3, 1.6),
            ("heat_recovery", 0, 1),
        )
        if random.random() < 0.5
    }
    return {
        "format": 1,
        "plant": plant,
        "duration": duration,
        "seed": int(random.integers(2**31)),
        "controllers": [str(random.choice(CONTROLLERS))],
        "parameters": {"scale": random.uniform(0.8, 1.2), "level_start": random.uniform(0.2, 0.8)},
        "ambient": {
            "kind": "sine",
            "mean": ZERO_CELSIUS + mean,
            "amplitude": random.uniform(0, min(mean + 15, 42 - mean, 10)),
            "period": random.uniform(1200, 20000),
        },
        "loads": steps,
        "control": {"references": str(random.choice(["thesis", "seasonal"]))},
        "faults": [_fault(random, _loaded(plant), duration) for _ in range(random.integers(1, 5))],
        "expect": PHYSICAL,
    }


def _fault(random: np.random.Generator, plant: Plant, duration: float) -> dict[str, Any]:
    kinds = [kind for kind in all_kinds() if kind.targets(plant)]
    kind = kinds[random.integers(len(kinds))]
    unfitted = [name for name, sensor in plant.description.sensors.items() if not sensor.fitted]
    target = str(random.choice([name for name in kind.targets(plant) if name not in unfitted]))
    name, unit = kind.kind_name(), unit_of(plant, target)
    alike = [n for n in plant.description.sensors if unit_of(plant, n) == unit]
    others = [n for n in alike if n not in (target, *unfitted)]
    if (name == "swap" and not others) or (name == "set-point" and target not in SETPOINTS):
        return _fault(random, plant, duration)
    error = random.uniform(-1, 1) * LARGEST_ERROR[unit or "1"]
    values: dict[str, Any] = {
        "size": abs(error) / 3 if name == "noise" else error,
        "rate": random.uniform(0, 0.05) if name == "leak" else error / duration,
        "weight": random.random(),
        "factor": random.uniform(0.7, 1.3),
        "probability": random.random(),
        "time_constant": random.uniform(5, 300),
        "loss": random.uniform(0, 0.95 if name == "blocked-filter" else 0.8),
        "position": random.random(),
        "band": random.uniform(0.01, 0.2),
    }
    if name == "swap":
        values["other"] = str(random.choice(others))
    if name == "set-point":
        values["value"] = random.uniform(*SETPOINTS[target])
    start = random.uniform(0, duration - 500)
    fault = {
        "kind": name,
        "target": target,
        "start": start,
        "ramp": random.choice([0.0, 10.0, 200.0]) * (name not in ("power-cut", "restart")),
    }
    if random.random() < 0.5:
        fault["stop"] = start + random.uniform(450, 2000)
    if random.random() < 0.2:
        fault["period"] = random.uniform(900, 1500)
    return fault | {key: value for key, value in values.items() if key in kind.model_fields}
