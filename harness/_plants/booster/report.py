"""What a report shows and says of the booster."""

from collections.abc import Callable, Iterator

import numpy as np

from harness._kpis.run import Run
from harness._kpis.terms import Kpis
from harness._plants.booster.cycle import cycle_figures
from harness._plants.booster.energy import energy_figures
from harness._report.panels import Panel, Trace, colours
from harness._report.rendering import Figure
from harness._units import shown

# Plotted in place of the true value at each sensor, for runs that have them all.
PLOTTED = [
    f"true/{name}"
    for name in ("h_cooler_out", "h_freezer_out", "p_gc", "p_rec", "level_rec", "T_cooler", "T_amb")
]
UNPLOTTED = ("diagnosis/cut_out", "diagnosis/calibrated")
AMBIENT = "measured/T_amb"


def _cop(mean: Callable[[str], np.ndarray]) -> np.ndarray:
    power, cooling = mean("true/W_compressors") + mean("true/W_fan"), mean("true/Q_evap")
    return cooling / np.where(power > 0.05 * cooling, power, np.nan)  # at rest there is none


def panels(runs: list[Run]) -> Iterator[Panel]:
    colour = colours(runs)
    having = [run for run in runs if all(n in run for n in ("Q_evap", "W_compressors", "W_fan"))]
    yield Panel(
        "COP", "1", [Trace(r, "COP", r.name, {"colour": colour[r]}, _cop) for r in having], 190
    )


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
