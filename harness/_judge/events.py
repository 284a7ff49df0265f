"""Expectations on events. Their margins are in seconds."""

import math
from dataclasses import dataclass

import numpy as np

from harness._common.units import SLACK, shown
from harness._judge.rulings import (
    Expected,
    Ruling,
    bounds_text,
    columns_of,
    lacking,
    room,
    thinning,
    window_text,
)
from harness._log.reader import Log

_DIGITS = 7  # of a time, as SLACK has it


@dataclass(frozen=True)
class _Spells:
    """When a condition was on: from its first sample, to the first without it or the very last."""

    begins: np.ndarray
    ends: np.ndarray
    is_on_at_end: bool


class _Course:
    """When a signal was within bounds, read a block at a time. NaN is not within them."""

    def __init__(
        self, log: Log, path: str, low: float | None, high: float | None, start: float, stop: float
    ) -> None:
        self.last = math.nan  # time
        self._least_room = math.inf
        self._first = math.nan
        # For each element whether it is beyond, and lastly whether any is.
        self._beyond = np.zeros(1, bool)
        self._changes: list[tuple[np.ndarray, np.ndarray]] = []
        for block in log.blocks():
            inside = (block["time"] >= start - SLACK) & (block["time"] <= stop + SLACK)
            if inside.any():
                self._add(block["time"][inside], room(columns_of(block, path)[inside], low, high))

    def _add(self, time: np.ndarray, rooms: np.ndarray) -> None:
        beyond = self._is_beyond(rooms)
        beyond = np.column_stack([beyond, beyond.any(axis=1)])
        rows, columns = np.nonzero(np.diff(beyond, axis=0, prepend=self._before(beyond)))
        self._changes.append((time[rows], columns))
        self._beyond, self.last = beyond[-1], float(time[-1])
        self._first = float(np.fmin(self._first, time[0]))
        self._least_room = float(np.fmin.reduce(rooms, axis=None, initial=self._least_room))

    @property
    def reserve(self) -> float:
        """How far it has stayed from the bounds."""
        return self._least_room if 0 < self._least_room < math.inf else 0.0

    def _before(self, beyond: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self._beyond, beyond[:1].shape)

    def _is_beyond(self, rooms: np.ndarray) -> np.ndarray:
        return ~(rooms >= 0)

    def _edges(self, column: int) -> np.ndarray:
        return np.concatenate([times[columns == column] for times, columns in self._changes])

    def _spells(self, edges: np.ndarray) -> _Spells:
        return _Spells(edges[::2], np.append(edges, self.last)[1::2], len(edges) % 2 == 1)

    def excursions(self) -> list[_Spells]:
        """Of each element by itself."""
        return [self._spells(self._edges(column)) for column in range(len(self._beyond) - 1)]

    def any_beyond(self) -> _Spells:
        return self._spells(self._edges(len(self._beyond) - 1))

    def all_within(self) -> _Spells:
        edges = self._edges(len(self._beyond) - 1)
        begins_beyond = len(edges) and edges[0] == self._first
        return self._spells(edges[1:] if begins_beyond else np.insert(edges, 0, self._first))


class _Crossings(_Course):
    """A missing reading has passed no limit."""

    def _is_beyond(self, rooms: np.ndarray) -> np.ndarray:
        return rooms < 0


def _unit(log: Log, path: str) -> str:
    return log.columns[path].unit if path in log.columns else "1"


def _too_thin(claim: str, log: Log) -> Ruling:
    found = f"a log of one step in {thinning(log.scenario)} cannot tell; lower `log.every`"
    return lacking(claim, found, "s", "untested")


def on_excursions(expected: Expected, log: Log) -> Ruling:
    """Never beyond the bounds for longer than `longest`."""
    path, allowed = expected["signal"], expected["longest"]
    claim = bounds_text(path, expected, _unit(log, path))
    claim += f"{window_text(expected)}, but for {shown(allowed, 's')} at a time"
    if path not in log.columns:
        return lacking(claim, "not logged by this controller", "s")
    window = expected["start"], expected.get("stop", math.inf)
    course = _Course(log, path, expected.get("min"), expected.get("max"), *window)
    if math.isnan(course.last):
        return lacking(claim, "no sample in the window", "s")

    length, began, is_open = 0.0, math.nan, False
    for spells in course.excursions():
        lengths = np.round(spells.ends - spells.begins, _DIGITS)
        if len(lengths) and (lengths.max() > length or math.isnan(began)):
            longest = int(lengths.argmax())
            length, began = float(lengths[longest]), float(spells.begins[longest])
            is_open = spells.is_on_at_end and longest == len(lengths) - 1
    found = "never beyond"
    if not math.isnan(began):
        found = f"beyond for {shown(length, 's')} from {began:g} s" + " to the end" * is_open
    # In a thinned log it may have begun just after the sample before.
    unseen = (thinning(log.scenario) - 1) * log.scenario["step"]
    margin = round(allowed - length - unseen * (1 + is_open), _DIGITS)
    if unseen:
        found += ", in the stored samples"
        if margin < 0 and length - unseen <= allowed:
            return _too_thin(claim, log)
    if margin < 0:
        return Ruling(claim, found, False, margin, "s", "long", began + allowed)
    return Ruling(claim, found, True, margin, "s", reserve=course.reserve)


def on_response(expected: Expected, log: Log) -> Ruling:
    """Within the bounds no later than `within` after each trigger, and then for `hold`."""
    path, trigger = expected["signal"], expected["after"]
    allowed, hold = expected["within"], expected.get("hold", 0.0)
    claim = bounds_text(path, expected, _unit(log, path))
    claim += f" for {shown(hold, 's')}," * bool(hold)
    claim += f" within {shown(allowed, 's')} of {_event(trigger, log)}{window_text(expected)}"
    for needed in (path, trigger.get("signal", path)):
        if needed not in log.columns:
            return lacking(claim, f"{needed} is not logged by this controller", "s")
    is_thinned = thinning(log.scenario) > 1
    if is_thinned and (hold or "signal" in trigger):
        return _too_thin(claim, log)

    moments, reserve = _moments(expected, log)
    first = moments.min(initial=math.inf)
    course = _Course(log, path, expected.get("min"), expected.get("max"), first, math.inf)
    moments = moments[moments <= course.last + SLACK]
    if not len(moments):
        if trigger["optional"]:
            return Ruling(claim, "that never happened", True, allowed, "s", reserve=reserve)
        return lacking(
            claim, "that never happened, so nothing was tested", "s", "untested", reserve
        )

    delays, is_met = _delays(course, moments, hold, log.scenario["step"] * thinning(log.scenario))
    is_decided = is_met | (delays > allowed)
    if not is_decided.any():
        return lacking(claim, f"the run ends too soon after {moments[0]:g} s", "s", "untested")
    worst = int(np.where(is_decided, delays, -1).argmax())
    moment, delay = float(moments[worst]), float(delays[worst])
    found = f"{shown(delay, 's')} after {moment:g} s" if delay else f"at once, at {moment:g} s"
    found = (
        found
        if is_met[worst]
        else f"not in the {shown(course.last - moment, 's')} after {moment:g} s"
    )
    found += f", the worst of {is_decided.sum()}" * bool(is_decided.sum() > 1)
    found += f"; the run ends too soon for {np.sum(~is_decided)} more" * (not is_decided.all())
    margin = round(allowed - delay, _DIGITS)
    if margin >= 0:
        return Ruling(claim, found, True, margin, "s", reserve=course.reserve)
    if is_thinned:
        return _too_thin(claim, log)
    return Ruling(claim, found, False, margin, "s", "late", moment + allowed + hold)


def _delays(
    course: _Course, moments: np.ndarray, hold: float, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """From each moment to a spell that lasts, and whether one came. If not, the least it could be."""
    spells = course.all_within()
    # The first sample that is not before the moment.
    sampled = np.ceil((moments - SLACK) / step) * step
    ends = spells.ends.copy()
    ends[len(ends) - spells.is_on_at_end :] = math.inf
    lasting = ends - spells.begins >= hold - SLACK
    begins, ends = np.append(spells.begins[lasting], math.inf), np.append(ends[lasting], math.inf)
    following = np.searchsorted(ends, sampled + max(hold - SLACK, SLACK))
    since = np.maximum(begins[following], sampled)
    is_met = since + hold <= course.last + SLACK
    return np.round(np.minimum(since, course.last + step) - moments, _DIGITS) + 0.0, is_met


def _moments(expected: Expected, log: Log) -> tuple[np.ndarray, float]:
    """The triggers within the window, and how far a signal has stayed from being one."""
    trigger, start, stop = expected["after"], expected["start"], expected.get("stop", math.inf)
    if "signal" in trigger:
        limits = trigger.get("below"), trigger.get("above")
        course = _Crossings(log, trigger["signal"], *limits, start, stop)
        if math.isnan(course.last):
            return np.empty(0), 0.0
        return course.any_beyond().begins, course.reserve
    faults = log.scenario.get("faults", [])
    chosen = faults if trigger["fault"] == "each" else faults[trigger["fault"] :][:1]
    times = np.unique([fault.get(trigger["at"], math.inf) for fault in chosen])
    return times[(times >= start) & (times <= stop)], 0.0


def _event(trigger: Expected, log: Log) -> str:
    if path := trigger.get("signal"):
        sides = [side for side in ("above", "below") if side in trigger]
        limits = (f"{side} {shown(trigger[side], _unit(log, path))}" for side in sides)
        return f"{path} going {' or '.join(limits)}"
    which = "each fault" if trigger["fault"] == "each" else f"fault {trigger['fault']}"
    return f"the {trigger['at']} of {which}"
