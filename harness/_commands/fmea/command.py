"""`fmea`."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness._commands.fmea.modes import Modes, pairs_of
from harness._commands.fmea.page import page
from harness._commands.fmea.result import Fmea, write_table
from harness._commands.fmea.study import Study
from harness._commands.fmea.worksheet import FILES, Worksheet
from harness._common.controller_names import Factory, passed_controllers
from harness._common.errors import InputError
from harness._common.outputs import RESULTS, claim_folder, exclusive, safe_name, write_text, writing
from harness._execute.executor import Executor
from harness._execute.journal import resumed
from harness._execute.processes.pool import Progress
from harness._read.scenario.plugins import Sources, load_plugins
from harness._read.scenario.reading import Given

_TABLE, _REPORT = "fmea.csv", "report.html"


def fmea(
    scenario: Given,
    controllers: str | Factory | Sequence[str | Factory] = (),
    *,
    subject: str | Factory | None = None,
    targets: Sequence[str] = (),
    modes: str | Path | None = None,
    pairs: int = 0,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    plugins: Sources = (),
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Fmea:
    """Try each failure mode of each sensor, actuator and part in place of the scenario's own faults.

    A mode is safe if every expectation holds. The `controllers` are the subjects, unless `subject`
    names one besides. `targets` are names or patterns such as "T_*". `modes` is a file that changes
    the modes and their sizes, and `pairs` the most double faults to add. Runs that the folder `out`
    already holds are not repeated, unless `force` starts afresh.
    """
    if pairs < 0:
        raise InputError("the budget of pairs must not be below 0")
    named: Any = [controllers] if callable(controllers) else controllers
    passed = passed_controllers(named, subject)
    with Executor(jobs, timeout, scheduler) as executor:
        study = Study(scenario, set or {}, passed, fmu, load_plugins(plugins), strict)
        executor.check(study.scenario, study.controllers)
        singles = Modes(study.scenario, modes, [targets] if isinstance(targets, str) else targets)
        plans = [(mode, study.plan(mode)) for mode in singles.listed]
        identity = study.identity()
        default = RESULTS / f"{safe_name(study.scenario.file.stem)}-fmea"
        with exclusive(claim_folder(out or default, RESULTS)) as folder:
            outputs = (_TABLE, _REPORT, FILES)
            journal = resumed(folder, outputs, lambda k: k.startswith(identity), force, identity)
            with writing(folder):  # so that an interruption leaves no earlier verdicts
                for file in (folder / _TABLE, folder / _REPORT):
                    file.unlink(missing_ok=True)
            sheet = Worksheet(study, singles, executor, journal, progress)
            sheet.add(plans)
            doubles = itertools.islice(pairs_of(sheet.tolerated()), pairs)
            sheet.add([(mode, study.plan(mode)) for mode in doubles])
            if study.identity() != identity:
                raise InputError("a file changed while the FMEA ran. Run it again with --force.")
            result = sheet.concluded(folder, pairs, strict)
            write_table(result, folder / _TABLE)
            write_text(folder / _REPORT, page(study.scenario, singles.start, result))
    return result
