"""When a run's flags were on and its faults were present."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from harness._common.moments import moment
from harness._judge.kpis.reducers import Facts
from harness._judge.kpis.tally import facts_of
from harness._judge.run import Run, log_of

ALARM, ACCOMMODATING = "diagnosis/alarm", "diagnosis/accommodating"


class Episode(NamedTuple):
    start: float
    stop: float
    has_ended: bool  # otherwise `stop` is the run's last sample

    def __str__(self) -> str:
        return f"{moment(self.start)} to {moment(self.stop) if self.has_ended else 'the end'}"


def facts(run: Run) -> Facts:
    return facts_of(run.attributes, log_of(run).scenario)


def is_replay(run: Run) -> bool:
    return "log" in run.attributes


def time_span(run: Run) -> tuple[float, float]:
    """The times of the first and the last sample; NaN if there is none."""
    log = log_of(run)
    if not log.rows:
        return math.nan, math.nan
    return float(log.read("time", slice(1))[0]), float(log.read("time", slice(-1, None))[0])


def episodes(
    run: Run, path: str, holds: Callable[[np.ndarray], np.ndarray] = lambda flag: flag > 0.5
) -> list[Episode]:
    """Each stretch in which a signal meets a condition; none if the run lacks the signal."""
    if path not in run.signals:
        return []
    edges: list[float] = []
    for block in log_of(run).blocks():
        changes = np.diff(holds(block[path]), prepend=len(edges) % 2 == 1)
        edges += block["time"][changes].tolist()
    found = [Episode(*pair, True) for pair in zip(edges[::2], edges[1::2], strict=False)]
    return [*found, Episode(edges[-1], time_span(run)[1], False)] if len(edges) % 2 else found


def fault_spans(runs: Iterable[Run]) -> list[tuple[float, float]]:
    """The times with at least one fault present, in order."""
    merged: list[tuple[float, float]] = []
    for start, stop in sorted({span for run in runs for span in facts(run).faults}):
        if merged and start <= merged[-1][1]:
            start, earlier_stop = merged.pop()
            stop = max(stop, earlier_stop)
        merged.append((start, stop))
    return merged


def extreme(run: Run, path: str, of: Callable[[np.ndarray], np.ndarray] = np.asarray) -> float:
    """The highest value that `of` gives for a signal; NaN if it never has one."""
    peaks = [np.fmax.reduce(of(block[path]), axis=None) for block in log_of(run).blocks()]
    return float(np.fmax.reduce([math.nan, *peaks]))


def value_at(run: Run, path: str, time: float) -> float:
    """A signal's first sample from `time` on; NaN after the run's end."""
    for block in log_of(run).blocks():
        if block["time"][-1] >= time:
            return float(block[path][np.searchsorted(block["time"], time)])
    return math.nan
