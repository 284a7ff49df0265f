"""One scenario of a regression, from its file to its cases."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness._commands.regress.baselines import file_for, read_baselines
from harness._commands.regress.cases import Case
from harness._commands.regress.changes import Change, changes_between, seeds_for
from harness._commands.regress.holding import hold_to_baselines
from harness._commands.regress.suite import cases_of, plan_of
from harness._common.controller_names import FAULT_FREE, ControllerSpec, passed_controllers, roster
from harness._common.errors import InputError
from harness._common.outputs import copy_file, safe_name, writing
from harness._judge.run import stored_references
from harness._log.writer import amend
from harness._plan.jobs import Jobs
from harness._plan.plan import Outcomes, Plan
from harness._present.commands import command_line
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import Given, load_scenario


@dataclass
class Options:
    """What applies to every scenario. See `regress`."""

    controllers: Sequence[str]
    subject: str | None
    against: str | None
    seeds: int | None
    accept: bool
    strict: bool
    changes: Mapping[str, Any] | None
    fmu: str | Path | None
    plugins: Plugins

    def __post_init__(self) -> None:
        self.passed, self.other = passed_controllers(self.controllers, self.subject), None
        if self.seeds is not None and (self.seeds < 1 or not self.against):
            raise InputError("--seeds goes with --against, and must be above 0")
        if self.against:
            if not self.subject:
                raise InputError("--against needs --subject: the controller that is set against it")
            other = ControllerSpec.of(self.against, is_subject=True)
            other = replace(other, label=f"{other.label} again") if other in self.passed else other
            # Each side runs alone, so only its label has to tell it from the other.
            namesakes = [each.namesakes for each in (*self.passed, other)]
            *self.passed, self.other = (
                replace(each, namesakes=own)
                for each, own in zip(roster([*self.passed, other]), namesakes, strict=True)
            )

    def words(self, controller: ControllerSpec) -> list[str]:
        """The options of `regress` that run this controller as it ran."""
        if self.subject and controller.is_subject and len(self.passed) == 1:
            return ["--subject", controller.argument]
        named = [
            ("--subject" if self.subject and c.is_subject else "--controller", c.argument)
            for c in self.passed
        ]
        return [word for pair in named for word in pair]


class ScenarioTest:
    def __init__(
        self, name: str, given: Given, options: Options, jobs: Jobs, scratch: Path
    ) -> None:
        """Its logs go to `scratch` while it runs. Raises InputError."""
        self.name, self._options = name, options
        self.scenario = scenario = load_scenario(
            given, options.changes, fmu=options.fmu, plugins=options.plugins
        )
        read_baselines(file_for(scenario.file))
        scratch.mkdir()

        def log_for(label: str) -> Path | None:
            return None if label == FAULT_FREE else scratch / f"{safe_name(label)}.h5"

        plan = functools.partial(
            plan_of,
            jobs,
            alone=bool(options.subject),
            strict=options.strict,
            available=[replace(options.other, is_subject=False)] if options.other else [],
        )
        self._own, self._others = [plan(scenario, options.passed, log_for=log_for)], list[Plan]()
        if options.other:
            seeded = [
                scenario.model_copy(update={"seed": s}) for s in seeds_for(scenario, options.seeds)
            ]
            self._own += [plan(each, options.passed) for each in seeded[1:]]
            self._others = [plan(each, [options.other]) for each in seeded]
        self.plans = self._own + self._others  # the first is the one that is judged

    def conclude(self, outcomes: Outcomes, folder: Path) -> list[Case]:
        """The logs of red cases are kept in `folder`, and the others are removed."""
        options, plan = self._options, self.plans[0]
        cases = cases_of(self.name, plan, outcomes)
        hold_to_baselines(plan, outcomes, cases, accept=options.accept, alone=bool(options.subject))
        for label, job in plan.runs.items():
            case, kept = cases[label], folder / f"{safe_name(self.name)}.{safe_name(label)}.h5"
            case.commands = self._commands(job.controller)
            assert job.log
            with writing(kept):
                kept.unlink(missing_ok=True)  # of an earlier night
            if case.is_red and job.log.exists():
                references = stored_references(plan.judgement(label, outcomes).references)
                amend(job.log, references, if_possible=True)
                case.log = copy_file(job.log, kept)
                case.commands |= {"report": command_line("report", kept)} if case.commands else {}
            job.log.unlink(missing_ok=True)
        return list(cases.values())

    def cases_of_the_other(self, outcomes: Outcomes) -> list[Case]:
        return [next(iter(cases_of(self.name, p, outcomes).values())) for p in self._others[:1]]

    def changes(self, outcomes: Outcomes) -> Iterator[Change]:
        if self._others:
            before, after = (
                [plan.judgement(_subject_of(plan), outcomes) for plan in side]
                for side in (self._others, self._own)
            )
            yield from changes_between(self.name, self.scenario, before, after)

    def _commands(self, controller: ControllerSpec) -> dict[str, str]:
        options, file = self._options, self.scenario.file
        if not file.is_file():
            return {}
        line = functools.partial(command_line, fmu=options.fmu, plugins=options.plugins.sources)
        words = options.words(controller) + ["--strict"] * options.strict
        if options.other and any(
            job.controller.source == options.other.source
            for job in self.plans[0].references(controller.label, {}).values()
        ):
            words += ["--against", str(options.against)]
        commands = {
            "run": line("run", file, "--controller", controller.argument, changes=options.changes),
            "regress": line("regress", file, *words, changes=options.changes),
        }
        return commands | (
            {} if options.changes else {"accept": line("regress", file, *words, "--accept")}
        )


def _subject_of(plan: Plan) -> str:
    return next(each.label for each in plan.controllers if each.is_subject)
