"""Print the benchmarks as one Markdown table."""

import argparse
import contextlib
import tempfile

from ci import markdown
from ci.benchmarks import (
    batches,
    commands,
    failure_modes,
    long_runs,
    rack,
    searching,
    stepping,
    store,
)

PARTS = {
    "stepping": stepping.side_by_side,
    "commands": commands.everyday,
    "length": commands.ten_times_the_length,
    "cells": commands.cell_counts,
    "regression": batches.regression,
    "workers": batches.two_workers,
    "sharing": batches.shared_beginnings,
    "coordinator": batches.coordinator_memory,
    "search": searching.planted,
    "week": long_runs.week,
    "store": store.day,
    "step": store.longer_steps,
    "rack": rack.first_result_and_day,
    "fmea": failure_modes.whole_store,
    "replay": long_runs.million_rows,
    "year": long_runs.year,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="ci/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"{', '.join(PARTS)}; by default all but the year")
    chosen = parser.parse_args().parts or [name for name in PARTS if name != "year"]
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}")
    print(markdown.table(["", "Measured", "Target"]))
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            for figure in PARTS[name]():
                print(markdown.row(figure), flush=True)


main()
