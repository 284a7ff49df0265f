"""Valid `[rack]` descriptions of 20 to 400 kW, drawn at random."""

from pathlib import Path
from typing import Any

import numpy as np

from harness._common.units import ZERO_CELSIUS
from harness._plants.store.data_sheets import read_export

EXAMPLES = Path(__file__).parents[1] / "examples" / "racks"
SHEETS = [read_export(EXAMPLES / f"piston-21-{mode}critical.csv") for mode in ("trans", "sub")]
SHEET_DISPLACEMENT = 21.0  # m³/h
USUAL_DISPLACEMENT = {"mt": 0.6, "lt": 0.85, "it": 0.22}  # m³/h for each kW that the group serves


def random_layout(random: np.random.Generator) -> dict[str, int]:
    """The counts, of which each set calls for an export of its own."""
    ranges = {"mt": (1, 6), "lt": (1, 4), "it": (0, 3), "coolers": (2, 12), "freezers": (1, 5)}
    return {name: int(random.integers(low, high + 1)) for name, (low, high) in ranges.items()}


def random_rack(random: np.random.Generator, layout: dict[str, int]) -> dict[str, Any]:
    total = 20e3 * 20 ** random.random()
    lt_load = total * random.uniform(0.08, 0.35)
    rack: dict[str, Any] = {"design": {"ambient": ZERO_CELSIUS + random.uniform(25, 42)}}
    for kind, load in (("coolers", total - lt_load), ("freezers", lt_load)):
        weights = random.uniform(1, 3, layout[kind])
        rack[kind] = [{"load": float(each)} for each in load * weights / weights.sum()]
    for group, usual in USUAL_DISPLACEMENT.items():
        served = lt_load if group == "lt" else total
        weights = random.uniform(1, 2.5, layout[group])
        in_all = usual * served / 1e3 * random.uniform(0.7, 1.5)
        rack[group] = [
            _compressor(random, group, in_all * weight / weights.sum(), 0.2 if i else 0.8)
            for i, weight in enumerate(weights)
        ]
    if random.random() < 0.5:
        rack["suction_heat_exchanger"] = {"effectiveness": random.uniform(0.1, 0.7)}
    if random.random() < 0.5:
        rack["ejector"] = {"efficiency": random.uniform(0.1, 0.35)}
    return {"format": 1, "extends": "store", "rack": rack}


def _compressor(
    random: np.random.Generator, group: str, displacement: float, inverter_chance: float
) -> dict[str, Any]:
    """Sized by the harness, given by its displacement in m³/h, or given by one sheet or two."""
    entry: dict[str, Any] = {}
    if random.random() < inverter_chance:
        entry["inverter"] = [random.uniform(25, 35), random.uniform(60, 75)]
    form = random.integers(2 if group == "lt" else 4)
    if form == 1:
        entry["displacement"] = max(float(displacement), 0.2) / 3600
    elif form > 1:
        factor = float(displacement) / SHEET_DISPLACEMENT
        entry["data"] = [
            sheet | {key: [factor * c for c in sheet[key]] for key in ("mass_flow", "power")}
            for sheet in SHEETS[: form - 1]
        ]
    return entry
