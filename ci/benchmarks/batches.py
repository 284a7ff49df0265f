"""Regressions and campaigns."""

import os
from pathlib import Path

from ci.benchmarks.measuring import Figure, Figures, at_most, cost, times_as_fast


def _campaign(runs: int, seconds: int) -> Path:
    file = Path(f"{runs}-runs.toml")
    file.write_text(f'format = 1\nscenario = "healthy"\ncontrollers = ["handling"]\nseeds = {runs}\n'
                    f"set.duration = {seconds}\n")  # fmt: skip
    return file


def regression() -> Figures:
    yield at_most(
        "The shipped regression, two workers", cost("regress", "--jobs", 2).seconds, 300, "s"
    )


def two_workers() -> Figures:
    file = _campaign(24, 20_000)
    one, two = (cost("campaign", file, "--jobs", jobs, "--force").seconds for jobs in (1, 2))
    yield times_as_fast("Two workers against one, 24 runs", one / two, 1.7)


def shared_beginnings() -> Figures:
    alone = os.environ | {"COLDLOOP_NO_SHARING": "1"}
    afresh = "campaign", "fault-size", "--force"  # or the second would resume the first
    shared, apart = (cost(*afresh, env=env).seconds for env in (None, alone))
    yield at_most("`fault-size` with shared beginnings, of without", 100 * shared / apart, 45, "%")


def coordinator_memory() -> Figures:
    few, many = (cost("campaign", _campaign(runs, 300)).own_megabytes for runs in (100, 1000))
    yield Figure("Coordinator's memory, 100 and 1,000 runs", f"{few:.0f} and {many:.0f} MB", "flat")
