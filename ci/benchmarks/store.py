"""A day in the store, and how its cost grows with the cabinets."""

import coldloop
from ci.benchmarks.measuring import Figure, Figures, at_most, cost


def day() -> Figures:
    for times in (1, 2, 4):
        counts = {"n_coolers": 6 * times, "n_freezers": 3 * times}
        coldloop.build("ColdLoop.Plants.Store", structure=counts if times > 1 else None)
        run = cost("run", "store-day", *(f"--set=parameters.{k}={v}" for k, v in counts.items()))
        if times == 1:
            yield at_most(
                "`store-day`, with `handling` and every step logged", run.seconds, 20, "s"
            )
            yield at_most("Its memory", run.megabytes, 400, "MB")
        else:
            measured = f"{run.seconds:.3g} s, {run.megabytes:.0f} MB"
            yield Figure(f"With {9 * times} cabinets", measured, "linear")
