"""From a file or a shipped name, through `extends` and `--set`, to a valid scenario."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness._errors import InputError
from harness._paths import SCENARIOS
from harness._plant.description import load_plant
from harness._scenario.context import Context
from harness._scenario.model import Scenario
from harness._text import not_among, read_head, read_toml
from harness._validation import Key, dotted, flattened, validated

DEEPEST_EXTENDS = 32
_SET = "--set"


def shipped_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(SCENARIOS.glob("*.toml"))}


def locate(scenario: str | Path, folder: Path = Path(), *, besides: Path | None = None) -> Path:
    """A file relative to `folder`, with or without `.toml`, or else a shipped scenario."""
    text = str(scenario).replace("\\", "/")
    shipped = shipped_scenarios()
    try:
        if (folder / text).is_file():
            return folder / text
        local = folder / f"{text}.toml"
        if local.is_file() and not (text in shipped and besides in (None, local.resolve())):
            return local
    except (OSError, ValueError):
        raise InputError(f"{text[:80]!r} cannot be the name of a file") from None
    if text in shipped:
        return shipped[text]
    if Path(text).suffix or "/" in text:
        return folder / text  # reading it says what is wrong
    raise InputError(not_among("scenario file or shipped scenario", text, shipped))


def load_scenario(
    scenario: str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    fmu: str | Path | None = None,
    with_faults: bool = True,
) -> Scenario:
    """`changes` maps dotted keys, such as `faults.0.size`, to new values."""
    file = locate(scenario)
    data, origins = _inherit(file, [])
    for dotted_key, value in (changes or {}).items():
        changed = _change(data, dotted_key, value)
        origins = {key: origin for key, origin in origins.items() if key[: len(changed)] != changed}
        origins[changed] = f"{file} with {_SET}"
    for key, value in flattened(data):
        if isinstance(value, float) and value - value != 0:
            raise InputError(
                f"{_origin(origins, key, file)}: {dotted(key)}: needs a finite number, not {value}"
            )

    plant_name = data.get("plant", "booster")
    plant_file = origins.get(("plant",), file)
    try:
        folder = plant_file.parent if isinstance(plant_file, Path) else Path()
        plant = load_plant(str(plant_name), folder, Path(fmu) if fmu else None)
    except InputError as error:
        raise InputError(f"{plant_file}: plant: {error}") from None
    weather_file = _origin(origins, ("ambient", "path"), file)
    folder = weather_file.parent if isinstance(weather_file, Path) else Path()
    context = Context(plant, file, folder, with_faults)
    return validated(Scenario, data, lambda key: _origin(origins, key, file), context)


def _origin(origins: dict[Key, Any], key: Key, file: Path) -> object:
    """Where the key, or the nearest table above it, was written."""
    return next((origins[key[:n]] for n in range(len(key), 0, -1) if key[:n] in origins), file)


def _inherit(file: Path, chain: list[Path]) -> tuple[dict[str, Any], dict[Key, Any]]:
    """The merged data, and the file that each key came from."""
    own = read_toml(file)
    chain = [*chain, file.resolve()]
    data: dict[str, Any] = {}
    origins: dict[Key, Any] = {}
    if "extends" in own:
        if not isinstance(own["extends"], str):
            raise InputError(f'{file}: extends: needs one name, such as "gas-cooler-step"')
        try:
            parent = locate(own["extends"], file.parent, besides=chain[-1])
            read_head(parent, 0)
        except InputError as error:
            raise InputError(f"{file}: extends: {error}") from None
        if parent.resolve() in chain:
            cycle = " -> ".join(link.name for link in [*chain, parent])
            raise InputError(f"{file}: extends: forms a cycle: {cycle}. Remove one of the links.")
        if len(chain) > DEEPEST_EXTENDS:
            raise InputError(f"{file}: extends: is more than {DEEPEST_EXTENDS} files deep")
        data, origins = _inherit(parent, chain)
        if "faults" in own:  # what was expected of the old faults says nothing of the new ones
            data.pop("expect", None)
    _merge(data, own, origins, file, ())
    return data, origins


def _merge(
    data: dict[str, Any], own: dict[str, Any], origins: dict[Key, Any], file: Path, above: Key
) -> None:
    for name, value in own.items():
        key, old = (*above, name), data.get(name)
        origins[key] = file
        if isinstance(value, dict) and len(key) < 8:
            if not isinstance(old, dict) or value.get("kind", old.get("kind")) != old.get("kind"):
                data[name] = {}
            _merge(data[name], value, origins, file, key)
        else:
            data[name] = value


def _change(data: dict[str, Any], dotted_key: str, value: Any) -> Key:
    parts = [part for part in re.split(r"[.\[\]]+", dotted_key) if part]
    if not parts or parts[0] == "extends":
        raise InputError(f"{_SET} {dotted_key}: is not a key that can be set")
    if parts[0] == "parameters" and len(parts) > 1:  # an FMU's own names hold dots and brackets
        parts = dotted_key.split(".", 1)
    key: Key = ()
    holder: Any = data
    for position, part in enumerate(parts):
        index: str | int = part
        if isinstance(holder, list):
            if not part.isdecimal() or int(part) >= len(holder):
                entries = f"has {len(holder)} entries, numbered from 0, as in {dotted(key)}.0"
                raise InputError(f"{_SET} {dotted_key}: {dotted(key)} {entries}")
            index = int(part)
        elif not isinstance(holder, dict):
            raise InputError(f"{_SET} {dotted_key}: {dotted(key)} is a value, not a table")
        elif part.isdecimal():
            raise InputError(f"{_SET} {dotted_key}: the scenario has no {dotted(key)}")
        key = (*key, index)
        if position < len(parts) - 1:
            holder = (
                holder[int(index)] if isinstance(holder, list) else holder.setdefault(index, {})
            )
    if key == ("ambient", "kind") and holder.get("kind") != value:
        holder.clear()
    holder[index] = copy.deepcopy(value)
    return key
