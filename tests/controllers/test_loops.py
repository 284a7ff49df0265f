import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from controllers import PI
from controllers._loops.cut_out import CutOut
from controllers._loops.references import ReferenceCurve


def test_pi_integrates_its_error():
    loop = PI(0.1, 1000, 1, start=0.2)
    commands = [loop.step(1.0) for _ in range(1001)]
    assert commands[0] == pytest.approx(0.3)
    assert commands[-1] == pytest.approx(0.4, abs=1e-3)


def test_pi_leaves_a_long_saturation_at_once():
    loop = PI(0.1, 50, 1, maximum=0.7)
    assert max(loop.step(20.0) for _ in range(10_000)) == 0.7
    assert loop.step(-1.0) == pytest.approx(0.6)


def test_pi_filters_its_command_and_holds_it_on_nan():
    loop = PI(1, 1e12, 1, filter_time=10)
    assert [loop.step(1.0) for _ in range(10)][-1] == pytest.approx(1 - math.exp(-1))
    assert loop.step(math.nan) == pytest.approx(1 - math.exp(-1))


def test_the_cut_out_waits_for_both_time_and_pressure():
    cut_out = CutOut(120e5)
    steps = [(0, 119e5), (1, 121e5), (30, 80e5), (70, 115e5), (71, 109e5)]
    assert [cut_out.step(*step) for step in steps] == [False, True, True, True, False]


@pytest.mark.parametrize(
    ("ambient", "bar", "outlet"), [(0, 75, 30), (10, 75, 30), (20, 82.5, 31.5), (35, 90, 33)]
)
def test_the_thesis_curve(ambient, bar, outlet):
    assert ReferenceCurve("thesis")(ambient + 273.15) == pytest.approx((bar * 1e5, outlet + 273.15))


@pytest.mark.parametrize("ambient", [-15, 3, 9, 17])
def test_the_seasonal_curve_subcools_when_cold(ambient):
    p, T = ReferenceCurve("seasonal")(ambient + 273.15)
    assert PropsSI("T", "P", p, "Q", 0, "CO2") - T == pytest.approx(2.5, abs=0.2)


@pytest.mark.parametrize("ambient", [26, 33, 42])
def test_the_seasonal_curve_has_the_best_pressure_when_hot(ambient):
    p_reference, T = ReferenceCurve("seasonal")(ambient + 273.15)
    liquid, vapour = (PropsSI("H", "P", 38e5, "Q", q, "CO2") for q in (0, 1))

    def cop(p):
        def work(p_in, h_in, efficiency):
            s = PropsSI("S", "P", p_in, "H", h_in, "CO2")
            return (PropsSI("H", "P", p, "S", s, "CO2") - h_in) / efficiency

        flash = (PropsSI("H", "P", p, "T", T, "CO2") - liquid) / (vapour - liquid)
        return (446e3 - liquid) / (
            work(26.5e5, 452e3, 0.63) + flash / (1 - flash) * work(38e5, vapour, 0.65)
        )

    assert cop(p_reference) > 0.995 * max(map(cop, np.arange(77e5, 125e5, 1e5)))


def test_the_loops_do_not_ring_after_a_load_step(simulate):
    quiet = {
        name: {"noise": 0}
        for name in (
            "p_gc",
            "T_gc_out",
            "T_amb",
            "p_rec",
            "p_mt",
            "p_lt",
            "sh_cooler",
            "sh_freezer",
        )
    }
    steps = {"steps": [{"at": 2000, "to": 1.3}]}
    run = simulate(
        "steady", "ignorant", {"sensors": quiet, "loads": {"cooler": steps, "freezer": steps}}
    )
    for name in ("p_gc", "T_gc_out", "p_rec", "p_mt", "p_lt", "sh_cooler", "sh_freezer"):
        error = run[name][2000:] - run[name][1999]
        peak = np.abs(error).max()
        swings = np.count_nonzero(np.diff(np.sign(error[np.abs(error) > 0.1 * peak])))
        assert swings <= 2, name
        assert abs(error[-1]) < 0.1 * peak, name
