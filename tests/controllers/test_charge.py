"""The charge sensor on a store, whose receiver's liquid lags behind the pressure."""

import numpy as np
import pytest

import coldloop
from controllers._settings import ChargeSettings, Settings
from controllers.monitors import ChargeSensor

HOUR = 3600
INITIAL = 0.35
SETTINGS = Settings(charge=ChargeSettings(INITIAL, receiver_volume=0.3, method="balance"))


@pytest.fixture(scope="module")
def run(simulate):
    """The shipped scenario in brief, with another size and another receiver."""
    parameters = {"level_start": INITIAL, "scale": 1.5, "stagnant_rec": 0.75, "t_mix_rec": 40}
    changes = {
        "duration": "8 h",
        "parameters": parameters,
        "control.charge": {"initial_level": INITIAL, "receiver_volume": 0.3},
        "faults": [{"kind": "leak", "rate": "9 kg/h", "start": "2 h"}],
        "log.every": 1,
        "expect": [],
    }
    return simulate("store-leak", "ignorant", changes)


@pytest.fixture
def log(run):
    """What the controller saw, in means of 10 s."""
    seen = [path for path in run.signals if path.startswith(("measured/", "command/"))]
    return {path.split("/")[1]: run[path][1:].reshape(-1, 10).mean(axis=1) for path in seen}


def replay(log):
    sensor, rows = ChargeSensor(10.0, SETTINGS), np.column_stack(list(log.values())).tolist()
    told = [sensor.step(10.0 * k, dict(zip(log, row, strict=True))) for k, row in enumerate(rows)]
    return {name: np.array([each[name] for each in told]) for name in sensor.signals}


def hours(first, last):
    return slice(int(360 * first), int(360 * last))


def test_it_follows_a_leak_without_a_test_signal_or_a_level_sensor(run):
    assert "measured/level_rec" not in run.signals
    assert run.kpis["level_error"] < 0.07
    assert run["charge_leaked_estimate"][-1] == pytest.approx(run["charge_leaked"][-1], rel=0.25)


def test_it_warns_once_and_neither_early_nor_late(run):
    warned = np.argmax(run["low_charge"])
    assert run.kpis["low_charge_warnings"] == 1
    assert 0.18 < run["level_rec"][warned - HOUR // 2 : warned].mean() < 0.3


def test_it_finds_the_level_that_the_start_settles_at(run):
    settled = run["level_rec"][HOUR : 2 * HOUR].mean()
    assert settled > INITIAL + 0.06
    assert run["level_rec_estimate"][2 * HOUR] == pytest.approx(settled, abs=0.03)
    assert abs(run["charge_leaked_estimate"][2 * HOUR]) < 6


@pytest.mark.parametrize("failure", ["dropout", "freeze", "zero"])
def test_it_holds_and_says_so_while_the_pressure_is_not_read(run, log, failure):
    p = log["p_rec"]
    p[hours(3, 5)] = {"dropout": np.nan, "freeze": p[3 * 360], "zero": 0.0}[failure]
    told = replay(log)
    assert np.ptp(told["level_rec_estimate"][hours(3, 5)]) == 0
    assert told["level_estimate_age"][5 * 360] == 2 * HOUR
    assert told["level_estimate_age"][-1] == 0
    assert told["level_rec_estimate"][-1] == pytest.approx(run["level_rec_estimate"][-1], abs=0.03)


def test_a_balance_that_does_not_close_is_not_read(log):
    log["T_gc_out"][hours(3, 4)] -= 8
    log["hp_valve"][hours(3, 4)] = 0.9
    told = replay(log)
    assert told["level_estimate_age"][4 * 360] == HOUR
    assert not told["low_charge"][hours(0, 5)].any()


def test_it_does_not_calibrate_on_a_frozen_reading(log):
    log["p_rec"][1:360] = 37e5
    told = replay(log)
    assert told["level_estimate_age"][2 * 360] == 2 * HOUR
    assert told["level_estimate_age"][4 * 360] == 0
    assert told["low_charge"][-1]


def test_scattered_gaps_cost_little(run, log):
    random = np.random.default_rng(1)
    for name in ("p_gc", "hp_valve", "cooler_2_valve"):
        log[name][random.random(len(log[name])) < 0.02] = np.nan
    estimate = replay(log)["level_rec_estimate"][-1]
    assert estimate == pytest.approx(run["level_rec_estimate"][-1], abs=0.04)


def test_it_refuses_to_go_without_the_cabinets_valves(log):
    rack = {name: values for name, values in log.items() if not name.startswith(("coo", "fre"))}
    with pytest.raises(ValueError, match="needs cooler_valve, freezer_valve"):
        replay(rack)


def test_each_plant_has_its_own_method():
    assert coldloop.check("store-leak")["control"]["charge"]["method"] == "balance"
    assert coldloop.check("refrigerant-leak")["control"]["charge"]["method"] == "response"
