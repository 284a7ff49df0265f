"""Carrying a campaign's runs out in local processes."""

import contextlib
import tempfile
from collections.abc import Callable, Generator, Iterable
from pathlib import Path
from typing import Any

from harness._commands.campaign.grouping import Groups
from harness._commands.campaign.planning import Run
from harness._common.errors import SimulationError
from harness._execute.job import Job
from harness._execute.processes.pool import Pool
from harness._judge.kpis.findings import listed
from harness._judge.kpis.tally import kpis_of
from harness._log.reader import Log
from harness._read.scenario.model import Scenario

Outcome = dict[str, Any]  # "key", and either "error" or "kpis" with any "findings"


def _judged(file: Path) -> Outcome:
    log = Log(file)
    outcome: Outcome = {"kpis": kpis_of(log)}
    if (findings := listed(log.attributes, "findings")) is not None:
        outcome["findings"] = [[finding["time"], finding["suspects"]] for finding in findings]
    return outcome


def attempt(
    key: str,
    scenario: Scenario,
    controller: str,
    fmu: Path,
    pool: Pool,
    folder: Path | None = None,
    judge: Callable[[Path], Outcome] = _judged,
) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        job = Job(scenario, controller, fmu, Path(scratch) / "run.h5", is_one_of_many=True)
        try:
            return {"key": key, **pool.run(job, judge, folder=folder)}
        except SimulationError as error:
            return {"key": key, "error": error.summary}


def locally(
    runs: Iterable[tuple[str, Run]], jobs: int | None, timeout: float | None
) -> Generator[Outcome, None, None]:
    with Pool(jobs, timeout) as pool:
        yield from in_pool(runs, pool)


def in_pool(
    runs: Iterable[tuple[str, Run]], pool: Pool, judge: Callable[[Path], Outcome] = _judged
) -> Generator[Outcome, None, None]:
    groups = Groups(runs)

    def carry_out(turn: None) -> Outcome:
        key, run = groups.next()
        return attempt(key, run.scenario, run.controller, run.fmu, pool, judge=judge)

    with contextlib.closing(pool.map(carry_out, groups.turns())) as outcomes:
        yield from outcomes
