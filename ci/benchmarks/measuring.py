"""Timing the command as a user runs it."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

COMMAND = Path(sys.executable).with_name("coldloop")
MEMORY_SAMPLE_TIME = 0.2  # s


class Figure(NamedTuple):
    title: str
    measured: str
    target: str = ""


Figures = Iterator[Figure]


def at_most(title: str, value: float, limit: float, unit: str) -> Figure:
    missed = "" if value <= limit else ", **missed**"
    return Figure(title, f"{value:.3g} {unit}{missed}", f"≤ {limit:g} {unit}")


def times_as_fast(title: str, value: float, least: float) -> Figure:
    return Figure(title, f"{value:.3g}×{'' if value >= least else ', **missed**'}", f"≥ {least:g}×")


class Cost(NamedTuple):
    seconds: float
    own_megabytes: float  # the peak of the command's own process
    megabytes: float  # the peak of it and its workers together
    output: str

    @property
    def kpis(self) -> dict[str, Any]:
        return json.loads(self.output)["kpis"]


def cost(*arguments: object, **options: Any) -> Cost:
    """Raises if the command fails."""
    own = together = 0
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([COMMAND, *map(str, arguments)], stdout=output, **options)
        watched = psutil.Process(process.pid)
        while not _ends_within(process, MEMORY_SAMPLE_TIME):
            try:
                sizes = [p.memory_info().rss for p in (watched, *watched.children(recursive=True))]
            except psutil.Error:
                continue
            own, together = max(own, sizes[0]), max(together, sum(sizes))
        seconds = time.perf_counter() - started
        output.seek(0)
        if process.returncode:
            raise RuntimeError(
                f"coldloop {arguments} exited {process.returncode}:\n{output.read()}"
            )
        return Cost(seconds, own / 1e6, together / 1e6, output.read())


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)
    return process.returncode is not None


def median_cost(*arguments: object, repeats: int = 3) -> Cost:
    costs = [cost(*arguments) for _ in range(repeats)]
    return costs[-1]._replace(seconds=statistics.median(each.seconds for each in costs))
