"""`coldloop.start`."""

import numpy as np
import pytest

import coldloop
from controllers import Ignorant

RANDOM_FAULTS = [
    {"kind": "noise", "target": "p_gc", "size": 2e4, "start": 5},
    {"kind": "lag", "target": "T_gc_out", "time_constant": 30, "start": 5},
    {"kind": "freeze", "target": "p_mt", "start": 990, "stop": 1005},
    {"kind": "stuck", "target": "mt_compressor", "start": 995, "stop": 1010},
]
CHANGES = {"duration": 1100, "faults": RANDOM_FAULTS, "expect": [], "ambient.noise": 0.1}


def go_on(live, steps, fan=0.3):
    return [
        live.step({"fan": fan, "mt_compressor": 0.3 + 1e-4 * live.time % 0.1}) for _ in range(steps)
    ]


@pytest.mark.parametrize("scenario", ["steady", "store-day"])
def test_it_is_the_loop_of_run(scenario):
    class Late(Ignorant):
        def step(self, time, measured):
            return super().step(time, measured) if time < 1100 else {}

    controllers = []

    def late(settings):
        controllers.append(Ignorant(1.0, settings))
        return Late(1.0, settings)

    ran = coldloop.run(scenario, late, set=CHANGES)
    with coldloop.start(scenario, set=CHANGES) as live:
        while not live.done:
            live.step(controllers[0].step(live.time, live.readings), controllers[0].diagnosis)
    assert live.result.status == "complete"
    assert live.result.kpis["cop"] == ran.kpis["cop"]
    assert live.result.signals == ran.signals
    for name in ran.signals:
        np.testing.assert_array_equal(live.result[name], ran[name], name)


@pytest.mark.parametrize(("scenario", "every"), [("steady", 1), ("store-day", 7)])
def test_a_restored_run_repeats_bit_for_bit_and_the_log_has_no_detours(scenario, every):
    changes = CHANGES | {"log.every": every, "control.p_cut_out": 140e5}

    def run(detours):
        with coldloop.start(scenario, set=changes) as live:
            loops = Ignorant()
            while live.time < 980:
                live.step(loops.step(live.time, live.readings))
            if not detours:
                go_on(live, 40)
            else:
                early = live.save()
                first = go_on(live, 40)
                late = live.save()
                live.restore(early)
                go_on(live, 30, fan=1)
                live.restore(early)
                np.testing.assert_equal(go_on(live, 40), first)
                live.restore(early)
                go_on(live, 5, fan=0)
                np.testing.assert_equal(live.restore(late), first[-1])
            go_on(live, 80)
        return live.result

    straight, winding = run(False), run(True)
    assert winding.kpis == straight.kpis
    for name in straight.signals:
        np.testing.assert_array_equal(winding[name], straight[name], name)


def test_rows_reach_the_log_once_no_state_lies_before_them(tank):
    with coldloop.start(tank, set={"duration": 2500, "faults": [], "expect": []}) as live:
        for _ in range(2500):
            state = live.save()
            live.step({"pump": 1})
            live.restore(state)
            live.step({"pump": 0.5})
        assert live._history._logged.number >= 1990
    assert set(live.result["pump"]) == {0.5}
    assert len(live.result.time) == 2501


def test_leaving_early_and_mistakes(tank):
    with coldloop.start(tank) as live:
        with pytest.raises(coldloop.InputError, match="'pmup', which is no actuator"):
            live.step({"pmup": 1})
        live.step({"pump": 0.25}, {"alarm": 0})
        with pytest.raises(coldloop.InputError, match="still open"):
            _ = live.result
    assert (live.result.status, live.result["pump"].tolist()) == ("interrupted", [0.25, 0.25])
    with pytest.raises(coldloop.InputError, match="closed"):
        live.step({})
    with coldloop.start(tank) as untouched:
        pass
    assert untouched.result.time.tolist() == [0]


def test_a_failure_can_be_undone_or_is_logged(tank):
    def overfill(live):
        with pytest.raises(coldloop.SimulationError, match="outside the model's valid range"):
            for _ in range(3000):
                live.step({"pump": 1})

    with coldloop.start(tank, set={"parameters.area": 0.1}) as live:
        state = live.save()
        overfill(live)
        live.restore(state)
        live.step({"pump": 0})
        assert live.time == 1
        overfill(live)
    assert live.result.status == "failed"
    assert live.result["pump"][:2].tolist() == [0, 1]


def test_an_fmu_that_cannot_save_says_so(heater):
    with coldloop.start(heater) as live:
        with pytest.raises(
            coldloop.InputError, match=r"heater\.fmu: this FMU cannot save its state"
        ):
            live.save()
        assert live.step({"power": 1})["power"] == 1
