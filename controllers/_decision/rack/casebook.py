"""Where the clues of all checks meet: what is reported, and which faults are taken to stand."""

import math

import numpy as np

from controllers._decision.rack.clue import Clue
from controllers._decision.rack.hypotheses import OUTLET, Hypothesis, sensor
from controllers._decision.rack.inquest import Verdict
from controllers._decision.rack.standing import Standing
from controllers._protocol import Finding
from controllers._residuals.rack.blocks import SENSORS, Point
from controllers._residuals.rack.ledger import Ledger

REMEMBERED = 6 * 3600.0  # s without a sign of a fault, after which its return is news
SETTLING = 1200.0  # s in which a fault's size is refined, and the plant gets over it
# A fault that has been undone leaves errors in its equations, which must not pass for a second.
WARINESS = 3.0
_IN_EQUATIONS = (*SENSORS, "sh_cooler", "sh_freezer", "T_cooler", "T_freezer")


class Casebook:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.standing: dict[str, Standing] = {}
        self._heard: dict[str, float] = {}  # when each reported target last showed
        self._mentioned: dict[str, float] = {}  # likewise for a symptom's second suspect
        self._refining: dict[str, tuple[Finding, float, str]] = {}
        self.latest = -math.inf  # when a fault was last convicted

    def undo(self, point: Point, but: Standing | None = None) -> Point:
        for standing in self.standing.values():
            if standing is not but:
                point = standing.undo(point)
        return point

    def touched(self, count: int) -> np.ndarray:
        """The equations that a standing fault acts in."""
        touched = np.zeros(count, bool)
        for standing in self.standing.values():
            touched |= standing.touched
        return touched

    def wariness(self, time: float, count: int) -> np.ndarray:
        if not self.standing:
            return np.ones(count)
        if time < self.latest + SETTLING:
            return np.full(count, 1e3)
        return np.where(self.touched(count), WARINESS, 1.5)

    def hear(self, time: float, clue: Clue, ledger: Ledger) -> None:
        target = clue.suspects[0]
        known = self.standing.get(target)
        # Checks see the corrected reading, so their size is what is left of the error.
        if known and (clue.basis == "jump" or (clue.basis == "estimate" and target == OUTLET)):
            known.size += clue.size or 0.0
            ledger.interrupt()
        if clue.basis == "symptom" and self._is_explained(time, clue):
            return
        self._report(time, clue)
        is_rivalled = clue.basis == "jump" and clue.suspects[1:] and target != OUTLET
        is_certain = clue.basis != "symptom" and not is_rivalled
        if is_certain and not known and target in _IN_EQUATIONS:
            self._stand(time, sensor(target), clue.size or 0.0, ledger, exact=clue.basis == "jump")

    def convict(self, time: float, verdict: Verdict, ledger: Ledger) -> None:
        hypothesis, size = verdict.fit.hypothesis, verdict.fit.size
        target = hypothesis.target
        rest = f": {verdict.grounds}. {hypothesis.advice}"
        clue = Clue(verdict.suspects, size, hypothesis.says(size) + rest, verdict.since)
        if finding := self._report(time, clue):
            self._refining[target] = finding, size, rest
        if target not in self.standing and (verdict.is_clear or not hypothesis.is_sensor):
            self._stand(time, hypothesis, size, ledger, exact=False)

    def review(self, time: float) -> None:
        """Refines the sizes that were reported, and drops the faults that have gone."""
        for target, standing in list(self.standing.items()):
            self._heard[target] = time
            if target in self._refining:
                finding, first, rest = self._refining[target]
                settled = finding.time + SETTLING / 4 < time < finding.time + SETTLING
                if settled and standing.size / first > 0.7:
                    finding.size = standing.size
                    finding.evidence = standing.hypothesis.says(standing.size) + rest
            if standing.is_gone(time) and target != OUTLET:  # which stays latched
                del self.standing[target]

    def forget(self, target: str) -> None:
        """It has been repaired."""
        for book in (self.standing, self._heard, self._refining):
            book.pop(target, None)

    def _is_explained(self, time: float, clue: Clue) -> bool:
        """By a fault that has been reported, and is among its suspects."""
        known = [s for s in clue.suspects if time < self._heard.get(s, -math.inf) + REMEMBERED]
        self._heard.update(dict.fromkeys(known, time))
        if time < self._mentioned.get(clue.suspects[0], -math.inf) + REMEMBERED:
            return True
        if not known:
            self._mentioned.update(dict.fromkeys(clue.suspects[1:2], time))
        return bool(known)

    def _report(self, time: float, clue: Clue) -> Finding | None:
        target = clue.suspects[0]
        is_news = time >= self._heard.get(target, -math.inf) + REMEMBERED
        self._heard[target] = time
        if not is_news:
            return None
        since = min(max(clue.since, 0.0), time) if time >= 0 else time
        self.findings.append(Finding(time, list(clue.suspects), clue.size, clue.evidence, since))
        return self.findings[-1]

    def _stand(
        self, time: float, hypothesis: Hypothesis, size: float, ledger: Ledger, *, exact: bool
    ) -> None:
        self.standing[hypothesis.target] = Standing(hypothesis, size, time, ledger, exact=exact)
        self.latest = time
        ledger.interrupt()
