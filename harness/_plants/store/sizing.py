"""The steady cycle at a rack's design point, and the sizes that follow from it.

The proportions are those of the shipped store, so that its loops hold a rack of any size.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from controllers import co2
from controllers._loops.references import ReferenceCurve
from harness._common.units import ZERO_CELSIUS, shown
from harness._plants.store.compressors import Group, isentropic_rise

STORE_LOAD = 44e3  # W, for which the store's sizes hold
MEAN_LOAD = {"cooler": 6e3, "freezer": 2.5e3}  # W, of the cabinet that the parameters describe
MARGIN = {"mt": 1.3, "lt": 1.5, "it": 1.4}  # on the design flow, as cabinets cycle and defrost
COIL_MARGIN = (
    1.9  # a coil's conductance, over the load per kelvin from the air to the boiling point
)
VALVE_MARGIN = 3.1  # an expansion valve's flow when open, over its mean flow
MEAN_AIR = 0.7  # share of the hysteresis above the cut-out; over half, as the air overshoots
DESIGN_FAN_SPEED = 0.85
COOLER_DAYS = ZERO_CELSIUS + 14, ZERO_CELSIUS + 26  # on which the gas cooler has to suffice too
HUMIDITY = 0.45  # of the shop, unless a scenario changes it
GAS_COOLER = {
    "V_gc": 0.08,
    "C_gc": 500e3,
    "UA_gc_refrigerant": 70e3,
    "UA_gc_air": 28e3,
    "V_flow_fan": 8.0,
    "W_fan_max": 2500.0,
}


@dataclass(frozen=True)
class Duty:
    """What the design point asks. `values` are the model's parameters, as far as they are known."""

    T_amb: float
    T_gc_out: float
    p_gc: float
    p_rec: float
    Q_mt: float
    Q_lt: float
    groups: dict[str, Group]
    values: Mapping[str, float]
    curve: ReferenceCurve

    def at(self, T_amb: float) -> "Duty":
        """The same loads in other weather."""
        p_gc, T_gc_out = self.curve(T_amb)
        raised = {name: replace(self.groups[name], p_out=p_gc) for name in ("mt", "it")}
        return replace(self, T_amb=T_amb, T_gc_out=T_gc_out, p_gc=p_gc, groups=self.groups | raised)


@dataclass(frozen=True)
class Cycle:
    flows: dict[str, float]  # kg/s through each group of compressors
    intakes: dict[str, float]  # the same in m³/s
    power: float
    m_hp: float  # through the gas cooler
    m_entrained: float
    h_gc_in: float
    h_gc_out: float
    h_hp_valve: float


def steady_cycle(duty: Duty, it_intake: float) -> Cycle:
    """With IT compressors that can take in so much; the receiver valve passes the rest."""
    given, groups, p_gc, p_rec = duty.values, duty.groups, duty.p_gc, duty.p_rec
    p_mt, p_lt, receiver = groups["mt"].p_in, groups["lt"].p_in, co2.saturation(p_rec)
    efficiency = {name: group.flat_out()[1] for name, group in groups.items()}

    def evaporated(load: float, p: float, UA_line: float) -> tuple[float, float]:
        """The flow, and its enthalpy after the suction line."""
        T = co2.saturation(p + given["dp_suction"]).T + given["case_superheat"]
        h = co2.enthalpy(p + given["dp_suction"], T)
        flow = load / (h - receiver.h_liquid)
        return flow, h + 1000 * (given["T_shop"] - T) * UA_line / (UA_line + 1000 * flow)

    def compressed(name: str, h: float) -> float:
        return h + isentropic_rise(groups[name].p_in, h, groups[name].p_out) / efficiency[name]

    UA = given["UA_suction"]
    m_cooler, h_cooler = evaporated(duty.Q_mt, p_mt, UA * (duty.Q_mt + duty.Q_lt) / STORE_LOAD)
    m_lt, h_lt = evaporated(duty.Q_lt, p_lt, UA / 3 * duty.Q_lt / 8e3)
    h_lt_out, h_gc_out = compressed("lt", h_lt), co2.outlet_enthalpy(p_gc, duty.T_gc_out)
    h_warmest, m_liquid = co2.enthalpy(p_mt, duty.T_gc_out), m_cooler + m_lt
    h_hp, h_mt = h_gc_out, h_cooler
    for _ in range(15):
        ratio = 0.0  # of the flow that the ejector lifts to its motive flow
        if given["efficiency_ejector"]:
            work = -given["efficiency_ejector"] * isentropic_rise(p_gc, h_hp, p_rec)
            ratio = min(work / isentropic_rise(p_mt, h_mt, p_rec), 1)
        condensed = receiver.h_vapour - h_hp + ratio * (receiver.h_vapour - h_mt)
        m_hp = m_liquid * (receiver.h_vapour - receiver.h_liquid) / condensed
        flash = max(m_hp * (1 + ratio) - m_liquid, 0)
        m_it = min(flash, it_intake * receiver.rho_vapour)
        m_cold = m_cooler + flash - m_it
        H_cold = m_cooler * h_cooler + (flash - m_it) * receiver.h_vapour
        Q_exchanger = given["effectiveness_exchanger"] * max(m_cold * h_warmest - H_cold, 0)
        h_hp += 0.7 * (h_gc_out - Q_exchanger / m_hp - h_hp)
        h_mt = (H_cold + Q_exchanger + m_lt * h_lt_out) / (m_cold + m_lt)
    flows = {"mt": max(m_hp - m_it, 0), "lt": m_lt, "it": m_it}
    inlets = {"mt": h_mt, "lt": h_lt, "it": receiver.h_vapour}
    outlets = {name: compressed(name, h) for name, h in inlets.items()}
    return Cycle(
        flows,
        {name: flows[name] / co2.density(groups[name].p_in, h) for name, h in inlets.items()},
        sum(flows[name] * (outlets[name] - inlets[name]) for name in flows),
        m_hp,
        ratio * m_hp,
        (flows["mt"] * outlets["mt"] + m_it * outlets["it"]) / m_hp,
        h_gc_out,
        h_hp,
    )


def size_compressors(duty: Duty) -> Cycle:
    """Sizes those that have no size, and returns the cycle with them."""
    mt, lt, it = (duty.groups[name] for name in ("mt", "lt", "it"))
    ample = steady_cycle(duty, math.inf)
    lt.size_for(MARGIN["lt"] * ample.intakes["lt"])
    it.size_for(MARGIN["it"] * max(ample.intakes["it"], 0.1 * ample.intakes["mt"]))
    # The MT compressors can also carry the load alone, while the IT compressors are out of service.
    usual, alone = (steady_cycle(duty, intake).intakes["mt"] for intake in (it.flat_out()[0], 0))
    mt.size_for(max(MARGIN["mt"] * usual, alone))
    return steady_cycle(duty, it.flat_out()[0])


def cabinet_sizes(duty: Duty, kind: str) -> dict[str, float]:
    """The coil, the valve and the air exchange that give a mean cabinet its load."""
    given, load = duty.values, MEAN_LOAD[kind]
    p = duty.groups["mt" if kind == "cooler" else "lt"].p_in + given["dp_suction"]
    T_air, T_boiling = (
        given[f"T_cut_out_{kind}"] + MEAN_AIR * given["hysteresis"],
        co2.saturation(p).T,
    )
    if T_air - T_boiling <= given["case_superheat"]:
        raise ValueError(
            f"the {kind}s evaporate at {shown(T_boiling, 'K')}, which leaves no room for their "
            f"superheat in air at {shown(T_air, 'K')}. Lower the suction pressure."
        )
    UA = given.get(f"UA_{kind}", COIL_MARGIN * load / (T_air - T_boiling))
    sensible, latent = 1000 * (given["T_shop"] - T_air), 0.0  # J for each kg of shop air
    for _ in range(3):
        T_wall = T_air - load * sensible / (sensible + latent) / UA
        latent = 0.6 * 2834e3 * max(HUMIDITY * _moisture(given["T_shop"]) - _moisture(T_wall), 0)
    liquid = co2.saturation(duty.p_rec)
    flow = load / (co2.enthalpy(p, T_boiling + given["case_superheat"]) - liquid.h_liquid)
    return {
        f"UA_{kind}": UA,
        f"m_air_{kind}": load / (sensible + latent),
        f"A_{kind}_valve": VALVE_MARGIN * flow / math.sqrt(liquid.rho_liquid * (duty.p_rec - p)),
    }


def _moisture(T: float) -> float:
    """Of saturated air, in kg/kg, by Magnus's formula."""
    return 3.8e-3 * math.exp(17.62 * (T - ZERO_CELSIUS) / (T - 30.03))


def gas_cooler_sizes(duty: Duty) -> dict[str, float]:
    """The store's gas cooler, scaled until it just reaches the outlet temperature.

    That can be harder near the critical point, or as a condenser, than at the design ambient.
    """
    low = 0.01
    for T_amb in sorted({min(T, duty.T_amb) for T in (*COOLER_DAYS, duty.T_amb)}):
        day = duty.at(T_amb)
        cycle, high = steady_cycle(day, day.groups["it"].flat_out()[0]), 1000.0
        for _ in range(14):
            factor = math.sqrt(low * high)
            sizes = {name: factor * size for name, size in GAS_COOLER.items()}
            suffices = gas_cooler_suffices(day, cycle, sizes, DESIGN_FAN_SPEED)
            low, high = (low, factor) if suffices else (factor, high)
    return sizes


def gas_cooler_suffices(duty: Duty, cycle: Cycle, sizes: Mapping[str, float], fan: float) -> bool:
    """Follows the cells of `GasCooler` from the outlet back, to see if they reach the inlet."""
    cells = int(duty.values["n_cells"])
    air = 1200 * sizes["V_flow_fan"] * (0.1 + 0.9 * fan)  # W/K
    outer = air * (1 - math.exp(-sizes["UA_gc_air"] * (0.2 + 0.8 * fan) / (cells * air)))
    h, T_air = co2.outlet_enthalpy(duty.p_gc, duty.T_gc_out), duty.T_amb
    for _ in range(cells):
        density = co2.density(duty.p_gc, h)
        inner = sizes["UA_gc_refrigerant"] / cells * density / (density + 500)
        heat = (co2.temperature(duty.p_gc, h) - T_air) / (1 / inner + 1 / outer)
        h, T_air = h + heat / cycle.m_hp, T_air + heat / air
        if h >= cycle.h_gc_in:
            return True
    return False


def sizes(duty: Duty, cycle: Cycle) -> dict[str, float]:
    """The model's parameters, but for those of the compressors."""
    size = (duty.Q_mt + duty.Q_lt) / STORE_LOAD
    # Each suction volume suits the compressors that draw from it, however large they were given.
    swept = {
        name: sum(unit.displacement * unit.highest for unit in group.units)
        for name, group in duty.groups.items()
    }
    found = gas_cooler_sizes(duty)
    found["V_gc"] = max(found["V_gc"], 0.08 * size)
    found |= {
        "V_rec": max(0.2 * size, 2.5 * duty.values.get("V_gc", found["V_gc"]), 63 * swept["it"]),
        "V_mt_suction": max(0.25 * size, 33 * swept["mt"]),
        "V_lt_suction": max(0.015e-3 * duty.Q_lt, 60 * swept["lt"]),
        "A_hp_valve": 2.6e-5 * size,
        "A_receiver_valve": 4e-5 * size,
    }
    if duty.values["efficiency_ejector"]:
        head = co2.density(duty.p_gc, cycle.h_hp_valve) * (duty.p_gc - duty.p_rec)
        found["A_ejector"] = 1.2 * cycle.m_hp / math.sqrt(head)
    return found | cabinet_sizes(duty, "cooler") | cabinet_sizes(duty, "freezer")
