"""Sensors, faults, loads and excitation, seen in the log of the tank."""

import itertools

import numpy as np
import pytest

import coldloop
from harness._read.scenario.moment import Moment
from harness._read.scenario.signal_faults import Stiction

WINDOW = slice(100, 200)


@pytest.fixture
def run(tank):
    class Ramp:
        def step(self, time, measured):
            return {"pump": 0.4 + time / 1000}

    def run(*faults, **changes):
        listed = [{"start": 100, "stop": 200, "target": "T_water"} | fault for fault in faults]
        quiet = {"duration": 300, "expect": [], "sensors.T_water.noise": 0, "faults": listed}
        return coldloop.run(tank, Ramp, set=quiet | changes)

    return run


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "step", "size": "-2 degC"}, lambda true, t: true - 2),
        ({"kind": "insulation", "weight": 0.25}, lambda true, t: 0.75 * true + 0.25 * 293.15),
        ({"kind": "drift", "rate": "36 K/h"}, lambda true, t: true + 0.01 * (t - 100)),
        ({"kind": "gain", "factor": 1.1}, lambda true, t: 273.15 + 1.1 * (true - 273.15)),
        ({"kind": "freeze"}, lambda true, t: 0 * t + 293.15 - 10 * np.exp(-99 / 200)),
        ({"kind": "dropout"}, lambda true, t: np.nan * t),
        ({"kind": "dropout", "value": "-50 degC"}, lambda true, t: 0 * t + 223.15),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_sensor_faults(run, fault, expected):
    result = run(fault)
    true, measured = result["true/T_water"], result["measured/T_water"]
    assert measured[WINDOW] == pytest.approx(
        expected(true, result.time)[WINDOW], abs=1e-4, nan_ok=True
    )
    assert np.array_equal(np.delete(measured, WINDOW), np.delete(true, WINDOW))


def error_of(result):
    return result["measured/T_water"] - result["true/T_water"]


def test_random_faults(run):
    long = {"stop": 5000, "start": 0}
    noise = error_of(
        run({"kind": "noise", "size": 2} | long, duration=5000, **{"parameters.area": 900})
    )
    assert noise.std() == pytest.approx(2, rel=0.05)
    spikes = error_of(
        run(
            {"kind": "spikes", "size": 9, "interval": 20} | long,
            duration=5000,
            **{"parameters.area": 900},
        )
    )
    assert set(spikes.round(6)) == {0, 9}
    assert np.count_nonzero(spikes) == pytest.approx(250, rel=0.2)


def test_lag_as_a_fault_and_as_a_setting(run):
    """A lag of 10 s trails a slow rise by what it rises in 10 s, less half a sample."""
    for result in (
        run({"kind": "lag", "time_constant": 10}),
        run(**{"sensors.T_water.lag": "10 s"}),
    ):
        true = result["true/T_water"]
        assert error_of(result)[190] == pytest.approx(-9.5 * (true[181] - true[180]), rel=0.02)


def test_resolution(run):
    readings = run(**{"sensors.T_water.resolution": "0.5 K"})["measured/T_water"]
    assert np.array_equal(readings * 2, np.round(readings * 2))


def test_ramps_intermittence_and_several_at_once(run):
    result = run(
        {"kind": "step", "size": 1, "ramp": 20},
        {"kind": "step", "size": 10, "period": 40, "duty": 0.25},
    )
    assert error_of(result)[[99, 100, 110, 130, 145, 190, 200]] == pytest.approx(
        [0, 10, 0.5, 1, 11, 0.5, 0]
    )
    assert result["faults/T_water_step"][[110, 150]].tolist() == [0.5, 1]
    assert result["faults/T_water_step_2"].sum() == 30


@pytest.mark.parametrize(
    ("fault", "applied"),
    [
        ({"kind": "stuck"}, 0.499),
        ({"kind": "stuck", "position": 0.1}, 0.1),
        ({"kind": "offset", "size": 0.2}, 0.75),
        ({"kind": "offset", "size": 0.9}, 1.0),
        ({"kind": "lost-gain", "loss": "20 %"}, 0.44),
    ],
)
def test_actuator_faults_reach_the_plant_and_not_the_logged_command(run, fault, applied):
    result = run(fault | {"target": "pump"}, **{"parameters.hole": 0, "parameters.area": 10})
    assert result["command/pump"][150] == pytest.approx(0.55)
    assert np.diff(result["level"])[150] * 10 / 0.04 == pytest.approx(applied)


def test_prbs(run):
    result = run(excitation=[{"target": "pump", "amplitude": 0.1, "hold": 5, "start": 50}])
    added = (result["command/pump"] - 0.4 - result.time / 1000).round(9)
    assert not added[:50].any()
    assert set(added[50:]) == {-0.1, 0.1}
    assert set(np.flatnonzero(np.diff(added)) % 5) == {4}


def test_loads(run):
    load = {
        "value": "2 L/s",
        "night": "1 L/s",
        "opens": 100,
        "closes": 200,
        "ramp": 10,
        "steps": [{"at": 250, "to": "5 L/s"}],
    }
    tap = run(**{"loads.tap": load})["true/tap"]
    assert tap[[50, 105, 150, 220, 260]] * 1000 == pytest.approx([1, 1.5, 2, 1, 4])


def test_the_same_seed_gives_the_same_data_and_the_same_noise_whatever_the_controller(simulate):
    short = {"duration": 1500, "faults.0.start": 900}
    first, again = (coldloop.run("gas-cooler-step", set=short) for _ in range(2))
    assert all(np.array_equal(first[path], again[path]) for path in first.signals)

    def noise(result):
        return result["measured/p_rec"] - result["true/p_rec"]

    assert noise(simulate("gas-cooler-step", "ignorant", short, faults=False)) == pytest.approx(
        noise(first), abs=1e-6
    )
    assert (
        abs(
            np.corrcoef(
                noise(simulate("gas-cooler-step", "ignorant", short, seed=2)), noise(first)
            )[0, 1]
        )
        < 0.1
    )
    assert noise(first).std() == pytest.approx(0.5e5 / 3, rel=0.06)


@pytest.mark.parametrize("name", ["gas-cooler-fouling", "evaporator-icing", "compressor-wear"])
def test_plant_faults_cost_what_physics_says(simulate, name):
    faulty, sound = simulate(name, "ignorant"), simulate(name, "ignorant", faults=False)
    signal, least = {
        "gas-cooler-fouling": ("fan", 1.2),
        "evaporator-icing": ("T_cooler", 1.01),
        "compressor-wear": ("mt_compressor", 1.22),
    }[name]
    assert faulty[signal][-200:].mean() > least * sound[signal][-200:].mean()
    assert faulty.kpis["charge_error"] < 1e-4 and faulty.kpis["energy_error"] < 0.005


@pytest.mark.parametrize("step", [0.1, 0.3, 0.7, "300 ms", 1 / 3])
def test_whatever_is_timed_acts_on_the_right_samples(run, step):
    size = 0.3 if step == "300 ms" else step

    def at(sample):
        return round(sample * size, 12)

    once = {"kind": "step", "size": 1, "start": at(3), "stop": at(6)}
    pulsed = {"kind": "noise", "size": 0, "start": at(9), "stop": at(299), "period": at(6)}
    steps = {"loads.tap": {"value": 0, "steps": [{"at": 9 * size, "to": 1e-3}]}}
    result = run(once, pulsed, step=step, duration=at(300), **steps)
    assert result["faults/T_water_step"].nonzero()[0].tolist() == [3, 4, 5]
    acting = [k for k in range(9, 299) if (k - 9) % 6 < 3]
    assert result["faults/T_water_noise"].nonzero()[0].tolist() == acting
    assert result["tap"].nonzero()[0][0] == 9
    assert len(result.time) == 301


@pytest.mark.parametrize(
    "timing",
    [
        {"start": 100.2, "stop": 100.8},
        {"start": 100, "stop": 101, "ramp": 0.5},
        {"start": 100.5, "period": 2, "duty": 0.2},
    ],
)
def test_a_fault_that_no_sample_would_see_is_refused(run, timing):
    with pytest.raises(coldloop.InputError, match=r"faults\[0\]: acts only between samples"):
        run({"kind": "freeze"} | timing)


def test_a_broken_circuit_reads_an_end_of_the_range(run):
    def reading(kind, target, **keys):
        return run({"kind": kind, "target": target} | keys)[f"measured/{target}"][150]

    assert reading("open-circuit", "T_water") == 423.15
    assert reading("short-circuit", "T_water", value="-40 degC") == pytest.approx(233.15)
    assert reading("short-circuit", "level") == 3  # from the description's [ranges]


SWAP = {"kind": "swap", "target": "T_cooler", "other": "T_freezer", "start": 10, "stop": 20}


def test_swapped_sensors_take_their_noise_and_their_faults_with_them(simulate):
    step = {"kind": "step", "target": "T_cooler", "size": 5}
    straight, swapped = (
        simulate("steady", "ignorant", {"duration": 30, "expect": [], "faults": faults})
        for faults in ([step], [step, SWAP])
    )
    for one, other in itertools.permutations(["measured/T_cooler", "measured/T_freezer"]):
        expected = [straight[one][:10], straight[other][10:20], straight[one][20:]]
        assert np.array_equal(swapped[one], np.concatenate(expected))


@pytest.mark.parametrize(
    ("suspect", "delay", "wrong"), [("T_cooler", 5, 0), ("T_freezer", 5, 0), ("T_amb", None, 1)]
)
def test_a_finding_may_name_either_of_two_swapped_sensors(suspect, delay, wrong):
    class Finder:
        def step(self, time, measured):
            self.findings = [{"time": 15, "suspects": [suspect]}] * (time >= 15)
            return {}

    kpis = coldloop.run("steady", Finder, set={"duration": 30, "expect": [], "faults": [SWAP]}).kpis
    assert (kpis["finding_delay"], kpis["wrong_findings"]) == (delay, wrong)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (SWAP | {"other": "p_gc"}, "other: there is no sensor with the unit of T_cooler"),
        (SWAP | {"other": "T_cooler"}, "other: is the target itself"),
        (SWAP | {"other": "T_amb"}, "not fitted. Add `T_amb = true`"),
        ({"kind": "stiction", "target": "fan", "band": 0.1, "jump": 0.2}, "at most `band`"),
    ],
)
def test_keys_that_cannot_be(fault, message):
    with pytest.raises(coldloop.InputError, match=message):
        coldloop.check("steady", set={"faults": [fault], "sensors.T_amb": False})


@pytest.mark.parametrize(
    ("jump", "positions"),
    [(None, [0.5, 0.5, 0.65, 0.65, 0.5]), (0.04, [0.5, 0.5, 0.59, 0.59, 0.59])],
)
def test_a_valve_sticks_and_slips(jump, positions):
    valve, now = Stiction(), Moment(1, "valve", "1", None, is_onset=True, before=0.5)
    found = []
    for command in (0.55, 0.42, 0.65, 0.58, 0.5):
        found.append(valve(command, now, band=0.1, jump=jump))
        now.is_onset = False
    assert found == pytest.approx(positions)


def test_handling_does_not_act_on_a_reading_at_the_end_of_its_range(simulate):
    broken = {"duration": 100, "expect": [], "faults": [{"kind": "open-circuit", "target": "p_gc"}]}
    valve = {
        name: simulate("steady", name, broken)["hp_valve"][-1] for name in ("ignorant", "handling")
    }
    assert valve["ignorant"] < 0.01 and valve["handling"] > 0.2
