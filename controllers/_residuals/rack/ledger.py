"""The equations' sums over the last minutes, how large they are in health, and what they teach."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.equation import RUNNING, SIDES
from controllers._residuals.rack.model import Model
from controllers._residuals.rack.state import BAR, State
from controllers._residuals.sensitivity import slope_weights

SHORTEST, WINDOWS = 60.0, 5  # s; each further window is twice as long
START_UP = 240.0  # s that teach nothing
QUARANTINE = 5  # lessons that wait, so that a fault's beginning is never learnt
FEWEST = 12  # lessons before an equation may judge
COVERED = 0.75  # of a window in which an equation has to have held
SETTLING = 400.0  # s over which a move of the plant still counts
GATE = 3.5  # standard deviations, beyond which a lesson is not healthy
TRUSTED = 20  # lessons that are taken whatever they say
STUBBORN = 3600.0  # s after which an error that no fault explains is the new normal
FIRST_NOISE = 0.02  # of an equation's scale, in the shortest window
MEMORY = 150  # lessons over which the noise is averaged
LEAST_RESTLESS = 0.2  # of what an equation declares
# The sizes' doubt starts out wide enough for any plant, and is in part that of a plant on the move,
# which is granted besides. These shares of it count.
FLOW_DOUBT, STORED_DOUBT = 0.6, 0.4
UPSET = 150.0  # s of an error that still count as noise
# An upset that passes by itself shows how long the noise's tails are. It is remembered as if it had
# been of USUAL_PEAK standard deviations, for about a day.
USUAL_PEAK, PASSING, TAILS_LAST = 2.8, 1200.0, 86400.0

# After a stop the coils refill and the loops overshoot, as in no hour that was learnt. The tolerance
# is then this multiple of an equation's `restless`, and fades with this time constant in s.
RESTART, RESTART_FADES = 2.0, 200.0
# So it is after fans that change by BURST of their speed in a second, beyond what is calm.
CALM_FANS, BURST, BURST_FADES = 0.005, 0.025, 90.0


class View(NamedTuple):
    """Each has a row for each window. Sums are in the equations' own units."""

    rows: np.ndarray
    sums: np.ndarray
    valid: np.ndarray
    scales: np.ndarray
    moving: np.ndarray
    variances: np.ndarray  # of the noise alone


def given_the_others(sums: np.ndarray, covariance: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Each sum in standard deviations, once the others have had their say on the sizes they share.

    A valve that has never been open may pass anything, but the same in each of its equations.
    """
    inverse = np.linalg.inv(covariance + np.diag(1e6 * ~valid))
    return np.asarray(inverse @ (sums * valid) / np.sqrt(inverse.diagonal()) * valid)


class _Lesson(NamedTuple):
    factors: np.ndarray
    variances: np.ndarray
    fit: np.ndarray  # the equations that it may teach
    surprises: np.ndarray
    quiet_shares: np.ndarray
    restless_shares: np.ndarray


class Ledger:
    def __init__(self, model: Model, interval: float) -> None:
        self.model, self.interval = model, interval
        self._period = max(round(SHORTEST / interval), 1)
        self.lengths = [self._period * 2**i for i in range(WINDOWS)]
        longest, count = self.lengths[-1], len(model.equations)
        self.weights = np.array([np.pad(slope_weights(n), (longest - n, 0)) for n in self.lengths])
        self._terms = len(model.owner)
        # Twice the length, so that the last rows are always one slice.
        self._history = np.zeros((2 * longest, self._terms + 3 * count + len(SIDES)))
        self._end = longest
        self.points: deque[Point] = deque(maxlen=longest + 1)
        self._pace = 1 - np.exp(-interval / np.maximum(model.lags, 1e-3))
        self._doubted = np.where(model.is_flow, FLOW_DOUBT, STORED_DOUBT)
        self._sides = np.array([SIDES.index(e.side) - len(SIDES) for e in model.equations], int)
        self._settling = 1 - math.exp(-interval / SETTLING)
        shrinking = (self._period / np.array(self.lengths))[:, None] ** 0.5
        self._least_quiet = np.square([e.quiet for e in model.equations]) * shrinking**0.5
        self._least_quiet *= np.ones((WINDOWS, 1))
        self._quiet = FIRST_NOISE**2 * shrinking * np.ones(count)
        self._restless = np.square([e.restless for e in model.equations]) * shrinking
        self._least_restless = LEAST_RESTLESS**2 * self._restless
        self._restart = RESTART * np.array([e.restless for e in model.equations])
        self._by_air = np.array([e.by_air for e in model.equations])
        self._air = model.names.index("air side") if "air side" in model.names else None
        self.stillness = 1.0  # 1 while the rack stands still, as it may have before the first point
        self.has_stopped, self._upset = False, 0.0
        self._heard = np.zeros((WINDOWS, count))
        self.lessons = np.zeros(count)
        self.typical = np.zeros(count)
        self._refused, self._upset_for = np.zeros((2, count))
        self._tails, self._peaks = np.zeros((2, WINDOWS, count))
        self.caution = np.ones((WINDOWS, count))  # on variances that are young, or have long tails
        self._waiting: deque[_Lesson] = deque()
        self._blocks = 0
        self._settled: list[float] | None = None
        self.holding = np.zeros(count, bool)
        self.latest = np.zeros(count)
        self.interrupt()

    def interrupt(self) -> None:
        """Forget the last minutes, and what is waiting to be learnt from them."""
        self._history[:] = self._peaks[:] = 0
        self._waiting.clear()
        self.points.clear()
        self.resume()

    def resume(self) -> None:
        """After a gap, across which no rate can be taken."""
        self._before: np.ndarray | None = None
        self._rates = np.zeros(self._terms)

    def shift(self, change: np.ndarray) -> None:
        """A correction has changed the values by this much, which is no move of the plant."""
        if self._before is not None:
            self._before = self._before + change

    def distrust(self) -> None:
        self._waiting.clear()

    def add(self, point: Point, elapsed: float) -> tuple[State, np.ndarray]:
        """Returns the point's state and values."""
        model = self.model
        state = model.state(point)
        now, before = model.values(state), self._before
        self._before = now
        self.points.append(point)
        facts = [(e.holds(state), e.scale(state), e.haze(state)) for e in model.equations]
        holds, scales, hazes = np.array(facts).T
        held = holds > 0
        fading = self.stillness * math.exp(-self.interval / RESTART_FADES)
        self.stillness = 1.0 if state.mt < RUNNING / 2 else fading
        self.has_stopped |= self.stillness == 1
        before_fan = self.points[-2]["fan"] if len(self.points) > 1 else math.nan
        burst = (abs(point["fan"] - before_fan) / elapsed - CALM_FANS) / BURST
        self._upset = max(self._upset * math.exp(-self.interval / BURST_FADES), min(burst, 1.0))
        hazes += max(self.stillness, self._upset) * self._restart
        if before is None:
            row, held = np.zeros(self._terms), held & False
        else:
            rates = (now - before) / elapsed
            if math.isnan(rates.dot(rates) + scales.dot(scales)):
                held &= (np.isnan(rates) @ model.membership == 0) & ~np.isnan(scales)
                rates, scales = np.nan_to_num(rates), np.nan_to_num(scales)
                now, before = np.nan_to_num(now), np.nan_to_num(before)
            self._rates += self._pace * (rates - self._rates)
            row = np.where(model.is_flow, (now + before) / 2, self._rates) * held[model.owner]
        self.holding, self.latest = held, row @ model.weights
        if self._end == len(self._history):
            self._end //= 2
            self._history[: self._end] = self._history[self._end :]
        parts = row, held, np.where(held, scales, 0.0), hazes, self._moving(state)
        np.concatenate(parts, out=self._history[self._end])
        self._end += 1
        self._blocks += 1
        return state, self._before

    def view(self) -> View:
        model, terms, count = self.model, self._terms, len(self.lessons)
        means = self.weights @ self._history[self._end - self.lengths[-1] : self._end]
        covered = means[:, terms : terms + count]
        share = np.maximum(covered, 1e-9)
        rows = means[:, :terms] / share[:, model.owner]
        scales = means[:, terms + count : terms + 2 * count] / share
        scales = np.sqrt((scales**2 + self.typical**2) / 2) + 1e-9
        moving = means[:, self._sides] ** 2
        hazes = means[:, terms + 2 * count : terms + 3 * count] ** 2
        sums, air = rows @ model.weights, self._air
        if air is not None and self.lessons[air] >= FEWEST:
            hazes += (self._by_air * min(max(map(abs, sums[:, air] / scales[:, air])), 1.0)) ** 2
        variances = (self._quiet + self._restless * moving + hazes) * scales**2
        return View(rows, sums, covered > COVERED, scales, moving, variances)

    def covariance(self, view: View, window: int) -> np.ndarray:
        """Of a window's sums in health: their noise, and the doubt about the sizes."""
        factors = self.model.factors(view.rows[window : window + 1] * self._doubted)[0]
        noise = np.diag(view.variances[window] * self.caution[window])
        return np.asarray(factors @ self.model.covariance @ factors.T + noise)

    @property
    def is_due(self) -> bool:
        return self._blocks % self._period == 0 and self._blocks * self.interval > START_UP

    def study(self, view: View, spoilt: np.ndarray) -> None:
        """Queues a lesson, and learns the oldest. A `spoilt` equation learns only what is new to it."""
        model, seconds = self.model, self._period * self.interval
        factors = model.factors(view.rows[1:2])[0]
        doubted = model.factors(view.rows * self._doubted)
        shared = doubted @ model.covariance @ doubted.transpose(0, 2, 1)
        doubts = shared.diagonal(axis1=1, axis2=2)
        totals = view.variances + doubts
        surprises = np.where(view.valid, view.sums**2 / totals, 0.0)
        beside = given_the_others(
            view.sums[2], shared[2] + np.diag(view.variances[2]), view.valid[2]
        )
        gated = (np.maximum(surprises[1:].max(axis=0), beside**2) > GATE**2) & (
            self.lessons >= TRUSTED
        )
        fit = view.valid[1] & ~gated & (~spoilt | (doubts[1] > 2 * view.variances[1]))
        self._refused = np.where(gated & ~spoilt, self._refused + seconds, 0.9 * self._refused)
        for i in np.flatnonzero(self._refused > STUBBORN).tolist():
            model.doubt_offset(i, view.sums[-1, i])
            self._refused[i] = 0
        for waiting in self._waiting if gated.any() else ():
            waiting.fit[gated] = False
        self._mind_tails(
            np.where(view.valid, view.sums**2 - 4 * doubts, 0) / view.variances, seconds
        )
        heard = view.valid & (self._refused < max(UPSET, 2.5 * seconds))
        quiet = heard * self._quiet * view.scales**2 / totals
        restless = heard * self._restless * view.moving * view.scales**2 / totals
        # Consecutive lessons overlap by half, and their errors last longer still.
        lesson = _Lesson(factors, 2 * view.variances[1], fit, surprises, quiet, restless)
        self._waiting.append(lesson)
        pace = np.maximum(1 / (self.lessons + 1), 1 / MEMORY) * fit
        self.typical += pace * (view.scales[1] - self.typical)
        model.age(seconds, self.typical * ~spoilt)
        young = self.lessons.max(initial=0) < FEWEST
        while len(self._waiting) > (0 if young else QUARANTINE):
            self._learn(self._waiting.popleft())

    def _mind_tails(self, squares: np.ndarray, seconds: float) -> None:
        upset = (squares > 2.0**2).any(axis=0)
        self._upset_for = np.where(upset, self._upset_for + seconds, self._upset_for)
        self._peaks = np.maximum(self._peaks, squares)
        passed = ~upset & (self._upset_for < PASSING + 4 * seconds) & (self.lessons >= FEWEST / 2)
        self._tails = np.maximum(self._tails * (1 - seconds / TAILS_LAST), self._peaks * passed)
        self._peaks *= upset
        self._upset_for *= upset
        youth = 1 + 12 / (self.lessons + 1)
        self.caution = np.maximum(self._tails / USUAL_PEAK**2, youth)

    def _learn(self, lesson: _Lesson) -> None:
        if lesson.fit.any():
            self.model.learn(lesson.factors, lesson.variances, lesson.fit)
            self.lessons += lesson.fit
        self._heard += lesson.quiet_shares > 0
        pace = np.maximum(3 / (self._heard + 8), 1 / MEMORY)
        excess = pace * (np.minimum(lesson.surprises, 9.0) - 1)
        quiet = self._quiet * (1 + excess * lesson.quiet_shares)
        restless = self._restless * (1 + excess * lesson.restless_shares**2)
        self._quiet = np.maximum(quiet, self._least_quiet)
        self._restless = np.maximum(restless, self._least_restless)

    def _moving(self, s: State) -> list[float]:
        """How far each of the SIDES is from where it has lately been; 1 is as far as it ever goes."""
        point = s.point
        now = [s.flow, s.lt, s.p_gc / (15 * BAR), s.p_mt / (6 * BAR), s.p_lt / (3 * BAR)]
        now += point["T_amb"] / 25, point["T_gc_in"] / 100
        settled = self._settled or now
        moves = [a - b if a == a and b == b else 0.0 for a, b in zip(now, settled, strict=True)]
        self._settled = [
            b + self._settling * move if b == b else a
            for a, b, move in zip(now, settled, moves, strict=True)
        ]
        flow, lt, p_gc, p_mt, p_lt, air, inlet = moves
        flow, lt = flow / max(0.05, settled[0]), lt / max(0.05, settled[1])
        high = min(math.hypot(flow, p_gc, air, inlet), 1.0)
        return [high, min(math.hypot(flow, p_mt, lt / 3), 1.5), min(math.hypot(lt, p_lt), 1.5)]
