"""From a description file or a shipped name, through `extends`, to a plant."""

import functools
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.paths import MODELICA
from harness._common.registry import SHIPPED_PLANTS, part_of
from harness._common.text import not_among
from harness._common.units import DIFFERENCE, si_unit
from harness._common.validation import validated
from harness._fmu.fmi.archive import read_description
from harness._fmu.fmi.base_units import Scale
from harness._fmu.fmi.variables import NUMERIC, Variable, arrays, fmu_variables
from harness._read.inheritance import Inherited, inherit
from harness._read.plant.declarations import chosen_sizes, shipped_variables
from harness._read.plant.format import SECTIONS, Description, Design, Known


@dataclass(frozen=True)
class Plant:
    name: str
    description: Description
    variables: dict[str, Variable]
    scales: dict[str, Scale]  # where they differ from what the FMU states
    fmu: Path | None  # None for a model, which is exported on demand
    source: Path | None
    is_shipped: bool  # or derived from a shipped one
    spread_out: frozenset[str]  # arrays that have an entry for each element
    design: Design

    @functools.cached_property
    def arrays(self) -> dict[str, list[str]]:
        return arrays(self.variables)

    @property
    def known(self) -> Known:
        sensors, actuators = (
            {name: entry.variable for name, entry in entries.items()}
            for entries in (self.description.sensors, self.description.actuators)
        )
        return Known(self.variables, sensors, actuators)

    def true_signals(self) -> dict[str, str]:
        """What is logged under /true, and the FMU's variable or array behind each name."""
        plant = self.description
        array_of = {element: name for name, all_ in self.arrays.items() for element in all_}
        named = [
            array_of.get(name, name)
            for name, variable in self.variables.items()
            if variable.causality == "output" and variable.type in NUMERIC
        ]
        named = [name for name in named if name not in self.spread_out]
        named += filter(None, [plant.ambient])
        named += [entry.variable for entry in (*plant.loads.values(), *plant.ranges.values())]
        signals = {name: sensor.variable for name, sensor in plant.sensors.items()}
        for variable in [name for name in dict.fromkeys(named) if name not in signals.values()]:
            name = variable.replace("/", "_")
            signals[f"fmu.{name}" if name in signals else name] = variable
        return signals

    def variable(self, name: str) -> Variable:
        """A variable, or the first element of an array."""
        return self.variables[self.arrays.get(name, [name])[0]]


def load_plant(
    name: str, folder: Path, fmu: Path | None = None, *, dry: bool = False, parameters: Any = None
) -> Plant:
    """A shipped plant, or a description file relative to `folder`; `fmu` replaces its FMU.

    A Modelica `source` is exported to learn its variables. With `dry`, none of its code runs.
    Of a scenario's `parameters`, those count here that size a shipped model.
    """
    file = _locate(name, folder)
    inherited = _inherit(file, Design())
    shipped, design = _shipped_model(inherited), Design()
    parameters = parameters if isinstance(parameters, dict) else {}
    if "rack" in inherited.data:
        shipped, design = _designed(inherited, parameters)
        inherited = _inherit(file, design)
    data = inherited.data
    fmu = fmu or inherited.path("fmu")
    source = None if fmu else inherited.path("source")
    if source and source.suffix == ".mo" and "model" not in data:
        data["model"] = source.parent.name if source.stem == "package" else source.stem
    if isinstance(data.get("parameters"), dict):
        parameters = data["parameters"] | parameters
    declared = shipped_variables(shipped, parameters) if shipped else {}
    if fmu or source:
        sizes = {} if fmu else chosen_sizes(declared, parameters)
        exported = fmu or _exported(file, data.get("model"), source, sizes, dry)
        own = fmu_variables(read_description(exported))
        variables = _completed(own, declared, can_export=not fmu)
        variables |= {name: declared[name] for name in sizes}
    elif shipped:
        own = variables = declared
    else:
        raise InputError(
            f'{file}: fmu: is missing. Add fmu = "FILE.fmu" or source = "FILE.mo", or pass --fmu.'
        )
    variables = variables | _device_variables(inherited)
    _drop_missing_faults(inherited, variables)
    spread_out = _spread_out(data, arrays(variables))
    _tidy(data)
    variables |= _with_stated_units(inherited, variables)
    sensors, actuators = (
        {n: e["variable"] for n, e in _entries(data, section).items()} for section in SECTIONS[:2]
    )
    for sensor in design.labels.keys() & sensors.keys():
        if variable := variables.get(sensors[sensor]):
            labelled = f"{variable.description}: {design.labels[sensor]}"
            variables[sensors[sensor]] = replace(variable, description=labelled)
    description = validated(
        Description, data, inherited.origin, Known(variables, sensors, actuators)
    )
    if description.devices and (fmu or source):
        for caution in part_of(description.devices, "devices").cautions(own, description.actuators):
            warnings.warn(f"{file}: {caution}", stacklevel=2)
    scales = {
        n: (v.unit, v.factor, v.offset)
        for n, v in variables.items()
        if n in own and (v.factor, v.offset) != (own[n].factor, own[n].offset)
    }
    shown_name = name if name in SHIPPED_PLANTS else str(file.resolve())
    return Plant(
        shown_name,
        description,
        variables,
        scales,
        fmu and fmu.resolve(),
        source,
        bool(shipped),
        spread_out,
        design,
    )


def _inherit(file: Path, design: Design) -> Inherited:
    """The design's tables overrule the shipped description, and the user's files overrule them."""
    tables = [design.tables]

    def make_way(data: dict[str, Any], own: dict[str, Any], file: Path) -> None:
        if tables and file not in SHIPPED_PLANTS.values():
            _overlay(data, tables.pop())
        _make_way(data, own, file)

    return inherit(file, lambda parent, child: _locate(parent, child.parent), make_way)


def _overlay(data: dict[str, Any], changes: dict[str, Any]) -> None:
    for name, value in changes.items():
        if value is None:
            del data[name]
        elif isinstance(value, dict):
            _overlay(data.setdefault(name, {}), value)
        else:
            data[name] = value


def _designed(inherited: Inherited, parameters: dict[str, Any]) -> tuple[str, Design]:
    """The model of a description with a `[rack]`, and its sizes."""
    where = inherited.origin(("rack",))
    racks = [part_of(n, "rack") for n, file in SHIPPED_PLANTS.items() if file in inherited.files]
    if not any(racks):
        raise InputError(f'{where}: rack: needs extends = "store"')
    model = racks[0].MODEL
    variables = shipped_variables(model) | _device_variables(inherited)
    design: Design = racks[0].design(inherited, variables)
    own, sized = inherited.data.get("parameters"), design.tables["parameters"]
    for name, value in ((own if isinstance(own, dict) else {}) | parameters).items():
        if name in variables and variables[name].structural and value != sized.get(name, value):
            raise InputError(f"parameters.{name}: follows from [rack] in {where}. Change it there.")
    return model, design


def _locate(name: str, folder: Path) -> Path:
    file = SHIPPED_PLANTS.get(name) or folder / name.replace("\\", "/")
    if not file.exists() and not file.suffix:
        raise InputError(not_among("shipped plant", name, SHIPPED_PLANTS))
    if file.suffix in (".fmu", ".mo"):
        raise InputError(f"{file}: name a plant description here, which in turn names that file")
    return file


def _make_way(data: dict[str, Any], own: dict[str, Any], file: Path) -> None:
    """A file that says where the model comes from overrules the ones that it extends."""
    if "fmu" in own and "source" in own:
        raise InputError(f"{file}: has both `fmu` and `source`. Keep one.")
    if "source" in own:
        data.pop("model", None)
    if own.keys() & {"fmu", "source", "model"}:
        data.pop("fmu", None)
    if "fmu" in own:
        data.pop("source", None)


def _entries(data: dict[str, Any], section: str) -> dict[str, dict[str, Any]]:
    """Those that are well enough formed to look at before validation."""
    entries = data[section] if isinstance(data.get(section), dict) else {}
    return {
        name: entry
        for name, entry in entries.items()
        if isinstance(entry, dict) and isinstance(entry.setdefault("variable", name), str)
    }


def _tables(data: dict[str, Any]) -> list[dict[str, Any]]:
    """Those whose keys name signals, or the targets of a fault."""
    faults = data["faults"].values() if isinstance(data.get("faults"), dict) else ()
    return [table for table in (*map(data.get, SECTIONS), *faults) if isinstance(table, dict)]


def _spread_out(data: dict[str, Any], elements: dict[str, list[str]]) -> frozenset[str]:
    """Makes an entry for each element of those with `{}` in their name, and returns their arrays."""
    spread = set()
    for table in _tables(data):
        written = dict(table)
        table.clear()
        for name, entry in written.items():
            array = entry.get("variable") if isinstance(entry, dict) else entry
            if "{}" not in name or not isinstance(array, str) or array not in elements:
                table.setdefault(name, entry)
                continue
            spread.add(array)
            for number, element in enumerate(elements[array], 1):
                own = written.get(each := name.replace("{}", str(number)), {})
                made = entry | {"variable": element} if isinstance(entry, dict) else element
                table[each] = (
                    made | own
                    if isinstance(made, dict) and isinstance(own, dict)
                    else made
                    if own == {}
                    else own
                )
    return frozenset(spread)


def _tidy(data: dict[str, Any]) -> None:
    """Takes out what is set to false. A controller that knows such a signal finds it lacking."""
    lacks = data.setdefault("lacks", [])
    kinds = [data["faults"]] if isinstance(data.get("faults"), dict) else []
    for table in [*_tables(data), *kinds]:
        for name in [name for name, entry in table.items() if entry is False]:
            del table[name]
            if isinstance(lacks, list) and (
                table is data.get("sensors") or table is data.get("actuators")
            ):
                data["lacks"] = lacks = [*lacks, name]


def _device_variables(inherited: Inherited) -> dict[str, Variable]:
    if (name := inherited.data.get("devices")) is None:
        return {}
    having = [plant for plant in SHIPPED_PLANTS if part_of(plant, "devices")]
    if name not in having:
        problem = not_among("shipped plant with devices", name, having)
        raise InputError(f"{inherited.origin(('devices',))}: devices: {problem}")
    return dict(part_of(name, "devices").VARIABLES)


def _shipped_model(inherited: Inherited) -> str | None:
    """The model in `ColdLoop` that the plant is, or is derived from."""
    for model in (own.get("model") for own in inherited.files.values()):
        if isinstance(model, str) and re.fullmatch(r"ColdLoop(\.\w+)+", model):
            is_there = MODELICA.parent.joinpath(*model.split(".")).with_suffix(".mo").is_file()
            if is_there or not inherited.data.keys() & {"fmu", "source"}:
                return model
    return None


def _exported(
    file: Path, model: Any, source: Path | None, sizes: dict[str, int], dry: bool
) -> Path:
    from harness._fmu.export.build import build, choose_exporter

    if not isinstance(model, str):
        raise InputError(f"{file}: model: is missing. Name the model in {source}.")
    # OpenModelica runs a model's functions while it translates it.
    if dry and choose_exporter("auto") == "openmodelica":
        from harness._fmu.export.embedded.interface import interface_fmu

        return interface_fmu(model, source, sizes)
    return build(model, source=source, structure=sizes)


def _completed(
    own: dict[str, Variable], declared: dict[str, Variable], can_export: bool
) -> dict[str, Variable]:
    """The FMU's variables, with what its exporter has lost of a shipped model's declarations."""
    variables = dict(own)
    for name, variable in own.items():
        known = declared.get(name) or declared.get(name.partition("[")[0] + "[1]")
        if known and variable.unit == "1":
            variables[name] = replace(variable, unit=known.unit)
        elif known and (known.unit, variable.unit) == (DIFFERENCE, "K"):
            variables[name] = variable.in_unit(DIFFERENCE, variable.factor, 0.0)
        is_size = variable.type == "Integer" and variable.constant and not variable.settable
        if can_export and is_size and name.isidentifier():
            variables[name] = replace(variable, settable=True, structural=True)
    for name, known in declared.items():
        if known.structural:
            start = own[name].start if name in own else None
            variables[name] = replace(known, start=known.start if start is None else start)
    return variables


def _drop_missing_faults(inherited: Inherited, variables: dict[str, Variable]) -> None:
    """An FMU may lack the inputs for a shipped plant's faults; only using one is an error."""
    faults, present = inherited.data.get("faults"), {*variables, *arrays(variables)}
    for kind, targets in faults.items() if isinstance(faults, dict) else ():
        for target in list(targets) if isinstance(targets, dict) else ():
            is_shipped = inherited.origin(("faults", kind, target)) in SHIPPED_PLANTS.values()
            if is_shipped and isinstance(targets[target], str) and targets[target] not in present:
                del targets[target]


def _with_stated_units(inherited: Inherited, variables: dict[str, Variable]) -> dict[str, Variable]:
    """The variables for which the description states a unit, or a difference."""
    changed: dict[str, Variable] = {}
    elements = arrays(variables)
    for section in SECTIONS:
        for name, entry in _entries(inherited.data, section).items():
            for element in elements.get(entry["variable"], [entry["variable"]]):
                try:
                    if element in variables:
                        changed[element] = _restated(
                            changed.get(element, variables[element]), entry
                        )
                except ValueError as error:
                    origin = inherited.origin((section, name, "unit"))
                    raise InputError(f"{origin}: {section}.{name}.unit: {error}") from None
    return changed


def _restated(variable: Variable, entry: dict[str, Any]) -> Variable:
    own = unit, factor, offset = variable.unit, variable.factor, variable.offset
    if isinstance(written := entry.get("unit"), str) and written:
        stated = si_unit(written)
        if stated[1:] == (1, 0):
            unit = stated[0]  # the SI unit of what the FMU states, or fails to
        elif own[1:] == (1, 0) and unit != stated[0]:
            unit, factor, offset = stated
        elif stated != own:
            raise ValueError(f"the FMU states another unit for {entry['variable']!r}")
    if entry.get("difference") is True and unit == "K":
        unit, offset = DIFFERENCE, 0.0
    return variable.in_unit(unit, factor, offset)
