"""`campaign`."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness._commands.campaign.analysis import Analysis
from harness._commands.campaign.expectations import ExpectationCount
from harness._commands.campaign.model import Campaign, campaign_file
from harness._commands.campaign.page import page
from harness._commands.campaign.planning import Points
from harness._commands.campaign.table import tabulate, write_table
from harness._common.controller_names import passed_controllers
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, exclusive, safe_name, write_text
from harness._common.text import read_text, read_toml
from harness._common.validation import validated
from harness._execute.executor import Executor
from harness._execute.journal import resumed
from harness._execute.processes.pool import Progress
from harness._plan.job import Job
from harness._plan.jobs import TWIN
from harness._read.scenario.plugins import Sources, load_plugins

_OUTPUTS = ("results.csv", "results.h5", "report.html")


@dataclass(frozen=True)
class CampaignResult:
    """`table` has a row for each run, and a column for each varied key, KPI and margin, in SI units.

    `folder` holds it as `results.h5` and `results.csv`, beside `report.html`.
    """

    table: dict[str, np.ndarray]
    summary: dict[str, dict[str, str]]  # by measure and controller, as the report has it
    folder: Path
    reused: int  # runs that an earlier call had finished
    # Runs, by controller, fault, and the likeliest suspect of the first finding.
    confusion: dict[str, dict[str, dict[str, int]]] = field(default_factory=dict)
    expectations: list[ExpectationCount] = field(
        default_factory=list
    )  # the most often broken first
    headline: str = ""

    @property
    def failed(self) -> int:
        """Runs that did not come to their end."""
        return int(np.sum(self.table["status"] == "failed"))

    @property
    def passed(self) -> bool:
        """Whether every run has come to its end, and no verdict is red."""
        return not self.failed and not any(each.worst.is_red for each in self.expectations)


def campaign(
    file: str | Path,
    *,
    controllers: Sequence[str] = (),
    subject: str | None = None,
    fmu: str | Path | None = None,
    plugins: Sources = (),
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> CampaignResult:
    """Run a campaign file, or a shipped one by name, in local processes or on a Dask `scheduler`.

    `controllers` and the `subject` are run besides the file's. Runs that the folder `out` already
    holds are not repeated, unless `force` starts afresh. `fmu` replaces the plant's FMU.
    """
    path = campaign_file(file)
    described = validated(Campaign, read_toml(path), lambda key: path)
    passed = passed_controllers(controllers, subject)
    points = Points(described, path, passed, fmu, load_plugins(plugins), strict)
    with Executor(jobs, timeout, scheduler) as executor:
        keys: set[str] = set()
        for point in points:  # which validates every one before any is run
            executor.check(point.plan.scenario, point.plan.controllers)
            keys.update(job.key for job in point.plan.jobs({}))
        with exclusive(claim_folder(out or RESULTS / safe_name(path.stem), RESULTS)) as folder:
            journal = resumed(
                folder, _OUTPUTS, lambda key: key in keys or key.endswith(TWIN), force
            )
            reused = len(keys.intersection(journal))
            finished = itertools.count(reused + 1)

            def count(job: Job) -> None:
                if progress and job.key in keys:
                    progress(next(finished), len(keys))

            for _ in executor.execute((point.plan for point in points), journal, count):
                pass
            points.jobs.forget_code()
            try:
                tables = tabulate(points, journal)
            except KeyError:
                raise InputError(
                    f"{path}: one of its files changed while it ran. Run it again with --force."
                ) from None
            analysis = Analysis(tables.table, tables.labels["twin"], tables.catalogue)
            write_table(tables, folder, read_text(path))
            write_text(folder / "report.html", page(points, read_text(path), analysis, tables))
    summary = {
        measure: dict(zip(analysis.controllers, texts, strict=True))
        for measure, texts in analysis.summary().items()
    }
    counts, confusion = tables.expectations.ranked(), analysis.confusion()
    return CampaignResult(tables.table, summary, folder, reused, confusion, counts, tables.headline)
