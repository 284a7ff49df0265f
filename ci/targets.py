"""Run the shipped campaigns into a folder, and check their results against limits."""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import coldloop
from ci import markdown, thin_logs

Table = dict[str, np.ndarray]


def _from_the_start(table: Table) -> np.ndarray:
    return np.asarray(table["faults.0.start"] == 0)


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
_LATCHED = functools.partial(Target, kpi="latch_delay", statistic=np.median)
_GAS_LOOP = functools.partial(Target, kpi="gas_loop_time", statistic=np.max, where=_from_the_start)

TARGETS = [
    _LATCHED("−5 K step: latched, median", "step", limit=15),
    _LATCHED("Insulation: latched, median", "insulation", limit=150, enforced=240),
    _RECOVERED("−5 K step: lost COP recovered, median", "step", "cop_recovered", np.median, 95),
    _RECOVERED("Insulation: lost COP recovered, median", "insulation", "cop_recovered", np.median, 95),
    _LATCHED("With no level and no expansion valves", "booster-few-signals", limit=240),
    _LATCHED("Likewise on `store`", "store-few-signals", limit=240),
    _LATCHED("On `store`, at a row a minute", "store-each-minute", limit=900),
    _GAS_LOOP("`booster`, no insulation from the start: in the gas loop, worst", "booster-insulation", limit=1200),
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
