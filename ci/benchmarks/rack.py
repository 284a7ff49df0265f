"""A rack of four MT and three LT compressors: its first result, and a day beside the store's."""

import os
from pathlib import Path

from ci.benchmarks.measuring import Figures, at_most, cost

SUPERMARKET = Path(__file__).parents[2] / "examples" / "racks" / "supermarket.toml"


def first_result_and_day() -> Figures:
    empty_cache = os.environ | {"COLDLOOP_CACHE": str(Path("cache").resolve())}
    hour = "--set=duration=1 h", "--set=expect=[]"
    first = cost("run", SUPERMARKET, *hour, env=empty_cache)
    yield at_most("From a new rack to its first hour, with the export", first.seconds, 40, "s")
    cost("run", "store-day", *hour, env=empty_cache)
    rack, store = (
        cost("run", scenario, "--set=expect=[]", env=empty_cache).seconds
        for scenario in (SUPERMARKET, "store-day")
    )
    yield at_most("A day of that rack, over `store-day`", rack / store, 1.5, "times")
