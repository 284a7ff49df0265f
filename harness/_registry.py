"""Finding the shipped plants. The rest of the harness knows them only through this."""

import importlib
from pathlib import Path
from typing import Any

DEFAULT_PLANT = "booster"
SHIPPED_PLANTS = {f.stem: f for f in sorted(Path(__file__).with_name("_plants").glob("*/*.toml"))}


def contributions(module: str, name: str) -> list[Any]:
    """That attribute of that module, from each plant's folder that has it."""
    plants = [n for n, file in SHIPPED_PLANTS.items() if file.with_name(f"{module}.py").is_file()]
    modules = [importlib.import_module(f"harness._plants.{plant}.{module}") for plant in plants]
    return [getattr(each, name) for each in modules if hasattr(each, name)]
