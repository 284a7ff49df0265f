"""Each interval covers the truth as often as it says. `pytest -s` prints how often."""

import math
import re

import numpy as np
import pytest
from scipy import special, stats

from harness._commands.campaign.analysis import Analysis
from harness._judge import statistics
from harness._judge.kpis.catalogue import KPIS
from harness._judge.kpis.terms import Measure

TRIALS = 500
LEAST = 0.95 - 3 * math.sqrt(0.95 * 0.05 / TRIALS)  # three standard errors of the simulation
SIZES = (6, 20)  # groups


@pytest.fixture
def random():
    return np.random.default_rng(1)


def coverage(draw, truth):
    _, low, high = np.array([draw() for _ in range(TRIALS)]).T
    return np.mean((low <= truth) & (truth <= high))


def assert_covers(coverages, least=LEAST):
    print(f" {100 * min(coverages):.0f} to {100 * max(coverages):.0f} %")
    assert min(coverages) >= least


class Sweep:
    """Standard normal values at some points, which share this much of each seed's variance."""

    def __init__(self, random, seeds, points, shared):
        self._random, self._seeds, self._shared = random, seeds, shared
        self.groups = np.tile(np.arange(seeds), points)

    def draw(self):
        common = self._random.normal(size=self._seeds)[self.groups]
        own = self._random.normal(size=len(self.groups))
        return math.sqrt(self._shared) * common + math.sqrt(1 - self._shared) * own


@pytest.fixture(params=[(1, 0), (8, 0.6), (8, 1)], ids=["independent", "correlated", "identical"])
def sweeps(request, random):
    return [Sweep(random, seeds, *request.param) for seeds in SIZES]


def test_against_tabulated_values():
    assert statistics.proportion(np.arange(10) < 8) == pytest.approx(
        (0.8, 0.4439, 0.9748), abs=1e-4
    )
    assert statistics.rate(0, 0.5) == pytest.approx((0, 0, 7.378), abs=1e-3)
    assert statistics.rate(5, 1) == pytest.approx((5, 1.623, 11.668), abs=1e-3)
    assert statistics.mean(np.array([1, 2, 3, np.nan])) == pytest.approx(
        (2, -0.4841, 4.4841), abs=1e-4
    )
    assert statistics.median(np.arange(1.0, 21)) == (10.5, 6, 15)
    assert statistics.auc(np.array([2, 3, 4]), np.array([1, 2])).value == pytest.approx(5.5 / 6)
    assert statistics.d_prime(0.7602) == pytest.approx(1, abs=1e-3)


def test_repeating_a_seed_narrows_nothing(random):
    values, others, counts = random.normal(size=9), random.normal(size=9), random.poisson(3, 9)
    groups = np.tile(np.arange(9), 5)
    for estimator, samples in (
        (statistics.proportion, [values > 0]),
        (statistics.mean, [values]),
        (statistics.median, [values]),
        (statistics.rate, [counts, np.ones(9)]),
        (statistics.rate, [0 * counts, np.ones(9)]),
    ):
        repeated = estimator(*(sample[groups] for sample in samples), groups)
        assert repeated == pytest.approx(estimator(*samples))
    repeated = statistics.auc(values[groups], others[groups], groups, groups)
    assert repeated == pytest.approx(statistics.auc(values, others))


def test_one_seed_gives_no_interval_of_a_mean_or_a_median():
    for estimator in (statistics.mean, statistics.median):
        found = estimator(np.arange(21.0), np.ones(21))
        assert found == pytest.approx((10, math.nan, math.nan), nan_ok=True)


def test_a_proportion_covers(sweeps):
    def covered(sweep, share):
        limit = special.ndtri(share)
        return coverage(lambda: statistics.proportion(sweep.draw() < limit, sweep.groups), share)

    assert_covers([covered(sweep, share) for sweep in sweeps for share in (0.5, 0.85, 0.975)])


def test_a_mean_covers_also_with_runs_missing(sweeps, random):
    def covered(sweep, missing):
        gaps = np.where(random.random(len(sweep.groups)) < missing, np.nan, 0)
        return coverage(lambda: statistics.mean(sweep.draw() + gaps, sweep.groups), 0)

    assert_covers([covered(sweep, missing) for sweep in sweeps for missing in (0, 0.2)])


def test_a_skewed_mean_falls_short_by_no_more_than_the_manual_says(random):
    def covered(size):
        return coverage(lambda: statistics.mean(random.exponential(size=size)), 1)

    assert_covers([covered(size) for size in SIZES], least=0.86)


def test_a_median_covers(sweeps):
    def covered(sweep):
        return coverage(lambda: statistics.median(np.exp(sweep.draw()), sweep.groups), 1)

    assert_covers([covered(sweep) for sweep in sweeps])


def test_a_rate_covers(sweeps):
    def covered(sweep, rate):
        steps, hours = stats.poisson.cdf(np.arange(60), rate), np.ones(len(sweep.groups))

        def estimate():
            counts = np.searchsorted(steps, special.ndtr(sweep.draw()))
            return statistics.rate(counts, hours, sweep.groups)

        return coverage(estimate, rate)

    assert_covers([covered(sweep, rate) for sweep in sweeps for rate in (0.05, 0.7, 10)])


def test_a_rate_covers_when_alarms_come_in_bursts(random):
    def covered(size, bursts):
        def estimate():
            count = random.poisson(bursts, size)
            return statistics.rate(count + random.poisson(4 * count), np.ones(size))

        return coverage(estimate, 5 * bursts)

    assert_covers([covered(size, bursts) for size in SIZES for bursts in (0.7, 3)])


# Scores with the fault that give this area against standard normal ones without.
FAULTY = {
    "normal": lambda z, area, random: z + math.sqrt(2) * special.ndtri(area),
    "wider": lambda z, area, random: 3 * z + math.sqrt(10) * special.ndtri(area),
    "sometimes-blind": lambda z, area, random: z + 99 * (random.random(len(z)) < 2 * area - 1),
}


@pytest.mark.parametrize("faulty", FAULTY.values(), ids=FAULTY)
def test_an_auc_covers(faulty, random):
    def covered(m, n, area):
        def estimate():
            return statistics.auc(
                faulty(random.normal(size=m), area, random), random.normal(size=n)
            )

        return coverage(estimate, area)

    sizes = (6, 6), (20, 20), (6, 20)
    assert_covers([covered(m, n, area) for m, n in sizes for area in (0.6, 0.9, 0.98)])


def test_an_auc_covers_when_both_sides_share_their_seeds(sweeps, random):
    def covered(sweep, area):
        def estimate():
            healthy = sweep.draw()
            faulty = FAULTY["normal"](healthy, area, random)
            return statistics.auc(faulty, healthy, sweep.groups, sweep.groups)

        return coverage(estimate, area)

    assert_covers([covered(sweep, area) for sweep in sweeps for area in (0.55, 0.95)])


def test_an_auc_is_not_wider_than_it_has_to_be(random):
    """For equal distributions, Mann and Whitney's variance gives a width of 0.114 at 200 a side."""
    _, low, high = statistics.auc(*random.normal(size=(2, 200)))
    assert high - low == pytest.approx(0.114, rel=0.05)


@pytest.mark.parametrize(
    ("points", "seeds"),
    [
        ([0, 0, 0, 1, 1, 1], [7, 8, 9, 7, 8, 9]),
        ([0, 1, 2, 0, 1, 2], [1, 3, 5, 2, 4, 6]),
        ([0, 2, 4, 1, 3, 5], [1, 2, 3, 1, 2, 3]),
    ],
    ids=["a sweep on three seeds", "three draws on two seeds each", "a sweep on three draws"],
)
def test_a_campaign_groups_runs_that_share_a_seed_or_a_draw(points, seeds):
    table = {name: np.full(6, np.nan) for name in KPIS} | {
        "point": np.array(points),
        "seed": np.array(seeds),
        "controller": np.full(6, "own"),
        "status": np.full(6, "complete"),
        "with_faults": np.ones(6),
        "energy_lost": np.array([0.0, 1, 2, 2, 3, 4]),
    }
    analysis = Analysis(table, np.arange(6))
    found = analysis.estimate(Measure("", "energy_lost", "mean"), analysis.rows("own"))
    assert found == pytest.approx((2, -0.4841, 4.4841), abs=1e-4)  # of the means 1, 2 and 3
    assert analysis.summary()["Independent groups of runs"] == ["3"]


@pytest.mark.parametrize("seed", range(20))
def test_no_share_of_a_summary_exceeds_all_and_no_interval_is_nan(seed):
    random = np.random.default_rng(seed)
    count = 2 * random.integers(1, 12)
    table = {
        name: random.choice([np.nan, 0, 0, 1, 3, 5000.0][random.integers(3) :], count)
        for name in KPIS
    } | {
        "point": np.arange(count) // 2,
        "seed": random.integers(1, 2 + seed % 7, count // 2).repeat(2),
        "controller": np.full(count, "own"),
        "status": random.choice(["complete"] * 5 + ["failed"], count),
        "with_faults": np.arange(count) % 2,
        "healthy_time": np.full(count, 5000.0),
    }
    analysis = Analysis(table, np.arange(count))
    summary = analysis.summary()
    assert "nan" not in str(summary.values())
    shares = [text for (text,) in summary.values() if "%" in text]
    assert shares and max(map(float, re.findall(r"-?\d[\d.e-]*", " ".join(shares)))) <= 100
