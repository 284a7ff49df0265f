"""Hypothesis: a reading has stepped from one sample to the next, as nothing with mass can."""

import numpy as np

from controllers._decision.rack.clue import Clue, advice, amount, spoken

SLOWEST = 2.0  # s between rows; in a longer time a compressor's start moves a pressure as far
BEFORE, AFTER = 6, 4  # samples on either side, which have to be calm
CALM = 0.35  # of the step, by which any of those may move
RECORD = 2.5  # times the largest move so far; a logger that holds its values steps in health too
ACQUAINTED = 120  # samples in which that record is set
# Each is well above a transmitter's noise. Heat recovery may switch the inlet's temperature at once.
_SMALLEST = {"p_": 0.7e5, "T_": 2.0, "sh_": 2.5, "level_rec": 0.1, "T_gc_out": 1.3}
_SKIPPED = ("T_gc_in",)


def as_sudden(name: str, size: float) -> list[str]:
    """What moves a reading as fast: a coil's fan that stops, or hot gas through the bypass."""
    if name.startswith("sh_") and size < 0:
        return [name[3:]]
    return ["bypass_valve"] if name == "T_gc_out" and size > 0 else []


class Steps:
    def __init__(self, names: list[str], sample_time: float, strictness: float) -> None:
        least = {n: size for n in names for start, size in _SMALLEST.items() if n.startswith(start)}
        self.names = [name for name in least if name not in _SKIPPED]
        self.is_possible = sample_time <= SLOWEST and bool(self.names)
        self._columns = np.array([names.index(name) for name in self.names], int)
        self._smallest = strictness * np.array([least[name] for name in self.names])
        self._record = np.zeros(len(self.names))
        self._tail = np.zeros((0, len(self.names)))
        self._count = 0
        self.judging = False

    def add(self, time: float, samples: np.ndarray, *, after_gap: bool) -> list[Clue]:
        if not self.is_possible:
            return []
        rows = np.concatenate(
            [self._tail[: 0 if after_gap else None], samples.take(self._columns, 1)]
        )
        self._tail = rows[-(BEFORE + AFTER - 1) :]
        self._count += len(samples)
        if len(rows) < BEFORE + AFTER:
            return []
        moves = np.abs(rows[1:] - rows[:-1])
        largest = np.fmax.reduce(moves[BEFORE - 1 : len(moves) - AFTER + 1])
        self.judging = self.judging or (self._count > ACQUAINTED and bool(self._record.any()))
        clues = []
        for i in (
            (largest > np.maximum(self._smallest, RECORD * self._record)).nonzero()[0].tolist()
        ):
            at = int(np.flatnonzero(moves[BEFORE - 1 :, i] == largest[i])[0]) + BEFORE
            around = rows[at - BEFORE : at + AFTER]
            if self.judging and self._is_alone(around, i) and (size := self._step_in(around, i)):
                name, largest[i] = self.names[i], 0
                evidence = (
                    f"The {spoken(name)} {'rose' if size > 0 else 'fell'} by {amount(name, size)} "
                    f"from one reading to the next, faster than the plant moves. {advice(name)}"
                )
                clues.append(Clue([name, *as_sudden(name, size)], size, evidence, time, "jump"))
        # A spike or a burst of noise is forgotten within the hour.
        self._record = np.fmax(self._record * (1 - len(samples) / 3600), largest)
        return clues

    def _is_alone(self, rows: np.ndarray, column: int) -> bool:
        """A compressor or a valve that leaps unbidden moves the pressures on both its sides."""
        others = [i for i, name in enumerate(self.names) if name[0] == "p" and i != column]
        if self.names[column][0] != "p":
            return True
        moves = np.abs(
            rows[-2:, others].mean(axis=0) - rows[BEFORE - 3 : BEFORE, others].mean(axis=0)
        )
        return not (moves > np.maximum(self._smallest[others], 1.5 * self._record[others])).any()

    @staticmethod
    def _step_in(rows: np.ndarray, column: int) -> float:
        moves = np.diff(rows, axis=0)
        own = moves[:, column].tolist()
        step = own.pop(BEFORE - 1)
        # A logger that has stalled catches up on all its signals at once.
        stalled = rows.shape[1] > 3 and not np.any(np.nan_to_num(moves[BEFORE - 3 : BEFORE - 1]))
        if stalled or not all(abs(move) < CALM * abs(step) for move in own):
            return 0.0
        # Two lines of one slope.
        after = np.arange(len(rows)) >= BEFORE
        shape = np.column_stack([after, np.arange(len(rows)), np.ones(len(rows))])
        sloped = float(np.linalg.lstsq(shape, rows[:, column], rcond=None)[0][0])
        level = float(rows[after, column].mean() - rows[~after, column].mean())
        noise = float(np.std(own))
        return level if abs(level - sloped) < 1.5 * noise else sloped
