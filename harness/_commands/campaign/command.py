"""`campaign`."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness._commands.campaign import executors
from harness._commands.campaign.analysis import Analysis
from harness._commands.campaign.folder import exclusive, resumed
from harness._commands.campaign.model import Campaign, campaign_file
from harness._commands.campaign.page import page
from harness._commands.campaign.planning import Run, runs
from harness._commands.campaign.table import tabulate, write_table
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, safe_name, write_text
from harness._common.text import read_text, read_toml
from harness._common.validation import validated
from harness._execute.processes.pool import Progress

_OUTPUTS = ("results.csv", "results.h5", "report.html")


@dataclass(frozen=True)
class CampaignResult:
    """`table` has a column for each varied key and KPI, in SI units, and a row for each run.

    `folder` holds it as `results.h5` and `results.csv`, beside `report.html`.
    """

    table: dict[str, np.ndarray]
    summary: dict[str, dict[str, str]]  # by measure and controller, as the report has it
    folder: Path
    reused: int  # runs that an earlier call had finished
    # Runs, by controller, fault, and the likeliest suspect of the first finding.
    confusion: dict[str, dict[str, dict[str, int]]] = field(default_factory=dict)

    @property
    def failed(self) -> int:
        return int(np.sum(self.table["status"] == "failed"))


def campaign(
    file: str | Path,
    *,
    controllers: Sequence[str] = (),
    fmu: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> CampaignResult:
    """Run a campaign file, or a shipped one by name, in local processes or on a Dask `scheduler`.

    `controllers` are run besides the file's. Runs that the folder `out` already holds are not
    repeated, unless `force` starts afresh. `fmu` replaces the plant's FMU.
    """
    path = campaign_file(file)
    described = validated(Campaign, read_toml(path), lambda key: path)

    def planned() -> Iterator[Run]:
        return runs(described, path, controllers, fmu)

    keys = {run.key() for run in planned()}  # which validates every point before any is run
    folder = claim_folder(out or RESULTS / safe_name(path.stem), RESULTS)
    with exclusive(folder):
        journal = resumed(folder, _OUTPUTS, keys.__contains__, force)
        waiting = keys - journal.keys()
        reused = len(keys) - len(waiting)

        def missing() -> Iterator[tuple[str, Run]]:
            for run in planned():
                if (key := run.key()) in waiting:
                    waiting.remove(key)
                    yield key, run

        if scheduler:
            from harness._commands.campaign import cluster

            outcomes = cluster.outcomes(missing(), scheduler, timeout)
        else:
            outcomes = executors.locally(missing(), jobs, timeout)
        with contextlib.closing(outcomes):
            for done, outcome in enumerate(outcomes, reused + 1):
                journal.add(outcome)
                if progress:
                    progress(done, len(keys))
        if keys != {run.key() for run in planned()}:
            raise InputError(
                f"{path}: one of its files changed while it ran. Run it again with --force."
            )

        table, labels, catalogue = tabulate(planned(), journal)
        analysis, text = Analysis(table, labels["twin"], catalogue), read_text(path)
        write_table(table, catalogue, folder, text)
        write_text(folder / "report.html", page(path.stem, described, text, analysis, labels))
    summary = {
        m: dict(zip(analysis.controllers, t, strict=True)) for m, t in analysis.summary().items()
    }
    return CampaignResult(table, summary, folder, reused, analysis.confusion())
