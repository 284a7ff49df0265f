"""`search`."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from harness._commands.campaign.folder import exclusive, resumed
from harness._commands.campaign.model import Campaign, campaign_file
from harness._commands.search.cases import PLANT_FILE, Case, Cases
from harness._commands.search.exploring import Exploration
from harness._commands.search.hunt import Hunt
from harness._commands.search.outcome import SearchResult
from harness._commands.search.space import Space
from harness._commands.search.trials import Casting, Trials, digest
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, safe_name, writing
from harness._common.text import read_toml
from harness._common.validation import validated
from harness._execute.processes.pool import Pool, Progress

_OUTPUTS = re.compile(r"((worst|found)(-\d+)?|closest|failed)\.toml|cases\.csv|report\.html")


def search(
    file: str | Path,
    *,
    budget: int = 200,
    controllers: Sequence[str] = (),
    fmu: str | Path | None = None,
    seed: int | None = None,
    keep_going: bool = False,
    jobs: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
    news: Callable[[str], None] | None = None,
) -> SearchResult:
    """Look in a campaign's ranges for a case that breaks an expectation, and shrink it.

    `budget` bounds all runs, those of the shrinking too. `controllers` are tested besides those
    that the campaign file names. `seed` replaces its `sample_seed`. It stops at the first broken
    expectation, unless told to `keep_going`. Runs that the folder `out` already holds are not
    repeated, unless `force` starts afresh. `news` gets a line whenever it has come further.
    """
    if budget < 1 or (seed or 0) < 0:
        raise InputError("--budget must be above 0, and --seed not below")
    path = campaign_file(file)
    controllers = [controllers] if isinstance(controllers, str) else controllers
    data = {"samples": 1} | read_toml(path) | ({} if seed is None else {"sample_seed": seed})
    campaign = validated(Campaign, data, lambda key: path)
    space, cases = Space(campaign), Cases(campaign, path, fmu)
    if not space.axes:
        raise InputError(f"{path}: has nothing to search. Give it ranges under [sample].")
    casting, probes = Casting(campaign, controllers), cases.probe(space)
    _require_expectations(path, casting, probes, controllers)
    prefix = _identity(campaign, casting, probes)

    with Pool(jobs, timeout) as pool:
        folder = claim_folder(out or RESULTS / f"{safe_name(path.stem)}-search", RESULTS)
        with exclusive(folder):
            outputs = [f.name for f in folder.iterdir() if _OUTPUTS.fullmatch(f.name)] + [
                PLANT_FILE
            ]
            journal = resumed(folder, outputs, lambda key: key.startswith(prefix), force)
            with writing(folder):
                for name in outputs if force else ["closest.toml"]:
                    (folder / name).unlink(missing_ok=True)
            trials = Trials(casting, journal, prefix, pool, budget, progress)
            exploration = Exploration(space, cases, trials, campaign.sample_seed, journal, prefix)
            hunt = Hunt(path, folder, space, cases, trials, exploration, list(controllers), news)
            result = hunt.run(keep_going)

    afresh = validated(Campaign, data, lambda key: path)
    if prefix != _identity(afresh, Casting(afresh, controllers), cases.probe(space)):
        raise InputError(
            f"{path}: one of its files changed while it ran. Run it again with --force."
        )
    return result


def _require_expectations(
    path: Path, casting: Casting, probes: list[Case], controllers: Sequence[str]
) -> None:
    needs = [
        casting.needs(c.scenario, name) for c in probes for name in casting.subjects(c.scenario)
    ]
    run = {run.controller for own, others in needs for run in (own, *others.values())}
    idle = [name for name in controllers if name not in run]
    if idle or not run:
        name = idle[0] if idle else "its controllers"
        raise InputError(
            f"{path}: the scenario expects nothing of {name}, so there is nothing to break. "
            "Add an [[expect]]."
        )


def _identity(campaign: Campaign, casting: Casting, probes: list[Case]) -> str:
    """What the journal's keys begin with. It changes with anything that the cases depend on."""
    runs = [
        [case.document, own.key(), *(run.key() for run in others.values())]
        for case in probes
        for own, others in (
            casting.needs(case.scenario, c) for c in casting.subjects(case.scenario)
        )
    ]
    return digest(campaign.model_dump(exclude={"description", "samples"}), runs) + " "
