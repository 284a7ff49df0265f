"""The threshold that gives a stated rate of false findings.

Healthy racks are run at thresholds so low that false findings can be counted. Their rate falls
exponentially with the threshold, as a likelihood-ratio test's does, and is extrapolated.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from ci import markdown
from ci.diagnosis.campaign import Campaign
from controllers._diagnosis.bank import THRESHOLD

TRIED = 11.0, 14.0
RATE = 1e-3  # false findings in an hour


def for_rate(thresholds: np.ndarray, counts: np.ndarray, hours: float, rate: float) -> float:
    """By the Poisson regression log(count) = a - slope * threshold."""
    if np.count_nonzero(counts) < 2:
        raise ValueError("too few false findings to extrapolate; run more racks")
    above = thresholds - thresholds.min()

    def misfit(slope: float) -> float:
        weights = np.exp(-slope * above)
        return float(weights @ above / weights.sum() - counts @ above / counts.sum())

    if misfit(0) <= 0:
        raise ValueError("the false findings do not fall with the threshold; run more racks")
    slope = brentq(misfit, 0, 20)
    at_lowest = counts.sum() / np.exp(-slope * above).sum() / hours
    return float(thresholds.min() + np.log(at_lowest / rate) / slope)


def derive(folder: Path, seed: int, racks: int, jobs: int | None) -> str:
    counts, hours = [], 0.0
    for tried in TRIED:
        campaign = Campaign(
            folder / f"{tried:g}", seed, groups=["healthy"], threshold=tried / THRESHOLD
        )
        cases = campaign.run(racks, jobs)
        counts.append(sum(len(case.findings) for case in cases))
        hours = sum(case.hours for case in cases)
    table = markdown.table(
        ["Threshold", f"False findings in {hours:.0f} h"],
        list(map(list, zip(TRIED, counts, strict=True))),
    )
    print(table, end="\n\n", flush=True)
    needed = for_rate(np.array(TRIED), np.array(counts), hours, RATE)
    return f"One in {1 / RATE:,.0f} h needs {needed:.1f}. The diagnosis has {THRESHOLD:g}."
