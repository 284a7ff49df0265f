"""What a report shows and says of the store, besides the booster's."""

import re
from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np

from harness._common.units import ZERO_CELSIUS, shown
from harness._judge.run import Run, log_of
from harness._plants.booster.piping import cabinets, compressors, own_name
from harness._present.episodes import extreme
from harness._present.headlines import Headline, kpi
from harness._present.panels import Limit, Panel, Trace, colours, featured, parts_at_fault
from harness._present.rendering import COLOURS

# A cabinet's pulses would only fill a plot with ink, and the compressors have panels of their own.
UNPLOTTED = (r"command/(cooler|freezer)_\d+_\w+", r"command/\w+_compressor_\d+")
GOODS, SPEEDS = "true/T_goods", "true/speeds"
_DEFAULT_LIMITS = {
    "cooler": ZERO_CELSIUS + 5,
    "freezer": ZERO_CELSIUS - 18,
}  # as in PartialStore.mo


def _goods(run: Run) -> list[str]:
    """The cabinet of each column of GOODS; none unless the run has a column for each."""
    names = cabinets(run, "cooler") + cabinets(run, "freezer")
    return names if GOODS in run.signals and log_of(run).columns[GOODS].width == len(names) else []


def _speeds(run: Run) -> list[str]:
    """The compressor of each column of SPEEDS, or its number if the commands do not tell."""
    names = [name for group in ("mt", "lt", "it") for name in compressors(run, group)]
    width = log_of(run).columns[SPEEDS].width if SPEEDS in run.signals else 0
    return names if len(names) == width else [f"compressor_{i + 1}" for i in range(width)]


def _kind(name: str) -> str:
    return name.partition("_")[0]


def _cabinet_of(name: str) -> str:
    found = re.search(r"(cooler|freezer)_\d+", name)
    return found[0] if found else ""


def _in_words(run: Run, cabinet: str) -> str:
    return own_name(run, cabinet) or cabinet.replace("_", " ")


def goods_limits(run: Run) -> dict[str, float]:
    """The warmest that the goods of each kind of cabinet may be.

    A run stores only the parameters that its scenario changed. A model of the user's own may have
    other defaults, so the limits are given only if they reproduce the run's `goods_excess`.
    """
    log = log_of(run)
    changed = log.scenario.get("parameters", {})
    limits = {k: changed.get(f"T_{k}_limit", default) for k, default in _DEFAULT_LIMITS.items()}
    if not _goods(run) or "true/goods_excess" not in run.signals:
        return {}
    each = np.array([limits[_kind(name)] for name in _goods(run)])
    for block in log.blocks():
        excess = np.maximum(block[GOODS] - each, 0).sum(axis=1)
        if not np.allclose(excess, block["true/goods_excess"], atol=0.01):
            return {}
    return limits


def _limit_lines(run: Run, kind: str) -> list[Limit]:
    limit = goods_limits(run).get(kind)
    return [Limit(f"limit, {shown(limit, 'K')}", limit)] if limit else []


def _of_kind(run: Run, path: str, names: list[str], kind: str) -> list[Trace]:
    """A trace for each column of an array signal whose name is of that kind."""
    styles = ({"colour": c, "dash": dash} for dash in cycle(("solid", "dot")) for c in COLOURS)
    return [
        Trace(run, path, own_name(run, name) or name, next(styles), element=index)
        for index, name in enumerate(names)
        if _kind(name) == kind
    ]


def _in_each_run(
    runs: list[Run], path: str, names: Callable[[Run], list[str]], name: str
) -> list[Trace]:
    """The column of that name, in each run that has it."""
    return [
        Trace(run, path, run.name, {"colour": colours(runs)[run]}, element=names(run).index(name))
        for run in runs
        if name in names(run)
    ]


def panels(runs: list[Run]) -> Iterator[Panel]:
    for run in featured(runs):
        for kind, title in (("cooler", "Chilled goods"), ("freezer", "Frozen goods")):
            traces = _of_kind(run, GOODS, _goods(run), kind)
            yield Panel(f"{title} · {run.name}", "K", traces, 150, _limit_lines(run, kind))
        for kind in dict.fromkeys(map(_kind, _speeds(run))):
            title = "Compressor" if kind == "compressor" else f"{kind.upper()} compressor"
            traces = _of_kind(run, SPEEDS, _speeds(run), kind)
            yield Panel(f"{title} speeds · {run.name}", "1", traces, 110)


def part_panels(runs: list[Run], name: str) -> Iterator[Panel]:
    """The goods of a cabinet at fault, or the speed of a compressor at fault, in every run."""
    cabinet = _cabinet_of(name)
    if traces := _in_each_run(runs, GOODS, _goods, cabinet):
        limits = _limit_lines(traces[-1].run, _kind(cabinet))
        yield Panel(f"Goods in {_in_words(traces[-1].run, cabinet)}", "K", traces, 160, limits)
    if traces := _in_each_run(runs, SPEEDS, _speeds, name):
        yield Panel(f"True speed of {name}", "1", traces)


def headlines(runs: list[Run]) -> Iterator[Headline]:
    faulty = [name for name in map(_cabinet_of, parts_at_fault(runs)) if name in _goods(runs[-1])]
    for cabinet in faulty[:1]:
        limit = goods_limits(runs[-1]).get(_kind(cabinet))
        title = f"Warmest goods in {_in_words(runs[-1], cabinet)}"
        yield _warmest_goods(f"{title} (limit {shown(limit, 'K')})" if limit else title, cabinet)
    yield Headline("All goods above their limits, in degree-hours", kpi("goods_warmth"))
    yield Headline(
        "Most starts of a compressor in an hour", kpi("compressor_starts"), is_minor=True
    )


def _warmest_goods(title: str, cabinet: str) -> Headline:
    def text_of(run: Run) -> str | None:
        if cabinet not in (names := _goods(run)):
            return None
        warmest = extreme(run, GOODS, lambda goods: goods[:, names.index(cabinet)])
        return f"{warmest - ZERO_CELSIUS:.1f} °C"

    return Headline(title, text_of)


def clauses(run: Run) -> Iterator[str]:
    if (warmth := run.kpis["goods_warmth"]) is None:
        return
    if not warmth:
        yield "goods within limits"
        return
    too_warm = []
    if limits := goods_limits(run):
        peaks = np.max([block[GOODS].max(axis=0) for block in log_of(run).blocks()], axis=0)
        too_warm = [
            own_name(run, n) or n
            for n, peak in zip(_goods(run), peaks, strict=True)
            if peak > limits[_kind(n)]
        ]
    where = f"{len(too_warm)} cabinets" if too_warm[3:] else ", ".join(too_warm)
    yield f"goods too warm by {shown(warmth, 'K.s')}" + (f" in {where}" if where else "")
