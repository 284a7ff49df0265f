"""Runs that take their beginning from another are the runs that they would have been."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import coldloop
from harness._common.controller_names import ControllerSpec
from harness._execute import sharing
from harness._execute.local import LocalRunner
from harness._execute.processes.pool import Pool
from harness._execute.simulation import simulate
from harness._fmu.fmi.co_simulation import CoSimulation
from harness._plan.jobs import Jobs
from harness._read.scenario.faults import all_kinds
from harness._read.scenario.reading import load_scenario

START, END = 1303, 1400
ON_THE_STORE = {
    "step": {"target": "T_gc_out", "size": -5},
    "insulation": {"target": "T_gc_out"},
    "drift": {"target": "p_gc", "rate": 1e4},
    "gain": {"target": "p_rec", "factor": 1.1},
    "freeze": {"target": "p_gc"},
    "dropout": {"target": "p_mt", "probability": 0.5},
    "noise": {"target": "p_gc", "size": 1e5},
    "spikes": {"target": "T_amb", "size": 5, "interval": 10},
    "lag": {"target": "p_gc", "time_constant": 50},
    "open-circuit": {"target": "T_cooler_1"},
    "short-circuit": {"target": "T_cooler_2"},
    "swap": {"target": "T_freezer_1", "other": "T_freezer_2"},
    "stiction": {"target": "receiver_valve", "band": 0.1},
    "power-cut": {"start": START + 40, "stop": START + 50},
    "restart": {},
    "set-point": {"target": "p_mt", "value": 28e5},
    "stuck": {"target": "hp_valve"},
    "offset": {"target": "mt_compressor", "size": 0.2},
    "lost-gain": {"target": "fan", "loss": 0.5},
    "leak": {"rate": 0.1},
    "fouling": {"loss": 0.5},
    "icing": {"target": "cooler_1", "loss": 0.5},
    "wear": {"target": "mt_compressor", "loss": 0.3},
    "door-open": {"target": "cooler_2"},
    "fan-failure": {"target": "cooler_2"},
    "defrost-failure": {"target": "cooler_2"},
    "blocked-filter": {"loss": 0.9},
    "no-start": {"target": "mt_compressor_1"},
}


@pytest.fixture
def carry_out(monkeypatch):
    """Returns a run's result, and the steps that its FMU has taken."""
    monkeypatch.setattr(sharing, "_beginnings", {})
    numbers, steps, step = itertools.count(), [], CoSimulation.step
    monkeypatch.setattr(CoSimulation, "step", lambda *a: steps.append(step(*a)))

    def carry_out(name, controller, changes, *, shared=True, with_faults=True):
        scenario = load_scenario(name, {"expect": []} | changes, with_faults=with_faults)
        out = Path(f"{next(numbers)}.h5")
        steps.clear()
        simulate(Jobs().job(scenario, ControllerSpec.of(controller), log=out), may_share=shared)
        return coldloop.Result(out), len(steps)

    return carry_out


def assert_same(one, other):
    assert list(one.signals) == list(other.signals)
    for path in one.signals:
        np.testing.assert_array_equal(one[path], other[path], path)
    assert (one.kpis, one.findings, one.checks) == (other.kpis, other.findings, other.checks)


def test_with_every_kind_of_fault(carry_out):
    store = load_scenario("store-day").plant_model
    assert {kind.kind_name() for kind in all_kinds() if kind.targets(store)} == set(ON_THE_STORE)
    faults = [{"kind": kind, "start": START} | keys for kind, keys in ON_THE_STORE.items()]
    changes = {"duration": END, "faults": faults}
    carry_out(
        "store-day",
        "handling",
        changes | {"faults": [{"kind": "fouling", "start": START, "loss": 0.5}]},
    )
    for options in ({}, {"with_faults": False}):
        shared, steps = carry_out("store-day", "handling", changes, **options)
        assert steps < 100
        assert_same(shared, carry_out("store-day", "handling", changes, shared=False, **options)[0])


MONITORS = {"control.estimator.enabled": True, "control.charge.initial_level": 0.5}


@pytest.mark.parametrize(
    ("scenario", "controller", "more"),
    [
        ("healthy", "ignorant", MONITORS),
        ("healthy", "industrial", {"control.sample_time": 2, "control.delay": 1}),
        ("healthy", "rls-em", {"log.every": 7}),
        ("healthy", "handling", {"log.every": 999}),
        ("healthy", "pi-observer", {}),
        ("evaporator-steps", "plug-and-play", {}),
    ],
)
def test_with_the_shipped_controllers(carry_out, scenario, controller, more):
    def changes(size):
        target = "p_rec" if scenario == "healthy" else None
        fault = {
            "kind": "step",
            "target": target or "T_evap_out",
            "size": size * (1e5 if target else 1),
        }
        return {"duration": END, "faults": [fault | {"start": START}]} | more

    carry_out(scenario, controller, changes(1))
    carry_out(scenario, controller, changes(-2))  # which must leave the saved state as it was
    shared, steps = carry_out(scenario, controller, changes(3))
    alone, all_steps = carry_out(scenario, controller, changes(3), shared=False)
    assert steps < all_steps / 10
    assert_same(shared, alone)


@pytest.mark.parametrize(
    "other",
    [{"seed": 2}, {"parameters.scale": 1.1}, {"faults.0.start": 400}, {"control.p_rec": 39e5}],
)
def test_any_other_difference_starts_afresh(carry_out, other):
    changes = {"duration": 600, "faults.0.start": 500}
    carry_out("gas-cooler-step", "ignorant", changes)
    assert carry_out("gas-cooler-step", "ignorant", changes | other)[1] == 600


def test_a_users_controller_shares_nothing():
    scenario = load_scenario("gas-cooler-step")
    assert Jobs().job(scenario, ControllerSpec.of("own.py:Own")).beginning is None


def test_runs_with_one_beginning_come_together_and_the_earliest_fault_first():
    pool, jobs, order = Pool(1), Jobs(), []
    runner = LocalRunner(pool, print)
    for start, noise in itertools.product([5000, 4000], [0.1, 0.2]):
        scenario = load_scenario(
            "gas-cooler-step", {"faults.0.start": start, "ambient.noise": noise}
        )
        runner.submit(jobs.job(scenario, ControllerSpec.of("ignorant")))
    for _ in range(4):
        scenario = runner._next_for(pool.slots[0]).scenario
        order.append((scenario.faults[0].start, scenario.ambient.noise))
    assert order == [(4000, 0.1), (5000, 0.1), (4000, 0.2), (5000, 0.2)]
