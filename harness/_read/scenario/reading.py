"""From a file or a shipped name, through `extends` and `--set`, to a valid scenario."""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.nesting import check_change, check_data
from harness._common.paths import SCENARIOS
from harness._common.registry import DEFAULT_PLANT
from harness._common.text import not_among
from harness._common.validation import Key, dotted, flattened, validated
from harness._judge.kpis.catalogue import KPIS
from harness._read.inheritance import Inherited, inherit
from harness._read.plant.description import load_plant
from harness._read.scenario.context import Context
from harness._read.scenario.faults import all_kinds
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Plugins, Sources, load_plugins

_SET = "--set"
UNNAMED = Path("scenario")  # stands for the file of a scenario that is given as a dict

Given = str | Path | Mapping[str, Any]  # a file, a shipped name, or a scenario's keys


def shipped_scenarios() -> dict[str, Path]:
    return dict(_shipped())


@functools.cache
def _shipped() -> list[tuple[str, Path]]:
    return [(file.stem, file) for file in sorted(SCENARIOS.glob("*.toml"))]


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
    scenario: Given,
    changes: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    fmu: str | Path | None = None,
    plugins: Sources | Plugins = (),
    with_faults: bool = True,
    dry: bool = False,
) -> Scenario:
    """`changes` maps dotted keys, such as `faults.0.size`, to new values. See `load_plant` for `dry`."""
    inherited = as_written(
        scenario, {**(changes or {}), **({} if seed is None else {"seed": seed})}
    )
    return scenario_of(inherited, fmu=fmu, plugins=plugins, with_faults=with_faults, dry=dry)


def as_written(scenario: Given, changes: Mapping[str, Any] | None = None) -> Inherited:
    """With what it extends and the changes, but with no defaults, and not yet validated."""
    if isinstance(scenario, Mapping):
        check_data(scenario, UNNAMED)
        file, content = UNNAMED, {"format": 1} | _as_toml(scenario)
    else:
        file, content = locate(scenario), None
    inherited = inherit(
        file,
        lambda name, heir: locate(name, heir.parent, besides=heir.resolve()),
        _make_way,
        content,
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
    inherited: Inherited,
    *,
    fmu: str | Path | None,
    plugins: Sources | Plugins = (),
    with_faults: bool = True,
    dry: bool = False,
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
    shared = {"parameters", "control", "baseline", "kpis", "panels"}
    defaults = plant.description.model_dump(include=shared)
    for fault in data["faults"] if isinstance(data.get("faults"), list) else ():
        if isinstance(fault, dict) and isinstance(target := fault.get("target"), str):
            fault["target"] = plant.description.aliases.get(target, target)
    inherited.fall_back_on({name: table for name, table in defaults.items() if table}, plant.name)
    loaded = load_plugins(plugins)
    for name in loaded.faults.keys() & {kind.kind_name() for kind in all_kinds()}:
        raise InputError(
            f"a plug-in's fault has the name {name!r}, which is taken. Choose another."
        )
    own_kpis = {
        name: {"plugin": True, "unit": kpi.unit, "description": kpi.description}
        for name, kpi in loaded.kpis.items()
    }
    inherited.fall_back_on({"kpis": own_kpis} if own_kpis else {}, "a plug-in")
    folder, expects_as_shipped = (
        inherited.folder(("ambient", "path")),
        inherited.folder(("expect",)).resolve() == SCENARIOS and "expect" in data,
    )
    context = Context(plant, file, folder, with_faults, loaded, expects_as_shipped)
    scenario = validated(Scenario, data, origin, context)
    if with_faults:
        _require_faults_to_compare(scenario, inherited)
    return scenario


def _require_faults_to_compare(scenario: Scenario, inherited: Inherited) -> None:
    """Faults that only `--set` has taken away leave such an expectation not judged instead."""
    if scenario.faults or str(inherited.origin(("faults",))).endswith(_SET):
        return
    for number, expected in enumerate(scenario.expect):
        kpi = expected.kpi not in scenario.kpis and KPIS.get(expected.kpi or "")
        if kpi and kpi.compares_runs:
            raise InputError(
                f"{inherited.origin(('expect',))}: expect[{number}].kpi: {expected.kpi} is taken "
                "against a run without the faults, and the scenario has no fault."
            )


def _make_way(data: dict[str, Any], own: dict[str, Any], file: Path) -> None:
    """What was expected of the old faults says nothing of new ones, unless it holds `always`."""
    if "faults" not in own and "expect" not in own:
        return
    inherited, added = data.pop("expect", []), own.get("expect", [])
    if isinstance(inherited, list) and isinstance(added, list):
        always = [each for each in inherited if isinstance(each, dict) and each.get("always")]
        if always:
            own["expect"] = added + [each for each in always if each not in added]


def _as_toml(value: Any) -> Any:
    """A copy that has only the types of a TOML file."""
    if isinstance(value, Mapping):
        return {key: _as_toml(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return list(map(_as_toml, value))
    return str(value) if isinstance(value, Path) else getattr(value, "tolist", lambda: value)()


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
    holder[index] = _as_toml(value)
    return key
