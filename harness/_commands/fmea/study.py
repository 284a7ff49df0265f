"""From a failure mode to its runs, and to the scenario files that repeat them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._commands.fmea.modes import Mode
from harness._commands.scenario_files import ScenarioFiles
from harness._common.controller_names import ControllerSpec
from harness._common.errors import InputError
from harness._common.validation import validated
from harness._judge.claims import expectations_of
from harness._judge.kpis.catalogue import catalogue_of
from harness._plan.jobs import Jobs, digest
from harness._plan.plan import Plan
from harness._plan.policy import Policy
from harness._present.commands import repeating
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import Given, as_written


class Study:
    """One scenario and its controllers. Each mode takes the place of the scenario's own faults."""

    def __init__(
        self,
        given: Given,
        changes: Mapping[str, Any],
        controllers: Sequence[ControllerSpec],
        fmu: str | Path | None,
        plugins: Plugins,
        strict: bool,
    ) -> None:
        self._written = as_written(given, changes)
        self._files = ScenarioFiles(self._written.file, fmu, plugins)
        case = self._files.standalone(self._written, with_faults=False)
        self._document, self.scenario = case.document, case.scenario
        default = ControllerSpec.of(self.scenario.controller_names[-1], is_subject=True)
        self.controllers = list(controllers) or [default]
        self._jobs = Jobs()
        self._policy = Policy(strict, all_kpis=True, fault_free_by="own", is_chosen=True)

    @property
    def reference(self) -> ControllerSpec:
        """The controller that the others are set against."""
        return min(self.controllers, key=lambda each: (each.is_subject, each.source != "ignorant"))

    def identity(self) -> str:
        """Changes with the plant, the settings and the controllers' files as they are now.

        It leaves out the faults and the expectations, so that those can change within one folder.
        """
        self._jobs.forget_code()
        setups = (self._jobs.job(self.scenario, each).setup for each in self.controllers)
        return digest(sorted(setups)) + " "

    def plan(self, mode: Mode) -> Plan:
        return Plan(self._jobs, self._with(mode), self.controllers, self._policy)

    def healthy_plan(self, mode: Mode) -> Plan:
        """The same without the fault, and still held to the expectations."""
        healthy = self._with(mode).without_faults()
        return Plan(self._jobs, healthy, self.controllers, self._policy, is_judged=True)

    def _with(self, mode: Mode) -> Scenario:
        data = self._written.data | {"faults": list(mode.faults)}
        context = dataclasses.replace(self.scenario.context, with_faults=True)
        try:
            return validated(Scenario, data, lambda key: self.scenario.file, context)
        except InputError as error:
            raise InputError(f"with the mode {mode.name!r} of {mode.target}:\n{error}") from None

    def write(self, mode: Mode, plan: Plan, controller: ControllerSpec, file: Path) -> str:
        """Returns the command that runs the file."""
        document = self._document | {"faults": list(mode.faults)}
        document["expect"] = list(self._expectations(plan, controller))
        if controller.source in SHIPPED:
            document["controllers"] = [controller.name]
        about = f"{mode.target}: {mode.name}, under {controller.label}"
        command = repeating(plan, controller.label, file)
        self._files.write(document, file, about, command)
        return command

    def _expectations(self, plan: Plan, controller: ControllerSpec) -> Iterator[dict[str, Any]]:
        """All but those of the other controllers, in a form that `run` judges in full."""
        scenario = plan.scenario.resolved()
        own, catalogue = expectations_of(scenario, controller), catalogue_of(scenario)
        left_out = {verdict.number for verdict in plan.left_out}
        for number, written in enumerate(self._document.get("expect", [])):
            expected = dict(written)
            if "kpi" in expected and catalogue[expected["kpi"]].compares_runs:
                expected["in_run"] = True
            if number in own and controller.source not in SHIPPED:
                # `run` then fails without this controller, instead of passing with another.
                expected["controller"] = controller.name
            if number in own or number in left_out:
                yield expected
