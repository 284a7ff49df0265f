"""`search`."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from harness._commands.campaign.model import Campaign, campaign_file
from harness._commands.scenario_files import PLANT_FILE, Case
from harness._commands.search.cases import Cases
from harness._commands.search.exploring import Exploration
from harness._commands.search.outcome import SearchResult
from harness._commands.search.searching import Search
from harness._commands.search.space import Space
from harness._commands.search.trials import Planner, Trials
from harness._common.controller_names import ControllerSpec, passed_controllers
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, exclusive, safe_name, writing
from harness._common.text import read_toml
from harness._common.validation import validated
from harness._execute.executor import Executor
from harness._execute.journal import resumed
from harness._execute.processes.pool import Progress
from harness._judge.verdict import Verdict
from harness._plan.jobs import digest
from harness._plan.plan import Plan
from harness._read.scenario.plugins import Sources, load_plugins

_OUTPUTS = re.compile(r"((worst|found)(-\d+)?|closest|failed)\.toml|cases\.csv|report\.html")


def search(
    file: str | Path,
    *,
    budget: int = 200,
    controllers: Sequence[str] = (),
    subject: str | None = None,
    fmu: str | Path | None = None,
    plugins: Sources = (),
    strict: bool = False,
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

    `budget` bounds all runs, those of the shrinking too. `controllers` and the `subject` are tested besides those
    that the campaign file names. `seed` replaces its `sample_seed`. It stops at the first broken
    expectation, unless told to `keep_going`. Runs that the folder `out` already holds are not
    repeated, unless `force` starts afresh. `news` gets a line whenever it has come further.
    """
    if budget < 1 or (seed or 0) < 0:
        raise InputError("--budget must be above 0, and --seed not below")
    path = campaign_file(file)
    data = {"samples": 1} | read_toml(path) | ({} if seed is None else {"sample_seed": seed})
    campaign = validated(Campaign, data, lambda key: path)
    space, cases = Space(campaign), Cases(campaign, path, fmu, load_plugins(plugins))
    if not space.axes:
        raise InputError(f"{path}: has nothing to search. Give it ranges under [sample].")
    passed = passed_controllers(controllers, subject)
    planner = Planner([*passed, *map(ControllerSpec.of, campaign.controllers or ())], strict)
    probes = cases.probe(space)
    identity = _identity(campaign, planner, probes)

    with Executor(jobs, timeout) as executor:
        for probe in probes:
            executor.check(probe.scenario, planner.everyone(probe.scenario).values())
        not_judged = _not_judged(path, [planner.plan(probe.scenario) for probe in probes], passed)
        with exclusive(
            claim_folder(out or RESULTS / f"{safe_name(path.stem)}-search", RESULTS)
        ) as folder:
            outputs = [
                PLANT_FILE,
                *(f.name for f in folder.iterdir() if _OUTPUTS.fullmatch(f.name)),
            ]
            journal = resumed(
                folder, outputs, lambda key: key.startswith(identity), force, identity
            )
            with writing(folder):
                (folder / "closest.toml").unlink(missing_ok=True)
            trials = Trials(planner, journal, executor, budget, progress)
            exploration = Exploration(space, cases, trials, campaign.sample_seed, journal)
            searching = Search(path, folder, space, cases, trials, exploration, passed, news)
            result = searching.run(keep_going, not_judged)

    planner.jobs.forget_code()
    if identity != _identity(campaign, planner, cases.probe(space)):
        raise InputError(
            f"{path}: one of its files changed while it ran. Run it again with --force."
        )
    return result


def _not_judged(path: Path, plans: list[Plan], passed: list[ControllerSpec]) -> list[Verdict]:
    """The expectations of controllers that are not run. A search that could break nothing is refused."""
    left_out = {(v.controller, v.claim): v for plan in plans for v in plan.left_out}
    running = {job.controller.label for plan in plans for job in plan.jobs({})}
    idle = [each.name for each in passed if each.label not in running]
    if idle or not running:
        raise InputError(
            f"{path}: the scenario expects nothing of {idle[0] if idle else 'its controllers'}, so "
            "there is nothing to break. Add an [[expect]]."
            + "".join(f"\n{verdict.problem}" for verdict in left_out.values())
        )
    for plan in plans:
        for verdict in (v for job in plan.runs.values() for v in job.not_judged):
            if "against" in plan.scenario.expect[verdict.number or 0].model_fields_set:
                raise InputError(f"{path}: {verdict.problem}. Pass it with --controller.")
    return list(left_out.values())


def _identity(campaign: Campaign, planner: Planner, probes: list[Case]) -> str:
    """What the journal's keys begin with. It changes with anything that the cases depend on."""
    runs = [[c.document, *(job.key for job in planner.plan(c.scenario).jobs({}))] for c in probes]
    return digest(campaign.model_dump(exclude={"description", "samples"}), runs) + " "
