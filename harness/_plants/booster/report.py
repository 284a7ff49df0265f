"""What a report shows and says of the booster."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from harness._common.units import shown
from harness._judge.kpis.terms import Kpis
from harness._judge.run import Run
from harness._plants.booster.cycle import cycle_figures
from harness._plants.booster.energy import energy_figures
from harness._plants.booster.piping import schematic as schematic
from harness._present.panels import Panel, Trace, colours
from harness._present.rendering import Figure
from harness._present.story import Headline

# Plotted in place of the true value at each sensor, for runs that have them all.
PLOTTED = [
    f"true/{name}"
    for name in ("h_cooler_out", "h_freezer_out", "p_gc", "p_rec", "level_rec", "T_cooler", "T_amb")
]
UNPLOTTED = ("diagnosis/cut_out", "diagnosis/calibrated")
HEADLINES = [
    Headline("Efficiency (COP)", ("cop",)),
    Headline("Time in a gas loop", ("gas_loop_time",)),
    Headline("Energy that the fault cost", ("energy_lost",)),
    Headline("Highest gas cooler pressure", ("p_gc_max",), spare=True),
    Headline("Warmest chilled cabinet", ("T_cooler_max",), spare=True),
    Headline("Outlet sensor's error, as estimated", ("sensor_bias",), spare=True),
]
AMBIENT = "measured/T_amb"


def _cop(mean: Callable[[str], np.ndarray], window: float) -> np.ndarray:
    power, cooling = mean("true/W_compressors") + mean("true/W_fan"), mean("true/Q_evap")
    if window:
        time = mean("time")
        first, last = (np.searchsorted(time, time + side * window / 2) for side in (-1, 1))
        sums = [np.concatenate([[0], np.cumsum(each)]) for each in (power, cooling)]
        power, cooling = (total[last] - total[first] for total in sums)
    return cooling / np.where(power > 0.05 * cooling, power, np.nan)  # at rest there is none


def panels(runs: list[Run]) -> Iterator[Panel]:
    colour = colours(runs)
    having = [run for run in runs if all(n in run for n in ("Q_evap", "W_compressors", "W_fan"))]
    # Where compressors start and stop, the ratio of a moment says nothing.
    is_staged = any("true/speeds" in run.signals for run in having)
    cop = functools.partial(_cop, window=600 * is_staged)
    traces = [Trace(run, "COP", run.name, {"colour": colour[run]}, cop) for run in having]
    yield Panel("COP over ten minutes" if is_staged else "COP", "1", traces, 190)


def figures(runs: list[Run]) -> dict[str, Figure]:
    return cycle_figures(runs) | energy_figures(runs)


def sentences(kpis: Kpis) -> Iterator[str]:
    if (looping := kpis["gas_loop_time"]) is not None:
        yield f"in a gas loop for {shown(looping, 's')}" if looping else "no gas loop"
    if kpis["cop"] is not None:
        yield f"COP {kpis['cop']:.3f}" + (
            f", {100 * abs(loss):.1f} % {'below' if loss > 0 else 'above'} the fault-free run"
            if (loss := kpis["cop_loss"]) is not None
            else ""
        )
    if kpis["energy_lost"] is not None:
        yield f"the fault cost {shown(kpis['energy_lost'], 'J')}"
