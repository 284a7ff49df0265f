"""Hypothesis: one fault has put the rack's equations out. When to weigh, and when that convicts."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from controllers._decision.rack.hypotheses import FREE, OUTLET, Hypothesis
from controllers._decision.rack.weighing import FICKLE, Fit, weigh
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.ledger import FEWEST, Ledger, View, given_the_others

PROMPT = 3.9  # standard deviations of one equation; weighing is costly
GROSS, GROSS_PROMPT = 0.3, 3.0  # share of an equation's flow, beyond which fewer are enough
# How an outlet that reads low shows. Together, these may prompt before any one does.
_SINKING = {"flash gas": -0.67, "air side": 0.67, "high-pressure valve": -0.33}
EVIDENCE = 20.0  # over six standard deviations, since a rack's own errors have long tails
GROSS_EVIDENCE = 5.0  # is enough for a fault of four times the least size, that lasts twice as long
# An outlet that reads low runs away within minutes. It is convicted sooner if two equations show it.
PAIRED_EVIDENCE, PAIRED_SUPPORT, PAIRED_SIZE = 13.0, 2.0, 0.45
SWINGING = 0.12  # of the ledger's measure of moves; beyond it, a minute's errors come in pairs too
LEAD = 3.0  # over any rival, before a reading is replaced: odds of 20 to 1
LEFT = 0.4  # of the χ², which the best fault may leave unexplained
PATIENCE = 150.0  # s for which any other fault has to be the best; a rack's upsets are shorter
ROWS, PAIRED_ROWS = 8, 2  # likewise, in a log with a row a minute or fewer
SPARSE = 1.4  # factor on the thresholds in such a log, but for the outlet's
WAVERING = 0.7  # of its thresholds, to which a fault may sink again in that time
INDECISION = 360.0  # s after which a fault is reported though a rival is as likely
RECORD, FAR_BEHIND = 0.4, 8.0  # the weight of earlier weighings, and the most that counts of each
PLAIN_EVIDENCE, PLAIN_PATIENCE = 60.0, 75.0  # with twice the lead, it need not wait as long
# Pa. A high pressure that reads this much too high soon brings the outlet to the critical point,
# where the equations can no longer tell it from the outlet's sensor. So it need not wait as long either.
RUNAWAY = 5e5
UNSHOWN = 8.0  # log-odds against an error that should have moved its reading, and has not
FROZEN = 6.0  # log-odds for a sensor whose reading has stopped moving
HARMLESS = ("", "T_gc_in")  # no loop uses the inlet's reading, and heat recovery changes it at will
_AIR, SMALLEST_AIR = ("fan", "gas_cooler"), 0.13  # of the heat
_MEMORIES = np.array([[900.0], [7200.0]])  # s; where the free readings have lately been


class Verdict(NamedTuple):
    fit: Fit
    suspects: list[str]
    is_clear: bool  # of its rivals
    since: float
    grounds: str


class Inquest:
    """`decision` is above 1 where the outlet sensor is convicted."""

    def __init__(self, ledger: Ledger, candidates: list[Hypothesis], strictness: float) -> None:
        self._ledger, self._candidates, self._strictness = ledger, candidates, strictness
        self._firm = np.array([name != FICKLE for name in ledger.model.names], bool)
        self._sinking = np.array([_SINKING.get(name, 0.0) for name in ledger.model.names])
        self.urgent = np.array([e.side == "high" for e in ledger.model.equations], bool)
        self._free = [name for name in FREE if name in ledger.model.layout.seen]
        self._usual = np.full((len(_MEMORIES), len(self._free)), np.nan)
        self._scatter = np.zeros(len(self._free))
        self._noted = 0
        self._prompted = self._guilty = self._due = -math.inf
        self._accused: set[str] = set()
        self._quiet_at = -math.inf
        self._behind: dict[str, float] = {}  # how far each target has lately been from the best
        self._sizes: dict[str, float] = {}  # of each, when it was the best
        self.decision = self._most_evidence = 0.0

    @property
    def is_prompted(self) -> bool:
        return self._prompted > -math.inf

    def note(self, point: Point, seconds: float) -> None:
        """Keeps track of the free readings."""
        readings = np.array([point[name] for name in self._free])
        self._usual = np.where(np.isnan(self._usual), readings, self._usual)
        moves = np.nan_to_num(readings - self._usual)
        self._usual += moves * np.minimum(seconds / _MEMORIES, 1)
        self._noted += 1
        if not self.is_prompted:
            self._scatter += (moves[0] ** 2 - self._scatter) / min(self._noted, 240)

    def add(
        self,
        time: float,
        view: View,
        wariness: np.ndarray,
        frozen: Collection[str],
        loose: Collection[str],
    ) -> Verdict | None:
        """`wariness` widens each equation's tolerance, for a fault that is known already.

        What a `loose` rack of compressors may explain is harmless.
        """
        ledger = self._ledger
        valid = view.valid & (ledger.lessons >= FEWEST)
        limit = (GROSS_PROMPT * self._strictness * wariness) ** 2 * ledger.caution
        squares = (valid & self._firm) * view.sums**2 / limit
        astray = squares > view.variances
        prompting = np.logical_or.reduce(astray, 1).nonzero()[0]
        # Only the outlet sensor is urgent, and most upsets have passed before long.
        urgent = len(prompting) and astray[:, self.urgent].any()
        if len(prompting) and time < max(self._due, self._quiet_at + (0 if urgent else PATIENCE)):
            return None
        chosen = self._window(view, valid, prompting, wariness) if len(prompting) else None
        self.decision = 0.0
        if not chosen:
            self._due, self._quiet_at = -math.inf, time
            if time > self._prompted + PATIENCE:
                self._prompted = -math.inf
            self._guilty = -math.inf
            self._behind, self._sizes = {}, {}
            return None
        window, covariance = chosen
        self._prompted = time
        # The longer it goes on, the less there is to gain from haste.
        self._due = time + min((time - self._quiet_at) / 5, 900.0)
        point, seconds = self._mean_point(window), ledger.lengths[window] * ledger.interval
        # Only the LT compressors' flow speaks against their suction pressure.
        excused = {*loose, *["p_lt"] * ("lt_compressor" in loose)}
        fits = weigh(
            ledger.model,
            point,
            view.sums[window],
            covariance,
            valid[window],
            seconds,
            [h._replace(target="") if h.target in excused else h for h in self._candidates],
            lambda hypothesis, size: self._odds(hypothesis, size, point, frozen),
            self._sizes,
        )
        if not fits:
            return None
        fits = self._with_record(fits)
        self._sizes[fits[0].hypothesis.target] = fits[0].size
        # A long window dilutes a young fault. Its size is that of the last minutes.
        whole, recent = view.sums[window], view.sums[min(window, 1)]
        weighted = whole * (valid[window] & valid[1] & self._firm) / np.diag(covariance)
        growth = min(max(weighted @ recent / max(weighted @ whole, 1e-9), 0.3), 4.0)
        low, high = fits[0].hypothesis.bounds
        high = min(high, max(fits[0].hypothesis.brink(ledger.points[-1]), fits[0].size))
        fits[0] = fits[0]._replace(size=float(min(max(fits[0].size * growth, low), high)))
        is_fleeting = window == 0 and view.moving[0, self.urgent].max(initial=0) > SWINGING**2
        return self._judge(time, fits, seconds, valid[window], is_fleeting)

    def _window(
        self, view: View, valid: np.ndarray, windows: np.ndarray, wariness: np.ndarray
    ) -> tuple[int, np.ndarray] | None:
        """The one in which the sums stand out most, if they do once the sizes' doubt is counted."""
        best, most = None, 0.0
        for window in windows.tolist():
            covariance = self._ledger.covariance(view, window) * np.outer(wariness, wariness)
            sums, firm = view.sums[window], valid[window] & self._firm
            alone = firm * sums / np.sqrt(np.diag(covariance))
            squares = np.maximum(alone**2, given_the_others(sums, covariance, firm) ** 2)
            gross = np.abs(sums) > GROSS * view.scales[window]
            prompts = (np.where(gross, GROSS_PROMPT, PROMPT) * self._strictness) ** 2
            stands_out = (
                squares > prompts
            ).any() or alone @ self._sinking > PROMPT * self._strictness
            if stands_out and squares.sum() > 1.3 * most:
                best, most = (window, covariance), squares.sum()
        return best

    def _with_record(self, fits: list[Fit]) -> list[Fit]:
        """A fault shows best while it is young, so the earlier weighings keep a say."""
        behind = {hypothesis.target: FAR_BEHIND for hypothesis in self._candidates}
        behind |= {
            f.hypothesis.target: min(f.misfit - fits[0].misfit, FAR_BEHIND) for f in fits[::-1]
        }
        record = self._behind
        self._behind = {t: 0.7 * record.get(t, 0.0) + 0.3 * now for t, now in behind.items()}
        fits = [
            f._replace(misfit=f.misfit + RECORD * record.get(f.hypothesis.target, 0)) for f in fits
        ]
        return sorted(fits, key=lambda fit: fit.misfit)

    def _mean_point(self, window: int) -> Point:
        ledger = self._ledger
        points = list(ledger.points)[-ledger.lengths[window] :]
        names = list(points[-1])
        values = np.array([[point.get(name, math.nan) for name in names] for point in points])
        weights = ledger.weights[window, -len(points) :, None] * ~np.isnan(values)
        totals = weights.sum(axis=0)
        means = (weights * np.nan_to_num(values)).sum(axis=0) / np.where(totals, totals, np.nan)
        return dict(zip(names, means.tolist(), strict=True)) | ledger.model.assumed

    def _odds(
        self, hypothesis: Hypothesis, size: float, point: Point, frozen: Collection[str]
    ) -> float:
        target = hypothesis.target
        if target in frozen:
            return -FROZEN
        if target[-1:].isdigit() and size > 0.85:  # a compressor fails whole, if at all
            return -LEAD
        if not (hypothesis.is_sensor and target in self._free and size):
            return hypothesis.cost
        i = self._free.index(target)
        shown = float(np.max((point[target] - self._usual[:, i]) / size))
        doubt = 0.1 + math.sqrt(self._scatter[i]) / abs(size)
        if shown < 0.6:
            return hypothesis.cost + min(((0.6 - shown) / doubt) ** 2 / 2, UNSHOWN)
        return hypothesis.cost - min((shown / (2 * doubt - 0.1)) ** 2 / 2, UNSHOWN / 2)

    def _judge(
        self, time: float, fits: list[Fit], seconds: float, valid: np.ndarray, is_fleeting: bool
    ) -> Verdict | None:
        best, strictness = fits[0], self._strictness
        target = best.hypothesis.target
        if self._ledger.lengths[0] == 1 and target != OUTLET:
            strictness *= SPARSE
        rivals = [fit for fit in fits if fit.hypothesis.target != target]
        lead = min((fit.misfit - best.misfit for fit in rivals), default=math.inf)
        harmless = min(
            (f.misfit - best.misfit for f in fits if f.hypothesis.target in HARMLESS), default=99
        )
        largeness = abs(best.size) / (best.hypothesis.smallest * strictness)
        # The air side's sizes mean little at a fan speed that is new.
        if target in _AIR and "air side" in self._ledger.model.names:
            largeness = max(largeness, self._air_share() / (SMALLEST_AIR * strictness))
        needed = max(EVIDENCE / max(largeness, 1), GROSS_EVIDENCE) * strictness**2
        guilt = min(best.evidence / needed, largeness)
        # As the loops run away from what was learnt, the evidence may sink again.
        is_same = self._guilty > -math.inf and target in self._accused
        self._most_evidence = max(best.evidence, self._most_evidence * is_same)
        is_strong = (
            self._most_evidence > (PAIRED_EVIDENCE if lead > 3 * LEAD else EVIDENCE) * strictness**2
        )
        patience = PATIENCE * (1 if is_strong else 2)
        is_plain = best.evidence > PLAIN_EVIDENCE * strictness**2 and lead > 2 * LEAD
        is_running_away = target == "p_gc" and best.size > RUNAWAY * strictness and lead > 3 * LEAD
        if is_plain or (is_running_away and is_strong):
            patience = PLAIN_PATIENCE
        paired = target == OUTLET and best.size < 0 and self._is_paired(best)
        if paired:
            at_once = (EVIDENCE if is_fleeting else PAIRED_EVIDENCE) * strictness**2
            patience = 0.0 if best.evidence > at_once else patience
            guilt = min(
                best.evidence / min(PAIRED_EVIDENCE * strictness**2, needed),
                abs(best.size) / (PAIRED_SIZE * strictness),
            )
        if target == OUTLET:
            guilt *= self._feels_the_outlet(valid)
            self.decision = max(min(guilt, lead / LEAD, LEFT / max(best.left, 1e-9)), 0.0)
        bar = 1 if self._guilty == -math.inf else WAVERING
        if guilt <= bar or best.left > LEFT / bar or harmless < LEAD:
            self._guilty = -math.inf
            return None
        close = {fit.hypothesis.target for fit in fits if fit.misfit < best.misfit + LEAD}
        if self._guilty == -math.inf or target not in self._accused:
            self._guilty = time
        self._accused = close
        waited, is_clear = time - self._guilty, lead >= LEAD
        crowded = len(close) > 2 or (best.hypothesis.is_sensor and not is_clear)
        patience = INDECISION if crowded else patience
        if self._ledger.lengths[0] == 1:  # a row catches a cycling compressor at random
            patience = max(patience, (PAIRED_ROWS if paired else ROWS) * self._ledger.interval)
        if waited < patience:
            self._due = min(self._due, self._guilty + patience)
            return None
        likely = [f.hypothesis.target for f in fits if f.misfit < best.misfit + 3 * LEAD]
        suspects = [target, *best.hypothesis.twins, *likely]
        if rivals and rivals[0].hypothesis.target and rivals[0].left < 2 * LEFT:
            suspects.append(rivals[0].hypothesis.target)
        named = [name for name in dict.fromkeys(suspects) if name not in HARMLESS][:3]
        return Verdict(best, named, is_clear, self._quiet_at - seconds / 2, self._grounds(best))

    def _air_share(self) -> float:
        view, i = self._ledger.view(), self._ledger.model.names.index("air side")
        return float(abs(view.sums[1, i] / view.scales[1, i])) if view.valid[1, i] else 0.0

    def _is_paired(self, fit: Fit) -> bool:
        """Two equations show it, and the flash gas is one: the other two share the gas cooler's errors."""
        names = self._ledger.model.names
        showing = [names[i] for z, i in fit.support if z > PAIRED_SUPPORT]
        return len(showing) > 1 and ("flash gas" in showing or "flash gas" not in names)

    def _feels_the_outlet(self, valid: np.ndarray) -> bool:
        """Only the flash gas tells this sensor from a gas cooler that has changed."""
        names = self._ledger.model.names
        return "flash gas" not in names or bool(valid[names.index("flash gas")])

    def _grounds(self, fit: Fit) -> str:
        ledger = self._ledger
        sums = ledger.view().sums.sum(axis=0)
        chosen = [i for rank, (z, i) in enumerate(fit.support[:2]) if z > 2 or not rank]
        equations = ledger.model.equations
        return ", and ".join(
            equations[i].surplus if sums[i] > 0 else equations[i].deficit for i in chosen
        )
