"""What a report shows and says of the store, besides the booster's."""

from collections.abc import Iterator
from itertools import cycle

from harness._common.units import shown
from harness._judge.kpis.terms import Kpis
from harness._judge.run import Run, log_of
from harness._present.panels import Panel, Trace, colours
from harness._present.rendering import COLOURS, GREY
from harness._present.story import Headline

# The pulses, which only fill a plot with ink, and what the panels below show together.
UNPLOTTED = (r"command/(cooler|freezer)_\d+_\w+", r"command/\w+_compressor_\d")
HEADLINES = [
    Headline("Goods too warm, in degree-hours", ("goods_warmth",)),
    Headline("Most starts of a compressor in an hour", ("compressor_starts",), spare=True),
]
COMPRESSORS = ("MT 1", "MT 2", "MT 3", "LT 1", "LT 2", "IT")


def _elements(run: Run, title: str, path: str, names: list[str], first: int = 0) -> Panel:
    traces = [
        Trace(run, f"{path}[{i}]", name, {"colour": colour}, lambda mean, i=i: mean(path)[:, i])
        for (i, name), colour in zip(enumerate(names, first), cycle(COLOURS))
    ]
    return Panel(f"{title} · {run.name}", log_of(run).columns[path].unit, traces, 150)


def panels(runs: list[Run]) -> Iterator[Panel]:
    colour = colours(runs)
    for run in (run for run in runs if "true/T_goods" in run.signals and colour[run] != GREY):
        coolers, freezers = (
            [
                path.removeprefix("true/T_")
                for path in run.signals
                if path.startswith(f"true/T_{kind}_")
            ]
            for kind in ("cooler", "freezer")
        )
        yield _elements(run, "Chilled goods", "true/T_goods", coolers)
        yield _elements(run, "Frozen goods", "true/T_goods", freezers, len(coolers))
        if "true/speeds" in run.signals:
            yield _elements(run, "Compressor speeds", "true/speeds", list(COMPRESSORS))


def sentences(kpis: Kpis) -> Iterator[str]:
    if (warmth := kpis["goods_warmth"]) is not None:
        yield f"goods too warm by {shown(warmth, 'K.s')}" if warmth else "goods within limits"
