"""Each part of `handling`'s diagnosis, against values that are worked out by hand."""

import math

import numpy as np
import pytest

from ci.diagnosis.threshold import for_rate
from controllers import co2
from controllers._accommodation.supervisor import BAN, Supervisor
from controllers._diagnosis import balances
from controllers._diagnosis.balances import Balance, Rack
from controllers._diagnosis.bank import CLEARING, Bank
from controllers._diagnosis.blocks import Block, Blocks
from controllers._diagnosis.estimator import Estimate
from controllers._diagnosis.fast_paths import OutletStep, Silence
from controllers._diagnosis.faults import Fault
from controllers._diagnosis.gas_cooler import needed_air
from controllers._diagnosis.glr import DRIFT, FROM_THE_START, Glr
from controllers._diagnosis.layout import Layout
from controllers._diagnosis.manager import FaultManager
from controllers._diagnosis.model import Linearization, Model
from controllers._diagnosis.noise import Noise
from controllers._diagnosis.properties import wetness
from controllers._settings import DataSheet

POINT = {
    "p_gc": 90e5,
    "p_rec": 38e5,
    "p_mt": 26e5,
    "p_lt": 13e5,
    "T_gc_out": 305.15,
    "T_amb": 300.15,
    "T_mt_suction": 283.15,
    "fan": 0.6,
    "hp_valve": 0.3,
    "receiver_valve": 0.0,
    "mt_compressor": 0.5,
    "lt_compressor": 0.5,
    "it_compressor": 0.4,
}


def blocks_of(samples, sample_time=1.0):
    blocks = Blocks(Layout.of(samples[0]), sample_time, samples[0])
    made = (blocks.add(k * sample_time, sample) for k, sample in enumerate(samples))
    return list(filter(None, made))


def rack_at(point, **parameters):
    """With the priors' means, but for these."""
    model = Model(Layout.of(point), DataSheet())
    state = Estimate.prior(model).state
    for name, value in parameters.items():
        state[model.where[name.replace("_", " ")]] = value
    x = {name: state[:, None][where] for name, where in model.where.items()}
    with np.errstate(all="ignore"):
        return Rack(model.layout, blocks_of([point] * 60)[-1], model.places, x)


def test_the_layout_follows_the_signals_that_have_values():
    names = "mt_compressor_2 mt_compressor_1 lt_compressor_1 T_freezer_1 cooler_1_valve deli_valve"
    layout = Layout.of(dict.fromkeys(names.split(), 0.5) | {"sh_cooler": math.nan})
    assert layout.units == ("mt_compressor_2", "mt_compressor_1", "lt_compressor_1")
    assert layout.cabinets == ("cooler_1", "freezer_1")
    assert layout.has_expansion_valves and layout.has_unknown_valves and not layout.has_ejector
    assert not Layout.of(POINT).is_staged and not Layout.of(POINT).has_unlogged_ejector
    assert Layout.of(POINT | {"hp_valve": 0.0}).has_unlogged_ejector


def test_a_block_has_the_mean_the_rate_and_the_lagged_mean():
    fan = Layout.of(POINT).signals.index("fan")
    samples = [POINT | {"fan": 0.0}] * 30 + [POINT | {"fan": 1.0}] * 30
    samples[40] = POINT | {"fan": math.nan}
    _, block = blocks_of(samples)
    assert (block.time, block.seconds, block.mean[fan]) == (59, 30, 1)
    assert block.rate[fan] == pytest.approx(1 / 30)
    # The mean of 1 - exp(-t/60) over 30 s is 1 - 2 (1 - exp(-1/2)).
    assert block.lagged[0, fan] == pytest.approx(0.21306, abs=1e-5)


def test_a_pulsed_valve_in_a_slow_log_counts_as_missing():
    rows = [POINT | {"cooler_1_valve": float(k // 3 % 2)} for k in range(9)]
    place = Layout.of(rows[0]).signals.index("cooler_1_valve")
    assert math.isnan(blocks_of(rows, 60.0)[-1].mean[place])


def test_the_flows_follow_from_swept_volume_and_valve_area():
    rack = rack_at(POINT, clearance=0.06, hp_cone=0.5, heat_exchanger=0, hp_area=math.log(3e-3))
    # CoolProp: 59.03 kg/m³ at the suction, and 716.4 kg/m³ at the valve.
    filling = 1 - 0.06 * ((90 / 26) ** (1 / 1.28) - 1)
    assert rack.m_mt.item() == pytest.approx(0.5 * filling * 59.03, rel=0.005)
    assert rack.m_hp.item() == pytest.approx(3e-3 * 0.195 * math.sqrt(716.4 * 52e5), rel=0.005)


def test_the_balance_of_flash_gas():
    rack = rack_at(POINT, heat_exchanger=0)
    # CoolProp: 284.4 kJ/kg at the outlet; 208.2 and 428.8 kJ/kg in the receiver.
    flashed = rack.m_hp * (284.4 - 208.2) / (428.8 - 208.2)
    assert balances.flash_gas(rack).net == pytest.approx(
        flashed - rack.m_it, abs=0.01 * flashed.item()
    )


def test_wear_takes_flow_and_half_as_much_efficiency():
    sound, worn = rack_at(POINT), rack_at(POINT, group_wear=[0.4, 0, 0])
    assert worn.m_mt / sound.m_mt == pytest.approx(0.6)
    assert worn.mt_work / sound.mt_work == pytest.approx(1 / 0.8)


def test_a_condenser_needs_the_air_that_its_effectiveness_says():
    """With 2 transfer units and a rise of 8 K, the air is 8 / (1 - exp(-2)) K below the refrigerant."""
    T_air, surfaces = needed_air(np.full((6, 1), 300.0), np.array([8.0]), np.array([4.0]))
    assert T_air.item() == pytest.approx(300 - 9.25, abs=0.2) and surfaces.sum() == pytest.approx(1)


def test_an_outlet_may_hold_vapour_only_near_saturation():
    boiling = co2.saturation(60e5).T
    assert [wetness(60e5, boiling - less) for less in (0, 1.6, 3)] == pytest.approx([1, 0.5, 0])
    assert wetness(80e5, 320) == 0


def test_a_data_sheet_narrows_the_prior():
    model = Model(Layout.of(POINT), DataSheet(mt_swept=0.01, air_flow=8))
    air = model.where["air"]
    assert (math.exp(model.mean[air]), model.deviation[air]) == pytest.approx((960e3, 0.08))
    with pytest.raises(ValueError, match="give mt_swept"):
        DataSheet(air_flow=8)


class Gauges:
    """A model of two gauges on one constant: residual = constant + that gauge's error - reading."""

    faults = [Fault(f"{name} error", name, "sensor", 4, 1) for name in ("T_a", "T_b")]
    balances = [Balance(name, 1, 0, 1, "", 1) for name in "ab"]
    layout, remembered, healthy = Layout.of({}), 0, 1
    mean, deviation, memory = np.zeros(1), np.full(1, 2.0), np.full(1, math.inf)
    lowest, highest = -math.inf, math.inf

    def linearize(self, block, state, noise):
        jacobian = np.array([[1.0, 1, 0], [1, 0, 1]])
        residuals = jacobian @ state - block.mean
        return Linearization(residuals, jacobian, noise, np.ones(2, bool), [], np.zeros((0, 3)))


def readings(*values, first=0):
    return [
        Block(30.0 * (k + 1), 30, True, np.array(v), None, None)
        for k, v in enumerate(values, first)
    ]


def test_the_filter_weighs_its_prior_against_the_readings():
    estimate, _ = Estimate.prior(Gauges()).step(*readings([1, 2]), np.ones(2))
    # The precision is 1/4 + 2. S = [[5, 4], [4, 5]], so det S = 9 and r' S⁻¹ r = 1.
    assert (estimate.state[0], estimate.covariance[0, 0]) == pytest.approx((4 / 3, 4 / 9))
    assert estimate.log_odds == pytest.approx(-(1 + math.log(9)) / 2)


def test_an_outlier_counts_for_less():
    estimate, _ = Estimate.prior(Gauges()).step(*readings([0, 100]), np.ones(2))
    assert abs(estimate.state[0]) < 1  # least squares would give 44


def test_the_likelihood_ratio_of_a_fault_from_the_start():
    estimate = Estimate.prior(Gauges())
    glr = Glr(estimate)
    glr.step(estimate, estimate.step(*readings([0, 3]), np.ones(2))[1])
    # For the second gauge, d = 5/3 and C = 5/9; its prior variance is 16.
    spread = 1 + 16 * 5 / 9
    expected = ((5 / 3) ** 2 * 16 / spread - math.log(spread)) / 2 + FROM_THE_START - DRIFT
    assert glr.log_ratios[-1, 1] == pytest.approx(expected, abs=1e-4)


def test_a_fault_is_declared_sized_and_cleared_and_the_next_is_found_on_top_of_it():
    bank, manager = Bank(Gauges()), FaultManager()
    bank.noise.learn = lambda *_: None
    for block in readings(*[[1, 1]] * 60, *[[1, 6]] * 30, *[[-3, 6]] * 30, *[[-3, 1]] * 80):
        bank.step(block)
        manager.follow(bank, block.time)
    first, second = manager.findings
    assert (first.suspects[0], second.suspects[0]) == ("T_b", "T_a")
    assert 1800 < first.time < 2100 and first.since == pytest.approx(1800, abs=60)
    assert (first.size, second.size) == pytest.approx((5, -4), abs=0.5)
    assert 3600 < first.until < 3900 + CLEARING and second.until is None


def test_the_noise_is_learnt_from_changes_and_not_from_a_lasting_error():
    jumpy, biased = (Noise([Balance("a", 0.01, 0, 1, "", 2)]) for _ in range(2))
    for k in range(200):
        jumpy.learn(np.array([0.3 * (-1) ** k]) / jumpy.deviations, np.ones(1, bool))
        biased.learn(np.array([5.0]), np.ones(1, bool))
    # Half the squared change is 0.18, and the filter takes six times that.
    assert jumpy.deviations[0] == pytest.approx(math.sqrt(6 * 0.18), rel=0.02)
    assert biased.deviations[0] == 0.01 and biased.inflation == pytest.approx(1 + 0.1**1.5)


@pytest.mark.parametrize(
    ("moved", "expected"),
    [
        ([{"T_gc_out": 300.15}] * 5, [0, 0, -5, 0, 0]),
        ([{"T_gc_out": 290.15}] * 2 + [{}] * 20, [0] * 22),  # a spike
        ([{"T_gc_out": 300.15, "p_gc": 85e5}] * 5, [0] * 5),  # the pressure explains it
        ([{"T_gc_out": 305.15 - 0.1 * k} for k in range(80)], [0] * 80),  # a gas cooler can do that
    ],
)
def test_the_step_test(moved, expected):
    test = OutletStep(1.0, 1.0)
    steps = [test.add(POINT | change, 1.0) for change in [{}] * 100 + moved]
    assert steps[100:] == pytest.approx(expected)


def test_a_sensor_is_silent_if_it_drops_out_or_loses_its_noise():
    silence, noise = Silence(np.ones(3, bool)), np.random.default_rng(1).normal(size=(20, 30, 3))
    noise[..., 2] = 7  # one that never had noise is not judged by it
    noise[10:, :, 0], noise[10:, :, 1] = math.nan, 3
    found = []
    for k, samples in enumerate(noise):
        mean = samples.mean(axis=0)
        held = silence.add(Block(30.0 * k, 30, True, mean, mean, np.tile(mean, (3, 1))), samples)
        found.append(silence.silent.tolist())
    assert found[10] == [False] * 3 and found[11] == [True, False, False]
    assert found[13] == [True, False, False] and found[14] == found[19] == [True, True, False]
    assert held.mean[0] == pytest.approx(noise[9, :, 0].mean())


def test_the_supervisor_withdraws_only_the_action_whose_symptom_grows():
    supervisor, wanted = Supervisor(10.0), {"p_gc": "high side", "p_mt": "warm cabinets"}
    permitted = {
        time: supervisor.permitted(
            time, {"high side": float(time >= 100), "warm cabinets": 2}, wanted
        )
        for time in range(0, 3000, 10)
    }
    # The symptom passes 0.7 after 180 ln(1/0.3) = 217 s.
    assert permitted[300] == {"p_gc", "p_mt"} and permitted[310] == permitted[300 + BAN] == {"p_mt"}
    assert permitted[2990] == {"p_gc", "p_mt"}


def test_the_threshold_for_a_rate_of_false_findings():
    """The count halves with each unit, so from 0.8 an hour to 0.1 takes three."""
    counts, thresholds = np.array([80, 40, 20]), np.array([5.0, 6, 7])
    assert for_rate(thresholds, counts, 100, 0.1) == pytest.approx(8)
    with pytest.raises(ValueError, match="too few"):
        for_rate(thresholds, np.array([3, 0, 0]), 100, 0.1)
