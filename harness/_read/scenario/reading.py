"""From a file or a shipped name, through `extends` and `--set`, to a valid scenario."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.nesting import check_change
from harness._common.paths import SCENARIOS
from harness._common.registry import DEFAULT_PLANT
from harness._common.text import not_among
from harness._common.validation import Key, dotted, flattened, validated
from harness._read.inheritance import Inherited, inherit
from harness._read.plant.description import load_plant
from harness._read.scenario.context import Context
from harness._read.scenario.model import Scenario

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
    dry: bool = False,
) -> Scenario:
    """`changes` maps dotted keys, such as `faults.0.size`, to new values. See `load_plant` for `dry`."""
    return scenario_of(as_written(scenario, changes), fmu=fmu, with_faults=with_faults, dry=dry)


def as_written(scenario: str | Path, changes: Mapping[str, Any] | None = None) -> Inherited:
    """With what it extends and the changes, but with no defaults, and not yet validated."""
    file = locate(scenario)
    inherited = inherit(
        file, lambda name, heir: locate(name, heir.parent, besides=heir.resolve()), _make_way
    )
    data, origin = inherited.data, inherited.origin
    for dotted_key, value in (changes or {}).items():
        check_change(dotted_key, value, _SET)
        changed = _change(data, dotted_key, value)
        kept = {k: o for k, o in inherited.origins.items() if k[: len(changed)] != changed}
        inherited.origins = kept | {changed: f"{file} with {_SET}"}
    for key, value in flattened(data):
        if isinstance(value, float) and value - value != 0:
            raise InputError(f"{origin(key)}: {dotted(key)}: needs a finite number, not {value}")
    return inherited


def scenario_of(
    inherited: Inherited, *, fmu: str | Path | None, with_faults: bool = True, dry: bool = False
) -> Scenario:
    """Fills the plant's defaults into `inherited`."""
    file, data, origin = inherited.file, inherited.data, inherited.origin
    try:
        name, folder = str(data.get("plant", DEFAULT_PLANT)), inherited.folder(("plant",))
        plant = load_plant(
            name, folder, Path(fmu) if fmu else None, dry=dry, parameters=data.get("parameters")
        )
    except InputError as error:
        raise InputError(f"{origin(('plant',))}: plant: {error}") from None
    defaults = plant.description.model_dump(include={"control", "baseline", "kpis", "panels"})
    inherited.fall_back_on({name: table for name, table in defaults.items() if table}, plant.name)
    context = Context(plant, file, inherited.folder(("ambient", "path")), with_faults)
    return validated(Scenario, data, origin, context)


def _make_way(data: dict[str, Any], own: dict[str, Any], file: Path) -> None:
    if "faults" in own:  # what was expected of the old faults says nothing of the new ones
        data.pop("expect", None)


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
