"""Expectations on signals. A monitor sees each block of a run's rows, and then gives its verdict."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harness._common.moments import moment
from harness._common.units import SLACK, shown
from harness._judge.spells import Crossings, Rows, samples_in
from harness._judge.verdict import Expected, Verdict, bounded, without_value

_DIGITS = 7  # of a time, as SLACK has it


class Monitor:
    def __init__(self, expected: Expected, scenario: Mapping[str, Any]) -> None:
        self._expected, self._path = expected, expected["signal"]
        self._bounds = expected.get("min"), expected.get("max")
        self._window = expected["start"], expected.get("stop", math.inf)
        self.signals = [self._path]  # that the run has to log

    def add(self, rows: Rows) -> None:
        raise NotImplementedError

    def verdict(self, claim: Verdict) -> Verdict:
        raise NotImplementedError


def monitor_for(expected: Expected, scenario: Mapping[str, Any]) -> Monitor:
    kind = Response if "after" in expected else Excursions if "longest" in expected else Bounds
    return kind(expected, scenario)


class Bounds(Monitor):
    """Each sample of a window, or a statistic of them, lies within the bounds."""

    def __init__(self, expected: Expected, scenario: Mapping[str, Any]) -> None:
        super().__init__(expected, scenario)
        self._lowest, self._highest = (math.inf, 0.0), (-math.inf, 0.0)  # each with its time
        self._total, self._count, self._final = 0.0, 0, math.nan
        self._first_gap = math.inf

    def add(self, rows: Rows) -> None:
        time, values = samples_in(rows, self._path, *self._window)
        gaps = time[np.isnan(values).any(axis=1)]
        self._first_gap = gaps.min(initial=self._first_gap)
        if not len(time) or len(gaps):
            return
        if values.min() < self._lowest[0]:
            self._lowest = values.min(), time[values.min(axis=1).argmin()]
        if values.max() > self._highest[0]:
            self._highest = values.max(), time[values.max(axis=1).argmax()]
        self._total, self._count = self._total + values.sum(), self._count + values.size
        self._final = values[-1].mean()

    def verdict(self, claim: Verdict) -> Verdict:
        if self._first_gap < math.inf:
            return without_value(claim, f"NaN at {moment(self._first_gap)}")
        if not self._count:
            return without_value(claim, "no sample in the window")
        expected, statistic = self._expected, self._expected["statistic"]
        if statistic in ("mean", "final"):
            value = self._final if statistic == "final" else self._total / self._count
            return bounded(claim, shown(value, claim.unit), value, expected)
        if statistic == "each":  # the extreme that lies nearest to its bound, or furthest past it
            low, high = expected.get("min", -math.inf), expected.get("max", math.inf)
            statistic = "lowest" if self._lowest[0] - low < high - self._highest[0] else "highest"
        value, time = self._lowest if statistic == "lowest" else self._highest
        verdict = bounded(claim, f"{shown(value, claim.unit)} at {moment(time)}", value, expected)
        is_for_good = verdict.failure == ("low" if statistic == "lowest" else "high")
        return replace(verdict, failed_at=float(time)) if is_for_good else verdict


class Excursions(Monitor):
    """The signal is never beyond the bounds for longer than `longest`."""

    def __init__(self, expected: Expected, scenario: Mapping[str, Any]) -> None:
        super().__init__(expected, scenario)
        self._signal = Crossings(self._path, self._bounds, self._window, nan_is_beyond=True)

    def add(self, rows: Rows) -> None:
        self._signal.add(rows)

    def verdict(self, claim: Verdict) -> Verdict:
        if math.isnan(self._signal.last):
            return without_value(claim, "no sample in the window")
        length, began, is_open = 0.0, math.nan, False
        for spells in self._signal.excursions():
            lengths = np.round(spells.ends - spells.begins, _DIGITS)
            if len(lengths) and (lengths.max() > length or math.isnan(began)):
                longest = int(lengths.argmax())
                length, began = float(lengths[longest]), float(spells.begins[longest])
                is_open = spells.is_on_at_end and longest == len(lengths) - 1
        found = "never beyond"
        if not math.isnan(began):
            found = (
                f"beyond for {shown(length, 's')} from {moment(began)}" + " to the end" * is_open
            )
        allowed = self._expected["longest"]
        claim = replace(claim, found=found, margin=round(allowed - length, _DIGITS))
        if length > allowed + SLACK:
            return replace(claim, passed=False, failure="long", failed_at=began + allowed)
        return replace(claim, passed=True, clearance=self._signal.clearance)


class Response(Monitor):
    """The signal is within the bounds no later than `within` after each event, and then for `hold`."""

    def __init__(self, expected: Expected, scenario: Mapping[str, Any]) -> None:
        super().__init__(expected, scenario)
        event, (start, stop) = expected["after"], self._window
        self._step, self._cause = scenario["step"], None
        if "signal" in event:
            limits = event.get("below"), event.get("above")
            self._cause = Crossings(event["signal"], limits, self._window, nan_is_beyond=False)
            self.signals.append(event["signal"])
        else:
            faults = (
                f for f in scenario.get("faults", []) if event["fault"] in ("each", f["number"])
            )
            times = np.unique([fault.get(event["at"], math.inf) for fault in faults])
            self._events = times[(times >= start) & (times <= stop)]
            start = self._events.min(initial=math.inf)
        self._signal = Crossings(self._path, self._bounds, (start, math.inf), nan_is_beyond=True)

    def add(self, rows: Rows) -> None:
        self._signal.add(rows)
        if self._cause:
            self._cause.add(rows)

    def verdict(self, claim: Verdict) -> Verdict:
        allowed, hold = self._expected["within"], self._expected.get("hold", 0.0)
        events = self._cause.any_beyond().begins if self._cause else self._events
        events = events[events <= self._signal.last + SLACK]
        if not len(events):
            claim = replace(claim, clearance=self._cause.clearance if self._cause else 0.0)
            if self._expected["after"]["optional"]:
                return replace(claim, found="that never happened", passed=True, margin=allowed)
            return without_value(claim, "that never happened, so nothing was tested", "untested")

        delays, is_met = self._delays(events, hold)
        is_decided = is_met | (delays > allowed)
        if not is_decided.any():
            return without_value(
                claim, f"the run ends too soon after {moment(events[0])}", "untested"
            )
        worst = int(np.where(is_decided, delays, -1).argmax())
        time, delay = float(events[worst]), float(delays[worst])
        found = (
            f"{shown(delay, 's')} after {moment(time)}" if delay else f"at once, at {moment(time)}"
        )
        if not is_met[worst]:
            found = f"not in the {shown(self._signal.last - time, 's')} after {moment(time)}"
        found += f", the worst of {is_decided.sum()}" * bool(is_decided.sum() > 1)
        found += f"; the run ends too soon for {np.sum(~is_decided)} more" * (not is_decided.all())
        margin = round(allowed - delay, _DIGITS)
        claim = replace(claim, found=found, margin=margin, passed=margin >= 0)
        if margin >= 0:
            return replace(claim, clearance=self._signal.clearance)
        return replace(claim, failure="late", failed_at=time + allowed + hold)

    def _delays(self, events: np.ndarray, hold: float) -> tuple[np.ndarray, np.ndarray]:
        """From each event to a spell that lasts, and whether one came. If not, the least it could be."""
        spells, last = self._signal.all_within(), self._signal.last
        sampled = (
            np.ceil((events - SLACK) / self._step) * self._step
        )  # the first sample from then on
        ends = spells.ends.copy()
        ends[len(ends) - spells.is_on_at_end :] = math.inf
        lasting = ends - spells.begins >= hold - SLACK
        begins, ends = (
            np.append(spells.begins[lasting], math.inf),
            np.append(ends[lasting], math.inf),
        )
        following = np.searchsorted(ends, sampled + max(hold - SLACK, SLACK))
        since = np.maximum(begins[following], sampled)
        is_met = since + hold <= last + SLACK
        return np.round(np.minimum(since, last + self._step) - events, _DIGITS) + 0.0, is_met
