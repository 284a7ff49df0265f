"""The store: its devices, its physics, and the controllers on it."""

import math
from pathlib import Path

import numpy as np
import pytest

import coldloop
from controllers import SHIPPED, Ignorant
from harness._plants.store.case import CaseController, CaseSettings
from harness._plants.store.sequencer import Sequencer, Timers

SHORT = {"duration": 900, "faults": [], "expect": []}
CASE = CaseSettings(hysteresis=2, pulse_period=6, defrost_interval=3600, defrost_time=600)
STORE_MT = [0.48, 0.26, 0.26], [0.4, 1, 1]
TIMERS = Timers(least_on=120, least_off=90, between_starts=330)


def test_a_thermostat_has_hysteresis_and_cools_on_without_its_sensor():
    case = CaseController(6, CASE, turn=0.5)
    airs = [274, 273, 274.9, 275.1, 274, 272, math.nan]
    cooling = [case.step(6 * k, air, 7, 273, 7)[0] > 0 for k, air in enumerate(airs)]
    assert cooling == [True, False, False, True, True, False, True]


@pytest.mark.parametrize("step", [0.3, 1, 5])
def test_a_valve_pulses_with_its_duty_at_any_step(step):
    case = CaseController(step, CASE, turn=0.5)
    openings = [case.step(k * step, 280, 7, 273, 7)[0] for k in range(round(60 / step))]
    assert np.mean(openings) == pytest.approx(0.3, abs=1e-3)
    assert step > 1 or (min(openings), max(openings)) == (0, 1)


def test_a_defrost_shuts_the_valve_and_lets_the_water_drip():
    case = CaseController(6, CASE, turn=0.5)
    valve, heater = np.transpose([case.step(t, 280, 7, 273, 7) for t in range(0, 6000, 6)])
    assert 6 * np.flatnonzero(np.diff(heater)) + 6 == pytest.approx([1800, 2400, 5400])
    assert 6 * np.flatnonzero(valve[:800] == 0)[[0, -1]] == pytest.approx([1800, 2514])


@pytest.mark.parametrize("request_", [0.2, 0.45, 0.6, 0.9, 1])
def test_the_sequencer_delivers_what_is_asked(request_):
    sequencer = Sequencer(*STORE_MT, TIMERS)
    speeds = [sequencer.step(time, request_) for time in range(100)][-1]
    assert np.dot(speeds, [0.48, 0.26, 0.26]) == pytest.approx(request_)


def test_the_sequencer_keeps_its_times_whatever_is_asked_but_obeys_a_cut_out():
    sequencer, random = Sequencer(*STORE_MT, TIMERS), np.random.default_rng(1)
    requests = np.repeat(random.choice([0.01, 0.3, 0.6, 1], 200, p=[0.7, 0.1, 0.1, 0.1]), 60)
    running = np.array([sequencer.step(t, request) for t, request in enumerate(requests)]) > 0
    for unit in running.T:
        switches = np.flatnonzero(np.diff(unit, prepend=False))
        assert len(switches) > 10
        assert np.diff(switches)[::2].min() >= 120
        assert np.diff(switches)[1::2].min() >= 90
        assert np.diff(switches[::2]).min() >= 330
    sequencer = Sequencer(*STORE_MT, TIMERS)
    assert [sequencer.step(t, request) for t, request in enumerate([0.3, 0])][-1] == [0, 0, 0]


@pytest.fixture(scope="module")
def gas_loop(simulate):
    return simulate("store-gas-loop", "ignorant")


def test_a_gas_loop_emerges_and_charge_and_energy_are_conserved(gas_loop):
    healthy, looping = slice(1800, 5400), slice(7000, 12000)
    assert gas_loop["speeds"][looping, :3].min() > 0.9 > gas_loop["speeds"][healthy, :3].mean()
    assert gas_loop["p_mt"][looping].mean() > gas_loop["p_mt"][healthy].mean() + 2e5
    assert 5000 < gas_loop.kpis["gas_loop_time"] < 6600
    assert gas_loop.kpis["charge_error"] < 1e-4
    assert gas_loop.kpis["energy_error"] < 0.005


def test_in_health_it_swings_as_real_racks_do(gas_loop):
    healthy = slice(1800, 5400)
    assert 1e5 < gas_loop["p_gc"][healthy].std() < 3e5
    assert 0.3 < gas_loop["T_gc_out"][healthy].std() < 1
    assert 0.5e5 < gas_loop["p_rec"][healthy].std() < 2e5
    assert set(gas_loop["speeds"][:, 1]) == {0, 1}
    assert gas_loop["speeds"][:, 0][gas_loop["speeds"][:, 0] > 0].min() == 0.4


def test_the_receivers_liquid_is_subcooled_while_the_pressure_rises(gas_loop):
    rise = gas_loop["p_rec"][60:] - gas_loop["p_rec"][:-60]
    assert np.corrcoef(rise, gas_loop["h_rec_excess"][60:])[0, 1] < -0.9


def test_frost_grows_and_a_defrost_melts_it_unless_the_heater_has_failed(simulate, gas_loop):
    frost = gas_loop["frost"][:, 6]  # the first freezer defrosts from 2 h
    assert frost[9000] < 0.1 * frost[7200]
    failure = {"faults": [{"kind": "defrost-failure", "target": "freezer_1"}], "expect": []}
    failed = simulate("store-gas-loop", "ignorant", failure | {"duration": 9000})["frost"][:, 6]
    assert failed[9000] > 0.9 * failed[7200]


def test_equal_cabinets_fall_into_step_unprompted(simulate):
    doors = [{"kind": "door-open", "target": f"cooler_{i}", "stop": 90 * i} for i in range(1, 7)]
    changes = {"duration": 5000, "faults": doors, "expect": []}
    changes |= {"parameters.spread": 0, "parameters.defrost_time_cooler": 0}
    run = simulate("store-gas-loop", "ignorant", changes)
    airs = np.array([run[f"T_cooler_{i}"] for i in range(1, 7)])
    scattered, later = airs[:, 1000:2000], airs[:, 4000:]
    assert scattered.mean(axis=0).std() < 0.7 * scattered.std(axis=1).mean()
    assert later.mean(axis=0).std() > 0.95 * later.std(axis=1).mean()


def test_a_stepper_takes_time_and_has_play():
    class Nudging(Ignorant):
        def step(self, time, measured):
            opening = 0.3 if time < 100 else 0.295 if time < 150 else 0.9
            return super().step(time, measured) | {"receiver_valve": opening}

    run = coldloop.run("store-gas-loop", Nudging, set=SHORT | {"duration": 200})
    head = run["p_rec"] - run["p_mt"]
    area = run["m_receiver_valve"] / np.sqrt(head * run["p_rec"] ** 1.25)
    assert area[149] == pytest.approx(area[99], rel=0.006)
    assert area[159] < 0.6 * area[199]


@pytest.mark.parametrize("name", ["industrial", "rls-em", "handling", "pi-observer", "wary_fan"])
def test_the_boosters_controllers_run_unchanged(name):
    wary = f"{Path(__file__).parents[2] / 'examples/wary_fan.py'}:WaryFan"
    run = coldloop.run("store-gas-loop", SHIPPED.get(name, wary), set=SHORT)
    assert run["p_mt"].mean() == pytest.approx(26.5e5, abs=1e5)


def test_missing_sensors_read_nan_and_a_controller_may_take_a_device_over():
    class Curious(Ignorant):
        def step(self, time, measured):
            self.diagnosis |= {
                name: measured[name] for name in ("level_rec", "T_gc_in", "sh_cooler")
            }
            return super().step(time, measured) | ({"cooler_2_valve": 0} if time == 100 else {})

    run = coldloop.run("store-gas-loop", Curious, set=SHORT)
    assert np.isnan(run["diagnosis/level_rec"] + run["diagnosis/sh_cooler"]).all()
    assert run["cooler_2_valve"][:100].any() > run["cooler_2_valve"][100:].any()
    assert run["T_cooler_2"][-1] > 280 > run["T_cooler_3"][-1]
    swapped = {"sensors.level_rec": True, "sensors.T_gc_in": False, "duration": 5}
    run = coldloop.run("store-gas-loop", Curious, set=SHORT | swapped)
    assert run["diagnosis/level_rec"] == pytest.approx(0.5, abs=0.02)
    assert np.isnan(run["diagnosis/T_gc_in"]).all()


def test_a_compressor_that_will_not_start_runs_on_until_it_is_stopped():
    class Cycling(Ignorant):
        def step(self, time, measured):
            return super().step(time, measured) | {"mt_compressor_2": float(time % 40 < 20)}

    fault = {"kind": "no-start", "target": "mt_compressor_2", "start": 10, "stop": 70}
    run = coldloop.run("store-gas-loop", Cycling, set=SHORT | {"duration": 100, "faults": [fault]})
    assert run["speeds"][5::10, 1].tolist() == [1, 1, 0, 0, 0, 0, 0, 0, 1, 1]
    assert run.kpis["compressor_starts"] == 2


def test_a_fault_on_the_racks_command_reaches_the_sequencer():
    stuck = {"kind": "stuck", "target": "mt_compressor", "position": 0.24}
    run = coldloop.run("store-gas-loop", Ignorant, set=SHORT | {"duration": 60, "faults": [stuck]})
    assert run["speeds"][-1, :3] == pytest.approx([0.5, 0, 0])


def test_it_holds_the_receiver_without_an_it_compressor(simulate):
    changes = {"parameters.displacement_it": 0, "control.flash_gas": "valve"}
    run = simulate("store-gas-loop", "ignorant", SHORT | changes)
    assert not run["m_it"].any()
    assert run["p_rec"].mean() == pytest.approx(38e5, abs=1e5)


def test_the_counts_of_cabinets_are_parameters():
    fault = [{"kind": "door-open", "target": "cooler_8"}]
    with pytest.raises(coldloop.InputError, match="no plant target 'cooler_8'"):
        coldloop.check("store-day", set={"faults": fault})
    assert coldloop.check("store-day", set={"faults": fault, "parameters.n_coolers": 8})
    with pytest.raises(coldloop.InputError, match="this sensor is not fitted"):
        coldloop.check("store-day", set={"faults": [{"kind": "freeze", "target": "level_rec"}]})


def test_a_step_that_averages_the_pulses_shows_no_gas_loop_and_hides_none(simulate, gas_loop):
    healthy = simulate("store-day", "ignorant", {"step": 5, "duration": "3 h", "expect": []})
    assert healthy.kpis["gas_loop_time"] == 0
    looping = simulate("store-gas-loop", "ignorant", {"step": 5, "expect": []})
    assert looping.kpis["gas_loop_time"] == pytest.approx(gas_loop.kpis["gas_loop_time"], rel=0.05)


def test_pulsing_valves_are_no_gas_loop_and_do_not_hide_one():
    class Pulsing(Ignorant):
        def step(self, time, measured):
            commands = super().step(time, measured)
            valves = "cooler_valve", "freezer_valve"
            return commands | {
                name: min(max(6 * commands[name] - time % 6, 0), 1) for name in valves
            }

    changes = {"duration": 4000, "faults.0.start": 1000, "expect": []}
    assert (
        coldloop.run("gas-cooler-insulation", Pulsing, set=changes, faults=False).kpis[
            "gas_loop_time"
        ]
        == 0
    )
    assert coldloop.run("gas-cooler-insulation", Pulsing, set=changes).kpis["gas_loop_time"] > 2000
