"""A day in the store, and how its cost goes with the cabinets and the step."""

import itertools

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


def longer_steps() -> Figures:
    for controller, step in itertools.product(("ignorant", "handling"), (1, 2, 5)):
        changes = f"--set=step={step}", "--set=expect=[]"
        run = cost("run", "store-day", "--controller", controller, *changes, "--json")
        kpis = run.kpis
        yield Figure(
            f"`store-day` under `{controller}` at {step} s: time; COP; energy error; gas loop",
            f"{run.seconds:.3g} s; {kpis['cop']:.4f}; {100 * kpis['energy_error']:.2f} %; "
            f"{kpis['gas_loop_time']:.0f} s",
        )
