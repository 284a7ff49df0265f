"""How the simulated signals move with the unknowns, by finite differences."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from harness._commands.calibrate.misfit import Misfit
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.trials import Bench
from harness._commands.calibrate.unknowns import SPREADS, Unknown, trial_of

PROBE = 1e-3  # the step that shows how rough a plant is
SMALLEST_STEP, LARGEST_STEP = 2e-3, 0.15
ROUGH = 0.03  # a step has to be this long where any change shifts all the switching
ROUGH_CENTRAL_STEP = 0.25  # two sides cancel the curvature, which allows a longer one
LEAST_ERROR = 1e-3  # of a column, as a share of it
SURPRISE = 0.3  # the share of a step's effect that slopes may fail to foretell
NEAR = 0.1  # to where the slopes were measured


class Response:
    """The simulated signals as a function of the unknowns."""

    def __init__(
        self, unknowns: Sequence[Unknown], bench: Bench, record: Record, misfit: Misfit
    ) -> None:
        self.unknowns, self.misfit = list(unknowns), misfit
        self._bench, self._record = bench, record
        self._done: dict[bytes, np.ndarray] = {}
        self.step = SMALLEST_STEP
        self.remembers = False  # whether a nudge fades only slowly
        # Where they were measured, where they were last used, and the slopes.
        self._slopes: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def at(self, x: np.ndarray) -> np.ndarray:
        return self._at_each([x])[0]

    def add(self, unknowns: Sequence[Unknown], x: np.ndarray) -> np.ndarray:
        """Returns `x` with the new ones, which start at no effect."""
        simulated, x = self.at(x), np.r_[x, np.zeros(len(unknowns))]
        self.unknowns += unknowns
        self._done, self._slopes = {x.tobytes(): simulated}, None
        return x

    def led_in(self, lead: float) -> "Response":
        """The same, with the nudges acting from `lead` before the log."""
        unknowns = [replace(u, time=-lead) if u.kind == "nudge" else u for u in self.unknowns]
        longer = Response(unknowns, self._bench, self._record, self.misfit)
        longer.remembers = True
        return longer

    def choose_step(self, x: np.ndarray) -> None:
        """Thermostats and the like make a response rough, and then it takes a long step to see a slope."""
        low, high = self.bounds
        probe = np.where((x - PROBE > low) & (x + PROBE < high), PROBE, 0.0)
        here, above, below = self._at_each([x, x + probe, x - probe])
        slope, bend = map(self.misfit.size, (above - below, above + below - 2 * here))
        needed = 100 * PROBE * bend / (slope or 1)  # for slopes that are good to 1 %
        self.step = min(max(needed, SMALLEST_STEP), LARGEST_STEP)

    @property
    def bounds(self) -> np.ndarray:
        return np.array([unknown.bounds for unknown in self.unknowns]).T

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """A column for each unknown. The last ones serve for as long as they foretell the steps."""
        if self._slopes:
            measured_at, last, slopes = self._slopes
            moved, change = x - last, self.at(x) - self.at(last)
            surprise = change - slopes @ moved
            is_near = np.abs(x - measured_at).max() <= self.step
            if is_near or self.misfit.size(surprise) <= SURPRISE * self.misfit.size(change):
                self._slopes = measured_at, x, slopes
                return slopes
        low, high = self.bounds
        upward = (x + self.step <= high) | (high - x > x - low)
        slopes = np.nan_to_num(self._differences(x, np.where(upward, self.step, -self.step)))
        self._slopes = x, x, slopes
        return slopes

    def forget_distant_slopes(self, x: np.ndarray) -> bool:
        """Whether there were any. A search that rests on them may not have arrived."""
        if self._slopes and np.abs(x - self._slopes[0]).max() > max(NEAR, self.step):
            self._slopes = None
            return True
        return False

    def slopes_and_errors(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Central differences, and how far each may be off."""
        step = ROUGH_CENTRAL_STEP if self.step > ROUGH else self.step
        above, below = (self._differences(x, np.full(len(x), side)) for side in (step, -step))
        above, below = (
            np.nan_to_num(np.where(np.isnan(one), other, one))
            for one, other in ((above, below), (below, above))
        )
        slopes = (above + below) / 2
        # Of a roughness r in each run, the sides differ by √6 r and their mean is off by r / √2.
        return slopes, np.hypot((above - below) / math.sqrt(12), LEAST_ERROR * slopes)

    def lasting(self, nudges: Sequence[Unknown], x: np.ndarray) -> list[Unknown]:
        """As few nudges as span what the plant still remembers when the fit begins."""
        if not nudges:
            return []
        end, size = min(3 * self._record.settled, self._record.split), SPREADS["nudge"] / 5
        trials = [
            trial_of([*self.unknowns, nudge], np.r_[x, sign * size], self._record, end)
            for nudge in nudges
            for sign in (1, -1)
        ]
        runs = np.array(self._bench.run(trials, self.misfit.simulated))
        above, below, here = runs[::2], runs[1::2], self.at(x)
        traces = np.nan_to_num((above - below) * self.misfit.weights).T * 2.5
        if self.step > ROUGH:  # on a rough plant, any change leaves some trace
            bends = np.array([self.misfit.size(bend) for bend in above + below - 2 * here]) * 2.5
            traces *= np.linalg.norm(traces, axis=0) > 2 * bends
        is_late = self.misfit.time > 2 * self._record.settled
        early, late = (np.linalg.norm(traces[rows]) for rows in (~is_late, is_late))
        self.remembers = bool(late > max(2.0, 0.3 * early))
        triangle, order = linalg.qr(traces, mode="r", pivoting=True)
        return [
            nudges[i] for i, left in zip(order, triangle.diagonal(), strict=False) if abs(left) > 2
        ]

    def find_scales(self) -> None:
        """For unknowns that start at 0 with no range: what would move a signal by its own size."""
        unscaled = [i for i, unknown in enumerate(self.unknowns) if math.isnan(unknown.scale)]
        for i in unscaled:
            self.unknowns[i] = replace(self.unknowns[i], scale=1.0)
        for i in unscaled:
            self.unknowns[i] = replace(self.unknowns[i], scale=self._scale_of(i))
        self._done.clear()

    def _scale_of(self, i: int) -> float:
        zero = np.zeros(len(self.unknowns))
        here, size = self.at(zero), 1e-9
        sign = 1 if self.unknowns[i].bounds[1] > 0 else -1
        while size < 1e12:
            change = self.at(sign * size * np.eye(len(zero))[i]) - here
            if (share := self.misfit.largest_share(change)) > 1e-4:
                return size / share
            size *= 100
        return 1.0

    def _differences(self, x: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """NaN where a limit or a failed run leaves none."""
        steps = np.clip(x + wanted, *self.bounds) - x
        steps[np.abs(steps) < self.step / 10] = 0
        groups = self._groups()
        moved = [x + steps * np.isin(np.arange(len(x)), list(group)) for group in groups]
        here, *others = self._at_each([x, *moved])
        columns = np.full((len(here), len(x)), np.nan)
        time = self.misfit.time
        for group, other in zip(groups, others, strict=True):
            for i, (start, stop) in group.items():
                if steps[i]:
                    columns[:, i] = (other - here) / steps[i] * ((time >= start) & (time < stop))
        return columns

    def _groups(self) -> list[dict[int, tuple[float, float]]]:
        """The unknowns that one run moves together, each with the time in which its effect shows.

        Knots share a run if the plant forgets one before the next begins.
        """
        groups, knots = [], defaultdict(list)
        for i, unknown in enumerate(self.unknowns):
            if unknown.kind == "knot" and not self.remembers:
                knots[unknown.variable].append(i)
            else:
                groups.append({i: (-math.inf, math.inf)})
        for own in knots.values():
            times = [self.unknowns[i].time for i in own]
            stride = 2 + math.ceil(self._record.settled / 2 / (times[1] - times[0]))
            starts = [-math.inf, *times[:-1], *[math.inf] * stride]
            groups += [
                {own[k]: (starts[k], starts[k + stride]) for k in range(first, len(own), stride)}
                for first in range(stride)
            ]
        return groups

    def _at_each(self, points: list[np.ndarray]) -> list[np.ndarray]:
        new = {x.tobytes(): x for x in points if x.tobytes() not in self._done}
        trials = [trial_of(self.unknowns, x, self._record) for x in new.values()]
        self._done.update(zip(new, self._bench.run(trials, self.misfit.simulated), strict=True))
        return [self._done[x.tobytes()] for x in points]
