"""How long a logged value stands in for the missing ones after it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from harness._read.tables.cells import UNAVAILABLE

USUAL_HOLD = 30.0  # s for which a missing value or row is filled with the one before


class Logging:
    """How a signal is logged, judged by the log's first rows. A cell is None where it has no row."""

    def __init__(self, times: np.ndarray, cells: Sequence[float | None]) -> None:
        values = np.array(cells, float)
        is_read = ~np.isnan(values)
        values, self.steps = values[is_read], np.diff(times[is_read])
        count, usual = len(self.steps), self.step(0.5)
        self.repeats = count and np.mean(values[1:] == values[:-1]) >= 0.1
        self.is_in_each_row = count >= 5 and np.mean(np.diff(np.flatnonzero(is_read)) == 1) >= 0.9
        # A few even steps may be a ramp that was logged on change.
        is_even = count >= 30 and np.mean(np.abs(self.steps - usual) <= usual / 4) >= 0.9
        self.is_steady = self.is_in_each_row or is_even
        is_empty = ~is_read[[cell is not None for cell in cells]]
        # Where it has rows of its own, a blank one more likely stands for a failed reading.
        self.has_blanks = is_empty.sum() >= max(5, len(is_empty) / (2 if None in cells else 10))

    def step(self, quantile: float) -> float:
        return float(np.quantile(self.steps, quantile)) if len(self.steps) else 0.0


class Held:
    """Fills one signal's missing values with the one before, and counts them."""

    def __init__(self, name: str, hold: float | None, own: Logging, log: Sequence[Logging]) -> None:
        """`hold` is the map's, and `log` tells how all the signals are logged."""
        self.name, self._hold = name, hold or USUAL_HOLD
        # A signal that is logged on change hardly ever repeats a value, and keeps no steady pace.
        # Where most signals keep none, one that does has merely been changing fast.
        is_steady = own.is_steady and 2 * sum(each.is_steady for each in log) > len(log)
        if hold or is_steady or own.repeats:
            interval = own.step(0.5 if hold else 0.9 if own.is_steady else 1.0)
            self._lifetime = max(self._hold, 3 * interval)
        else:
            self._lifetime = math.inf
        # Where a signal is slower than the rows, a blank cell only means that there is no new value.
        is_slower = not (is_steady and own.is_in_each_row)
        self._skips_blanks = own.has_blanks and is_slower and not hold
        self._last, self._last_time, self._expiry = math.nan, -math.inf, -math.inf
        self._longest = 0.0  # s for which a value stood
        self.counts: Counter[str] = Counter()

    def filled(self, time: float, value: float | None) -> float:
        """`value` is None where the signal has no row at that time."""
        if value is not None and math.isfinite(value):
            self.counts["valid"] += 1
            self._last, self._last_time, self._expiry = value, time, time + self._lifetime
            return value
        if value is None or (self._skips_blanks and math.isnan(value)):
            self.counts["overdue"] += -math.inf < self._expiry < time
        elif value == UNAVAILABLE:
            self.counts["unavailable"] += 1
            self._expiry = -math.inf
        else:
            self.counts["empty" if math.isnan(value) else "impossible"] += 1
            self._expiry = min(self._expiry, self._last_time + self._hold)
            self.counts["filled"] += time <= self._expiry
        if time > self._expiry:
            return math.nan
        self._longest = max(self._longest, time - self._last_time)
        return self._last

    def notes(self) -> Iterator[str]:
        counts = self.counts
        if bad := counts["empty"] + counts["impossible"]:
            yield (
                f"{self.name}: {counts['empty']} empty or unreadable cells and "
                f"{counts['impossible']} sentinel or impossible values; filled {counts['filled']} "
                f"with the value before, and left {bad - counts['filled']} as NaN."
            )
        if counts["unavailable"]:
            yield (
                f"{self.name}: the log marks {counts['unavailable']} values as faulty or "
                "unavailable; each is NaN until the next reading."
            )
        if counts["overdue"]:
            yield (
                f"{self.name}: is NaN in {counts['overdue']} rows, for want of a recent value. "
                "If the logger writes only changes, raise `hold`."
            )
        if math.isinf(self._lifetime) and self._longest > self._hold:
            yield (
                f"{self.name}: seems to be logged on change, so each value stands until the next, "
                f"for up to {self._longest:g} s. Set `hold` to limit that."
            )
