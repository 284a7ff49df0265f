"""How the simulated signals move with the unknowns, by finite differences."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from harness._commands.calibrate.misfit import Misfit
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.trials import TrialRunner
from harness._commands.calibrate.unknowns import PRIOR_STD, Unknown, trial_of

PROBE_STEP = 1e-3  # measures how rough the response is
SMALLEST_STEP, LARGEST_STEP = 2e-3, 0.15
ROUGH_STEP = 0.03  # a plant that needs longer steps is rough: any change shifts its switching times
ROUGH_CENTRAL_STEP = 0.25  # central differences cancel the curvature, so the step can be longer
LEAST_ERROR = 1e-3  # the least relative error of a Jacobian's column
MAX_PREDICTION_ERROR = 0.3  # relative to a step's effect; beyond it the Jacobian is computed again
JACOBIAN_RANGE = 0.1  # convergence only counts this near to where the Jacobian was computed


class Response:
    """The simulated signals as a function of the unknowns."""

    def __init__(
        self, unknowns: Sequence[Unknown], runner: TrialRunner, record: Record, misfit: Misfit
    ) -> None:
        self.unknowns, self.misfit = list(unknowns), misfit
        self._runner, self._record = runner, record
        self._cache: dict[bytes, np.ndarray] = {}
        self.step = SMALLEST_STEP
        self.has_slow_modes = False  # whether the initial state affects much of the fitted stretch
        # The point where it was computed, the point where it was last used, and the Jacobian.
        self._jacobian: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def at(self, x: np.ndarray) -> np.ndarray:
        return self._at_each([x])[0]

    def add(self, unknowns: Sequence[Unknown], x: np.ndarray) -> np.ndarray:
        """Adds unknowns, and returns `x` extended by their starting values of zero."""
        simulated, x = self.at(x), np.r_[x, np.zeros(len(unknowns))]
        self.unknowns += unknowns
        self._cache, self._jacobian = {x.tobytes(): simulated}, None
        return x

    def with_lead_in(self, lead: float) -> "Response":
        """A copy whose runs, and initial offsets, begin `lead` seconds before the log."""
        unknowns = [replace(u, time=-lead) if u.kind == "offset" else u for u in self.unknowns]
        longer = Response(unknowns, self._runner, self._record, self.misfit)
        longer.has_slow_modes = True
        return longer

    def choose_step(self, x: np.ndarray) -> None:
        """Sets the finite-difference step, which has to be long if switching makes the response rough."""
        low, high = self.bounds
        probe = np.where((x - PROBE_STEP > low) & (x + PROBE_STEP < high), PROBE_STEP, 0.0)
        here, above, below = self._at_each([x, x + probe, x - probe])
        slope, curvature = map(self.misfit.size, (above - below, above + below - 2 * here))
        needed = 100 * PROBE_STEP * curvature / (slope or 1)  # for slopes that are good to 1 %
        self.step = min(max(needed, SMALLEST_STEP), LARGEST_STEP)

    @property
    def bounds(self) -> np.ndarray:
        return np.array([unknown.bounds for unknown in self.unknowns]).T

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """A column for each unknown. The last Jacobian is reused while it predicts the steps well."""
        if self._jacobian:
            measured_at, last, jacobian = self._jacobian
            moved, change = x - last, self.at(x) - self.at(last)
            prediction_error = self.misfit.size(change - jacobian @ moved)
            is_near = np.abs(x - measured_at).max() <= self.step
            if is_near or prediction_error <= MAX_PREDICTION_ERROR * self.misfit.size(change):
                self._jacobian = measured_at, x, jacobian
                return jacobian
        low, high = self.bounds
        upward = (x + self.step <= high) | (high - x > x - low)
        jacobian = np.nan_to_num(self._differences(x, np.where(upward, self.step, -self.step)))
        self._jacobian = x, x, jacobian
        return jacobian

    def discard_stale_jacobian(self, x: np.ndarray) -> bool:
        """Returns whether it was stale, in which case the search may not have converged."""
        if self._jacobian and np.abs(x - self._jacobian[0]).max() > max(JACOBIAN_RANGE, self.step):
            self._jacobian = None
            return True
        return False

    def jacobian_and_errors(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Central differences, and an estimate of their errors."""
        step = ROUGH_CENTRAL_STEP if self.step > ROUGH_STEP else self.step
        above, below = (self._differences(x, np.full(len(x), side)) for side in (step, -step))
        above, below = (
            np.nan_to_num(np.where(np.isnan(one), other, one))
            for one, other in ((above, below), (below, above))
        )
        jacobian = (above + below) / 2
        # With noise r in each run, the two sides differ by √6 r, and their mean is off by r / √2.
        return jacobian, np.hypot((above - below) / math.sqrt(12), LEAST_ERROR * jacobian)

    def lasting_offsets(self, initial_offsets: Sequence[Unknown], x: np.ndarray) -> list[Unknown]:
        """The fewest offsets that span the effects which outlast the settling time, by pivoted QR."""
        if not initial_offsets:
            return []
        end, size = min(3 * self._record.settled, self._record.split), PRIOR_STD["offset"] / 5
        trials = [
            trial_of([*self.unknowns, offset], np.r_[x, sign * size], self._record, end)
            for offset in initial_offsets
            for sign in (1, -1)
        ]
        runs = np.array(self._runner.run(trials, self.misfit.simulated))
        above, below, here = runs[::2], runs[1::2], self.at(x)
        effects = np.nan_to_num((above - below) * self.misfit.weights).T * 2.5
        if self.step > ROUGH_STEP:  # on a rough plant, any change has some spurious effect
            curvatures = np.array([*map(self.misfit.size, above + below - 2 * here)]) * 2.5
            effects *= np.linalg.norm(effects, axis=0) > 2 * curvatures
        is_late = self.misfit.time > 2 * self._record.settled
        early, late = (np.linalg.norm(effects[rows]) for rows in (~is_late, is_late))
        self.has_slow_modes = bool(late > max(2.0, 0.3 * early))
        triangle, order = linalg.qr(effects, mode="r", pivoting=True)
        return [
            initial_offsets[i]
            for i, left in zip(order, triangle.diagonal(), strict=False)
            if abs(left) > 2
        ]

    def find_scales(self) -> None:
        """Scales each unknown that has no start value or range by the change that doubles a signal."""
        unscaled = [i for i, unknown in enumerate(self.unknowns) if math.isnan(unknown.scale)]
        for i in unscaled:
            self.unknowns[i] = replace(self.unknowns[i], scale=1.0)
        for i in unscaled:
            self.unknowns[i] = replace(self.unknowns[i], scale=self._scale_of(i))
        self._cache.clear()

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
        """One-sided differences; NaN where a limit or a failed run prevents one."""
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

        Knots share a run if one's effect has decayed before the next begins.
        """
        groups, knots = [], defaultdict(list)
        for i, unknown in enumerate(self.unknowns):
            if unknown.kind == "knot" and not self.has_slow_modes:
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
        new = {x.tobytes(): x for x in points if x.tobytes() not in self._cache}
        trials = [trial_of(self.unknowns, x, self._record) for x in new.values()]
        self._cache.update(zip(new, self._runner.run(trials, self.misfit.simulated), strict=True))
        return [self._cache[x.tobytes()] for x in points]
