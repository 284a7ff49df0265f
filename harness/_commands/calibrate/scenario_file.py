"""The fitted plant as a scenario that others can extend."""

import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from harness._commands.calibrate.fit import Fit
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.result import Calibration
from harness._common.registry import SHIPPED_PLANTS
from harness._common.units import shown
from harness._read.scenario.ambient import COLDEST, HOTTEST
from harness._read.scenario.model import Scenario

_INHERITED = {"step", "tolerance", "controllers", "control", "loads"}


def scenario_text(result: Calibration, found: Fit, base: Scenario, record: Record, log: str) -> str:
    """The base's settings, the estimates, and the means of the ambient and the loads."""
    plant, resolved = base.plant_model, base.resolved()
    data: dict[str, Any] = {
        "format": 1,
        "description": f"Fitted to {log}",
        "plant": _relative(result.scenario.parent, plant.name),
        "duration": base.duration,
    }
    data |= base.model_dump(include=_INHERITED, exclude_defaults=True, serialize_as_any=True)
    data |= {key: resolved[key] for key in ("ambient", "sensors") if key in resolved}
    fitted = np.linspace(record.settled, record.split, 1000)
    means = {v: _rounded(course.at(fitted).mean()) for v, course in found.trial.courses.items()}
    if (ambient := means.get(plant.description.ambient or "")) and COLDEST <= ambient <= HOTTEST:
        data["ambient"] = {"kind": "constant", "temperature": ambient}
    for name, load in plant.description.loads.items():
        if load.variable in means:
            mean = float(np.clip(means[load.variable], *load.limits))
            data.setdefault("loads", {})[name] = {"value": mean}

    estimates = result.parameters | result.unlogged
    lines = [_comment(warning) for warning in result.warnings]
    lines += ["# Numbers are in SI units.", tomli_w.dumps(data), "[parameters]"]
    lines += [
        _entry(base.parameters, n) for n in base.parameters if n not in found.trial.parameters
    ]
    for name in found.trial.parameters:
        e = estimates[name]
        interval = f"95 %: {shown(e.low, e.unit)} to {shown(e.high, e.unit)}"
        value = _rounded(e.value) if e.low <= _rounded(e.value) <= e.high else e.value
        lines.append(f"{_entry({name: value}, name)}  {_comment(interval)}")
    return "\n".join(lines) + "\n"


def _entry(values: Mapping[str, Any], name: str) -> str:
    return tomli_w.dumps({name: values[name]}).rstrip()


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _comment(text: str) -> str:
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return "\n".join(f"# {line}" for line in textwrap.wrap(plain, 98))


def _relative(folder: Path, plant: str) -> str:
    """A user's plant by its relative path, so that the two can move together."""
    if plant in SHIPPED_PLANTS:
        return plant
    try:
        return Path(os.path.relpath(plant, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return plant
