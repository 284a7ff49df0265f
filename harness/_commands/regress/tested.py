"""The record of what a regression has tested: versions, hashes and seeds."""

import importlib.metadata
import os
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from harness._common.digest import sha256
from harness._execute.journal import code_version
from harness._fmu.fmi.archive import read_description
from harness._plan.jobs import digest
from harness._plan.plan import Plan


def record_of(
    plans: Mapping[str, Sequence[Plan]], changes: Mapping[str, Any] | None
) -> dict[str, Any]:
    """`plans` are by scenario. Take it before the runs, so that an edit meanwhile is not signed off."""
    jobs = [job for each in plans.values() for plan in each for job in plan.runs.values()]
    controllers = {job.controller.label: job for job in jobs}
    plants = {job.fmu: job.scenario.plant_model for job in jobs}
    return {
        "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "versions": {
            "coldloop": f"{importlib.metadata.version('coldloop')} (code {code_version()})",
            "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
            **{name: importlib.metadata.version(name) for name in ("fmpy", "numpy")},
        },
        "set": dict(changes or {}),
        "controllers": [
            {
                "label": label,
                "name": job.controller.name,
                "sha256": {
                    _shown(file): sha256(file)
                    for file in (
                        *job.controller_files.code,
                        *job.controller_files.data,
                        *job.controller_files.installed,
                    )
                },
            }
            for label, job in controllers.items()
        ],
        "plants": [
            {
                "name": plant.name if plant.name.isidentifier() else _shown(Path(plant.name)),
                "exporter": read_description(fmu).generationTool,
                "sha256": sha256(fmu),
            }
            for fmu, plant in plants.items()
        ],
        "scenarios": [
            {
                "name": name,
                "sha256": sha256(scenario.file)
                if (scenario := each[0].scenario).file.is_file()
                else None,
                # With all that it extends, the plant's description, and `--set`.
                "resolved": digest(
                    scenario.resolved(), scenario.plant_model.description.model_dump()
                ),
                "seeds": sorted({plan.scenario.seed for plan in each}),
            }
            for name, each in plans.items()
        ],
    }


def _shown(file: Path) -> str:
    return os.path.relpath(file) if file.is_relative_to(Path.cwd()) else str(file)
