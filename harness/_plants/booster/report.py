"""What a report shows and says of the booster."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from harness._common.moments import duration
from harness._common.units import shown
from harness._judge.run import Run
from harness._plants.booster.cycle import cycle_figures
from harness._plants.booster.energy import energy_figures
from harness._plants.booster.piping import cabinets
from harness._plants.booster.piping import schematic as schematic
from harness._present.episodes import episodes, extreme, facts, is_replay, time_span
from harness._present.headlines import Headline, kpi
from harness._present.panels import Panel, Trace, colours
from harness._present.rendering import Figure

# Plotted in place of the true value at each sensor, for runs that have them all.
PLOTTED = [
    f"true/{name}"
    for name in ("h_cooler_out", "h_freezer_out", "p_gc", "p_rec", "level_rec", "T_cooler", "T_amb")
]
UNPLOTTED = ("diagnosis/cut_out", "diagnosis/calibrated")
# Flags of a controller that a summary counts and dates, each with the name of one episode.
CONDITIONS = {
    "diagnosis/gas_loop": "gas loop",
    "diagnosis/cut_out": "high-pressure cut-out",
    "diagnosis/low_charge": "low-charge warning",
}
AMBIENT = "measured/T_amb"


def _cop(mean: Callable[[str], np.ndarray], window: float) -> np.ndarray:
    power, cooling = mean("true/W_compressors") + mean("true/W_fan"), mean("true/Q_evap")
    if window:
        time = mean("time")
        first, last = (np.searchsorted(time, time + side * window / 2) for side in (-1, 1))
        sums = [np.concatenate([[0], np.cumsum(each)]) for each in (power, cooling)]
        power, cooling = (total[last] - total[first] for total in sums)
    return cooling / np.where(power > 0.05 * cooling, power, np.nan)  # a rack at rest has no COP


def panels(runs: list[Run]) -> Iterator[Panel]:
    colour = colours(runs)
    having = [run for run in runs if all(n in run for n in ("Q_evap", "W_compressors", "W_fan"))]
    # Where compressors start and stop, the instantaneous COP is meaningless.
    is_staged = any("true/speeds" in run.signals for run in having)
    cop = functools.partial(_cop, window=600 * is_staged)
    traces = [Trace(run, "COP", run.name, {"colour": colour[run]}, cop) for run in having]
    yield Panel("COP over ten minutes" if is_staged else "COP", "1", traces, 190)


def figures(runs: list[Run]) -> dict[str, Figure]:
    return cycle_figures(runs) | energy_figures(runs)


def _window(run: Run) -> str:
    """Says so where the KPIs of the fault window do not cover the whole run."""
    (start, stop), (begin, end) = facts(run).window, time_span(run)
    return " in the fault window" if start > begin or stop < end else ""


def headlines(runs: list[Run]) -> Iterator[Headline]:
    window = max(map(_window, runs))
    yield Headline(f"Efficiency (COP){window}", kpi("cop"))
    yield Headline("Energy beyond the fault-free run", kpi("energy_lost"))
    is_rare = not any(run.kpis["gas_loop_time"] for run in runs)
    yield Headline(f"Time in a gas loop{window}", kpi("gas_loop_time"), is_minor=is_rare)
    yield Headline("Gas loops flagged", _gas_loops_in_log)
    yield Headline("Highest gas cooler pressure", kpi("p_gc_max"), is_minor=True)
    yield Headline("Warmest air in any cooler", _warmest_cooler, is_minor=True)
    yield Headline("Outlet sensor's error, mean estimate", kpi("sensor_bias"), is_minor=True)


def _gas_loops_in_log(run: Run) -> str | None:
    if not is_replay(run) or not (loops := episodes(run, "diagnosis/gas_loop")):
        return None
    return f"{len(loops)}, for {duration(sum(loop.stop - loop.start for loop in loops))}"


def _warmest_cooler(run: Run) -> str | None:
    """In a store, `T_cooler_max` is taken of the coolers' mean, which hides a single warm one."""
    paths = [path for name in cabinets(run, "cooler") if (path := f"true/T_{name}") in run.signals]
    if not paths:
        return kpi("T_cooler_max")(run)
    return shown(max(extreme(run, path) for path in paths), "K")


def clauses(run: Run) -> Iterator[str]:
    kpis = run.kpis
    if (looping := kpis["gas_loop_time"]) is not None:
        yield f"in a gas loop for {duration(looping)}" if looping else f"no gas loop{_window(run)}"
    if kpis["cop"] is not None:
        yield f"COP {kpis['cop']:.3f}" + (
            f", {100 * abs(loss):.1f} % {'below' if loss > 0 else 'above'} the fault-free run"
            if (loss := kpis["cop_loss"]) is not None
            else ""
        )
    if (lost := kpis["energy_lost"]) is not None:
        energy = shown(abs(lost), "J")
        yield (
            f"the fault cost {energy}"
            if lost >= 0
            else f"used {energy} less than without the fault"
        )
