"""From a description's `[rack]` to the parameters and the signals of the model `Rack`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from controllers import Settings
from controllers._loops.references import ReferenceCurve
from harness._common.errors import InputError
from harness._common.units import shown
from harness._common.validation import Key, Table, dotted, table_for, validated
from harness._fmu.fmi.variables import Variable
from harness._plants.store import sizing
from harness._plants.store.compressors import Compressor, Group, Sheet, sheet_of
from harness._plants.store.data_sheets import read_export
from harness._plants.store.rack_format import RATED_FREQUENCY, Cabinet, Polynomials, Rack
from harness._plants.store.rack_summary import cautions, sizes_in_words
from harness._read.inheritance import Inherited
from harness._read.plant.format import Design
from harness._read.scenario.model import parameter_value

MODEL = "ColdLoop.Plants.Rack"
BEST_RATIO = {"mt": 2.8, "lt": 2.4, "it": 2.4}
_Control = table_for("Control", Settings())
_SHARE = {"min": 0, "max": 1}
_FROM_RACK = re.compile(
    r"scale$|(cooler|freezer)_loads|.t_(displacements|lowest|highest|\w+critical)"
    r"|effectiveness_exchanger|efficiency_ejector"
)
_SIZED = {
    *sizing.GAS_COOLER,
    *(name.format(kind) for name in ("UA_{}", "m_air_{}") for kind in sizing.MEAN_LOAD),
}


class _File(Table):
    rack: Rack


def design(inherited: Inherited, variables: Mapping[str, Variable]) -> Design:
    """Sizes the rack. `variables` are those of `MODEL` and its devices."""
    rack = validated(_File, {"rack": inherited.data["rack"]}, inherited.origin).rack
    given = _given(inherited, variables)
    loads = {
        "cooler": _loads(rack.coolers, rack.design.mt_load, given.get("spread", 0.5)),
        "freezer": _loads(rack.freezers, rack.design.lt_load, given.get("spread", 0.5)),
    }
    options = {
        "effectiveness_exchanger": getattr(rack.suction_heat_exchanger, "effectiveness", 0.0),
        "efficiency_ejector": getattr(rack.ejector, "efficiency", 0.0),
    }
    defaults = {n: v.start for n, v in variables.items() if v.start is not None and n not in _SIZED}
    duty = _duty(inherited, rack, loads, defaults | options | given)
    try:
        cycle = sizing.size_compressors(duty)
        sizes = {name: float(f"{x:.5g}") for name, x in sizing.sizes(duty, cycle).items()}
    except ValueError as error:
        raise _problem(inherited, ("rack",), error) from None
    parameters: dict[str, Any] = {
        "opens": 0.0,  # so that a run begins at the design load, and not under night covers
        "start_ramp": 90.0,  # or a large compressor's start on dense gas trips the cut-out
        **_compressor_parameters(duty.groups),
        **{f"n_{kind}s": len(each) for kind, each in loads.items()},
        **{f"{kind}_loads": each for kind, each in loads.items()},
        **options,
        **sizes,
    }
    tables = _signals(rack) | {"model": MODEL, "parameters": parameters}
    tables["control"] = {
        "flash_gas": "shared" if rack.it else "valve",
        "it_compressor": {"maximum": 1},
        "charge": {"receiver_volume": (sizes | given)["V_rec"]},
    }
    names = _cabinet_names(inherited, rack)
    tables["description"] = (
        f"Rack for {shown(duty.Q_mt, 'W')} MT and {shown(duty.Q_lt, 'W')} LT "
        f"at {shown(duty.T_amb, 'K')}"
    )
    tables["aliases"] = {
        form.format(name): form.format(signal)
        for signal, name in names.items()
        for form in ("{}", "T_{}", "sh_{}", "{}_valve", "{}_defrost")
        if name != signal
    }
    return Design(
        tables,
        {f"T_{signal}": name for signal, name in names.items()},
        dict(sizes_in_words(duty, cycle, options | sizes | given, loads)),
        list(cautions(rack, duty, cycle, sizes | given)),
    )


def _problem(inherited: Inherited, key: Key, problem: object) -> InputError:
    return InputError(f"{inherited.origin(key)}: {dotted(key)}: {problem}")


def _table(inherited: Inherited, name: str) -> dict[str, Any]:
    table = inherited.data.get(name)
    return table if isinstance(table, dict) else {}


def _given(inherited: Inherited, variables: Mapping[str, Variable]) -> dict[str, float]:
    """The description's own scalar parameters, which the sizing builds on."""
    given = {}
    for name, value in _table(inherited, "parameters").items():
        if _FROM_RACK.match(name):
            raise _problem(inherited, ("parameters", name), "follows from [rack]. Change it there.")
        if variable := variables.get(name):
            try:
                given[name] = parameter_value(variable, value, None)
            except ValueError as error:
                raise _problem(inherited, ("parameters", name), error) from None
    return given


def _loads(cabinets: list[Cabinet], total: float | None, spread: float) -> list[float]:
    """Without rated loads, the cabinets differ evenly by `spread`."""
    last = len(cabinets) - 1
    rated = [c.load or 1 + spread * (2 * i - last) / max(last, 1) for i, c in enumerate(cabinets)]
    return [round(load * (total or sum(rated)) / sum(rated), 1) for load in rated]


def _duty(
    inherited: Inherited, rack: Rack, loads: dict[str, list[float]], values: dict[str, float]
) -> sizing.Duty:
    stated = _table(inherited, "control")
    used = {key: x for key, x in stated.items() if key in ("references", "p_rec", "p_mt", "p_lt")}
    control: Any = validated(_Control, used, lambda key: inherited.origin(("control", *key)))
    curve = ReferenceCurve(control.references)
    p_gc, T_gc_out = curve(rack.design.ambient)
    if not control.p_lt + 2e5 < control.p_mt < control.p_rec - 2e5 < p_gc - 4e5:
        problem = "p_lt, p_mt, p_rec and the high pressure have to rise in turn, by 2 bar or more"
        raise _problem(inherited, ("control",), problem)
    if T_gc_out < rack.design.ambient + 1:
        problem = f"the curve {control.references!r} asks for an outlet at {shown(T_gc_out, 'K')}"
        raise _problem(inherited, ("rack", "design", "ambient"), f"is too warm: {problem}")
    pressures = {
        "mt": (control.p_mt, p_gc),
        "lt": (control.p_lt, control.p_mt),
        "it": (control.p_rec, p_gc),
    }
    groups = {
        name: Group(
            list(_compressors(inherited, rack, name)),
            *pressures[name],
            values["clearance"],
            values[f"efficiency_{name}"],
            BEST_RATIO[name],
        )
        for name in pressures
    }
    Q_mt, Q_lt = map(sum, loads.values())
    return sizing.Duty(
        rack.design.ambient, T_gc_out, p_gc, control.p_rec, Q_mt, Q_lt, groups, values, curve
    )


def _compressors(inherited: Inherited, rack: Rack, group: str) -> Iterator[Compressor]:
    for i, entry in enumerate(getattr(rack, group)):
        key = "rack", group, i, "data"
        sheets = [_sheet(inherited, key, source) for source in entry.data]
        if len({sheet.is_transcritical for sheet in sheets}) < len(sheets):
            raise _problem(inherited, key, "needs one subcritical and one transcritical set")
        fixed = entry.frequency or (sheets[0].frequency if sheets else RATED_FREQUENCY)
        lowest, highest = (f / RATED_FREQUENCY for f in entry.inverter or (fixed, fixed))
        displacement = entry.displacement or max((s.displacement for s in sheets), default=0.0)
        sheets = [replace(sheet, displacement=displacement) for sheet in sheets]
        yield from (Compressor(displacement, lowest, highest, sheets) for _ in range(entry.count))


def _sheet(inherited: Inherited, key: Key, source: Any) -> Sheet:
    where = f"{inherited.origin(key)}: {dotted(key)}"
    if isinstance(source, str):
        file = inherited.folder(key) / source.replace("\\", "/")
        try:
            source, where = read_export(file), f"{where}: {file}"
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    elif not isinstance(source, dict):
        raise InputError(f"{where}: needs the name of a file, or a table of polynomials")
    typed = validated(Polynomials, source, lambda _: where)
    try:
        return sheet_of(typed)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _compressor_parameters(groups: dict[str, Group]) -> dict[str, Any]:
    parameters: dict[str, Any] = {"n_fitted": sum(len(group.units) for group in groups.values())}
    for name, group in groups.items():
        parameters[f"n_{name}"] = max(len(group.units), 1)
        for i, unit in enumerate(group.units, 1):
            parameters[f"{name}_displacements[{i}]"] = float(f"{unit.displacement:.6g}")
            parameters[f"{name}_lowest[{i}]"] = unit.lowest
            parameters[f"{name}_highest[{i}]"] = unit.highest
            for sheet in unit.sheets:
                array = f"{name}_{'trans' if sheet.is_transcritical else 'sub'}critical"
                parameters |= {f"{array}[{i},{k}]": x for k, x in enumerate(sheet.row, 1)}
    return parameters


def _signals(rack: Rack) -> dict[str, Any]:
    """The changes to the store's actuators and faults."""
    actuators: dict[str, Any] = {"it_compressor_1": None}
    faults: dict[str, Any] = {
        "no-start": {"it_compressor_1": None},
        "wear": {"it_compressor": None},
    }
    if rack.it:
        actuators["it_compressor_{}"] = {"variable": "it_speeds", **_SHARE}
        faults["no-start"]["it_compressor_{}"] = "it_speeds"
        faults["wear"] = {"it_compressor_{}": "wear_its"}
    if rack.suction_heat_exchanger:
        faults["fouling"] = {"suction_heat_exchanger": "fouling_exchanger"}
    if rack.ejector:
        actuators["hp_valve"] = {"variable": "hp_capacity"}
        actuators["hp_valve_1"] = {"variable": "hp_valve", **_SHARE}
        actuators["ejector"] = {"variable": "ejector_opening", **_SHARE}
        faults["blocked"] = {"ejector": "ejector_blocked"}
        faults["check-valve-leak"] = {"ejector": "ejector_leak"}
    return {"actuators": actuators, "faults": faults}


def _cabinet_names(inherited: Inherited, rack: Rack) -> dict[str, str]:
    """The user's names, by the one that the signals have."""
    names: dict[str, str] = {}
    for kind, cabinets in (("cooler", rack.coolers), ("freezer", rack.freezers)):
        for i, cabinet in enumerate(cabinets):
            if cabinet.name in names.values():
                key = "rack", f"{kind}s", i, "name"
                raise _problem(inherited, key, f"another cabinet is called {cabinet.name!r} too")
            if cabinet.name:
                names[f"{kind}_{i + 1}"] = cabinet.name
    return names
