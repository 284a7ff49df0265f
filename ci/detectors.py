"""Set the detectors side by side on the same runs and false-alarm budget, as a Markdown table.

With a file's name, the table replaces the one between that file's two marks.
"""

import math
import sys
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import coldloop
from ci import markdown
from controllers import SHIPPED, Ignorant, Settings
from controllers.detectors import Cusum, ExpectationMaximization, Glr
from harness._judge.kpis.reducers import rising

CALIBRATION_SEEDS, TEST_SEEDS = range(101, 111), range(1, 11)
SETTLED, ONSET, FAULTY_UNTIL = 4000, 5000, 8000  # s
MARGIN = 1.1  # on the lowest threshold without false alarms, in units of the residual
FAULTS: dict[str, tuple[str, dict[str, Any]]] = {
    "−5 K step": ("gas-cooler-step", {}),
    "Insulation": ("gas-cooler-insulation", {}),
    "−1.5 K step": ("gas-cooler-step", {"faults.0.size": "-1.5 K"}),
}
MARK = "<!-- python -m ci.detectors -->"

Record = dict[str, np.ndarray]
Alarms = Callable[[Record], np.ndarray]


class SideBySide(Ignorant):
    """Controls as `ignorant`, and logs the alarms that the other controllers raise on its measurements."""

    def __init__(self, sample_time: float, settings: Settings) -> None:
        super().__init__(sample_time, settings)
        self._others = {name: SHIPPED[name]() for name in ("rls-em", "industrial")}

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        for name, other in self._others.items():
            other.step(time, measured)
            self.diagnosis[name.replace("-", "_")] = other.diagnosis["alarm"]
            self.diagnosis |= {k: v for k, v in other.diagnosis.items() if k.startswith("residual")}
        return super().step(time, measured)


def record(scenario: str, changes: dict[str, Any], seed: int) -> Record:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "run.h5"
        run = coldloop.run(scenario, SideBySide, seed=seed, set=changes, out=out)
        names = "residual_Q", "residual_h"
        return {name: run[name][SETTLED:] for name in (*names, "rls_em", "industrial")}


def _decisions(detector: Any, residuals: np.ndarray) -> np.ndarray:
    return np.array([detector.update(each) for each in residuals.tolist()])


@dataclass(frozen=True)
class Residuals:
    """CUSUM and GLR watch the first, for a fault of this mean. EM watches both."""

    title: str
    names: tuple[str, str]
    fault_mean: float

    def detectors(self, healthy: list[Record]) -> dict[str, Alarms]:
        """Each with the lowest threshold that gives no alarm in `healthy`, and the margin."""
        first = self.names[0]
        variances = np.array([np.var([run[name] for run in healthy]) for name in self.names])

        def thresholded(kind: type, margin: float) -> Alarms:
            def decide(run: Record) -> np.ndarray:
                return _decisions(kind(self.fault_mean, variances[0]), run[first])

            threshold = margin * max(decide(run).max() for run in healthy)
            return lambda run: decide(run) > threshold

        # EM's threshold is fixed at a half, so the healthy cluster is widened instead.
        def em(width: float) -> Alarms:
            def alarms(run: Record) -> np.ndarray:
                detector = ExpectationMaximization((width**2 * variances).tolist())
                return _decisions(detector, np.column_stack([run[n] for n in self.names])) > 0.5

            return alarms

        width = 1.0
        while any(em(width)(run).any() for run in healthy):
            width *= 1.05
        return {
            f"CUSUM on {self.title}": thresholded(Cusum, MARGIN),
            f"GLR on {self.title}": thresholded(Glr, MARGIN**2),
            f"EM on {self.title}": em(MARGIN * width),
        }


RESIDUALS = Residuals("the RLS residuals", ("residual_Q", "residual_h"), 1e4)


def _delays(alarms: Alarms, runs: list[Record]) -> str:
    after = [rising(alarms(run), was_on=True)[ONSET - SETTLED :] for run in runs]
    delays = [int(each.argmax()) if each.any() else math.inf for each in after]
    if missed := delays.count(math.inf):
        return f"missed in {missed} of {len(runs)}"
    return f"{np.median(delays):.0f} s ({max(delays)} s)"


def _false_alarms(alarms: Alarms, runs: list[Record]) -> int:
    return sum(int(rising(alarms(run), was_on=False).sum()) for run in runs)


def side_by_side() -> str:
    plans: dict[str, tuple[str, dict[str, Any], range]] = {
        "calibration": ("healthy", {}, CALIBRATION_SEEDS),
        "test": ("healthy", {}, TEST_SEEDS),
    }
    for title, (scenario, changes) in FAULTS.items():
        plans[title] = scenario, changes | {"duration": FAULTY_UNTIL}, TEST_SEEDS
    with ProcessPoolExecutor() as pool:
        pending = {
            title: [pool.submit(record, scenario, changes, seed) for seed in seeds]
            for title, (scenario, changes, seeds) in plans.items()
        }
    runs = {title: [each.result() for each in futures] for title, futures in pending.items()}

    def shipped(name: str) -> Alarms:
        return lambda run: run[name.replace("-", "_")] > 0.5

    detectors = RESIDUALS.detectors(runs["calibration"])
    detectors |= {f"`{name}`": shipped(name) for name in ("rls-em", "industrial")}
    rows = [
        [
            name,
            *(_delays(alarms, runs[title]) for title in FAULTS),
            *(_false_alarms(alarms, runs[part]) for part in ("calibration", "test")),
        ]
        for name, alarms in detectors.items()
    ]
    return markdown.table(["Detector", *FAULTS, "False alarms, calibration", "Held out"], rows)


if __name__ == "__main__":
    table = side_by_side()
    print(table)
    for page in map(Path, sys.argv[1:]):
        markdown.replace_marked(page, MARK, table)
