"""Runs that take their beginning from another are the runs that they would have been."""

import contextlib
import dataclasses
import itertools
import shutil
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import coldloop
from harness._common.controller_names import ControllerSpec
from harness._execute import local
from harness._execute.local import LocalRunner
from harness._execute.processes.forking import CAN_FORK
from harness._execute.processes.pool import Pool, Slot
from harness._fmu.export.openmodelica import find_omc
from harness._plan.jobs import Jobs
from harness._read.scenario.faults import all_kinds
from harness._read.scenario.reading import load_scenario

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="this system does not fork")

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
def slot():
    with contextlib.closing(Slot()) as slot:
        yield slot


@pytest.fixture
def carry_out(slot):
    """Returns a run's result, and the steps that it has taken from an earlier run."""
    numbers = itertools.count()

    def carry_out(name, controller, changes, *, shared=True, with_faults=True):
        scenario = load_scenario(name, {"expect": []} | changes, with_faults=with_faults)
        job = Jobs().job(scenario, ControllerSpec.of(controller), log=Path(f"{next(numbers)}.h5"))
        earlier = list(slot.kept.values())
        local.carry_out(job if shared else dataclasses.replace(job, beginning=None), slot)
        (_, steps), used = next(reversed(slot.kept.items()), ((None, 0), None))
        return coldloop.Result(job.log), steps if shared and used in earlier else 0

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
        assert steps > END - 100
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
    alone, _ = carry_out(scenario, controller, changes(3), shared=False)
    assert steps > 0.9 * END / load_scenario(scenario).step
    assert_same(shared, alone)


@pytest.mark.parametrize(
    "other",
    [{"seed": 2}, {"parameters.scale": 1.1}, {"faults.0.start": 400}, {"control.p_rec": 39e5}],
)
def test_any_other_difference_starts_afresh(carry_out, other):
    changes = {"duration": 600, "faults.0.start": 500}
    carry_out("gas-cooler-step", "ignorant", changes)
    assert carry_out("gas-cooler-step", "ignorant", changes | other)[1] == 0


OWN = """
import ctypes, mmap, os, random, socket, subprocess, threading, time
import numpy

random.seed(1)
numpy.random.seed(2)
libc, steps = ctypes.CDLL(None), []


class Own:
    def __init__(self):
        libc.srand(3)
        {at_first}

    def step(self, now, measured):
        steps.append(now)
        if now == 100:
            {early}
        if now == 550:
            {late}
        drawn = random.random() + numpy.random.random() + libc.rand() / 2**31
        self.diagnosis = {{"steps": len(steps)}}
        return {{"power": drawn / 3 - measured["T"] / 1000}}
"""


@pytest.fixture
def own(carry_out, heater, write):
    """Runs a user's controller with these statements in it, on a user's FMU with a fault."""

    def own(size, at_first="", early="pass", late="pass", **options):
        write("own.py", OWN.format(at_first=at_first, early=early, late=late))
        fault = {"kind": "step", "target": "T", "size": size, "start": 500}
        return carry_out(heater, "own.py:Own", {"duration": 600, "faults": [fault]}, **options)

    return own


@pytest.mark.parametrize("interface", ["Co-Simulation", "Model Exchange"])
def test_with_a_users_controller_and_fmu_that_keep_state_in_modules_and_c(own, repack, interface):
    if interface == "Model Exchange":
        repack("heater.fmu", (r"<CoSimulation[^>]*/>|<CoSimulation.*?</CoSimulation>", ""))
    for size, expected in ((-10, 0), (-20, 498), (-30, 498)):
        shared, steps = own(size)
        assert (shared.status, steps) == ("complete", expected)
        assert_same(shared, own(size, shared=False)[0])


def test_with_a_controller_that_is_an_fmu(carry_out):
    example = Path(__file__).parents[2] / "examples" / "fan_loop"
    fmu = shutil.move(shutil.make_archive("fan_loop", "zip", example), "fan_loop.fmu")
    changes = {"duration": 600, "faults.0.start": 500, "control.rest": "ignorant"}
    alone, _ = carry_out("gas-cooler-step", fmu, changes, shared=False)
    carry_out("gas-cooler-step", fmu, changes | {"faults.0.size": 1})
    shared, steps = carry_out("gas-cooler-step", fmu, changes)
    assert steps == 498
    assert_same(shared, alone)


def test_with_a_project_that_has_taken_our_packages_names(own, write):
    for package in ("controllers", "harness"):
        write(f"{package}/__init__.py", "value = 1")
    late = "import controllers, harness; steps.extend([0] * (controllers.value + harness.value))"
    own(-10, late=late)
    shared, steps = own(-20, late=late)
    assert (steps, shared["diagnosis/steps"][-1]) == (498, 603)


@pytest.mark.parametrize(
    "tie",
    [
        {"at_first": "threading.Thread(target=time.sleep, args=[60], daemon=True).start()"},
        {"at_first": "libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.pause, None)"},
        {"at_first": "self.file = open(__file__)"},
        {"at_first": "libc.fopen(b'trace', b'w')"},
        {"at_first": "self.memory = mmap.mmap(-1, 8)"},
        {"at_first": "self.sockets = socket.socketpair()"},
        {"early": "socket.socket().close()"},
        {"early": "numpy.savetxt('trace', steps)"},
        {"early": "subprocess.run('true')"},
    ],
    ids=str,
)
def test_a_controller_with_ties_outside_its_memory_is_not_copied(own, slot, tie):
    result, _ = own(-10, **tie)
    assert (result.status, len(result.time), slot.kept) == ("complete", 601, {})


@pytest.mark.parametrize(
    ("late", "cause"),
    [
        ("measured['T'] < 200 and os.abort()", "crashed (SIGABRT)"),
        ("measured['T'] < 200 and os._exit(0)", "crashed (exit status 0)"),
        ("measured['T'] < 200 and time.sleep(60)", "hung"),
        ("assert measured['T'] > 200", "AssertionError"),
    ],
)
def test_a_copy_that_fails_keeps_its_rows_and_spoils_no_other(own, slot, late, cause):
    before, _ = own(-10, late=late)
    slot.timeout = 2 if cause == "hung" else None
    failed, _ = own(-200, late=late)
    slot.timeout = None
    assert (failed.status, len(failed.time)) == ("failed", 550)
    assert cause in failed.attributes["message"]
    assert_same(own(-10, late=late)[0], before)


def test_a_run_that_fails_in_its_beginning_leaves_none(own, slot):
    failed, _ = own(-10, early="1 / 0")
    assert (failed.status, len(failed.time), slot.kept) == ("failed", 100, {})


def test_a_copy_that_is_stopped_closes_its_log_and_leaves_no_process(own, slot):
    late = "open('pids', 'w').write(f'{os.getpid()} {os.getppid()}'); time.sleep(60)"
    running = slot.thread.submit(own, -10, late=late)
    while not (running.done() or (Path("pids").exists() and Path("pids").read_text())):
        time.sleep(0.01)
    slot.close()
    assert isinstance(running.exception(), KeyboardInterrupt)
    result = coldloop.Result("0.h5")
    assert (result.status, len(result.time)) == ("interrupted", 550)
    assert not any(map(psutil.pid_exists, map(int, Path("pids").read_text().split())))


def test_an_input_that_only_a_fault_sets_keeps_a_users_model_apart(carry_out, write):
    write(
        "Pot.mo",
        "model Pot parameter Real hole = 0; input Real u(start = 0), leak(start = hole);"
        " output Real x(start = 1, fixed = true); equation der(x) = u - leak; end Pot;",
    )
    plant = 'format = 1\nsource = "Pot.mo"\n[sensors]\nx = {}\n[faults]\nleak = { pot = "leak" }\n'
    write("pot.plant.toml", plant)
    scenario = write("s.toml", 'format = 1\nplant = "pot.plant.toml"\nduration = 600\n')
    changes = {"parameters.hole": 1, "faults": [{"kind": "leak", "rate": 0.1, "start": 500}]}
    carry_out(scenario, "pi", changes)
    assert carry_out(scenario, "pi", changes, with_faults=False)[0]["x"][400] == pytest.approx(-399)


@pytest.mark.omc
@pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")
def test_with_openmodelicas_fmu(carry_out, monkeypatch):
    monkeypatch.setenv("COLDLOOP_EXPORTER", "openmodelica")
    changes = {"duration": 600, "faults.0.start": 500}
    carry_out("gas-cooler-step", "handling", changes | {"faults.0.size": 1})
    shared, steps = carry_out("gas-cooler-step", "handling", changes)
    assert (steps, shared.attributes["exporter"]) == (498, "openmodelica")
    assert_same(shared, carry_out("gas-cooler-step", "handling", changes, shared=False)[0])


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
