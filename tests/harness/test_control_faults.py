"""Power cuts, restarts and changed set-points, on a user's plant and on the shipped ones."""

import numpy as np
import pytest

import coldloop
from controllers import PI, Check, Finding
from harness._common.errors import InputError, SimulationError

CUT = {"kind": "power-cut", "start": 100, "stop": 130}
RESTART = {"kind": "restart", "start": 100}
RAISED = {"kind": "set-point", "target": "level", "value": "1.5 m", "start": 100}


def changes(*faults, duration=200, **more):
    return {"duration": duration, "expect": [], "faults": list(faults)} | more


@pytest.fixture
def counter():
    """A controller that opens the pump by the steps it has taken, and reports when it is 10 s old."""

    class Counter:
        made = []

        def __init__(self):
            self.times, self.closed, self.findings = [], 0, []
            self.checks = [Check("age", share=float(not self.made))]
            self.made.append(self)

        def step(self, time, measured):
            assert not self.closed
            self.times.append(time)
            if len(self.times) == 11:
                self.findings.append(Finding(time, ["level"]))
            return {"pump": 0.3 + len(self.times) / 1000}

        def close(self):
            self.closed += 1

    return Counter


class Level:
    def __init__(self):
        self.setpoints, self.diagnosis, self._loop = {"level": 1.2}, {}, PI(2, 60, 1)

    def step(self, time, measured):
        self.diagnosis["reference"] = self.setpoints["level"]
        return {"pump": self._loop.step(self.setpoints["level"] - measured["level"])}


def test_a_restart_closes_the_controller_and_keeps_what_it_found(tank, counter):
    result = coldloop.run(tank, counter, set=changes(RESTART | {"start": 50}))
    spans = [(each.times[0], each.times[-1], each.closed) for each in counter.made]
    assert spans == [(0, 49, 1), (50, 200, 1)]
    assert result["command/pump"][49:51] == pytest.approx([0.35, 0.301])
    assert [finding["time"] for finding in result.findings] == [10, 60]
    assert result.checks == [{"name": "age", "share": 0.25, "lacking": []}]
    assert result.kpis["false_findings"] == 2  # a restart breaks nothing


@pytest.mark.parametrize(
    ("fault", "starts"),
    [
        (RESTART | {"period": 40}, [0, 100, 140, 180]),
        (
            {"kind": "restart", "when": {"signal": "command/pump", "above": 0.3205}, "start": 5},
            [0, 21],
        ),
        (CUT, [0, 130]),
        (CUT | {"period": 20, "stop": 160}, [0, 110, 130, 150]),
        (
            {
                "kind": "power-cut",
                "when": {"signal": "command/pump", "above": 0.3205},
                "start": 5,
                "lasts": 9,
            },
            [0, 30],
        ),
    ],
)
def test_the_controller_starts_afresh_whenever_the_fault_says(tank, counter, fault, starts):
    coldloop.run(tank, counter, set=changes(fault))
    assert [each.times[0] for each in counter.made] == starts


def test_without_power_nothing_runs_not_even_a_stuck_pump(tank, counter):
    stuck = {"kind": "stuck", "target": "pump", "position": 1}
    result = coldloop.run(tank, counter, set=changes(CUT, stuck))
    assert counter.made[0].times[-1] == 99
    assert np.flatnonzero(result["command/pump"] == 0).tolist() == list(range(100, 130))
    assert np.flatnonzero(np.diff(result["true/level"]) < 0).tolist() == list(range(100, 130))


def test_an_actuator_may_hold_in_a_power_cut(tank, counter):
    result = coldloop.run(tank, counter, set=changes(CUT | {"holds": ["pump"]}))
    assert result["command/pump"][99:131] == pytest.approx([0.4] * 31 + [0.301])


def test_an_actuator_that_is_never_commanded_comes_back_with_the_power(simulate):
    fan = simulate("steady", "pi", changes(CUT))["command/fan"]
    assert fan[[99, 100, 130]].tolist() == [0.25, 0, 0.25]


def test_a_controller_that_does_not_start_again_fails_the_run(tank, counter):
    def once():
        assert not counter.made, "the port is taken"
        return counter()

    with pytest.raises(SimulationError, match=r"(?s)100 s.*did not start again.*port is taken"):
        coldloop.run(tank, once, set=changes(RESTART))


def test_a_power_cut_stops_the_store_and_its_devices_start_afresh(simulate):
    class Eager:
        def step(self, time, measured):
            return {"mt_compressor": 0.3}

    run = simulate("store-day", Eager, changes(CUT))
    off = slice(101, 130)
    assert run["true/W_compressors"][99] > 0
    assert not (run["true/W_compressors"] + run["true/W_fan"])[off].any()
    assert not run["command/cooler_1_valve"][off].any()
    assert run["true/fan_lost_coolers[1]"][off].all() and run["command/night_cover"].all()
    assert run["command/mt_compressor_1"][130] > 0  # its 90 s of rest are forgotten


def test_at_a_standstill_the_receiver_warms_until_it_vents(simulate):
    hot = {"ambient.temperature": "35 degC", "parameters.p_relief_rec": "40 bar", "step": 5}
    run = simulate("steady", "ignorant", changes({"kind": "power-cut"}, duration=3000, **hot))
    # 15 W/K for 200 L is 11.4 W/K for 133 L, and CO2 boils at 3.3 °C at 38 bar.
    assert run["true/Q_standstill"][1] == pytest.approx(11.4 * (35 - 3.3), rel=0.01)
    assert run.kpis["p_rec_max"] == pytest.approx(40e5, abs=0.2e5) and run.kpis["charge_lost"] > 1


@pytest.mark.parametrize("controller", ["handling", "pi-observer"])
def test_the_rack_starts_softly_after_a_long_cut(simulate, controller):
    hot = {"ambient.temperature": "35 degC", "parameters.UA_standstill": 500}  # hours in minutes
    run = simulate("steady", controller, changes(CUT | {"stop": 1500}, duration=3000, **hot))
    assert run["true/p_rec"][1500] > 65e5 and run.kpis["cut_outs"] == 0
    assert run["true/T_cooler"][-1] < 280


def test_a_power_cut_stops_the_evaporator_units_compressor(simulate):
    running = simulate("evaporator-steps", "plug-and-play", changes(CUT))["true/running"]
    assert running[[99, 115, 135]].tolist() == [1, 0, 1]


def test_the_devices_take_back_what_a_restarted_controller_leaves_alone(simulate):
    class Early:
        def step(self, time, measured):
            return {"night_cover": 0.0} if time < 50 else {}

    cover = simulate("store-day", Early, changes(RESTART, duration=110))["command/night_cover"]
    assert cover[[99, 100]].tolist() == [0, 1]


def test_a_set_point_ramps_outlasts_a_restart_and_is_put_back(tank):
    faults = RAISED | {"ramp": 10, "stop": 180}, RESTART | {"start": 150}
    reference = coldloop.run(tank, Level, set=changes(*faults))["diagnosis/reference"]
    assert reference[[99, 105, 149, 150, 175, 180]] == pytest.approx(
        [1.2, 1.35, 1.5, 1.5, 1.35, 1.2]
    )


@pytest.mark.parametrize("pace", [{}, {"control.sample_time": 2}])
def test_a_loop_follows_its_set_point(tank, pace):
    level = coldloop.run(tank, "pi", set=changes(RAISED, duration=900, **pace))["true/level"]
    assert level[-100:] == pytest.approx(1.5, abs=0.02)


def test_a_set_point_that_nothing_receives_is_refused(tank, counter):
    with pytest.raises(InputError, match=r"new set-point for 'level'.*has none"):
        coldloop.run(tank, counter, set=changes(RAISED))
    with pytest.raises(InputError, match=r"'p_gc'.*has only p_rec, p_mt"):
        coldloop.run("steady", "ignorant", set=changes(RAISED | {"target": "p_gc", "value": 8e6}))


def test_a_cabinets_set_point_needs_its_own_controller(simulate):
    class Greedy:
        def step(self, time, measured):
            return {"cooler_2_valve": 0.1}

    warmer = changes(RAISED | {"target": "T_cooler_2", "value": "15 degC"})
    run = simulate("store-day", "ignorant", warmer)
    assert run["command/cooler_2_valve"][:100].any()
    assert not run["command/cooler_2_valve"][100:].any()
    with pytest.raises(SimulationError, match="nothing would receive"):
        simulate("store-day", Greedy, warmer)


@pytest.mark.parametrize("controller", ["ignorant", "pi-observer"])
def test_the_booster_and_its_kpis_follow_the_set_points(simulate, controller):
    faults = [
        RAISED | {"target": "p_mt", "value": "28 bar"},
        RAISED | {"target": "superheat", "value": "6 K"},
    ]
    run = simulate("steady", controller, changes(*faults, duration=1500))
    assert run["true/p_mt"][-200:].mean() == pytest.approx(28e5, abs=0.1e5)
    assert run["true/sh_freezer"][-200:].mean() == pytest.approx(6, abs=0.3)
    # Against the old set-points, the error would be 5.25 sensor noises.
    assert run.kpis["control_error"] < 1.5


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (CUT | {"ramp": 5}, "ramp: a power-cut comes at once"),
        (CUT | {"holds": ["fna"]}, "holds: there is no actuator 'fna'"),
        (RAISED | {"target": "p_mt", "value": 28}, "value: must be at least 15 bar"),
        (RAISED | {"target": "superheat"}, "value"),
    ],
)
def test_bad_keys(fault, message):
    with pytest.raises(InputError, match=message):
        coldloop.check("steady", set=changes(fault))


def test_a_live_caller_is_told_and_can_go_back(tank):
    def finish(live):
        seen = []
        while not live.done:
            live.step({"pump": 0.5})
            seen.append((live.restarted, live.setpoints["level"], live.readings["pump"]))
        return seen

    faults = CUT, RAISED | {"start": 120}
    with coldloop.start(tank, set=changes(*faults, duration=140)) as live:
        while live.time < 110:
            live.step({"pump": 0.5})
        state, seen = live.save(), finish(live)
        live.restore(state)
        assert live.setpoints == {"level": 1.2} and finish(live) == seen
    assert seen[18:21] == [(False, 1.5, 0), (True, 1.5, 0), (False, 1.5, 0.5)]


@pytest.mark.parametrize(("fault", "name"), [(RESTART, "restarted"), (RAISED, "setpoints")])
def test_a_live_caller_who_never_asks_is_warned(tank, fault, name):
    live = coldloop.start(tank, set=changes(fault, duration=110))
    with live, pytest.warns(UserWarning, match=f"0:01:40.*live.{name}.*not tested"):
        while not live.done:
            live.step()
