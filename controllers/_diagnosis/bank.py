"""Isolation: the filter is run under each likely fault, and the likeliest of these is believed."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from controllers._diagnosis.blocks import Block
from controllers._diagnosis.estimator import Estimate, Update
from controllers._diagnosis.glr import ONSETS, Glr, Onset
from controllers._diagnosis.model import Model
from controllers._diagnosis.noise import Noise

THRESHOLD = 11.0  # of the log-likelihood ratio
TRIGGER = 0.7  # share of it, from which the linearized test has faults tried in full
CANDIDATES = 5  # that are tried at once
MARGIN = 3.0  # log-odds that decide between two hypotheses
CONFIRMATION = 300.0  # s for which one without that margin has to be the likeliest
TRIAL = 2700.0  # s for which a hypothesis is kept beside the one that is believed
SHRUNK = 0.45  # of its peak, from which a fault is tried as repaired
CLEARING = 900.0  # s for which a fault's estimate has to stay near zero


@dataclass
class Rival:
    estimate: Estimate
    fault: int | None  # that it adds to what is believed; None once that has changed
    expires: float
    onset: Onset | None = None
    start: Estimate | None = None  # at that onset, with its fault


@dataclass
class Course:
    """How a fault's estimate has gone."""

    seen_at: float  # when it was last clearly there
    mean: float = 0.0  # of its magnitude, over about `CLEARING`
    peak: float = 0.0  # of that mean


class Bank:
    """`believed` is the estimate to act on, and `rivals` are the others, the likeliest first."""

    def __init__(self, model: Model, strictness: float = 1.0) -> None:
        self._strictness = strictness
        self.believed = Estimate.prior(model)
        self.noise = Noise(model.balances)
        self.rivals: list[Rival] = []
        self.declared: set[int] = set()  # by a fast path, since the last block
        self._history: deque[tuple[Block, np.ndarray]] = deque(maxlen=2**ONSETS)
        self._latest: Rival | None = None  # that has come to be believed, while that is recent
        self._triggers = np.zeros(len(model.faults))
        self._challenged_at = math.inf
        self.glr = Glr(self.believed)
        self._courses: dict[int, Course] = {}

    @property
    def _threshold(self) -> float:
        return THRESHOLD * self._strictness * self.noise.inflation

    @property
    def decision(self) -> float:
        """The evidence for a further fault, over the threshold."""
        tried = [
            1 + (rival.estimate.log_odds - self.believed.log_odds) / self._threshold
            for rival in self.rivals
            if rival.fault is not None
        ]
        return float(max(min(self.glr.progress(self._threshold), TRIGGER), 0, *tried))

    def alternatives(self, fault: int, within: float = math.inf) -> list[int]:
        """The faults that rivals have in its place, the likeliest first."""
        believed = self.believed
        return [
            other
            for rival in self.rivals
            if fault not in rival.estimate.present
            and rival.estimate.log_odds > believed.log_odds - within
            for other in rival.estimate.present
            if other not in believed.present
        ]

    def step(self, block: Block) -> Update:
        before, noise = self.believed, self.noise.deviations
        self._history.append((block, noise))
        self.believed, update = before.step(block, noise)
        self.noise.learn(update.scores, update.point.applies)
        self.glr.step(before, update)
        self.declared = set()
        for rival in self.rivals:
            rival.estimate = rival.estimate.step(block, noise)[0]
        ratios = self.glr.log_ratios.max(axis=0)
        self._triggers = np.minimum(self._triggers, ratios + MARGIN).clip(TRIGGER * self._threshold)
        if (ratios > self._triggers).any():
            self._try_candidates(ratios, block.time)
        if self.rivals:
            self._rank(block.time)
        self._clear(block)
        return update

    def declare(
        self, fault: int, time: float, jump: float = 0.0, *, restless: bool = False
    ) -> None:
        """On a fast path's word. It is cleared like any other, if the balances do not bear it out."""
        if abs(self.believed.size(fault) + jump) < abs(jump) / 3:
            self.drop(fault)  # the reading has jumped back
            return
        self._believe(
            self.believed.with_fault(fault, time, 0.0, rise=5, jump=jump, restless=restless)
        )
        self.rivals, self._latest, self._courses[fault] = [], None, Course(time)
        self.declared.add(fault)

    def drop(self, fault: int) -> None:
        """What has been learnt of the rack stays, so a fault that is still there is found anew."""
        self._believe(self.believed.without_fault(fault))
        self.rivals = [rival for rival in self.rivals if fault not in rival.estimate.present]
        self._latest = None

    def _try_candidates(self, ratios: np.ndarray, time: float) -> None:
        """Each is tried on top of what is believed, and in place of the fault that was found last."""
        faults, order = self.believed.model.faults, np.argsort(-ratios)[:CANDIDATES].tolist()
        best = order[0]
        onsets = {n: self.glr.onset(n) for n in order if ratios[n] > ratios[best] / 2}
        # The linearized test underrates a sensor whose error hides a change of phase.
        twins = [
            n for n, f in enumerate(faults) if f.kind == "sensor" and f.target in faults[best].twins
        ]
        onsets = dict.fromkeys(twins, onsets[best]) | onsets
        latest = self._latest.onset if self._latest and time < self._latest.expires else None
        for fault in sorted(onsets.keys() - {rival.fault for rival in self.rivals}):
            may_replace = latest and fault not in self.believed.present
            for onset in (onsets[fault], latest) if may_replace else (onsets[fault],):
                assert onset
                self.rivals.append(self._tried(fault, onset, time))
        # They are tried again only on more evidence.
        self._triggers = np.maximum(self._triggers, ratios + MARGIN)

    def _tried(self, fault: int, onset: Onset, time: float) -> Rival:
        before, blocks = onset.before, self._since(onset.before)
        # A part that is faulty is likelier to change than another is to fail. And the more faults
        # there are, the further the rack is from where its balances are known to hold.
        faults = before.model.faults
        is_faulty = any(faults[n].target == faults[fault].target for n in before.present)
        others = len(before.evident) * bool(faults[fault].target)
        against = self._threshold * (0.5 if is_faulty else 1 + others / 3)
        began = max(blocks[0][0].time - blocks[0][0].seconds, 0.0)
        estimate = start = before.with_fault(
            fault, began, onset.log_odds[fault] - against, rise=onset.rise
        )
        for block, noise in blocks:
            estimate = estimate.step(block, noise)[0]
        return Rival(estimate, fault, time + TRIAL, onset, start)

    def _since(self, estimate: Estimate) -> list[tuple[Block, np.ndarray]]:
        history = list(self._history)
        return history[len(history) - (self.believed.blocks - estimate.blocks) :]

    def _rank(self, time: float) -> None:
        self.rivals.sort(key=lambda rival: -rival.estimate.log_odds)
        first, *others = (rival.estimate for rival in self.rivals)
        is_challenged = first.log_odds > self.believed.log_odds
        self._challenged_at = min(self._challenged_at, time) if is_challenged else math.inf
        is_clear = not others or first.log_odds > others[0].log_odds + MARGIN
        # On a rack that stages or hunts, even a clear lead has to last, since it may be one upset.
        share = self.noise.inflation - 1.1 + 0.3 * first.model.layout.is_staged
        if (
            is_challenged
            and time >= self._challenged_at + (min(share, 1) if is_clear else 1) * CONFIRMATION
        ):
            self._latest = self.rivals.pop(0)
            # One whose fault has been replaced may come back, but only by the margin.
            if self.believed.present.keys() - first.present.keys():
                former = replace(self.believed, log_odds=self.believed.log_odds - MARGIN)
                self.rivals.append(Rival(former, None, time + TRIAL))
            self._believe(first, self._latest.start)
        best = max(first.log_odds, self.believed.log_odds)

        def is_open(rival: Rival) -> bool:
            """One that has yet to be the likeliest is given up sooner."""
            reach = self._threshold * (1.2 if is_challenged or rival.fault is None else 0.5)
            return time < rival.expires and rival.estimate.log_odds > best - reach

        self.rivals = list(filter(is_open, self.rivals))[: CANDIDATES + 1]

    def _believe(self, estimate: Estimate, start: Estimate | None = None) -> None:
        """The test for a further fault goes back to the `start`, so that its evidence is not lost."""
        self.believed, before = estimate, start or estimate
        self.glr = Glr(before)
        for block, noise in self._since(before):
            after, update = before.step(block, noise)
            self.glr.step(before, update)
            before = after
        self._triggers = np.zeros(len(estimate.model.faults))
        self._challenged_at = math.inf
        for rival in self.rivals:
            rival.fault = None

    def _clear(self, block: Block) -> None:
        """A fault is dropped once its estimate stays near zero, or the rack fits better without it."""
        estimate, time = self.believed, block.time
        self._courses = {n: self._courses.get(n) or Course(time) for n in estimate.present}
        for fault, course in list(self._courses.items()):
            size, least = abs(estimate.size(fault)), estimate.model.faults[fault].least
            if size > max(0.7 * least, 1.5 * estimate.deviation(fault)):
                course.seen_at = time
            course.mean += min(block.seconds / CLEARING, 1) * (size - course.mean)
            course.peak = max(course.peak, course.mean * (fault in estimate.evident))
            others = estimate.present.keys() - {fault}
            is_tried = any(rival.estimate.present.keys() == others for rival in self.rivals)
            if time > course.seen_at + CLEARING:
                self.drop(fault)
                return
            if course.mean < SHRUNK * course.peak and not is_tried:
                repaired = estimate.without_fault(fault, -self._threshold / 2)
                self.rivals.append(Rival(repaired, None, time + TRIAL))
