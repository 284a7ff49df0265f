"""A rack's steady states against TESPy, an independent solver, and against CoolProp."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import coldloop
from controllers import Ignorant
from harness._common.validation import validated
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.fmu import Fmu
from harness._plants.store.compressors import sheet_of
from harness._plants.store.data_sheets import read_export
from harness._plants.store.rack_format import Polynomials

pytestmark = pytest.mark.nightly

RACK = """
format = 1
extends = "store"

[rack]
design = { ambient = "32 degC", mt_load = "60 kW", lt_load = "15 kW" }
mt = [{ inverter = ["10 Hz", "120 Hz"] }]
lt = [{ inverter = ["10 Hz", "120 Hz"] }]
it = [{ inverter = ["10 Hz", "120 Hz"] }]
coolers = 1
freezers = 1
"""
# Without thermostats, pulses, frost and losses in the lines, nothing cycles.
STEADY = {
    "duration": 4000,
    "loads": {"humidity": {"value": 0}},
    "parameters": {
        "T_cut_out_cooler": "-40 degC",
        "T_cut_out_freezer": "-60 degC",
        "pulse_period": 1,
        "defrost_time_cooler": 0,
        "defrost_time_freezer": 0,
        "dp_suction": 0,
        "UA_suction": 0,
        "backlash": 0,
    },
}
BEST_RATIO = {"mt": 2.8, "lt": 2.4, "it": 2.4}


@pytest.fixture(params=["embedded", "openmodelica"])
def steady(request, write, monkeypatch):
    """The means over the end of a steady run."""
    if request.param == "openmodelica" and not find_omc():
        pytest.skip("OpenModelica's omc is not installed")
    monkeypatch.setenv("COLDLOOP_EXPORTER", request.param)

    def steady(ambient, flash_gas, option=""):
        write("steady.plant.toml", RACK + option)
        scenario = write("s.toml", 'format = 1\nplant = "steady.plant.toml"\n')
        weather = {"kind": "constant", "temperature": f"{ambient} degC"}
        changes = STEADY | {"ambient": weather, "control.flash_gas": flash_gas}
        run = coldloop.run(scenario, Ignorant, set=changes, out=Path(f"{len(option)}.h5"))
        assert run["p_gc"][-600:].std() < 0.2e5
        names = [name.removeprefix("true/") for name in run.signals if name.startswith("true/")]
        return {name: float(run[f"true/{name}"][-600:].mean()) for name in names}

    return steady


def efficiency(group, p_in, p_out):
    return 0.66 / (1 + 0.3 * math.log(p_out / p_in / BEST_RATIO[group]) ** 2)


def cop_by_tespy(state, is_parallel, effectiveness):
    """Given only the pressures, the loads, the outlet temperatures and the efficiencies."""
    from tespy import components as part
    from tespy.connections import Connection
    from tespy.networks import Network

    network = Network(iterinfo=False)

    def pipe(source, outlet, target, inlet, **given):
        network.add_conns(Connection(source, f"out{outlet}", target, f"in{inlet}", **given))

    def compressor(name, p_in, p_out):
        return part.Compressor(name, eta_s=efficiency(name, state[p_in], state[p_out]))

    closer, receiver = part.CycleCloser("closer"), part.DropletSeparator("receiver")
    gas_cooler = part.SimpleHeatExchanger("gas cooler", pr=1)
    exchanger = part.HeatExchanger("exchanger", pr1=1, pr2=1)
    exchanger.set_attr(**({"eff_cold": effectiveness} if effectiveness else {"Q": 0}))
    hp_valve, branch = part.Valve("high-pressure valve"), part.Splitter("liquid line")
    returned, header = part.Merge("return", num_in=2 - is_parallel), part.Merge("header")
    discharge = part.Merge("discharge", num_in=1 + is_parallel)
    compressors = [compressor("mt", "p_mt", "p_gc"), compressor("lt", "p_lt", "p_mt")]
    mt, lt = compressors

    pipe(closer, 1, gas_cooler, 1, fluid={"CO2": 1}, p=state["p_gc"], h0=520e3, m0=0.4)
    pipe(gas_cooler, 1, exchanger, 1, T=state["T_gc_out"], h0=280e3)
    pipe(exchanger, 1, hp_valve, 1, h0=280e3)
    pipe(hp_valve, 1, receiver, 1, p=state["p_rec"], h0=280e3)
    pipe(receiver, 1, branch, 1)
    levels = ("cooler", "mt", returned), ("freezer", "lt", lt)
    for outlet, (cabinet, level, target) in enumerate(levels, 1):
        valve = part.Valve(f"{cabinet} valve")
        coil = part.SimpleHeatExchanger(cabinet, pr=1, Q=state[f"Q_{level}"])
        pipe(branch, outlet, valve, 1)
        pipe(valve, 1, coil, 1, p=state[f"p_{level}"], h0=210e3)
        pipe(coil, 1, target, 1, td_dew=state[f"sh_{cabinet}_1"], h0=445e3)
    if is_parallel:
        compressors.append(it := compressor("it", "p_rec", "p_gc"))
        pipe(receiver, 2, it, 1)
        pipe(it, 1, discharge, 2, h0=470e3)
    else:
        pipe(receiver, 2, bypass := part.Valve("receiver valve"), 1)
        pipe(bypass, 1, returned, 2)
    pipe(returned, 1, exchanger, 2, h0=440e3)
    pipe(exchanger, 2, header, 1, h0=450e3)
    pipe(lt, 1, header, 2, h0=490e3)
    pipe(header, 1, mt, 1, h0=460e3)
    pipe(mt, 1, discharge, 1, h0=540e3)
    pipe(discharge, 1, closer, 1, h0=520e3)
    network.solve("design", print_results=False)
    network.assert_convergence()
    return state["Q_evap"] / sum(each.P.val_SI for each in compressors)


@pytest.mark.parametrize("ambient", [14, 22, 30, 38])
@pytest.mark.parametrize(
    ("flash_gas", "effectiveness"), [("valve", 0), ("compressor", 0), ("valve", 0.4)]
)
def test_the_cop_is_that_of_tespy(steady, ambient, flash_gas, effectiveness):
    option = f"suction_heat_exchanger = {{ effectiveness = {effectiveness} }}" * bool(effectiveness)
    state = steady(ambient, flash_gas, option)
    expected = cop_by_tespy(state, flash_gas == "compressor", effectiveness)
    assert state["Q_evap"] / state["W_compressors"] == pytest.approx(expected, rel=0.02)


def cop_by_hand(state, ejector_efficiency):
    """With parallel compression, and with the whole flow through the ejector."""
    from CoolProp.CoolProp import PropsSI

    def enthalpy(p, **other):
        return PropsSI("H", "P", state[p], *other.popitem(), "CO2")

    def rise(p_in, h, p_out):
        return enthalpy(p_out, S=PropsSI("S", "P", state[p_in], "H", h, "CO2")) - h

    def work(group, p_in, h, p_out):
        return rise(p_in, h, p_out) / efficiency(group, state[p_in], state[p_out])

    liquid, vapour = enthalpy("p_rec", Q=0), enthalpy("p_rec", Q=1)
    h_outlet, h_freezer = enthalpy("p_gc", T=state["T_gc_out"]), state["h_freezer_out"]
    m_cooler = state["Q_mt"] / (state["h_cooler_out"] - liquid)
    m_freezer = state["Q_lt"] / (h_freezer - liquid)
    m_liquid, W_lt = m_cooler + m_freezer, m_freezer * work("lt", "p_lt", h_freezer, "p_mt")
    h_suction = liquid + (state["Q_evap"] + W_lt) / m_liquid
    ratio = ejector_efficiency * -rise("p_gc", h_outlet, "p_rec") / rise("p_mt", h_suction, "p_rec")
    m_motive = m_liquid * (vapour - liquid) / (vapour - h_outlet + ratio * (vapour - h_suction))
    m_mt = m_liquid - ratio * m_motive
    W_mt = m_mt * work("mt", "p_mt", h_suction, "p_gc")
    W_it = (m_motive - m_mt) * work("it", "p_rec", vapour, "p_gc")
    return state["Q_evap"] / (W_mt + W_lt + W_it)


@pytest.mark.parametrize("ambient", [24, 32])
def test_the_ejectors_gain_follows_from_its_efficiency(steady, ambient):
    plain = steady(ambient, "compressor")
    lifted = steady(ambient, "compressor", "ejector = { efficiency = 0.25 }")
    gain = lifted["Q_evap"] / lifted["W_compressors"] / (plain["Q_evap"] / plain["W_compressors"])
    assert lifted["m_hp_valve"] < 1e-9
    assert gain - 1 == pytest.approx(
        cop_by_hand(lifted, 0.25) / cop_by_hand(plain, 0) - 1, rel=0.05
    )


BENCH = """model Bench
  parameter Real p_in = 26e5, h_in = 450e3, p_out = 90e5;
  parameter Real low[1, 27] = fill(1, 1, 27), high[1, 27] = fill(1, 1, 27);
  ColdLoop.Components.Boundary suction(p = p_in, h = h_in), discharge(p = p_out, h = 5e5);
  ColdLoop.Components.CompressorGroup group(
    n = 1, displacement = {high[1, 27]}, lowest = {1}, highest = {1}, subcritical = low,
    transcritical = high, efficiency = 0.66, best_ratio = 2.8, clearance = 0.14,
    command = {1}, wear = {0});
equation
  connect(suction.port, group.inlet);
  connect(group.outlet, discharge.port);
end Bench;
"""


def test_a_real_compressor_follows_its_polynomials_over_their_range(published, write):
    from CoolProp.CoolProp import PropsSI

    typed = [read_export(published(f"4FTC-30K-{mode}critical.csv")) for mode in ("sub", "trans")]
    low, high = (sheet_of(validated(Polynomials, each, str)) for each in typed)
    rows = {"low": [*low.row[:-1], high.displacement], "high": high.row}
    data = {f"{name}[1,{k}]": x for name, row in rows.items() for k, x in enumerate(row, 1)}
    bench, errors = coldloop.build("Bench", source=write("Bench.mo", BENCH)), []
    for x, y in itertools.product(range(-20, 17, 4), (5, 15, 25, 30.5, 74, 80, 100, 120, 140)):
        p_in = PropsSI("P", "T", x + 273.15, "Q", 1, "CO2")
        p_out = y * 1e5 if y > 31 else PropsSI("P", "T", y + 273.15, "Q", 1, "CO2")
        if p_out < 1.25 * p_in:
            continue
        h_in = PropsSI("H", "P", p_in, "T", x + 283.15, "CO2")
        with Fmu(bench) as fmu:
            fmu.initialize(data | {"p_in": p_in, "h_in": h_in, "p_out": p_out}, 1e-6)
            found = fmu.port(["group.m_flow", "group.W"]).read() * [3600, 1]
        terms = [1, x, y, x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3]
        errors.append(found / np.dot([typed[y > 31][k] for k in ("mass_flow", "power")], terms) - 1)
    assert len(errors) > 70
    assert np.abs(errors).max() < 0.01
