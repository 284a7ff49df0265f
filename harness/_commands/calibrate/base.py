"""The scenario that a fit starts from."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.registry import SHIPPED_PLANTS
from harness._common.text import read_toml
from harness._read.scenario.model import LONGEST_RUN, Scenario
from harness._read.scenario.reading import UNNAMED, Given, load_scenario, locate

# The log already contains any faults and test signals, and a fit checks no expectations.
_IGNORED_SECTIONS = ("faults", "excitation", "expect")


def base_scenario(
    base: Given | None,
    plant: str | Path | None,
    map_file: Path,
    changes: Mapping[str, Any],
    duration: float = 3600.0,
) -> Scenario:
    """The scenario for the fit's runs. Its plant is `plant`, or else the base's, or else the map's."""
    if duration > LONGEST_RUN:
        raise InputError("the log spans over two years. Choose a part with --since.")
    own: dict[str, Any] = {"format": 1, "duration": duration, "log": {"every": 1}}
    own |= {section: [] for section in _IGNORED_SECTIONS}
    if isinstance(base, Mapping):
        own = {**base, **own}
    elif base:
        own["extends"] = str(locate(base).resolve())
    if plant:
        own["plant"] = _absolute(str(plant), Path())
    elif not base and isinstance(named := read_toml(map_file).get("plant"), str):
        own["plant"] = _absolute(named, map_file.parent)
    for key in changes:
        if key.startswith((*_IGNORED_SECTIONS, "duration", "log")):
            raise InputError(f"--set {key}: has no effect on a fit, which follows the log")
    try:
        return load_scenario(own, {**changes, "expect": []})
    except InputError as error:
        raise InputError(re.sub(rf"(?m)^{UNNAMED}(: | with )", "", str(error))) from None


def _absolute(plant: str, folder: Path) -> str:
    """A shipped plant's name, or the absolute path of a plant description."""
    file = folder / plant.replace("\\", "/")
    is_file = plant not in SHIPPED_PLANTS and (file.suffix or file.exists())
    return str(file.resolve()) if is_file else plant


def controller_of(scenario: Scenario) -> str:
    """The controller that sets the commands which were not logged."""
    return scenario.controller_names[0]
