"""Single commands, from start to exit."""

import os
from pathlib import Path

from ci.benchmarks.measuring import Figure, Figures, at_most, cost, median_cost

RUN = "run", "gas-cooler-insulation", "--json"


def everyday() -> Figures:
    cold = os.environ | {"COLDLOOP_CACHE": str(Path("empty-cache").resolve())}
    yield at_most("First `build`", cost("build", env=cold).seconds, 60, "s")
    cost("build")
    run = median_cost(*RUN, repeats=5)
    yield at_most("`run` of 20,000 s", run.seconds, 4, "s")
    yield at_most("Its memory, with the worker", run.megabytes, 300, "MB")
    yield Figure("`compare`, with its report", f"{median_cost('compare', RUN[1]).seconds:.3g} s")
    yield at_most("`--help`", median_cost("--help").seconds, 1, "s")
    yield at_most("`check`", median_cost("check", RUN[1]).seconds, 1, "s")


def ten_times_the_length() -> Figures:
    short, long = (
        median_cost("run", "healthy", "--set", f"duration={seconds}")
        for seconds in (40_000, 400_000)
    )
    yield Figure(
        "40,000 and 400,000 s: time", f"{short.seconds:.3g} and {long.seconds:.3g} s", "linear"
    )
    yield Figure("Memory", f"{short.megabytes:.0f} and {long.megabytes:.0f} MB", "flat")


def cell_counts() -> Figures:
    for cells in (5, 10, 20, 40):
        cost("build", "--cells", cells)
        changed = "--set", f"parameters.n_cells={cells}", "--set", "expect=[]"
        handled, ignored = (
            cost(*RUN, *changed, "--controller", c) for c in ("handling", "ignorant")
        )
        cops = f"COP {handled.kpis['cop']:.4f} handled, {ignored.kpis['cop']:.4f} ignored"
        yield Figure(f"{cells} cells", f"{handled.seconds:.3g} s; {cops}")
