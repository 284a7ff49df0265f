"""The command `calibrate`: read the log, fit, and write the results."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harness._commands.calibrate import assessment, unknowns
from harness._commands.calibrate.base import base_scenario, controller_of
from harness._commands.calibrate.fit import fit as find_fit
from harness._commands.calibrate.intervals import indistinguishable_groups
from harness._commands.calibrate.page import page
from harness._commands.calibrate.record import matched_signals, read_record
from harness._commands.calibrate.result import Calibration
from harness._commands.calibrate.scenario_file import scenario_text
from harness._commands.calibrate.trials import TrialRunner
from harness._commands.replay.map import load_map
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, choose, claim_folder, safe_name, write_text
from harness._common.text import parse_names
from harness._common.units import quantity
from harness._execute.processes.pool import Pool
from harness._read.scenario.model import Scenario
from harness._read.scenario.reading import Given
from harness._read.tables.sources import files_named


def calibrate(
    log: str | Path | Sequence[str | Path],
    map: str | Path,  # noqa: A002 (named like the option)
    fit: str | Sequence[str],
    *,
    plant: str | Path | None = None,
    base: Given | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002
    match: str | Sequence[str] = (),
    since: str | float | None = None,
    until: str | float | None = None,
    out: str | Path | None = None,
    force: bool = False,
    jobs: int | None = None,
    timeout: float | None = None,
    progress: Callable[[int], None] | None = None,
) -> Calibration:
    """Fit the parameters `fit` to a measured log, and write `scenario.toml` and `report.html`.

    The scenario `base`, with the changes in `set`, gives the starting values and whatever else is
    known. `match` names the sensors to fit; by default, all that are logged. The log is fitted from
    `since` to `until`, on its own clock, and the rest is predicted; by default, its last quarter.
    `out` is a folder. `progress` gets the count of runs. Raises InputError, or SimulationError if
    the plant cannot follow the log.
    """
    files, map_file, changes = files_named(log), Path(map), dict(set or {})
    first, last = _time("--since", since), _time("--until", until)
    with Pool(jobs, timeout) as pool:
        start = base_scenario(base, plant, map_file, changes)
        parameters = unknowns.parameters(_names(fit), start)
        described, _ = load_map(map_file, start.plant_model)
        record = read_record(files, described, start, first, last)
        matched = matched_signals(record, _names(match))
        step = changes.get("step", min(start.step, record.sample_time))
        duration = (math.ceil(record.time[-1] / start.step) + 1) * start.step
        start = base_scenario(base, plant, map_file, changes | {"step": step}, duration)
        runner = TrialRunner(start, record, pool, progress or (lambda runs: None))

        folder = claim_folder(out, RESULTS / f"{safe_name(files[0].name.partition('.')[0])}-fit")
        scenario, report = (
            choose(folder / n, folder, force) for n in ("scenario.toml", "report.html")
        )
        if {scenario.resolve(), report.resolve()} & {file.resolve() for file in (*files, map_file)}:
            raise InputError(
                f"{folder}: a result would replace the log or its map. Name another folder."
            )
        found = find_fit(parameters, start, record, matched, runner)

    groups = indistinguishable_groups(found.unknowns, found.uncertainty)
    signals = assessment.agreements(found, record, matched, start.plant_model)
    settled, split = record.on_the_logs_clock([record.settled, record.split]).tolist()
    result = Calibration(
        parameters=assessment.estimates(found, "parameter"),
        unlogged=assessment.estimates(found, "initial", "level"),
        indistinguishable=groups,
        undetermined=assessment.undetermined(found),
        signals=signals,
        converged=found.converged,
        warnings=list(assessment.warnings_of(found, record, groups, signals)),
        notes=[*record.notes, *_loop_notes(start, found.trial.courses)],
        runs=runner.runs,
        fitted_stretch=(settled, split),
        time=record.log_time,
        logged=record.readings,
        simulated=found.after.readings,
        scenario=scenario,
        report=report,
    )
    text = scenario_text(result, found, start, record, files[0].name)
    write_text(scenario, text)
    write_text(report, page(result, found, record, files[0].name, text))
    return result


def _names(names: str | Sequence[str]) -> list[str]:
    return parse_names(names) if isinstance(names, str) else list(names)


def _time(option: str, given: str | float | None) -> float | None:
    try:
        return None if given is None else quantity(given, "s")
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def _loop_notes(base: Scenario, courses: Mapping[str, Any]) -> list[str]:
    actuators = base.plant_model.description.actuators
    free = [name for name, actuator in actuators.items() if actuator.variable not in courses]
    if len(free) > 8:
        free[6:] = [f"and {len(free) - 6} more"]
    source = f"the plant's own loops and `{controller_of(base)}`"
    return [f"Not logged, and left to {source}: {', '.join(free)}."] if free else []
