"""Faults that begin `when` a signal passes a limit, act `while` one holds, and stop when they have lasted."""

import numpy as np
import pytest

import coldloop

STEP = {"kind": "step", "target": "level", "size": "-0.2 m"}
WARM = {"signal": "true/T_water", "above": "15 degC"}


class Watcher:
    """It alarms as soon as the reading jumps, and pumps in every other ten seconds."""

    def __init__(self):
        self.last, self.diagnosis = None, {"alarm": 0}

    def step(self, time, measured):
        self.diagnosis["alarm"] |= self.last is not None and self.last - measured["level"] > 0.1
        self.last = measured["level"]
        return {"pump": 0.4 + 0.2 * (time % 20 < 10)}


@pytest.fixture
def run(tank):
    def run(*faults, controller=Watcher, **more):
        keys = {"plant": "tank.plant.toml", "duration": 300, "faults": faults} | more
        return coldloop.run(keys, controller)

    return run


def acting(result, fault="level_step"):
    return result.time[result[f"faults/{fault}"] > 0]


@pytest.mark.parametrize("every", [1, 50])
def test_delays_windows_and_expectations_go_by_the_real_onset(run, every):
    healthy = run()
    onset = healthy.time[healthy["T_water"] > 288.15][0]
    expect = [
        {"kpi": "detection_delay", "max": 1},
        {"signal": "measured/level", "max": 0.2, "after": {"fault": 0, "at": "stop"}, "within": 1},
    ]
    result = run(STEP | {"when": WARM, "lasts": "1 min"}, expect=expect, log={"every": every})
    for each in (result, coldloop.Result(result.file)):
        assert each.attributes["fault_window"] == [onset, onset + 60] and onset > 100
        assert each.kpis["detection_delay"] == 0 and each.kpis["healthy_time"] == onset - 1
        assert f"{(onset + 60) // 60:02.0f}:{onset % 60:02.0f}" in each.verdicts[1].found
    assert every > 1 or acting(result).tolist() == list(np.arange(onset, onset + 60))


def test_start_is_the_earliest_time(run):
    assert acting(run(STEP | {"when": WARM, "start": 250, "ramp": 10}))[0] == 251


def test_lasts_without_a_trigger(run):
    assert acting(run(STEP | {"start": 5, "lasts": 3})).tolist() == [5, 6, 7]


def test_while_follows_its_signal_one_step_later(run):
    result = run(STEP | {"while": {"signal": "command/pump", "above": 0.55}, "stop": 35})
    assert acting(result).tolist() == [*range(1, 11), *range(21, 31)]
    assert result.attributes["fault_window"] == [1, 31]


def test_one_fault_once_another_is_detected(run):
    stuck = {"kind": "stuck", "target": "pump", "when": {"signal": "diagnosis/alarm", "above": 0.5}}
    assert acting(run(STEP | {"start": 40}, stuck), "pump_stuck")[0] == 41


def test_a_trigger_that_never_fires_is_red(run):
    never = STEP | {"when": {"signal": "level", "above": "9 m"}}
    result = run(never, expect=[{"signal": "level", "max": "9 m"}])
    assert not result.passed and [verdict.passed for verdict in result.verdicts] == [False, None]
    assert "true/level going above 9 m" in result.verdicts[0].claim
    assert "never fired" in coldloop.report(result.file).read_text("utf-8")


def test_a_plants_fault_is_that_of_its_onset_and_so_is_the_fault_free_run():
    fouling = {"kind": "fouling", "loss": 0.5, "lasts": 100}
    keys = {
        "duration": 400,
        "controllers": ["ignorant"],
        "ambient": {"kind": "sine", "mean": 293.15, "amplitude": 5, "period": 2000},
    }
    when = {"signal": "T_amb", "above": 296}
    triggered = coldloop.compare(keys | {"faults": [fouling | {"when": when}]}, jobs=1)
    onset = triggered["ignorant"].attributes["fault_window"][0]
    timed = coldloop.compare(keys | {"faults": [fouling | {"start": onset}]}, jobs=1)
    assert onset == np.ceil(2000 / 2 / np.pi * np.arcsin(2.85 / 5))
    assert triggered["no-faults"].attributes["fault_window"] == [onset, onset + 100]
    assert triggered["ignorant"].kpis == pytest.approx(timed["ignorant"].kpis)
    assert timed["ignorant"].kpis["cop_loss"] > 0.005


def test_a_restored_state_has_not_yet_been_triggered(tank):
    keys = {
        "plant": "tank.plant.toml",
        "duration": 9,
        "faults": [STEP | {"when": {"signal": "pump", "above": 0.9}}],
    }
    with coldloop.start(keys) as live:
        state = live.save()
        live.step({"pump": 1})
        live.restore(state)
        while not live.done:
            live.step({"pump": float(live.time >= 5)})
    assert acting(live.result)[0] == 6


@pytest.mark.parametrize(
    ("trigger", "words"),
    [
        ({"when": {"signal": "levl", "above": 1}}, "Did you mean 'level'"),
        ({"when": {"signal": "level"}}, "needs a limit"),
        ({"while": {"signal": "level", "below": "3 bar"}}, "wrong dimension"),
        ({"whille": WARM}, "Did you mean 'while'"),
        ({"when": {"signal": "faults/level_stp", "above": 0}}, "faults/level_step"),
    ],
)
def test_what_is_refused(run, trigger, words):
    with pytest.raises(coldloop.InputError, match=words):
        run(STEP | trigger)


ONCE_DETECTED = [
    STEP | {"start": 40},
    {"kind": "stuck", "target": "pump", "when": {"signal": "diagnosis/alarm", "above": 0.5}},
]


def test_a_rival_that_never_met_the_fault_is_no_reference(run):
    kpis = {"top": {"signal": "level", "statistic": "highest"}}
    result = run(*ONCE_DETECTED, kpis=kpis, expect=[{"kpi": "top", "against": "pi", "min": -9}])
    for each in (result, coldloop.Result(result.file)):
        assert not each.passed and each.verdicts[0].found == "a fault never came under pi"


def test_a_trigger_that_fires_at_the_last_sample_has_tested_nothing(run):
    assert [run(*ONCE_DETECTED, duration=each).passed for each in (41, 42)] == [False, True]


def test_no_detection_is_missed_of_a_fault_that_never_came(run):
    result = run(STEP | {"when": WARM}, duration=20, expect=[{"kpi": "detection_delay", "max": 5}])
    assert [verdict.passed for verdict in result.verdicts] == [False, None]
