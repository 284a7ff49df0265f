"""The search proper: batches of cases, each steered by the margins of those before."""

import math
from collections.abc import Collection

import numpy as np

from harness._commands.scenario_files import Case
from harness._commands.search.cases import Cases
from harness._commands.search.space import Space
from harness._commands.search.steering import Steering
from harness._commands.search.trials import Claim, Trial, Trials
from harness._common.errors import InputError
from harness._execute.journal import Journal
from harness._judge.verdict import Verdict
from harness._plan.jobs import digest

_MOST_IDLE = 300  # cases in a row that are invalid, or were tried before


def is_broken(verdict: Verdict) -> bool:
    return verdict.passed is False and verdict.failure != "untested"


class Exploration:
    def __init__(
        self, space: Space, cases: Cases, trials: Trials, seed: int, journal: Journal
    ) -> None:
        self._space, self._cases, self._trials = space, cases, trials
        self._journal = journal
        axes = space.axes.values()
        self._steering = Steering([a.levels for a in axes], [a.is_unordered for a in axes], seed)
        self._positions: list[np.ndarray] = []
        self._names: list[str] = []  # of the case at each position
        self._tried: dict[str, Trial] = {}
        self.refused: dict[str, str] = {}  # why, for each case that is no valid scenario
        self._idle = 0

    @property
    def tried(self) -> list[Trial]:
        return list(self._tried.values())

    @property
    def claims(self) -> list[Claim]:
        return list(dict.fromkeys(claim for trial in self.tried for claim in trial.verdicts))

    def advance(self, settled: Collection[Claim]) -> bool:
        """Try one batch, with no more regard to the `settled`. Whether there can be another."""
        positions = self._next(settled)
        names = [digest(self._space.values(position)) for position in positions]
        new: dict[str, Case] = {}
        for name, position in zip(names, positions, strict=True):
            if name not in self._tried and name not in self.refused:
                try:
                    new[name] = self._cases.at(self._space.values(position))
                except InputError as error:
                    self.refused[name] = str(error)
        runs = self._trials.runs
        trials = self._trials.of(list(new.values()))
        self._tried |= zip(new, trials, strict=False)
        self._positions += list(positions)
        self._names += names
        self._idle = 0 if self._trials.runs > runs else self._idle + len(positions)
        return (
            len(trials) == len(new)
            and self._trials.runs < self._trials.budget
            and len(self._tried) + len(self.refused) < self._space.size
            and self._idle < _MOST_IDLE
        )

    def _next(self, settled: Collection[Claim]) -> np.ndarray:
        """Kept in the journal, so that resuming costs no fits, and hangs on no rounding."""
        key = f"batch {len(self._positions)} {digest(sorted(settled))}"
        if key not in self._journal:
            trials = [self._tried.get(name) for name in self._names]
            margins = [nearness(c, trials) for c in self.claims if c not in settled]
            positions = self._steering.batch(self._positions, margins)
            self._journal.write(key, {"positions": positions.tolist()})
        return np.array(self._journal.read(key)["positions"])

    def closest(self, claim: Claim) -> tuple[Trial, float]:
        """The case that is nearest to failing, or furthest past it, and how near that is."""
        trials = [trial for trial in self.tried if claim in trial.verdicts]
        if broken := [trial for trial in trials if is_broken(trial.verdicts[claim])]:
            return min(broken, key=lambda trial: trial.verdicts[claim].margin or 0), -math.inf
        scores = np.nan_to_num(nearness(claim, [*trials]), nan=math.inf, posinf=math.inf)
        best = min(
            range(len(trials)), key=lambda i: (not trials[i].verdicts[claim].passed, scores[i])
        )
        return trials[best], float(scores[best]) if scores.max() > scores.min() else math.inf


def nearness(claim: Claim, trials: list[Trial | None]) -> np.ndarray:
    """Its margin in each, plus the clearance that goes on where that is flat; each in its own spread."""
    margins, clearances = np.full(len(trials), math.nan), np.zeros(len(trials))
    for i, trial in enumerate(trials):
        if trial and (verdict := trial.verdicts.get(claim)) and verdict.margin is not None:
            margins[i], clearances[i] = verdict.margin, verdict.clearance
    known = np.isfinite(margins)
    # An event that has not happened is as safe as the safest that has.
    margins[~known] = np.where(clearances > 0, margins[known].max(initial=0), math.nan)[~known]
    known = np.isfinite(margins)
    scores = np.where(known, 0.0, math.nan)
    for part in (margins[known], clearances[known]):
        if len(part) and np.ptp(part) > 1e-12 * np.abs(part).max():
            scores[known] += part / part.std()
    return scores
