"""Check the store at each ambient, and check which changes its baselines catch."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import coldloop
from ci import markdown

BASELINES = ["store-day", "store-gas-loop"]
HARMLESS: dict[str, dict[str, Any]] = {
    "Thermostats switch 0.1 K later": {"parameters.hysteresis": 2.1},
    "Another seed": {"seed": 11},
    "The solver's tolerance at 1e-4": {"tolerance": 1e-4},
}
HARMFUL: dict[str, tuple[str, dict[str, Any]]] = {
    "The fan loop's gain halved": ("store-day", {"control.fan.gain": 0.09}),
    "5 % less gas cooler conductance": ("store-day", {"parameters.UA_gc_air": 0.95 * 28e3}),
    "The threshold tenfold": ("store-gas-loop", {"control.diagnosis.threshold": 10}),
    "No accommodation": ("store-gas-loop", {"control.diagnosis.accommodate": False}),
    "The fault's sign flipped": ("store-gas-loop", {"faults.0.size": "5 K"}),
}


def seasons(out: Path) -> bool:
    table = coldloop.campaign("store-seasons", out=out / "seasons", force=True).table
    columns = ["cop", "goods_warmth", "compressor_starts", "gas_loop_time", "liquid_time"]
    columns += ["charge_error", "energy_error"]
    rows = zip(table["ambient.mean"] - 273.15, *(table[name] for name in columns), strict=True)
    print(markdown.table(["°C", *columns], ([f"{value:.3g}" for value in row] for row in rows)))
    limits = {
        "goods_warmth": 0,
        "compressor_starts": 11,
        "charge_error": 1e-4,
        "energy_error": 5e-3,
    }
    return all(np.all(table[name] <= limit) for name, limit in limits.items())


def baselines(out: Path) -> bool:
    def failing(scenarios: list[str], changes: dict[str, Any]) -> list[str]:
        # Without expectations, so that only the baseline can fail.
        folder = out / f"regress-{len(rows)}"
        cases = coldloop.regress(scenarios, set=changes | {"expect": []}, out=folder).cases
        return list(dict.fromkeys(p.partition(":")[0] for case in cases for p in case.problems))

    rows: list[tuple[str, list[str], bool]] = []
    for title, changes in HARMLESS.items():
        rows.append((title, failing(BASELINES, changes), False))
    for title, (scenario, changes) in HARMFUL.items():
        rows.append((title, failing([scenario], changes), True))
    shown = ((title, ", ".join(found[:3]) or "nothing") for title, found, _ in rows)
    print(markdown.table(["Change", "Turns red"], shown))
    return all(bool(found) == should for _, found, should in rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    sys.exit(not all([seasons(folder), baselines(folder)]))
