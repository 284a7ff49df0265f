"""Each component against a hand calculation or CoolProp, and the reference page of them all."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import coldloop
from docs import generate_components
from harness._common.paths import MODELICA
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.fmu import Fmu

PAGE = Path(__file__).parents[2] / "docs/reference/components.md"
COMPONENTS = {file.stem for file in (MODELICA / "Components").glob("[A-Z]*.mo")}
VALIDATED = sorted(name for name in COMPONENTS if (MODELICA / f"Validation/{name}.mo").exists())
WITHOUT_PHYSICS = {"Boundary"}
STEP, END = 10, 2000

needs_omc = pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")


@pytest.fixture(
    scope="module",
    params=["embedded", pytest.param("openmodelica", marks=[needs_omc, pytest.mark.nightly])],
)
def results(request, tmp_path_factory):
    """Every variable of every validation model at each step, from one export and one run."""
    source = tmp_path_factory.mktemp("validation") / "All.mo"
    instances = "".join(f"  ColdLoop.Validation.{name} of{name};\n" for name in VALIDATED)
    source.write_text(
        f"model All\n{instances}  annotation (experiment(Tolerance = 1e-8));\nend All;\n"
    )
    with Fmu(coldloop.build("All", source=source, exporter=request.param)) as fmu:
        fmu.initialize({}, 1e-8)
        names = [name for name, variable in fmu.variables.items() if variable.type == "Real"]
        port = fmu.port(names)
        rows = [port.read().copy()]
        for time in range(0, END, STEP):
            fmu.step(time, STEP)
            rows.append(port.read().copy())
    return dict(zip(names, np.transpose(rows), strict=True))


@pytest.fixture
def value(results):
    """A variable by its path from `Validation`, at a time that defaults to the run's end."""
    return lambda name, time=END: results[f"of{name}"][time // STEP]


def co2(wanted, **given):
    from CoolProp.CoolProp import PropsSI  # It takes seconds to import.

    (first, a), (second, b) = given.items()
    return PropsSI(wanted, first, a, second, b, "CO2")


def isentropic_rise(p_in, h_in, p_out):
    return co2("H", P=p_out, S=co2("S", P=p_in, H=h_in)) - h_in


def saturated_contents(volume, p, level):
    """The mass and the internal energy in a receiver."""
    masses = volume * np.array([level, 1 - level]) * co2("D", P=p, Q=[0, 1])
    return np.array([masses.sum(), masses @ co2("U", P=p, Q=[0, 1])])


def in_vessel(wanted, volume, contents):
    mass, energy = contents
    return co2(wanted, D=mass / volume, U=energy / mass)


@pytest.mark.parametrize(("i", "wear"), [(1, 0), (2, 0.2)])
def test_compressor(value, i, wear):
    filling = (1 - wear) * (1 - 0.06 * ((90 / 26.5) ** (1 / 1.3) - 1))
    flow = 0.8 * 48 * 1e-4 * filling * co2("D", P=26.5e5, H=460e3)
    power = flow * isentropic_rise(26.5e5, 460e3, 90e5) / (0.65 * (1 - wear / 2))
    assert value(f"Compressor.compressor[{i}].m_flow") == approx(flow, rel=1e-3)
    assert value(f"Compressor.compressor[{i}].W") == approx(power, rel=1e-3)


@pytest.mark.parametrize(
    ("i", "p_out", "share"), [(1, 18.75e5, 0.874), (2, 37.5e5, 1), (3, 75e5, 0.874)]
)
def test_staged_compressor(value, i, p_out, share):
    rise = value(f"StagedCompressor.compressor[{i}].h_out") - 450e3
    # The medium's isentropic rise is good to 0.3 %.
    assert isentropic_rise(15e5, 450e3, p_out) / rise == approx(0.7 * share, rel=3e-3)


def rated_gas():
    """At 26.5 bar and 10 K of superheat: the evaporating temperature in °C, enthalpy and density."""
    boiling = co2("T", P=26.5e5, Q=1)
    return boiling - 273.15, *(co2(wanted, P=26.5e5, T=boiling + 10) for wanted in "HD")


@pytest.mark.parametrize(("name", "y", "beyond"), [("inside", 90, 0), ("outside", 120, 15e5)])
def test_data_sheet(value, name, y, beyond):
    x, h, density = rated_gas()
    terms = [1, x, y, x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3]
    flow = np.dot(terms, [0.5, 0.012, -2e-3, 1e-4, -1e-5, 2e-6, 1e-6, -1e-7, 1e-8, -1e-9])
    power = np.dot(terms, [-8e3, -500, 400, -7, 8, -1.5, -0.03, 0.02, -0.01, 3e-3])
    filling = 1 - 0.1 * ((y / 26.5) ** (1 / 1.3) - 1)
    efficiency = flow * isentropic_rise(26.5e5, h, y * 1e5) / power
    assert value(f"DataSheet.{name}.flow_factor") * 5e-3 * density * filling == approx(flow, 2e-3)
    assert value(f"DataSheet.{name}.efficiency") == approx(efficiency, rel=3e-3)
    assert value(f"DataSheet.{name}.beyond") == beyond


@pytest.mark.parametrize(("i", "p", "edge"), [(1, 60, 60), (2, 73.8, 73.8), (3, 130, 120)])
def test_compressor_group(value, i, p, edge):
    condensing = co2("T", P=min(p, 73.77) * 1e5, Q=1) - 273.15
    low = np.array([0.3 - 2e-3 * condensing, 8e3 + 300 * condensing])
    high = np.array([0.32 - 1e-3 * edge, 5e3 + 170 * edge])
    rated_flow, rated_power = [low, (low + high) / 2, high][i - 1]
    _, rated_h, rated_density = rated_gas()
    filling, at_edge = (1 - 0.1 * ((each / 26.5) ** (1 / 1.3) - 1) for each in (p, edge))
    flows = co2("D", P=26.5e5, H=470e3) * filling
    flows *= np.array([0.7 * rated_flow / rated_density / at_edge, 0.8 * 2e-3])
    efficiencies = [
        rated_flow * isentropic_rise(26.5e5, rated_h, edge * 1e5) / rated_power,
        0.9 * 0.65 / (1 + 0.3 * math.log(p / 26.5 / 2.8) ** 2),
    ]
    power = sum(flows / efficiencies) * isentropic_rise(26.5e5, 470e3, p * 1e5)
    assert value(f"CompressorGroup.group[{i}].m_flow") == approx(flows.sum(), rel=2e-3)
    assert value(f"CompressorGroup.group[{i}].W") == approx(power, rel=3e-3)
    assert value(f"CompressorGroup.group[{i}].extrapolated[1]") == (p > edge)


@pytest.mark.parametrize(("i", "effectiveness"), [(1, 0.4), (2, 1 - 0.6**0.5)])
def test_suction_heat_exchanger(value, i, effectiveness):
    heat = 0.3 * effectiveness * (co2("H", P=26.5e5, T=co2("T", P=95e5, H=310e3)) - 440e3)
    assert value(f"SuctionHeatExchanger.exchanger[{i}].Q") == approx(heat, rel=5e-3)
    assert 310e3 - value(f"SuctionHeatExchanger.exchanger[{i}].h") == approx(heat / 0.4, rel=5e-3)


def test_a_suction_heat_exchanger_cools_stagnant_gas_only_to_the_suction_temperature(value):
    coldest = co2("T", P=95e5, H=value("SuctionHeatExchanger.exchanger[3].h"))
    assert coldest == approx(co2("T", P=26.5e5, H=440e3), abs=0.1)


@pytest.mark.parametrize(("i", "p", "h"), [(1, 100e5, 310e3), (2, 76e5, 280e3)])
def test_ejector(value, i, p, h):
    motive = 0.5e-5 * math.sqrt(co2("D", P=p, H=h) * (p - 36e5))
    lifted = motive * 0.25 * -isentropic_rise(p, h, 36e5) / isentropic_rise(28e5, 450e3, 36e5)
    assert value(f"Ejector.ejector[{i}].m_motive") == approx(motive, rel=2e-3)
    assert value(f"Ejector.ejector[{i}].suction.m_flow") == approx(lifted, rel=0.01)
    mixed = (motive * h + lifted * 450e3) / (motive + lifted)
    assert value(f"Ejector.ejector[{i}].outlet.h_outflow") == approx(mixed, rel=1e-3)


def test_a_stalled_ejector_is_a_valve(value):
    assert value("Ejector.ejector[3].m_motive") > 0 == value("Ejector.ejector[3].suction.m_flow")


def test_drive(value):
    speeds = [value("Drive.drive.speed", time) for time in (10, 20, 900, 2000)]
    assert speeds == approx([0, 0.3, 0.6, 1])


def test_heat_recovery(value):
    inlet = co2("T", P=90e5, H=530e3)
    specific_heat = 20e3 / (inlet - co2("T", P=90e5, H=510e3))
    heat = 0.2 * 0.9 * specific_heat * (inlet - 303.15)
    assert [value(f"HeatRecovery.exchanger[{i}].Q") for i in (1, 2)] == approx(
        [heat, heat / 2], rel=2e-3
    )
    assert co2("T", P=90e5, H=value("HeatRecovery.exchanger[1].h_out")) > 303.15


@pytest.mark.parametrize(
    ("i", "to_cooler", "h_out"),
    [
        (1, 0.15, (0.05 * 520e3 + 0.15 * 280e3) / 0.2),
        (2, -0.03, (0.02 * 520e3 + 0.03 * 480e3 + 0.15 * 280e3) / 0.2),
    ],
)
def test_bypass_valve(value, i, to_cooler, h_out):
    assert value(f"BypassValve.hotEnd[{i}].port.m_flow") == approx(to_cooler)
    assert value(f"BypassValve.coldEnd[{i}].port.m_flow") == approx(-0.15)
    assert value(f"BypassValve.valve[{i}].h_out") == approx(h_out)


def test_gas_cooler_settles_where_its_cells_balance(value):
    air_capacity = 1200 * 6 * (0.1 + 0.9 * 0.75) * 0.9
    outer = air_capacity * (1 - math.exp(-8e3 * 0.8 * 0.8 / 5 / air_capacity))

    def imbalances(unknowns):
        p, h = unknowns[0], unknowns[1:]
        density = co2("D", P=p, H=h)
        heat = -0.2 * np.diff([520e3, *h])
        air = 298.15 + 0.2 * (h - h[-1]) / air_capacity
        resistance = 1 / outer + (density + 500) / (4e3 * density)
        valve_flow = 3.2e-6 * math.sqrt(density[-1] * (p - 38e5))
        return [1e5 * (valve_flow - 0.2), *(heat - (co2("T", P=p, H=h) - air) / resistance)]

    p, *h = fsolve(imbalances, [90e5, 440e3, 400e3, 360e3, 330e3, 310e3], xtol=1e-6, epsfcn=1e-10)
    assert value("GasCooler.cooler.p") == approx(p, abs=0.05e5)
    assert [value(f"GasCooler.cooler.h[{i}]") for i in range(1, 6)] == approx(h, abs=100)
    assert value("GasCooler.cooler.Q") == approx(0.2 * (520e3 - h[-1]), rel=1e-3)
    assert value("GasCooler.cooler.mass") == approx(0.004 * co2("D", P=p, H=h).sum(), rel=1e-3)


def test_fans(value):
    assert [value("Fans.fans.V_flow", time) for time in (0, 600, 2000)] == approx([0, 4, 8])
    assert [value("Fans.fans.W", time) for time in (0, 600, 2000)] == approx([0, 300, 2400])


def test_valve_follows_the_definition_of_kv(value):
    density = co2("D", P=90e5, H=290e3)

    def flow(bar):
        return 0.3 * 0.8 * math.sqrt(bar * 1000 / density) * density / 3600

    assert [value(f"Valve.valve[{i}].m_flow") for i in (1, 2, 3)] == approx(
        [flow(52), 0.841 * flow(0.5), 0], rel=1e-3
    )
    assert value("Valve.valve[1].h_out") == 290e3


def test_valve_curve(value):
    published = np.polynomial.Polynomial([-0.009689, 0.2236, -0.4178, 0.4546, -0.1573])
    openings = [value("ValveCurve.curve.opening", time) for time in (50, 60, 600, 2000)]
    assert openings == approx([0, *published(np.array([0.05, 0.5])) / published(1), 1])


@pytest.mark.parametrize(("i", "travelling", "lift"), [(1, 0.1 + 1 / 6, 48), (2, 0.9 - 1 / 6, 50)])
def test_stepper(value, i, travelling, lift):
    lift /= 98  # The stem stops 1 % short of 50 %, and the cone lifts between 1 and 99 %.
    assert value(f"Stepper.stepper[{i}].motor", 10) == approx(travelling, abs=2e-4)
    assert value(f"Stepper.stepper[{i}].opening") == approx(0.6 * lift + 0.4 * lift**2, abs=2e-4)


def test_receiver(value):
    def balances(_, contents):
        liquid, vapour = co2("H", P=in_vessel("P", 0.13, contents), Q=[0, 1])
        return [0.02 - 0.006 - 0.005, 0.02 * 290e3 - 0.006 * vapour - 0.005 * liquid]

    start = saturated_contents(0.13, 38e5, level=0.4)
    contents = solve_ivp(balances, (0, END), start, rtol=1e-7).y[:, -1]
    p = in_vessel("P", 0.13, contents)
    liquid = contents[0] * (1 - in_vessel("Q", 0.13, contents))
    assert value("Receiver.receiver.p") == approx(p, abs=0.02e5)
    assert value("Receiver.receiver.level") == approx(liquid / co2("D", P=p, Q=0) / 0.13, abs=1e-3)


def test_stratified_receiver_mixes_to_equilibrium(value):
    contents = saturated_contents(0.13, 38e5, level=0.5) + np.array([1, 430e3])
    equilibrium = in_vessel("P", 0.13, contents)
    assert value("StratifiedReceiver.receiver[1].p") == approx(equilibrium, abs=0.01e5)
    assert value("StratifiedReceiver.receiver[1].p", 30) > equilibrium + 0.1e5


def test_stagnant_liquid_keeps_its_enthalpy(value):
    p, surplus, pool = (
        value(f"StratifiedReceiver.receiver[2].{name}") for name in ("p", "surplus", "pool")
    )
    subcooling = co2("H", P=p, Q=0) - co2("H", P=38e5, Q=0)
    assert surplus == approx(-0.6 * pool * subcooling, rel=0.03)  # The slope is a constant.
    contents = saturated_contents(0.13, 38e5, level=0.5) + np.array([1, 430e3 - surplus])
    assert p == approx(in_vessel("P", 0.13, contents), abs=0.01e5)


@pytest.mark.parametrize(("i", "exchange"), [(1, 0.5), (2, 1.5)])
def test_display_case_takes_the_heat_of_the_shop_air(value, i, exchange):
    flow = 0.5 * 2 * 6e-7 * math.sqrt(co2("D", P=38e5, H=205e3) * 10e5)
    heat = flow * (value(f"DisplayCase.cabinet[{i}].coil.h_out") - 205e3)
    air = 293.15 - heat / (exchange * 2 * 0.25 * 1000)
    assert value(f"DisplayCase.cabinet[{i}].Q") == approx(heat, rel=2e-3)
    assert value(f"DisplayCase.cabinet[{i}].goods.T") == approx(air, abs=0.05)


def test_a_defrost_heats_the_coil_with_its_fan_off(value):
    assert value("DisplayCase.cabinet[3].Q_defrost", 10) == approx(2 * 500)
    assert value("DisplayCase.cabinet[3].coil.icing", 10) == approx(0.9)
    assert value("DisplayCase.cabinet[3].coil.T_wall") > 285.15
    assert value("DisplayCase.cabinet[3].Q_defrost") == approx(0, abs=1e-3)


def test_evaporator_with_superheat(value):
    boiling, dew = co2("T", P=28e5, Q=1), co2("H", P=28e5, Q=1)
    heat = 0.02 * (dew - 210e3)
    wetted = heat / (1200 * (278.15 - heat / 800 - boiling))
    span = 278.15 - boiling
    specific_heat = (co2("H", P=28e5, T=278.15) - dew) / span
    rise = specific_heat * span * (1 - math.exp(-60 * (1 - wetted) / (specific_heat * 0.02)))
    superheat = co2("T", P=28e5, H=dew + rise) - boiling
    assert value("Evaporator.coil[1].wetted") == approx(wetted, rel=2e-3)
    assert value("Evaporator.coil[1].superheat") == approx(superheat, abs=0.1)
    assert value("Evaporator.coil[1].Q") == approx(heat + 0.02 * rise, rel=1e-3)


def test_flooded_evaporator(value):
    heat = (278.15 - co2("T", P=28e5, Q=1)) / (1 / 800 + 1 / 1200)
    assert value("Evaporator.coil[2].Q") == approx(heat, rel=1e-3)
    assert value("Evaporator.coil[2].h_out") == approx(210e3 + heat / 0.05, rel=1e-3)


def test_frost_grows(value):
    from CoolProp.HumidAirProp import HAPropsSI

    shop, wall = (
        HAPropsSI("W", "T", T, "P", 101325, "R", R) for T, R in [(293.15, 0.5), (263.15, 1)]
    )
    mass = value("Frost.frost.mass", 600)
    # CoolProp saturates over ice, and the model over water.
    assert mass == approx(0.97 * 0.6 * 0.1 * (shop - wall) * 600, rel=0.01)
    assert value("Frost.frost.Q_latent", 600) == approx(2834e3 * mass / 600, rel=1e-4)
    assert value("Frost.frost.blockage", 600) == approx(1 / (1 + (0.4 / mass) ** 2))


def test_frost_melts(value):
    before, after = value("Frost.frost.mass", 700), value("Frost.frost.mass", 1700)
    integral = before - after + 0.02 * 0.4 * math.log(before / after)
    assert integral == approx(10 * 4 * 1000 / 334e3, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("Cabinet.cabinet.T", 275.15, 293.15),
        ("Goods.goods.T", 285.15, 275.15),
        ("Room.room.T", 293.15, 303.15),
    ],
)
def test_a_heat_capacity_has_its_time_constant_of_600_s(value, name, start, end):
    for time in (600, 1800):
        assert value(name, time) == approx(end + (start - end) * math.exp(-time / 600), abs=1e-3)


@pytest.mark.parametrize(("i", "flux_ratio"), [(1, 1.5), (2, 3)])
def test_pipe(value, i, flux_ratio):
    drop = 0.2e5 * flux_ratio**2 * 800 / co2("D", P=38e5, H=200e3)
    assert value(f"Pipe.pipe[{i}].inlet.p") - 38e5 == approx(drop, rel=2e-3)
    assert value(f"Pipe.pipe[{i}].dp", 10) == approx(drop * (1 - math.exp(-2)), rel=2e-3)


def test_suction_line(value):
    outlet = co2("T", P=26.5e5, H=value("SuctionLine.line.h_out"))
    # The model's constant specific heat is a quarter below the true one here, which costs 5 %.
    assert value("SuctionLine.line.Q") == approx(0.95 * 20 * (293.15 - outlet), rel=0.01)
    inlet = co2("T", P=26.5e5, H=445e3)
    assert value("SuctionLine.line.Q") == approx((293.15 - inlet) / (1 / 20 + 1 / 100), rel=1e-3)


def test_suction_header(value):
    def balances(_, contents):
        return [0.003, 0.02 * 500e3 + 0.01 * 420e3 - 0.027 * in_vessel("H", 0.25, contents)]

    mass = 0.25 * co2("D", P=26.5e5, H=460e3)
    start = [mass, mass * co2("U", P=26.5e5, H=460e3)]
    contents = solve_ivp(balances, (0, END), start, rtol=1e-7).y[:, -1]
    assert value("SuctionHeader.header.p") == approx(in_vessel("P", 0.25, contents), abs=0.02e5)
    assert value("SuctionHeader.header.h") == approx(in_vessel("H", 0.25, contents), abs=20)


@pytest.mark.parametrize(
    ("port", "flow", "h"),
    [
        ("Junction.junction.outlet", 0.2, 525e3),
        ("Collector.collector.outlet", 0.04, 450e3),
        ("Distributor.distributor.outlets[2]", 0.01, 205e3),
    ],
)
def test_lines_join_and_branch(value, port, flow, h):
    assert value(f"{port}.m_flow") == approx(-flow)
    assert value(f"{port}.h_outflow") == approx(h, abs=1)


def test_a_distributor_draws_the_sum_of_its_branches(value):
    assert value("Distributor.distributor.inlet.m_flow") == approx(0.04)


def test_relief_valve(value):
    assert [value(f"ReliefValve.valve[{i}].m_flow") for i in (1, 2, 3)] == approx([0, 0.25, 1.6])
    assert value("ReliefValve.valve[3].lost") == approx(1.6 * END)
    assert value("ReliefValve.valve[3].H_flow") == approx(1.6 * 300e3)


def test_leak(value):
    vapour = math.sqrt(co2("D", P=30e5, H=450e3) * 30 / (co2("D", P=38e5, Q=0) * 38))
    flows = [value(f"Leak.leak[{i}].m_flow") for i in (1, 2, 3)]
    assert flows == approx([0.002, 0.002 * vapour, 0], rel=2e-3)


def test_every_component_with_physics_has_a_validation_model_and_a_test():
    assert COMPONENTS - set(VALIDATED) == WITHOUT_PHYSICS
    tests = Path(__file__).read_text("utf-8")
    assert [name for name in VALIDATED if f'"{name}.' not in tests] == []


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == generate_components.page(), "run `make docs`"


DAMPER = """within ColdLoop.Components;
model Damper "A flap; with a \\"seal\\""
  extends Interfaces.FlowThrough;
  // parameter Real old = 1 "Commented out";
  parameter Units.Area A[2](each min = 0) = {1e-3,
    2e-3} "Open | shut" annotation (Evaluate = true);
  parameter Real k(final unit = "1/s") "Rate";
  Interfaces.RealInput u(unit = "1") "Command";
protected
  parameter Real hidden = 2 "Not for users";
  annotation (Documentation(info="<html><p>Uses <code>k</code>, 2*3.</p>
<h4>Equations</h4><pre>a &lt; b</pre><h4>Assumptions</h4><ul><li>None.</li></ul>
<h4>Source</h4><p><i>A book</i>.</p></html>"));
end Damper;
"""


def page_with(component):
    shutil.copytree(MODELICA, "ColdLoop")
    Path("ColdLoop/Components/Damper.mo").write_text(component, "utf-8")
    return generate_components.page(Path("ColdLoop"))


def test_a_new_component_appears_on_the_page():
    section = page_with(DAMPER).partition("## Damper\n")[2].partition("\n## ")[0]
    for expected in [
        'A flap; with a "seal". Extends [FlowThrough](#flowthrough)',
        "Uses `k`, 2\\*3.",
        "```text\na < b\n```",
        "- None.",
        "*A book*.",
        "| `A[2]` | parameter | m2 | `{1e-3, 2e-3}` | Open \\| shut |",
        "| `k` | parameter | 1/s |  | Rate |",
        "| `u` | input | 1 |  | Command |",
    ]:
        assert expected in section
    assert "`old`" not in section and "hidden" not in section


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("info=", "revisions=", "no Documentation"),
        ("<h4>Source</h4>", "", "heading Source"),
        (' "Rate"', "", "k has no description"),
        ('"Rate"', '"Rate", j "Other"', "one name"),
        ("<i>A book</i>", "<blink>A book</blink>", "<blink>"),
        ("</ul>", "", "not well-formed"),
    ],
)
def test_a_component_that_lacks_documentation_is_refused(old, new, message):
    with pytest.raises(ValueError, match=f"Damper.mo.*{message}"):
        page_with(DAMPER.replace(old, new))
