"""What `check` says of a rack: its sizes, and what it cannot do at its design point."""

import itertools
import math
from collections.abc import Iterator

from harness._common.units import shown
from harness._plants.store import sizing
from harness._plants.store.compressors import Compressor
from harness._plants.store.rack_format import RATED_FREQUENCY, Rack

KV = 36000  # m³/h for each m² of flow area


def _in_words(unit: Compressor) -> str:
    speeds = dict.fromkeys(f"{speed * RATED_FREQUENCY:g}" for speed in (unit.lowest, unit.highest))
    size = f"{unit.displacement * 3600:.3g} m³/h" + " by its data" * bool(unit.sheets)
    return size if unit.lowest == unit.highest == 1 else f"{size} at {' to '.join(speeds)} Hz"


def sizes_in_words(
    duty: sizing.Duty, cycle: sizing.Cycle, sizes: dict[str, float], loads: dict[str, list[float]]
) -> Iterator[tuple[str, str]]:
    def size(name: str, factor: float, unit: str = "") -> str:
        return f"{shown(float(f'{sizes[name] * factor:.3g}'), '1')} {unit}".rstrip()

    fans = sizes["W_fan_max"] * sizing.DESIGN_FAN_SPEED**3
    yield (
        "Design point",
        f"{shown(duty.Q_mt, 'W')} MT and {shown(duty.Q_lt, 'W')} LT at {shown(duty.T_amb, 'K')}; "
        f"COP about {(duty.Q_mt + duty.Q_lt) / (cycle.power + fans):.2f}",
    )
    for name, group in duty.groups.items():
        units = list(map(_in_words, group.units))
        alike = [(len(list(same)), text) for text, same in itertools.groupby(units)]
        listed = ", ".join(f"{count} × {text}" for count, text in alike)
        used = f"; {cycle.intakes[name] / group.flat_out()[0]:.0%} needed" if units else "none"
        yield f"{name.upper()} compressors", listed + used.replace("%", " %")
    rejected = cycle.m_hp * (cycle.h_gc_in - cycle.h_gc_out)
    yield (
        "Gas cooler",
        f"{rejected / 1e3:.0f} kW to {shown(duty.T_gc_out, 'K')} at {shown(duty.p_gc, 'Pa')}; "
        f"{size('UA_gc_air', 1e-3, 'kW/K')}, {size('V_gc', 1e3, 'L')}",
    )
    yield "Fans", f"{size('V_flow_fan', 1, 'm³/s')}, {size('W_fan_max', 1e-3, 'kW')}"
    yield "Receiver", f"{size('V_rec', 1e3, 'L')} at {shown(duty.p_rec, 'Pa')}"
    yield "High-pressure valve", f"Kv {size('A_hp_valve', KV)}"
    yield "Receiver valve", f"Kv {size('A_receiver_valve', KV)}"
    for kind, each in loads.items():
        per_kilowatt = 1e3 / sizing.MEAN_LOAD[kind]
        yield (
            f"{kind.capitalize()}s",
            f"{len(each)}, of {min(each) / 1e3:.3g} to {max(each) / 1e3:.3g} kW; for each kW, a coil of "
            f"{size(f'UA_{kind}', per_kilowatt, 'W/K')} and Kv {size(f'A_{kind}_valve', KV * per_kilowatt)}",
        )
    if sizes["effectiveness_exchanger"]:
        yield (
            "Suction heat exchanger",
            f"{cycle.m_hp * (cycle.h_gc_out - cycle.h_hp_valve) / 1e3:.3g} kW",
        )
    if sizes["efficiency_ejector"]:
        yield "Ejector", f"Kv {size('A_ejector', KV)}; lifts {cycle.m_entrained * 3600:.0f} kg/h"


def cautions(
    rack: Rack, duty: sizing.Duty, cycle: sizing.Cycle, sizes: dict[str, float]
) -> Iterator[str]:
    at = f"at {shown(duty.T_amb, 'K')}"
    for name, group in duty.groups.items():
        needed, capacity = cycle.intakes[name], group.flat_out()[0]
        if needed > 1.001 * capacity:
            flow = cycle.flows[name] * 3600
            yield (
                f"the {name.upper()} compressors cannot carry the load: {at} they move "
                f"{flow * capacity / needed:.0f} kg/h of the {flow:.0f} kg/h that it needs"
            )
        swept = sum(unit.displacement * unit.highest for unit in group.units)
        least = min((unit.displacement * unit.lowest / swept for unit in group.units), default=0)
        if name != "it" and least * capacity > needed:
            yield (
                f"the {name.upper()} compressors cannot run slowly enough: {at} the least that they "
                f"move is {least * capacity / needed:.1f} times the need, so they start and stop"
            )
        pressures = group.p_in, group.p_out
        sheets = [sheet for unit in group.units if (sheet := unit.sheet_at(group.p_out))]
        if any(math.dist(sheet.nearest(*pressures), pressures) > 0.1e5 for sheet in sheets):
            yield (
                f"the {name.upper()} compressors work from {shown(group.p_in, 'Pa')} to "
                f"{shown(group.p_out, 'Pa')} {at}, outside the range of their polynomials"
            )
    if not sizing.gas_cooler_suffices(duty, cycle, sizes, fan=1):
        yield f"the gas cooler cannot reach {shown(duty.T_gc_out, 'K')} {at}"
    for what, cabinets, load in (
        ("coolers", rack.coolers, duty.Q_mt),
        ("freezers", rack.freezers, duty.Q_lt),
    ):
        if (rated := sum(cabinet.load or 0 for cabinet in cabinets)) and abs(
            rated / load - 1
        ) > 0.01:
            yield (
                f"the {what} are rated at {shown(rated, 'W')} in all, "
                f"and are scaled to the design's {shown(load, 'W')}"
            )
    if rack.ejector and not rack.it:
        yield "the ejector saves nothing without IT compressors: what it lifts returns by the receiver valve"
