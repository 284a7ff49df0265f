"""Running the modes, and collecting their rows."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness._commands.fmea.modes import Mode, Modes
from harness._commands.fmea.result import Fmea
from harness._commands.fmea.rows import FailureMode, assess, broken_without_faults, set_against
from harness._commands.fmea.study import Study
from harness._common.errors import SimulationError
from harness._common.outputs import safe_name, writing
from harness._execute.executor import Executor
from harness._execute.journal import Journal
from harness._execute.processes.pool import Progress
from harness._plan.plan import Plan

FILES = "modes"  # the folder of the rows' scenarios


class Worksheet:
    def __init__(
        self,
        study: Study,
        modes: Modes,
        executor: Executor,
        journal: Journal,
        progress: Progress | None,
    ) -> None:
        """It begins with the fault-free runs, since without them no mode could be judged."""
        self._study, self._modes, self._executor, self._journal = study, modes, executor, journal
        self._progress, self._earlier = progress, set(journal)
        self._entries: list[tuple[Mode, Plan, dict[str, FailureMode]]] = []
        plan = study.healthy_plan(modes.listed[0])
        list(executor.execute([plan], journal))
        self._healthy = {label: plan.judgement(label, journal) for label in plan.runs}
        for label, judgement in self._healthy.items():
            if judgement.error:
                message = f"without any fault, the run of {label} failed {judgement.error}"
                raise SimulationError(message, judgement.outcome.failed_at)
        self._broken = {n: broken_without_faults(j, plan) for n, j in self._healthy.items()}

    def add(self, plans: Sequence[tuple[Mode, Plan]]) -> None:
        # A mode that its controller refuses is one failed row, and the others go on.
        coming = (plan for _, plan in plans)
        finished = self._executor.execute(coming, self._journal, goes_past_invalid=True)
        for count, _ in enumerate(finished, 1):
            if self._progress:
                self._progress(count, len(plans))
        for mode, plan in plans:
            rows = {
                label: assess(mode, plan, label, self._journal, healthy, self._foreign(label))
                for label, healthy in self._healthy.items()
            }
            reference = rows[self._study.reference.label]
            for row in (row for row in rows.values() if row is not reference):
                set_against(row, reference)
            self._entries.append((mode, plan, rows))

    def _foreign(self, label: str) -> set[int]:
        """The expectations that only the scenario's own fault can meet, as far as a run tells."""
        scenario, numbers = self._study.scenario, (v.number or 0 for v in self._broken[label])
        return {
            number for number in numbers if scenario.faults and not scenario.expect[number].always
        }

    def tolerated(self) -> list[Mode]:
        """The modes that break nothing alone, those that go unnoticed and do the most first."""
        subjects = [each.label for each in self._study.controllers if each.is_subject]
        ranks = [
            (min(rows[label].rank() for label in subjects), mode)
            for mode, _, rows in self._entries
            if not any(rows[label].status in ("unsafe", "failed") for label in subjects)
        ]
        return [mode for _, mode in sorted(ranks, key=lambda each: each[0])]

    def concluded(self, folder: Path, pairs: int, strict: bool) -> Fmea:
        """Writes each row's scenario."""
        study, rows = self._study, []
        with writing(folder):
            for earlier in (folder / FILES).glob("[0-9][0-9][0-9]*-*.toml"):
                earlier.unlink()
        numbers = itertools.count(1)
        for mode, plan, by_label in self._entries:
            for controller in study.controllers:
                row = by_label[controller.label]
                name = safe_name(f"{next(numbers):03} {mode.target} {mode.name} {controller.label}")
                row.scenario = folder / FILES / f"{name}.toml"
                row.command = study.write(mode, plan, controller, row.scenario)
                rows.append(row)
        keys = {job.key for _, plan, _ in self._entries for job in plan.runs.values()}
        return Fmea(
            sorted(rows, key=FailureMode.rank),
            folder,
            subjects=[each.label for each in study.controllers if each.is_subject],
            reference=study.reference.label,
            own_kpis=list(study.scenario.kpis),
            notes=list(self._notes(rows, pairs)),
            reused=len(keys & self._earlier),
            is_incomplete=strict and bool(self._modes.unsized),
        )

    def _notes(self, rows: list[FailureMode], pairs: int) -> Iterator[str]:
        scenario = self._study.scenario
        if not scenario.expect:
            yield "The scenario has no [[expect]], so no mode can be called safe. Add its limits."
        if scenario.faults and not all(each.always for each in scenario.expect):
            yield (
                "The modes replace the scenario's own faults, and are held to all its expectations. "
                "To keep only those marked `always`, extend it with `faults = []`."
            )
        for label, verdicts in self._broken.items():
            yield from (f"Even without a fault, {label} fails: {v.problem}." for v in verdicts)
        for verdict in self._entries[0][1].left_out:
            yield f"{verdict.controller}: {verdict.problem}."
        for kind, problem in self._modes.unsized.items():
            yield f"Not tried, for want of a size: {kind} ({problem}) Give one with --modes."
        if idle := sum(row.safe and not row.has_effect for row in rows):
            yield (
                f"{idle} safe rows changed no effect and no margin. Their parts may not have been "
                "needed in this scenario."
            )
        if pairs and (tried := len(self._entries) - len(self._modes.listed)) < pairs:
            yield f"Only {tried} pairs can be made of modes that break nothing alone."
