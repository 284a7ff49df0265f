"""The booster's physics."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

SENSORS = ("p_gc", "T_gc_out", "T_amb", "p_rec", "p_mt", "p_lt", "sh_cooler", "sh_freezer")
FAULTS = ["gas-cooler-step", "gas-cooler-insulation"]


def assert_conserved(run):
    charge = run["charge"] + run["charge_vented"] + run["charge_leaked"]
    assert np.abs(charge / charge[0] - 1).max() < 1e-4
    net = run["Q_evap"] + run["W_compressors"] - run["Q_gc"] - run["Q_recovered"] - run["H_lost"]
    stored = run["energy"][-1] - run["energy"][0]
    assert abs(np.trapezoid(net, run.time) - stored) < 0.005 * np.trapezoid(run["Q_gc"], run.time)


def test_the_steady_state_is_the_cycle_that_coolprop_gives(simulate):
    run = simulate("steady", "ignorant", {"sensors": {name: {"noise": 0} for name in SENSORS}})

    def H(*state):
        return PropsSI("H", *state, "CO2")

    def compressed(p_in, h_in, p_out, efficiency):
        return (
            h_in
            + (H("P", p_out, "S", PropsSI("S", "P", p_in, "H", h_in, "CO2")) - h_in) / efficiency
        )

    # From the references and the cabinets' heat loads alone.
    liquid, vapour = H("P", 38e5, "Q", 0), H("P", 38e5, "Q", 1)
    cooler, freezer = (
        H("P", p, "T", PropsSI("T", "P", p, "Q", 1, "CO2") + 8) for p in (26.5e5, 17e5)
    )
    Q_cooler, Q_freezer = (
        2400 * (293.15 - run["T_cooler"][-1]),
        240 * (293.15 - run["T_freezer"][-1]),
    )
    m_cooler, m_lt = Q_cooler / (cooler - liquid), Q_freezer / (freezer - liquid)
    m_mt, outlet = m_cooler + m_lt, H("P", 82.5e5, "T", 304.65)
    m_it = m_mt * (outlet - liquid) / (vapour - outlet)
    lt = compressed(17e5, freezer, 26.5e5, 0.72)
    suction = (m_cooler * cooler + m_lt * lt) / m_mt
    mt, it = compressed(26.5e5, suction, 82.5e5, 0.63), compressed(38e5, vapour, 82.5e5, 0.65)
    work = m_lt * (lt - freezer) + m_mt * (mt - suction) + m_it * (it - vapour)
    expected = {
        "Q_evap": Q_cooler + Q_freezer,
        "W_compressors": work,
        "Q_gc": Q_cooler + Q_freezer + work,
        "m_mt": m_mt,
        "m_it": m_it,
        "m_lt": m_lt,
        "h_gc_out": outlet,
        "h_mt_discharge": mt,
        "h_cooler_out": cooler,
    }
    assert {name: run[name][-1] for name in expected} == pytest.approx(expected, rel=0.01)


def test_healthy_operation_is_near_the_original(simulate):
    run = simulate("healthy", "ignorant")
    bands = {
        "p_gc": (75e5, 90e5),
        "p_rec": (37.4e5, 39.4e5),
        "hp_valve": (0.19, 0.33),
        "it_compressor": (0.29, 0.68),
        "m_mt": (0.17, 0.19),
        "h_gc_in": (500e3, 530e3),
        "h_gc_out": (280e3, 305e3),
        "h_gc_mean": (335e3, 375e3),
        "sh_cooler": (7.7, 8.3),
        "sh_freezer": (7.7, 8.3),
    }
    for name, (low, high) in bands.items():
        assert low < np.percentile(run[name], 5) < np.percentile(run[name], 95) < high, name
    assert_conserved(run)


@pytest.mark.parametrize("scenario", FAULTS)
def test_an_ignored_fault_makes_a_gas_loop_and_the_plant_recovers(simulate, scenario):
    run, healthy = simulate(scenario, "ignorant"), simulate(scenario, "ignorant", faults=False)
    assert run.status == "complete"
    assert np.mean(run["it_compressor"][5000:14000] > 0.699) > 0.7
    assert 55e5 < run.kpis["p_rec_max"] < 72e5
    assert run.kpis["h_evap_rms"] > 5 * healthy.kpis["h_evap_rms"]
    assert run.kpis["cop"] < 0.9 * healthy.kpis["cop"]
    for name in ("p_rec", "p_gc", "W_compressors", "level_rec"):
        assert run[name][17000:] == pytest.approx(healthy[name][17000:], rel=0.005)
    assert_conserved(run)


def test_the_relief_valve_vents_what_the_cut_out_lets_through(simulate):
    shut = {"kind": "stuck", "target": "hp_valve", "position": 0, "start": 500, "stop": 1200}
    blind = {"kind": "freeze", "target": "p_gc", "start": 500, "stop": 700}
    run = simulate("steady", "ignorant", {"faults": [shut, blind]})
    assert 130e5 < run.kpis["p_gc_max"] < 137e5
    assert run["charge_vented"][-1] > 5
    assert run.kpis["cut_outs"] >= 1
    assert not run["W_compressors"][1:][run["cut_out"][:-1] == 1].any()
    assert run["p_gc"][-1] == pytest.approx(82.5e5, abs=1e5)
    assert_conserved(run)


def test_the_suction_line_is_relieved_when_the_mt_compressor_stands(simulate):
    stands = {"kind": "stuck", "target": "mt_compressor", "position": 0, "start": 300}
    run = simulate("steady", "ignorant", {"faults": [stands]})
    assert 80e5 < run["p_mt"].max() < 84e5
    assert_conserved(run)


@pytest.mark.parametrize(
    ("changes", "signal", "reached"),
    [
        (
            {"faults": [{"kind": "leak", "rate": "300 kg/h"}]},
            "level_rec",
            lambda level: level.min() < 0.01,
        ),
        (
            {"parameters.level_start": 0.97, "faults.0.start": 300},
            "level_rec",
            lambda level: level.max() > 0.99,
        ),
        (
            {"parameters.displacement_it": 3.5e-5, "faults.0.start": 300},
            "p_rec",
            lambda p: p.max() > 74e5,
        ),
    ],
    ids=["empty", "full", "critical"],
)
def test_the_receiver_at_its_extremes(simulate, changes, signal, reached):
    run = simulate("gas-cooler-insulation", "ignorant", {"duration": 4000} | changes)
    assert reached(run[signal])
    assert_conserved(run)


def test_all_seasons(simulate):
    run = simulate("all-seasons")
    assert run.passed, run.verdicts
    assert np.count_nonzero(np.diff(run["p_gc"][2000:] > 73.77e5)) >= 2
    assert_conserved(run)
    cold, hot = run["T_amb"] < 268, run["T_amb"] > 308
    assert not run["it_compressor"][cold].any() and run["m_receiver_valve"][cold].mean() > 0
    assert run["it_compressor"][hot].min() > 0.3
    assert run["Q_recovered"].max() > 3e3
    condensing = run["h_gc_cells"][21000]
    bubble, dew = (PropsSI("H", "P", run["p_gc"][21000], "Q", q, "CO2") for q in (0, 1))
    assert np.sum((condensing > bubble) & (condensing < dew)) >= 3


def test_the_cell_count_is_a_parameter(simulate):
    run = simulate("steady", "ignorant", {"parameters.n_cells": 5})
    assert run["h_gc_cells"].shape == (4001, 5)
    assert (
        run["fan"][-1] > simulate("steady", "ignorant")["fan"][-1]
    )  # fewer cells exchange heat worse
    assert_conserved(run)


def test_the_gas_coolers_cells_stay_in_order_when_the_flow_in_it_turns(simulate):
    """With the bypass wide open the plant cycles on its cut-out, and the cooler breathes."""
    bypassed = {"kind": "stuck", "target": "bypass_valve", "position": 1, "start": 300}
    # The powers jump at each trip, so summing their samples takes a finer step.
    run = simulate("steady", "ignorant", {"faults": [bypassed], "duration": 3000, "step": 0.25})
    cells = run["h_gc_cells"]
    coldest = PropsSI("H", "P", 140e5, "T", run["T_amb"].min(), "CO2")
    assert run.kpis["cut_outs"] >= 3
    assert coldest < cells.min() < cells.max() < run["h_gc_in"].max()
    assert_conserved(run)


def test_a_gas_cooler_that_sucks_back_while_it_condenses(simulate):
    faults = [
        {"kind": "gain", "target": "T_gc_out", "factor": 1.18, "start": 1170},
        {"kind": "gain", "target": "p_rec", "factor": 0.88, "start": 2580},
    ]
    ambient = {"kind": "sine", "mean": 293.76, "amplitude": 8.23, "period": 19217}
    changes = {"faults": faults, "ambient": ambient, "duration": 4000, "expect": []}
    changes |= {"control.references": "seasonal", "parameters.level_start": 0.28}
    run = simulate("steady", "rls-em", changes | {"parameters.scale": 1.08, "seed": 1234241292})
    cells = run["h_gc_cells"]
    zigzag = np.minimum(np.abs(np.diff(cells))[:, 1:], np.abs(np.diff(cells))[:, :-1])
    turns = np.diff(cells)[:, 1:] * np.diff(cells)[:, :-1] < 0
    assert (zigzag * turns).max() < 50e3
    assert_conserved(run)
