"""Finding the shipped plants. The rest of the harness knows them only through this."""

import importlib
from pathlib import Path
from typing import Any

DEFAULT_PLANT = "booster"
_FOLDER = Path(__file__).parents[1] / "_plants"
SHIPPED_PLANTS = {file.stem: file for file in sorted(_FOLDER.glob("*/*.toml"))}


def part_of(plant: str, module: str) -> Any:
    """That module of a plant's folder; None if it has none."""
    is_there = SHIPPED_PLANTS[plant].with_name(f"{module}.py").is_file()
    return importlib.import_module(f"harness._plants.{plant}.{module}") if is_there else None


def contributions(module: str, name: str) -> list[Any]:
    """That attribute of that module, from each plant that has it."""
    modules = [part_of(plant, module) for plant in SHIPPED_PLANTS]
    return [getattr(each, name) for each in modules if hasattr(each, name)]
