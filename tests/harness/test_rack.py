"""A user's own rack: its description, its data sheets, its sizes and its runs."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from pytest import approx

import coldloop
from controllers import Ignorant, co2
from harness._common.validation import validated
from harness._fmu.fmi.variables import Variable
from harness._plants.booster.piping import schematic
from harness._plants.store import devices
from harness._plants.store.compressors import sheet_of
from harness._plants.store.data_sheets import read_export
from harness._plants.store.ejector import EjectorStaging
from harness._plants.store.rack_format import Polynomials
from harness._plants.store.sequencer import Sequencer, Timers
from harness._read.plant.description import load_plant

EXAMPLES = Path(__file__).parents[2] / "examples" / "racks"
TRANSCRITICAL, SUBCRITICAL = (EXAMPLES / f"piston-21-{m}critical.csv" for m in ("trans", "sub"))
TIMERS = Timers(least_on=120, least_off=90, between_starts=330)
# All runs share these counts, and so one export.
RACK = {
    "design": {"ambient": "35 degC", "lt_load": "20 kW"},
    "mt": [
        {"data": [str(TRANSCRITICAL), str(SUBCRITICAL)], "inverter": ["30 Hz", "65 Hz"]},
        {"data": str(TRANSCRITICAL), "count": 3},
    ],
    "lt": 1,
    "it": 1,
    "coolers": [{"name": "dairy", "load": "50 kW"}, {"name": "<b>meat", "load": "40 kW"}],
    "freezers": 1,
}
OPTIONS = {"suction_heat_exchanger": {"effectiveness": 0.4}, "ejector": {"efficiency": 0.25}}


def described(tables=None, **changes):
    file = Path("rack.plant.toml")
    rack = {"format": 1, "extends": "store", "rack": RACK | changes}
    file.write_text(tomli_w.dumps(rack | (tables or {})), "utf-8")
    return file


def scenario(plant, ambient=35, duration=600, **tables):
    weather = {"kind": "constant", "temperature": f"{ambient} degC"}
    data = {"format": 1, "plant": str(plant), "duration": duration, "ambient": weather}
    Path("s.toml").write_text(tomli_w.dumps(data | tables), "utf-8")
    return "s.toml"


def sheet(file):
    return sheet_of(validated(Polynomials, read_export(file), str))


def polynomial(coefficients, x, y):
    return np.dot(coefficients, [x**0, x, y, x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3])


def edited(old, new, file=TRANSCRITICAL):
    text = file.read_text("utf-8")
    assert old in text
    Path("edited.csv").write_text(text.replace(old, new), "utf-8")
    return Path("edited.csv")


@pytest.mark.parametrize(
    ("mode", "y", "power", "flow"), [("trans", 90, 20640, 887), ("sub", 20, 13920, 1005)]
)
def test_a_makers_export_is_read_as_it_was_saved(published, mode, y, power, flow):
    read = sheet(published(f"4FTC-30K-{mode}critical.csv"))
    assert polynomial(read.power, -10, y) == approx(power, rel=1e-3)
    assert polynomial(read.mass_flow, -10, y) * 3600 == approx(flow, rel=1e-3)
    assert read.superheat == 10
    assert read.discharge == approx([73.8e5, 140e5] if mode == "trans" else [39.7e5, 73.8e5], 1e-3)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace(";", "\t").encode("utf-16"),
        lambda text: text.replace(";", ",").replace("\n", ",,,\n").encode("utf-8-sig"),
        lambda text: "".join(f'"{line}",\n' for line in text.splitlines()).encode(),
    ],
)
def test_an_export_may_have_been_saved_again(save):
    Path("saved.csv").write_bytes(save(TRANSCRITICAL.read_text("utf-8")))
    assert sheet(Path("saved.csv")) == sheet(TRANSCRITICAL)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("R744", "R404A", "is for R404A"),
        ("Refrigerant;R744", "", "names no refrigerant"),
        ("c2*to + c3*p_HP", "c2*p_HP + c3*to", "unknown order: y = c1 \\+ c2\\*p_HP"),
        (";c2;c3", ";c3;c2", "unknown order"),
        ("y = c1", "", "states no formula"),
        ("m [kg/h];", "m [kg/h];0;", "ten plain numbers for the mass flow"),
        ("m [kg/h]", "m [kg/s]", "isentropic efficiency of .* Check the refrigerant, the units"),
        ("bar(a)", "bar(g)", "absolute high pressure"),
        ("Power supply", "Capacity control;50%\nPower supply", "capacity control of 50%"),
        ("Suction gas superheat;10 K", "", "neither the suction gas's superheat"),
    ],
)
def test_a_wrong_export_is_refused_by_name(old, new, words):
    file = described(mt=[{"data": str(edited(old, new))}])
    with pytest.raises(coldloop.InputError, match=rf"rack.mt\[0\].data: edited.csv: .*{words}"):
        coldloop.check(file)


def test_a_sheet_at_another_frequency_is_taken_to_50_hertz():
    at_50 = sheet(TRANSCRITICAL).power
    assert sheet(edited("50 Hz", "460V-3-60Hz")).power == approx(np.divide(at_50, 1.2))
    own = edited("Power supply", "Compressor frequency;70,0 Hz\nPower supply")
    assert sheet(own).power == approx(np.divide(at_50, 1.4))


def test_a_compressor_without_an_inverter_runs_at_the_frequency_of_its_data():
    mt = [{"data": str(edited("50 Hz", "60 Hz")), "count": 4}, {"frequency": "45 Hz"}]
    parameters = coldloop.check(described(mt=mt, ejector=False))["parameters"]
    assert [parameters[f"mt_{end}[1]"] for end in ("lowest", "highest")] == [1.2, 1.2]
    assert parameters["mt_highest[5]"] == 0.9


def test_typed_polynomials_may_be_in_american_units():
    typed = {
        "mass_flow": [2000, 40, -4, 0, 0.1, 0, 0, 0, 0, 1e-4],
        "power": [-2000, -100, 250, 0, 0, 0, 0, 0.01, 0, 0],
        "evaporating": ["0 degF", "30 degF"],
        "condensing": ["50 degF", "85 degF"],
        "suction_gas": "65 degF",
        "frequency": "60 Hz",
        "mass_flow_unit": "lb/h",
        "temperature_unit": "degF",
    }
    read = sheet_of(validated(Polynomials, typed, str))
    pounds = polynomial(typed["mass_flow"], 14, 68)
    assert polynomial(read.mass_flow, -10, 20) == approx(pounds * 0.45359237 / 3600 / 1.2)
    assert polynomial(read.power, -10, 20) == approx(polynomial(typed["power"], 14, 68) / 1.2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mt": []}, r"rack.mt: needs from 1 to 12 compressors, not 0"),
        ({"lt": [{"displacment": 1}]}, "Did you mean 'displacement'"),
        ({"lt": [{"displacement": 6.5}]}, "a bare number is SI"),
        ({"lt": [{"inverter": ["70 Hz", "30 Hz"]}]}, "the lower one first"),
        ({"mt": [{"data": "gone.csv"}]}, "gone.csv: no such file"),
        ({"mt": [{"data": [str(SUBCRITICAL)] * 2}]}, "one subcritical and one transcritical"),
        ({"coolers": 3}, "rack.design.mt_load: is missing"),
        ({"coolers": [{"load": "9 kW"}, {}]}, r"coolers\[1\].load: is missing"),
        ({"freezers": [{"name": "dairy"}]}, "another cabinet is called 'dairy' too"),
        ({"freezers": [{"name": "receiver"}]}, "receiver.*is the name of another part"),
        ({"tables": {"extends": "booster"}}, 'rack: needs extends = "store"'),
        ({"tables": {"control": {"p_mt": "34 bar"}}}, "the coolers evaporate at"),
        ({"tables": {"control": {"references": "thesis"}}}, "design.ambient: is too warm"),
        ({"tables": {"parameters": {"lt_displacements": [1]}}}, r"follows from \[rack\]"),
        ({"tables": {"parameters": {"n_coolers": 3}}}, r"n_coolers: follows from \[rack\]"),
    ],
)
def test_a_wrong_rack_is_refused(changes, words):
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check(described(**changes))


def test_check_prints_the_sizes_and_what_the_compressors_cannot_carry(command):
    file = described(
        mt=[{"displacement": "10 m3/h", "count": 2}], tables={"parameters": {"V_rec": 2}}
    )
    printed = command("check", file).stdout
    assert re.search(r"MT compressors +2 × 10 m³/h; 1\d\d % needed", printed)
    assert re.search(r"Receiver +2000 L", printed)
    assert "warning: the MT compressors cannot carry the load" in printed
    with pytest.warns(UserWarning, match="MT compressors cannot carry"):
        assert coldloop.check(scenario(file))["parameters"]["V_rec"] == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"lt": [{}]}, "LT compressors cannot run slowly enough: .* 1.5 times the need"),
        ({"it": [], **OPTIONS}, "the ejector saves nothing"),
        ({"it": [{"data": str(TRANSCRITICAL), "count": 2}]}, "IT .* outside the range"),
        ({"tables": {"parameters": {"UA_gc_air": "10 kW/K"}}}, "the gas cooler cannot reach"),
        ({"freezers": [{"load": "30 kW"}]}, "rated at 30 kW in all, and are scaled to .* 20 kW"),
    ],
)
def test_a_design_has_its_cautions(changes, words):
    cautions = load_plant(str(described(**changes)), Path()).design.cautions
    assert [bool(re.search(words, each)) for each in cautions] == [True] * bool(words)


def test_signals_and_faults_follow_the_description():
    def listed(**changes):
        topics = coldloop.catalogue(plant=str(described(**changes)))
        return {row["name"]: row.get("acts on") for row in topics["faults"] + topics["signals"]}

    plain, full = listed(it=[]), listed(it=2, **OPTIONS)
    assert {"command/mt_compressor_4", "true/Q_mt", "true/W_it"} <= plain.keys()
    assert full.keys() - plain.keys() == {
        *("command/it_compressor_1", "command/it_compressor_2", "command/ejector"),
        *("command/hp_valve_1", "blocked", "check-valve-leak"),
    }
    assert "it_" not in plain["wear"] + plain["no-start"]
    assert "it_compressor_2" in full["wear"] and "suction_heat_exchanger" in full["fouling"]


def test_a_rack_may_be_extended_from_another_folder(write):
    shutil.copytree(EXAMPLES, "racks")
    heir = 'format = 1\nextends = "racks/supermarket.plant.toml"\nrack.design.mt_load = "60 kW"\n'
    parameters = coldloop.check(write("half.plant.toml", heir))["parameters"]
    assert sum(parameters[f"cooler_loads[{i}]"] for i in range(1, 11)) == approx(60e3, abs=1)
    assert parameters["n_mt"] == 4


@pytest.mark.parametrize(
    ("shares", "lowest"),
    [
        ([0.1, 0.3, 0.2, 0.4], [1, 0.4, 1, 1]),
        ([0.35, 0.35, 0.3], [0.4, 0.4, 1]),
        ([0.25, *[0.125] * 6], [0.4, *[1] * 6]),
    ],
)
def test_the_sequencer_stages_compressors_of_any_sizes(shares, lowest):
    sequencer = Sequencer(shares, lowest, TIMERS)
    for k, request in enumerate((0.15, 0.33, 0.58, 1, 0.77, 0.48, 0.2)):
        speeds = [sequencer.step(1000 * k + t, request) for t in range(0, 1000, 5)][-1]
        assert np.dot(speeds, shares) == approx(request)
        assert all(
            speed == 0 or low <= speed <= 1 for speed, low in zip(speeds, lowest, strict=True)
        )


def test_without_an_inverter_the_sequencer_rests_on_the_nearest_stage():
    sequencer = Sequencer([0.5, 0.2, 0.3], [1, 1, 1], TIMERS)
    speeds = [sequencer.step(time, 0.56) for time in range(2000)]
    assert speeds[200:] == [[0, 1, 1]] * 1800


def test_the_lead_compressor_starts_at_its_lowest_speed():
    sequencer = Sequencer([1], [0.4], Timers(120, 90, 330, start_ramp=60))
    assert [sequencer.step(time, 0.9)[0] for time in (0, 30, 60)] == approx([0.4, 0.7, 0.9])


def test_the_ejector_opens_before_the_valve_and_the_area_stays_that_of_the_valve():
    staging = EjectorStaging(A_ejector=1, A_valve=4, curvature=0.5)
    for request in np.linspace(0, 1, 11):
        ejector, valve = staging.step(request, may_lift=True)
        assert ejector + 2 * valve * (1 + valve) == approx(2 * request * (1 + request))
        assert valve == 0 or ejector == 1
        assert staging.step(request, may_lift=False) == approx((0, request))


def test_compressors_that_a_changed_model_does_not_size_or_command_are_warned_of():
    actuators = [f"mt_compressor_{i}" for i in range(1, 5)]
    sized = {"mt[4].displacement": Variable("calculatedParameter")}
    assert not list(devices.cautions(sized, actuators))
    assert "mt_compressor_4 to be of one size" in next(devices.cautions({}, actuators))
    idle = sized | {"speeds[5]": Variable("output")}
    assert "more compressors than the 4" in next(devices.cautions(idle, actuators))


def test_it_delivers_its_design_loads():
    steady = {"defrost_time_cooler": 0, "defrost_time_freezer": 0}
    run = coldloop.run(scenario(described(), duration=7200, parameters=steady), Ignorant)
    assert run["Q_mt"].mean() == approx(90e3, rel=0.05)
    assert run["Q_lt"].mean() == approx(20e3, rel=0.05)
    assert run["p_mt"].mean() == approx(26.5e5, abs=0.5e5)
    assert run["W_mt"] + run["W_lt"] + run["W_it"] == approx(run["W_compressors"])
    assert run["speeds"].max(axis=0)[:4] == approx([1.3, 1, 1, 1])
    assert run["speeds"][run["speeds"][:, 0] > 0, 0].min() == approx(0.6)
    assert run.kpis["charge_error"] < 1e-4 and run.kpis["energy_error"] < 0.005


@pytest.mark.parametrize(("ambient", "file"), [(35, TRANSCRITICAL), (10, SUBCRITICAL)])
def test_flow_and_power_follow_the_polynomials(ambient, file):
    mt = [{"data": [str(TRANSCRITICAL), str(SUBCRITICAL)], "count": 4, "inverter": [30, 70]}]
    run = coldloop.run(scenario(described(mt=mt), ambient), Ignorant)
    p_mt, p_gc, h = (run[name][400] for name in ("p_mt", "p_gc", "h_mt_suction"))
    boiling, typed = co2.saturation(p_mt).T, read_export(file)
    x, y = boiling - 273.15, p_gc / 1e5 if ambient > 30 else co2.saturation(p_gc).T - 273.15
    speed = run["speeds"][400, :4].sum()
    denser = co2.density(p_mt, h) / co2.density(p_mt, co2.enthalpy(p_mt, boiling + 10))
    flow = speed * denser * polynomial(typed["mass_flow"], x, y) / 3600
    assert run["m_mt"][400] == approx(flow, rel=0.005)
    # Superheat thins the gas about as much as it raises the work for each kilogram.
    assert run["W_mt"][400] == approx(speed * polynomial(typed["power"], x, y), rel=0.02)


def test_the_time_outside_a_polynomials_range_is_reported():
    run = coldloop.run(scenario(described(), ambient=10), Ignorant)
    outside = run["speeds"][1:, 1:4].any(axis=1) & (run["p_gc"][1:] < 73.7e5)
    assert run.kpis["extrapolated_time"] == outside.sum() > 100


@pytest.mark.parametrize(
    ("fault", "signal", "low", "high"),
    [
        (
            {"kind": "fouling", "target": "suction_heat_exchanger", "loss": 0.8},
            "Q_exchanger",
            0.22,
            0.27,
        ),
        ({"kind": "blocked", "target": "ejector", "loss": 0.8}, "m_ejector", 0.18, 0.22),
        ({"kind": "check-valve-leak", "target": "ejector"}, "m_entrained", -3, 0),
    ],
)
def test_the_faults_of_the_exchanger_and_the_ejector(fault, signal, low, high):
    run = coldloop.run(scenario(described(**OPTIONS), faults=[fault | {"start": 400}]), Ignorant)
    assert low < run[signal][401] / run[signal][399] < high
    assert run["p_gc"][500:].mean() == approx(96.75e5, abs=8e5)
    assert run.kpis["charge_error"] < 1e-4 and run.kpis["energy_error"] < 0.005


def test_a_cabinets_name_is_a_target_and_labels_the_schematic():
    faults = [{"kind": "step", "target": "T_dairy", "size": 20}]
    run = coldloop.run(scenario(described(**OPTIONS), duration=10, faults=faults), Ignorant)
    assert run["measured/T_cooler_1"][-1] == approx(run["T_cooler_1"][-1] + 20, abs=0.5)
    titles = [part.title for part in schematic(run).parts]
    assert {"dairy", "<b>meat", "MT compressor 4", "Ejector", "Suction heat exchanger"} <= {*titles}
    assert "<b>meat" not in coldloop.report([run.file]).read_text("utf-8")


@pytest.mark.nightly
@pytest.mark.parametrize("name", ["small-shop", "supermarket", "warm-climate"])
def test_the_examples_pass(name):
    assert coldloop.run(EXAMPLES / f"{name}.toml", Ignorant).passed


@pytest.mark.nightly
def test_the_warm_climate_example_hunts_as_a_real_rack_does():
    run = coldloop.run(EXAMPLES / "warm-climate.toml", Ignorant)
    swings = [run[name][600:].std() / 1e5 for name in ("p_gc", "p_rec", "p_mt", "p_lt")]
    assert all(0.85 < ratio < 1.6 for ratio in np.divide(swings, [4.2, 2.2, 2.6, 0.9]))
    assert (run["T_gc_out"] - run["T_amb"])[600:].mean() == approx(1.3, abs=0.2)
