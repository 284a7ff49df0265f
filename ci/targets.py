"""Run the shipped campaigns into a folder, and check their results against limits."""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import coldloop
from ci import markdown, thin_logs

HOUR = 3600.0
COSTLY, WARMER = 0.03, 2.0  # share of COP; K of the warmest cooler's air

Table = dict[str, np.ndarray]


def _paired(table: Table, kpi: str, controller: str, with_faults: int) -> np.ndarray:
    """For each row, the KPI of another run of its point and seed."""
    keys = list(zip(table["point"], table["seed"], strict=True))
    other = (table["controller"] == controller) & (table["with_faults"] == with_faults)
    values = {keys[row]: table[kpi][row] for row in np.flatnonzero(other)}
    return np.array([values[key] for key in keys])


def _costs_cop(table: Table) -> np.ndarray:
    return _paired(table, "cop_loss", "ignorant", 1) >= COSTLY


def _costly(table: Table) -> np.ndarray:
    """The runs whose fault costs COP or warms a cabinet under `ignorant`."""

    def rise(kpi: str) -> np.ndarray:
        return np.asarray(_paired(table, kpi, "ignorant", 1) - _paired(table, kpi, "ignorant", 0))

    warms = rise("T_cooler_max") >= WARMER
    return _costs_cop(table) | warms | (rise("goods_warmth") > 0 if "goods_warmth" in table else 0)


def _costly_sensor(table: Table) -> np.ndarray:
    is_sensor = [fault.endswith((": step", ": insulation")) for fault in table["fault"]]
    return _costs_cop(table) & is_sensor


def _after_start(table: Table) -> np.ndarray:
    return table["faults.0.start"] > 0


def _from_the_start(table: Table) -> np.ndarray:
    return ~_after_start(table)


@dataclass(frozen=True)
class Target:
    """A limit on a statistic of a campaign. The check fails beyond `enforced`, if that is given."""

    title: str
    campaign: str
    kpi: str
    statistic: Callable[[np.ndarray], float | np.floating]
    limit: float
    unit: str = "s"
    factor: float = 1.0
    at_least: bool = False
    enforced: float | None = None
    controller: str = "handling"
    where: Callable[[Table], np.ndarray] | None = None

    def within(self, value: float, limit: float) -> bool:
        return value >= limit if self.at_least else value <= limit

    def measure(self, table: Table) -> tuple[float, str]:
        """A run that has no value, such as one that never latched, counts as the worst."""
        own = table["controller"] == self.controller
        own &= table["with_faults"] == table["with_faults"].max()
        if self.where:
            own &= self.where(table).astype(bool)
        values = np.nan_to_num(table[self.kpi][own], nan=-np.inf if self.at_least else np.inf)
        seeds = len(set(table["seed"][own]))
        runs = str(seeds) if seeds == len(values) else f"{len(values)}, on {seeds} seeds"
        return self.factor * float(self.statistic(values)), runs


_RECOVERED = functools.partial(Target, unit="%", factor=100, at_least=True)
_EVAPORATOR = functools.partial(Target, controller="plug-and-play")
_ERROR, _SWINGING = "reconstruction_error", "insulation-swinging"

_NAMED = functools.partial(
    Target, kpi="finding_delay", unit="%", factor=100, at_least=True, where=_costly
)
_LATCHED = functools.partial(Target, kpi="latch_delay", statistic=np.median)
_GAS_LOOP = functools.partial(Target, kpi="gas_loop_time", statistic=np.max, where=_from_the_start)
_SENSORS = functools.partial(_RECOVERED, kpi="cop_recovered", limit=90, where=_costly_sensor)


def _share_within(seconds: float) -> Callable[[np.ndarray], float]:
    return lambda delays: float(np.mean((delays >= 0) & (delays <= seconds)))


TARGETS = [
    Target("−5 K step: latched, median", "step", "latch_delay", np.median, 10),
    Target("−5 K step: latched, worst", "step", "latch_delay", np.max, 20),
    Target("Insulation: latched, median", "insulation", "latch_delay", np.median, 90, enforced=112),
    Target("Insulation: latched, worst", "insulation", "latch_delay", np.max, 180),
    Target("In a swinging ambient: median", _SWINGING, "latch_delay", np.median, 90, enforced=110),
    Target("In a swinging ambient: worst", _SWINGING, "latch_delay", np.max, 180, enforced=210),
    Target("±1.5 K step: latched, worst", "small-step", "latch_delay", np.max, 600),
    Target("±1 K/h drift: error at the latch, worst", "drift", "latch_delay", np.max, 2.5, "K", 1 / HOUR),
    Target("Healthy: time", "false-latches", "healthy_time", np.sum, 500, "h", 1 / HOUR, True),
    Target("Healthy: latches", "false-latches", "latches", np.sum, 0, ""),
    Target("Other faults: latches", "isolation", "latches", np.sum, 0, ""),
    _RECOVERED("−5 K step: lost COP recovered, worst", "step", "cop_recovered", np.min, 95),
    _RECOVERED("Insulation: lost COP recovered, worst", "insulation", "cop_recovered", np.min, 95),
    Target("−5 K step: reconstruction, worst", "step", _ERROR, np.max, 0.7, "K"),
    Target("Insulation: reconstruction, worst", "insulation", _ERROR, np.max, 0.7, "K"),
    Target("28 h latched, 20 K from calibration: worst", "long-latch", _ERROR, np.max, 0.7, "K"),
    _LATCHED("`booster`: insulation latched, median", "booster-insulation", limit=90, enforced=135, where=_after_start),
    _LATCHED("With no level and no expansion valves", "booster-few-signals", limit=150, enforced=172),
    _LATCHED("`store`: insulation latched, median", "store-insulation", limit=240, enforced=340, where=_after_start),
    _LATCHED("At a row a minute", "store-each-minute", limit=900),
    _NAMED("`booster`: costly faults named within 15 min", "booster-faults", statistic=_share_within(900), limit=95),
    _NAMED("`store`: costly faults named within 1 h", "store-faults", statistic=_share_within(HOUR), limit=90),
    Target("`booster`: findings in 1,008 healthy hours", "booster-healthy", "false_findings", np.sum, 0, ""),
    Target("`store`: findings in 1,008 healthy hours", "store-healthy", "false_findings", np.sum, 1, ""),
    _SENSORS("`booster`, a sensor's fault: COP recovered, median", "booster-faults", statistic=np.median),
    _SENSORS("`booster`, likewise, worst", "booster-faults", statistic=np.min),
    _SENSORS("`store`, a sensor's fault: COP recovered, median", "store-faults", statistic=np.median),
    _SENSORS("`store`, likewise, worst", "store-faults", statistic=np.min, enforced=65),
    _GAS_LOOP("`booster`, no insulation from the start: in the gas loop, worst", "booster-insulation", limit=1200),
    _GAS_LOOP("`store`, likewise, worst", "store-insulation", limit=1800),
    _EVAPORATOR("Evaporator: freeze detected, worst", "evaporators", "detection_delay", np.max, 120),
    _EVAPORATOR("Evaporator: mean superheat, worst", "evaporators", "superheat_mean", np.max, 10, "K"),
    _EVAPORATOR("Evaporator: flooded in 6,000 s or more, worst", "evaporators", "flooding_time", np.max, 60),
]  # fmt: skip


def main(out: Path) -> int:
    names = dict.fromkeys(target.campaign for target in TARGETS)
    replayed = thin_logs.LOGGERS
    results = {n: coldloop.campaign(n, out=out / n) for n in names if n not in replayed}
    tables = {n: thin_logs.table_of(n) if n in replayed else results[n].table for n in names}
    red = [f"{name}: {r.failed} runs failed" for name, r in results.items() if r.failed]
    rows = []
    for target in TARGETS:
        value, runs = target.measure(tables[target.campaign])
        limit = f"{'≥' if target.at_least else '≤'} {target.limit:g} {target.unit}"
        measured = f"{value:{'.3g' if value < 1e3 else '.0f'}} {target.unit}".strip()
        if not target.within(value, target.limit):
            measured += f", missed by {abs(value - target.limit):.2g} {target.unit}"
        if not target.within(value, target.limit if target.enforced is None else target.enforced):
            red.append(f"{target.title}: {measured}")
        rows.append([target.title, limit.strip(), measured.strip(), f"`{target.campaign}`", runs])
    summary = markdown.table(["", "Target", "Measured", "Campaign", "Runs"], rows)
    summary += "".join(f"\n\nRed: {problem}" for problem in red)
    (out / "summary.md").write_text(summary + "\n", "utf-8")
    print(summary)
    return bool(red)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
