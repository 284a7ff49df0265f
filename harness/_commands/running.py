"""`run` and `compare`."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._commands.companions import accompany, with_rivals
from harness._commands.result import Result
from harness._common.errors import InputError, SimulationError
from harness._common.outputs import RESULTS, claim, claim_folder, safe_name
from harness._execute.controller.loading import Factory, controller_name
from harness._execute.job import Job, check_controller, execute, fmu_for
from harness._execute.processes.pool import Pool, Progress
from harness._judge.verdicts import FAULT_FREE, label
from harness._read.scenario.model import Scenario
from harness._read.scenario.reading import load_scenario


class Gauge:
    """Adds up the progress of runs that go on side by side."""

    def __init__(self, steps: int, progress: Progress | None) -> None:
        self._steps, self._progress = steps, progress
        self._done: dict[object, int] = {}

    def for_run(self) -> Callable[[int], None]:
        def advance(steps: int) -> None:
            self._done[advance] = steps
            if self._progress:
                self._progress(sum(list(self._done.values())), self._steps)

        return advance


def with_seed(changes: Mapping[str, Any] | None, seed: int | None) -> dict[str, Any]:
    return dict(changes or {}) | ({} if seed is None else {"seed": seed})


def run(
    scenario: str | Path,
    controller: str | Factory | None = None,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    faults: bool = True,
    fmu: str | Path | None = None,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario in closed loop, into one HDF5 file.

    `controller` is a shipped name, "file.py:Class" or "module:Class", which runs in a process of
    its own; or a class, which runs in this one, where a debugger reaches it. `set` maps keys such
    as "faults.0.size" to values. Without `out`, the file gets a new name under `results/`; an
    existing one is replaced only with `force`. `timeout` is the wall time in seconds that one step
    may take. Raises InputError, or SimulationError with the log kept.
    """
    with Pool(1, timeout) as pool:
        loaded = load_scenario(scenario, with_seed(set, seed), fmu=fmu, with_faults=faults)
        controller = controller or loaded.controller_names[-1]
        check_controller(loaded, controller)
        plant = fmu_for(loaded)
        parts = [loaded.file.stem, label(controller_name(controller)), *[FAULT_FREE][faults:]]
        default = RESULTS / f"{safe_name('-'.join(parts))}.h5"
        job = Job(loaded, controller, plant, claim(out, default, force))
        _carry_out(job, pool, Gauge(loaded.steps, progress).for_run())
        accompany(job, pool)
    result = finished(job)
    named = {expectation.controller for expectation in loaded.expect}
    if faults and named and not result.verdicts and named.isdisjoint([*SHIPPED, None]):
        warnings.warn(
            f"no expectation was checked. Pass --controller {min(named, key=str)}", stacklevel=2
        )
    return result


def finished(job: Job) -> Result:
    """The job's result, after passing on what its FMU has warned of."""
    result = Result(job.out)
    for line in result.attributes.get("warnings", "").splitlines():
        warnings.warn(
            f"{job.scenario.file.stem}, {result.name}: the FMU warned {line}", stacklevel=3
        )
    return result


def _carry_out(job: Job, pool: Pool, progress: Callable[[int], None] | None) -> None:
    if isinstance(job.controller, str):
        pool.run(job, progress=progress)
    else:
        execute(job, progress=progress)


@dataclasses.dataclass(frozen=True)
class Comparison(Mapping[str, Result]):
    """Runs by controller, and the fault-free one under "no-faults"."""

    results: dict[str, Result]
    report: Path

    def __getitem__(self, name: str) -> Result:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def passed(self) -> bool:
        return all(result.passed for result in self.values())

    def plot(self, *signals: str) -> Any:
        """The report's plots, or the signals named, as a Plotly figure."""
        from harness._present.timelines import figure

        return figure([*self.values()], list(signals))


def compare(
    scenario: str | Path,
    controllers: Sequence[str | Factory] | None = None,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002
    fmu: str | Path | None = None,
    out: str | Path | None = None,
    force: bool = False,
    jobs: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the controllers on the same noise, beside a fault-free run, and write `report.html`.

    `out` is a folder; the other arguments are those of `run`. A run that fails does not stop the
    others: its result has the status `failed`.
    """
    from harness._present.page import report

    with Pool(jobs, timeout) as pool:
        loaded = load_scenario(scenario, with_seed(set, seed), fmu=fmu)
        chosen = [controllers] if isinstance(controllers, str) else controllers
        planned = plan(loaded, with_rivals(loaded, chosen or loaded.controller_names))
        plant = fmu_for(loaded)
        folder = claim_folder(out, RESULTS / safe_name(loaded.file.stem))
        page = claim(folder / "report.html", folder, force)
        work = {
            name: Job(variant, controller, plant, claim(folder / f"{name}.h5", folder, force))
            for name, (variant, controller) in planned.items()
        }
        gauge = Gauge(loaded.steps * len(work), progress)

        def attempt(name: str) -> None:
            try:
                _carry_out(work[name], pool, gauge.for_run())
            except SimulationError:
                if not work[name].out.exists() or Result(work[name].out).status != "failed":
                    raise

        list(pool.map(attempt, reversed(work)))
    results = {name: finished(job) for name, job in work.items()}
    return Comparison(results, report(list(results.values()), out=page))


def plan(
    scenario: Scenario, controllers: Sequence[str | Factory]
) -> dict[str, tuple[Scenario, str | Factory]]:
    """The runs of a comparison by name; first the fault-free one, which the first controller runs."""
    planned = {}
    if scenario.faults:
        planned[FAULT_FREE] = scenario.without_faults(), controllers[0]
    for controller in controllers:
        check_controller(scenario, controller)
        name = safe_name(label(controller_name(controller)))
        if name in planned:
            raise InputError(f"two controllers are named {name!r}. Give each class its own name.")
        planned[name] = scenario, controller
    return planned
