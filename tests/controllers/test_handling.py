"""The counter-measures against the gas loop, in closed loop."""

import numpy as np
import pytest

import coldloop
from controllers import Handling

FAULTS = ["gas-cooler-step", "gas-cooler-insulation"]


def at(celsius, *faults, duration=5200, **changes):
    ambient = {"kind": "sine", "mean": celsius + 273.15, "amplitude": 1, "period": 3000}
    listed = [{"start": 4000} | fault for fault in faults]
    return {"ambient": ambient, "faults": listed, "duration": duration} | changes


def step(target, size, ramp=0):
    return {"kind": "step", "target": target, "size": size, "ramp": ramp}


def won_back(simulate, scenario, controller, seed):
    healthy = simulate("healthy", "handling", seed=seed)
    window = slice(5001, 14001)
    best = (
        healthy["Q_evap"][window].sum()
        / (healthy["W_compressors"] + healthy["W_fan"])[window].sum()
    )
    own, worst = (
        simulate(scenario, name, {"duration": 14000}, seed=seed).kpis["cop"]
        for name in (controller, "ignorant")
    )
    return (own - worst) / (best - worst)


def nightly(*values):
    return [pytest.param(value, marks=pytest.mark.nightly) for value in values]


@pytest.mark.parametrize("seed", [1, *nightly(*range(2, 11))])
def test_handling_wins_the_cop_back_and_never_latches_when_healthy(simulate, seed):
    assert not simulate("healthy", "handling", seed=seed)["accommodating"].any()
    for scenario, delay in zip(FAULTS, (15, 240), strict=True):
        assert won_back(simulate, scenario, "handling", seed) > 0.95
        kpis = simulate(scenario, "handling", {"duration": 14000}, seed=seed).kpis
        assert kpis["latch_delay"] <= delay
        assert kpis["reconstruction_error"] < 1.2


@pytest.mark.parametrize("scenario", FAULTS)
def test_rls_em_detects_and_accommodates(simulate, scenario):
    kpis = simulate(scenario, "rls-em", {"duration": 14000}, seed=1).kpis
    assert kpis["detection_delay"] < kpis["latch_delay"] < 383
    assert kpis["false_alarms"] == 0
    assert won_back(simulate, scenario, "rls-em", 1) > 0.9


@pytest.mark.parametrize(("celsius", "size"), [(11, 1.5), (20, -1.5), (29, 1.5)])
def test_a_small_step_is_latched_and_sized(simulate, celsius, size):
    run = simulate("healthy", "handling", at(celsius, step("T_gc_out", size)))
    assert run.kpis["latch_delay"] < 600
    assert run["T_gc_out_bias"][-500:].mean() == pytest.approx(size, abs=0.3)


@pytest.mark.parametrize("celsius", [11, 27])
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "fouling", "loss": 0.5},
        {"kind": "leak", "rate": "200 kg/h"},
        step("T_amb", 6),
        step("T_amb", -6),
        step("p_gc", 3e5),
        step("p_gc", -3e5, 200),
        step("p_rec", -1.5e5),
        step("p_rec", 1.5e5, 10),
        step("p_rec", 1.5e5, 500),
        {"kind": "freeze", "target": "level_rec"},
        {"kind": "dropout", "target": "p_rec", "probability": 0.5},
    ],
    ids=lambda fault: "-".join(map(str, fault.values())),
)
def test_other_faults_are_not_blamed_on_the_outlet_sensor(simulate, fault, celsius):
    assert simulate("healthy", "handling", at(celsius, fault)).kpis["latches"] == 0


def test_load_steps_and_a_fan_that_comes_unstuck_do_not_latch(simulate):
    loads = {"cooler": {"steps": [{"at": 2000, "to": 1.6}, {"at": 3500, "to": 0.5}]}}
    assert simulate("healthy", "handling", at(20, loads=loads)).kpis["latches"] == 0
    assert simulate("actuator-stuck").kpis["latches"] == 0


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_young_calibration_does_not_latch_on_its_own_errors(simulate, seed):
    ambient = {"kind": "sine", "mean": "22 degC", "amplitude": 4, "period": 2000}
    changes = {"duration": 2500, "control.references": "seasonal", "ambient": ambient}
    assert simulate("healthy", "handling", changes, seed=seed).kpis["latches"] == 0


def test_a_second_fault_under_the_virtual_sensor_cannot_reach_the_cut_out():
    valve = {"kind": "lost-gain", "target": "hp_valve", "loss": 0.5, "start": 4200}
    run = coldloop.run("healthy", Handling, set=at(25, step("T_gc_out", -5), valve, duration=8000))
    assert [finding["suspects"][0] for finding in run.findings] == ["T_gc_out", "hp_valve"]
    assert (run["T_gc_out_used"] - run["measured/T_gc_out"]).min() >= -6.001
    assert run.kpis["p_gc_max"] < 105e5


def test_a_repaired_sensor_is_believed_again(simulate):
    fault = step("T_gc_out", -5, 200) | {"stop": 5000}
    run = simulate("healthy", "handling", at(20, fault, duration=7000))
    (finding,) = run.findings
    assert 4800 < finding["until"] < 7000 and not run["alarm"][-1]
    assert run["T_gc_out_used"][-1] == run["measured/T_gc_out"][-1]


def test_every_sensor_dropping_out_leaves_it_working(simulate):
    names = ("T_gc_out", "p_gc", "p_rec", "level_rec", "T_amb", "p_mt", "p_lt", "sh_cooler")
    gaps = [{"kind": "dropout", "target": name, "start": 2000, "stop": 2200} for name in names]
    gaps += [{"kind": "dropout", "target": name, "start": 0, "probability": 0.1} for name in names]
    changes = at(20, *gaps, step("T_gc_out", -2))
    run = simulate("healthy", "handling", changes)
    assert 4000 < run.kpis["first_alarm"] < 4600


def test_a_technician_resets_the_latch(simulate):
    def accommodating(stop):
        fault = step("T_gc_out", -4) | {"stop": stop}
        run = simulate(
            "healthy",
            "handling",
            at(20, fault, duration=6000, control={"diagnosis": {"resets": [5000]}}),
        )
        return run["accommodating"][[4900, 5001, 6000]].tolist()

    assert accommodating(stop=4500) == [0, 0, 0]
    assert accommodating(stop=6500) == [1, 0, 1]


@pytest.mark.parametrize("minutes", [15, *nightly(1)])
def test_it_still_detects_after_a_long_time_without_excitation(simulate, minutes):
    """Sixty days of one and the same reading, sampled each so many minutes; then a step."""
    run = simulate("steady")
    steady = {
        path.partition("/")[2]: run[path][2000:].mean()
        for path in run.signals
        if path.startswith(("measured", "command"))
    }
    seconds = 60.0 * minutes
    controller = Handling(sample_time=seconds)
    for row in range(60 * 24 * 60 // minutes):
        controller.step(seconds * row, steady)
    assert not controller.diagnosis["alarm"]
    for later in range(row + 1, row + 30):
        controller.step(seconds * later, steady | {"T_gc_out": steady["T_gc_out"] - 3})
    assert controller.diagnosis["alarm"]
    assert np.isfinite(list(controller.diagnosis.values())).all()


def test_the_subcritical_gas_loop(simulate):
    ignorant, industrial, handling = (
        simulate("subcritical-gas-loop", name) for name in ("ignorant", "industrial", "handling")
    )
    assert ignorant["p_gc"][2000:].max() < 73e5
    assert ignorant.kpis["gas_loop_time"] > 7000
    assert industrial.kpis["latches"] >= 4  # it cycles
    assert ignorant.kpis["cop"] < industrial.kpis["cop"] < 0.9 * handling.kpis["cop"]
    assert handling.kpis["gas_loop_time"] == 0
