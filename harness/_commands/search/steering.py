"""Where to look next: Bayesian optimization of the margins over the unit cube."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from harness._commands.search.surrogate import Surrogate, squared_steps

# Cases, after which it starts afresh. That frees it from a false lead, and bounds the fit's cost.
ROUND = 128
_LATER_OPENING = 32  # cases that open each round but the first


class Steering:
    """`levels` is for each axis the number of its choices, or 0 for a range."""

    def __init__(self, levels: Sequence[int], unordered: Sequence[bool], seed: int) -> None:
        self._levels, self._unordered = np.array(levels), np.array(unordered, bool)
        self._seed = seed
        self._opening = min(2 * (len(levels) // 2) + 4, _LATER_OPENING)

    def batch(self, positions: Sequence[np.ndarray], margins: Sequence[np.ndarray]) -> np.ndarray:
        """The next positions, which can run side by side. Their number never depends on the cores.

        `margins` has for each expectation its margin at each position so far; NaN if it had none.
        """
        done = len(positions)
        first = done - done % ROUND
        if done == first:
            return self._scattered(done, _LATER_OPENING if done else self._opening)
        count = min(2 if done < 32 else 4 if done < 64 else 8, first + ROUND - done)
        known = np.array(positions[first:])
        leads = sorted(filter(_varies, (each[first:] for each in margins)), key=_distance)
        surrogates: dict[int, Surrogate] = {}
        batch: list[np.ndarray] = []
        for number in range(done, done + count):
            random = np.random.default_rng([self._seed, number, 2])
            # Half of the cases go to the nearest to failing, and the rest to any.
            lead = int(random.integers(len(leads))) if leads and random.random() < 0.5 else 0
            # What has no slope to follow can only be stumbled on.
            roams = len(leads) < len(margins) and done >= 32
            if not leads or random.random() < (0.4 if roams or _is_stalled(leads[lead]) else 0.1):
                batch.append(self._remotest(np.array([*positions, *batch]), number))
                continue
            if lead not in surrogates:
                surrogates[lead] = Surrogate(known, _tamed(leads[lead]), self._unordered)
            batch.append(self._most_promising(surrogates[lead], number))
            surrogates[lead].assume(batch[-1])
        return np.array(batch)

    def _remotest(self, taken: np.ndarray, number: int) -> np.ndarray:
        """Of a few at random, the one farthest from all before. Of many, it would be a corner."""
        drawn = self._scattered(number, 12)
        squares = squared_steps(drawn, taken, self._unordered).sum(axis=2)
        return drawn[squares.min(axis=1).argmax()]

    def _scattered(self, first: int, count: int) -> np.ndarray:
        """A Latin hypercube."""
        random = np.random.default_rng([self._seed, first])
        return self._snapped(qmc.LatinHypercube(len(self._levels), seed=random).random(count))

    def _snapped(self, positions: np.ndarray) -> np.ndarray:
        """Each choice has the middle of an equal share of its axis."""
        levels = np.maximum(self._levels, 1)
        middles = (np.minimum(np.floor(positions * levels), levels - 1) + 0.5) / levels
        return np.where(self._levels > 0, middles, positions.clip(0, 1))

    def _most_promising(self, surrogate: Surrogate, number: int) -> np.ndarray:
        """Where the lowest margin so far is expected to be undercut the most."""

        def cost(columns: np.ndarray) -> np.ndarray:
            gain, deviation = surrogate.predict(self._snapped(columns.T))
            z = gain / deviation
            return -(gain * special.ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))

        random = np.random.default_rng([self._seed, number, 1])
        # Past the ends, so that it can land on them: that is where most weaknesses are.
        low, high = -0.1, 1.1
        drawn = random.uniform(low, high, (500, len(self._levels)))
        best = optimize.differential_evolution(
            cost,
            [(low, high)] * len(self._levels),
            init=drawn[np.argsort(cost(drawn.T))[:24]],
            maxiter=20,
            seed=random,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return self._snapped(best.x)


def _varies(margins: np.ndarray) -> bool:
    known = margins[np.isfinite(margins)]
    return len(known) > 1 and bool(np.ptp(known) > 1e-12 * np.abs(known).max())


def _is_stalled(margins: np.ndarray) -> bool:
    """Whether the last few cases have taken less than a tenth off the margin."""
    lowest = np.fmin.accumulate(margins)
    return len(margins) > 12 and bool(lowest[-1] > 0.9 * lowest[-5])


def _distance(margins: np.ndarray) -> float:
    """From failing, in the margin's own spread, which makes kelvins and seconds comparable."""
    known = margins[np.isfinite(margins)]
    return float(known.min() / known.std())


def _tamed(margins: np.ndarray) -> np.ndarray:
    """Wide margins are pressed together, since only the narrow ones have to be guessed well."""
    known = margins[np.isfinite(margins)]
    filled = np.where(np.isfinite(margins), margins, known.max()) - known.min()
    return np.arcsinh(filled / (np.median(filled) or filled.mean()))
