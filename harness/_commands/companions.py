"""The other runs that a controller's expectations set it against."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._common.errors import SimulationError
from harness._common.outputs import writing
from harness._execute.controller.loading import Factory, controller_name
from harness._execute.job import Job
from harness._execute.processes.pool import Pool
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.run import Run
from harness._judge.verdicts import FAULT_FREE, concerns, label
from harness._log.writer import LogWriter
from harness._read.scenario.model import Scenario


def companions(
    scenario: Scenario, controller: str | Factory, *, unasked: bool = False
) -> dict[str, tuple[Scenario, str]]:
    """By label. All are of shipped controllers, since a file never runs code.

    A KPI such as `cop_loss` gets its runs only with `in_run` or `against`, or if `unasked`.
    """
    needed: dict[str, tuple[Scenario, str]] = {}
    resolved: dict[str, Any] = scenario.resolved() if scenario.with_faults else {}
    for expected in resolved.get("expect", []):
        if "kpi" not in expected or not concerns(expected, controller_name(controller)):
            continue
        kpi, rival = catalogue_of(resolved)[expected["kpi"]], expected.get("against")
        if rival in SHIPPED:
            needed[rival] = scenario, rival
        if not kpi.terms and scenario.faults and (rival or unasked or expected.get("in_run")):
            needed[FAULT_FREE] = scenario.without_faults(), scenario.controller_names[0]
            if kpi.needs_ignorant:
                needed["ignorant"] = scenario, "ignorant"
    return needed


def with_rivals(scenario: Scenario, controllers: Sequence[str | Factory]) -> list[str | Factory]:
    """The controllers, and after them those that they have to be set against."""
    everyone = list(controllers)
    for controller in everyone:  # which grows meanwhile
        present = {FAULT_FREE, *(label(controller_name(each)) for each in everyone)}
        everyone += [name for name in companions(scenario, controller) if name not in present]
    return everyone


def accompany(job: Job, pool: Pool) -> None:
    """Make a finished run's companions, and keep their KPIs in its file, which then tells all."""
    others = {}
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        for name, (scenario, controller) in companions(job.scenario, job.controller).items():
            file = Path(scratch) / f"{name}.h5"
            try:
                pool.run(Job(scenario, controller, job.fmu, file))
            except SimulationError as error:
                problem = f"the run that it is set against, {name}, failed {error.summary}"
                raise SimulationError(problem, error.time, job.out) from None
            others[name] = Run(file).kpis
    if others:
        with writing(job.out):
            LogWriter(job.out).finish("complete", beside=json.dumps(others))
