"""A against B: what has got better or worse from one controller to another, on the same noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from harness._commands.regress.differences import kpi_tolerance
from harness._common.units import DIFFERENCE, shown
from harness._judge.judgement import Judgement
from harness._judge.kpis.catalogue import KPIS, catalogue_of
from harness._read.scenario.model import Scenario

SEEDS_OF_A_CYCLING_PLANT = 3
# Of any other shipped KPI, less is better.
_HIGHER_IS_BETTER = {"cop", "cop_run", "cop_recovered", "warning_lead"}
_NEITHER = {"cooling", "first_alarm", "healthy_time", "latches", "low_charge_warnings"}
_NOTICEABLE_MARGIN = 0.01  # of the larger of two margins


@dataclass(frozen=True)
class Change:
    """`before` is of the controller that the subject is set against. With several seeds, both are means."""

    scenario: str
    kind: str  # "verdict" if it has flipped, "margin" or "KPI"
    what: str  # the claim, or the KPI's name
    before: float | None
    after: float | None
    unit: str
    direction: str  # "worse", "better", or "changed" where neither is known
    spread: float | None = None  # between seeds, if there were several
    requirement: str | None = None

    @property
    def size(self) -> float:
        """Relative to the larger of the two; 1 if one has no value."""
        if self.before is None or self.after is None:
            return 1.0
        is_level = self.unit == "K"  # of which a share would mean nothing; 10 K count as all
        scale = 10.0 if is_level else max(abs(self.before), abs(self.after))
        return abs(self.after - self.before) / scale if scale else 0.0

    @property
    def counts(self) -> bool:
        """Whether it lies beyond the spread between seeds."""
        if self.spread is None or self.before is None or self.after is None:
            return self.spread != math.inf
        return abs(self.after - self.before) > self.spread

    @property
    def text(self) -> str:
        before, after = (shown(value, self.unit) for value in (self.before, self.after))
        flip = (
            {"worse": "now fails; margin ", "better": "now holds; margin "}[self.direction]
            if self.kind == "verdict"
            else "margin " * (self.kind == "margin")
        )
        text = f"{self.what}: {flip}{after}, was {before}"
        if self.spread == math.inf:
            return f"{text}; with some seeds it has a value, and with others none"
        if self.spread is not None:
            side = "beyond" if self.counts else "within"
            return f"{text}; {side} the spread of {shown(self.spread, self.unit, difference=True)} between seeds"
        return text


def seeds_for(scenario: Scenario, count: int | None) -> list[int]:
    """Where cabinets and compressors cycle, the noise alone moves every result."""
    cycles = bool(scenario.plant_model.description.devices)
    count = count or (SEEDS_OF_A_CYCLING_PLANT if cycles else 1)
    return [scenario.seed + k for k in range(count)]


def ranked(changes: Sequence[Change]) -> list[Change]:
    """Flipped verdicts, then margins, then KPIs; of each the largest first."""
    kinds = ["verdict", "margin", "KPI"]
    return sorted(changes, key=lambda c: (kinds.index(c.kind), not c.counts, -c.size))


def changes_between(
    name: str, scenario: Scenario, before: Sequence[Judgement], after: Sequence[Judgement]
) -> Iterator[Change]:
    """Each side has a judgement for each seed, the scenario's own first."""
    pairs = list(zip(before, after, strict=True))
    for seed, (was_run, is_run) in enumerate(pairs, scenario.seed):
        if bool(was_run.error) != bool(is_run.error):
            what = "the run comes to its end" + f" with seed {seed}" * (len(pairs) > 1)
            yield Change(
                name, "verdict", what, None, None, "1", "worse" if is_run.error else "better"
            )
    if before[0].error or after[0].error:
        return
    pairs = [(old, new) for old, new in pairs if not (old.error or new.error)]
    before, after = [old for old, _ in pairs], [new for _, new in pairs]
    old_verdicts = {verdict.number: verdict for verdict in before[0].verdicts}
    for new in after[0].verdicts:
        old = old_verdicts.get(new.number)
        if old is None or old.passed is None or new.passed is None:
            continue
        margins = ([_margin(each, new.number) for each in side] for side in (before, after))
        was, now, spread = _means_and_spread(*margins)
        unit = DIFFERENCE if new.unit == "K" else new.unit
        kind = "margin" if old.passed == new.passed else "verdict"
        is_better = new.passed if kind == "verdict" else _or_lowest(now) > _or_lowest(was)
        direction = "better" if is_better else "worse"
        change = Change(name, kind, new.claim, was, now, unit, direction, spread, new.requirement)
        if kind == "verdict" or (was != now and change.size > _NOTICEABLE_MARGIN):
            yield change
    for kpi_name, kpi in catalogue_of(scenario.resolved()).items():
        values = ([each.kpis.get(kpi_name) for each in side] for side in (before, after))
        was, now, spread = _means_and_spread(*values)
        is_same = was == now or (
            was is not None and now is not None and abs(now - was) <= kpi_tolerance(kpi, was)
        )
        if not is_same and kpi.tolerance != math.inf:
            direction = _direction(kpi_name, was, now) if kpi is KPIS.get(kpi_name) else "changed"
            yield Change(name, "KPI", kpi_name, was, now, kpi.unit, direction, spread)


def _margin(judgement: Judgement, number: int | None) -> float | None:
    margin = next((each.margin for each in judgement.verdicts if each.number == number), None)
    return margin if margin is not None and math.isfinite(margin) else None


def _or_lowest(margin: float | None) -> float:
    return -math.inf if margin is None else margin


def _means_and_spread(
    *sides: list[float | None],
) -> tuple[float | None, float | None, float | None]:
    """The spread is the wider of the two ranges; infinite if a value comes only with some seeds."""
    known = [[value for value in side if value is not None] for side in sides]
    was, now = (fmean(values) if values else None for values in known)
    if len(sides[0]) == 1:
        return was, now, None
    is_erratic = any(0 < len(values) < len(sides[0]) for values in known)
    ranges = [max(values) - min(values) for values in known if values]
    return was, now, math.inf if is_erratic else max(ranges, default=0.0)


def _direction(name: str, was: float | None, now: float | None) -> str:
    if name in _NEITHER:
        return "changed"
    if was is None or now is None:  # only of a delay is it known what having none means
        return ("worse" if now is None else "better") if name.endswith("_delay") else "changed"
    return "better" if (now > was) == (name in _HIGHER_IS_BETTER) else "worse"
