"""A run in brief, and the file beside a scenario that keeps it."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness._common.errors import InputError
from harness._common.outputs import write_text
from harness._common.text import parse_json, read_text
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.terms import Kpis
from harness._log.reader import Log
from harness._read.scenario.model import Scenario

FORMAT = 1
POINTS = 200


@dataclass(frozen=True)
class Baseline:
    """Each signal is its means over equal stretches of the run."""

    duration: float
    kpis: Kpis
    signals: dict[str, np.ndarray]

    def times(self, path: str) -> np.ndarray:
        count = len(self.signals[path])
        return (np.arange(count) + 0.5) * self.duration / count


def baseline_of(log: Log, all_kpis: Kpis, scenario: Scenario) -> Baseline:
    described = scenario.plant_model.description
    wanted = described.watched or [
        *(f"true/{name}" for name in described.sensors),
        *(f"command/{name}" for name in described.actuators),
    ]
    on_sensors = [fault for fault in scenario.faults if fault.acts_on == "sensor"]
    faulty = [f"measured/{name}" for fault in on_sensors for name in fault.affected]
    wanted = [
        *wanted,
        *faulty,
        "diagnosis/alarm",
        "diagnosis/accommodating",
        *scenario.baseline.signals,
    ]
    paths = [path for path in dict.fromkeys(wanted) if path in log.columns]
    least = scenario.baseline.stretch
    points = max(int(min(POINTS, log.rows - 1, scenario.duration // least if least else POINTS)), 1)
    sums, counts = np.zeros((2, len(paths), points))
    for block in log.blocks():
        stretch = np.minimum(block["time"] * points / scenario.duration + 1e-9, points - 1).astype(
            int
        )
        for i, path in enumerate(paths):
            values = block[path].reshape(len(stretch), -1).mean(axis=1)
            present = ~np.isnan(values)
            sums[i] += np.bincount(stretch[present], values[present], points)
            counts[i] += np.bincount(stretch[present], minlength=points)
    means = sums / np.where(counts, counts, np.nan)
    kpis = {
        name: all_kpis[name]
        for name, kpi in catalogue_of(log.scenario).items()
        if not kpi.compares_runs and kpi.tolerance != math.inf
    }
    return Baseline(scenario.duration, kpis, dict(zip(paths, means, strict=True)))


def file_for(scenario: Path) -> Path:
    return scenario.with_suffix(".baseline.json")


def read_baselines(file: Path) -> dict[str, Baseline]:
    """By controller; none if there is no file."""
    if not file.exists():
        return {}
    try:
        data = parse_json(read_text(file, 50_000_000), file)
        if data["format"] != FORMAT:
            raise InputError(
                f"{file}: is of format {data['format']!r}; this coldloop reads {FORMAT}"
            )
        return {
            controller: Baseline(
                float(entry["duration"]),
                {
                    name: None if value is None else float(value)
                    for name, value in entry["kpis"].items()
                },
                {
                    path: np.array(values, float).reshape(len(values))
                    for path, values in entry["signals"].items()
                },
            )
            for controller, entry in data["controllers"].items()
        }
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file}: is damaged ({error!r}). Restore it, or remove it and pass --accept."
        ) from None


def write_baselines(file: Path, baselines: dict[str, Baseline]) -> None:
    def rounded(value: float | None) -> float | None:
        return None if value is None or math.isnan(value) else float(f"{value:.6g}")

    controllers = {
        controller: {
            "duration": baseline.duration,
            "kpis": {name: rounded(value) for name, value in baseline.kpis.items()},
            "signals": {
                path: list(map(rounded, values)) for path, values in baseline.signals.items()
            },
        }
        for controller, baseline in baselines.items()
    }
    text = json.dumps({"format": FORMAT, "controllers": controllers}, indent=1)
    # A signal on one line keeps the file, and a change to it, short.
    text = re.sub(r"\[[^\]\"]*\]", lambda found: re.sub(r"\s|\.0(?=[,\s])", "", found[0]), text)
    write_text(file, text + "\n")
