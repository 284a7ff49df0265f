"""From exploring to the files that a search leaves."""

import copy
import os
import shlex
from collections.abc import Callable
from pathlib import Path

from controllers import SHIPPED
from harness._commands.campaign.planning import written
from harness._commands.scenario_files import Document
from harness._commands.search.cases import Cases
from harness._commands.search.exploring import Exploration, is_broken
from harness._commands.search.outcome import Closest, Counterexample, SearchResult, write_cases
from harness._commands.search.page import page
from harness._commands.search.shrinking import Shrinker
from harness._commands.search.space import Space
from harness._commands.search.trials import Claim, Trial, Trials
from harness._common.controller_names import ControllerSpec
from harness._common.errors import InputError
from harness._common.outputs import write_text
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.verdict import Verdict


class Search:
    def __init__(
        self,
        path: Path,
        folder: Path,
        space: Space,
        cases: Cases,
        trials: Trials,
        exploration: Exploration,
        passed: list[ControllerSpec],
        news: Callable[[str], None] | None,
    ) -> None:
        self._path, self._folder, self._space, self._cases = path, folder, space, cases
        self._trials, self._exploration, self._passed = trials, exploration, passed
        self._news = news or (lambda line: None)
        self._broken: dict[Claim, Counterexample] = {}
        self._last_told: tuple[object, int] = (None, 0)

    def run(self, keep_going: bool, not_judged: list[Verdict]) -> SearchResult:
        exploration, goes_on = self._exploration, True
        while goes_on:
            goes_on = exploration.advance(self._broken)
            runs = self._trials.runs
            for claim, trial in self._ranked():
                is_wanted = claim not in self._broken and (keep_going or not self._broken)
                if is_wanted and is_broken(trial.verdicts[claim]):
                    self._broken[claim] = self._counterexample(claim, trial, runs)
            if self._broken and not (keep_going and len(self._broken) < len(exploration.claims)):
                break
            self._tell()
        return self._concluded(not_judged)

    def _ranked(self) -> list[tuple[Claim, Trial]]:
        """The nearest to failing first; of broken ones, those of a controller that was passed."""
        closest = {claim: self._exploration.closest(claim) for claim in self._exploration.claims}
        passed = [each.label for each in self._passed]
        order = sorted(closest, key=lambda c: (closest[c][1], c.controller not in passed))
        return [(claim, closest[claim][0]) for claim in order]

    def _tell(self) -> None:
        runs = self._trials.runs
        for claim, trial in [pair for pair in self._ranked() if pair[0] not in self._broken][:1]:
            verdict = trial.verdicts[claim]
            if verdict != self._last_told[0] or runs >= self._last_told[1] + 50:
                self._last_told = verdict, runs
                self._say(f"closest: {claim.controller}, {verdict.claim} ({verdict.found})")

    def _say(self, text: str) -> None:
        self._news(f"{self._trials.runs} of {self._trials.budget} runs, {text}")

    def _counterexample(self, claim: Claim, trial: Trial, runs: int) -> Counterexample:
        verdict = trial.verdicts[claim]
        self._say(f"broken: {claim.controller}, {verdict.claim} ({verdict.found})")
        ending = f"-{len(self._broken) + 1}.toml" if self._broken else ".toml"
        document = self._narrowed(trial.document, claim)
        holding = [
            each
            for each in self._exploration.tried
            if claim in each.verdicts and each.verdicts[claim].passed
        ]
        # The safest, out of those with as many faults if there are any.
        count = len(document.get("faults", []))
        control = max(
            holding,
            key=lambda t: (len(t.document.get("faults", [])) == count, t.verdicts[claim].margin),
            default=None,
        )
        shrinker = Shrinker(
            self._trials,
            self._cases,
            self._space,
            claim.controller,
            (document, verdict),
            self._narrowed(control.document, claim) if control else None,
        )
        about = f"{claim.controller} has broken {verdict.claim}"
        for name in ("found", "worst"):  # an interruption then leaves the best that there is
            self._write(document, claim.controller, name + ending, about)
        is_shrunk = verdict.failure == "untested" or shrinker.shrink()
        file, command = self._write(shrinker.document, claim.controller, "worst" + ending, about)
        name = self._controller(trial.document, claim.controller).name
        return Counterexample(file, command, name, shrinker.verdict, runs, is_shrunk)

    def _narrowed(self, document: Document, claim: Claim) -> Document:
        """With the one expectation, and with what `run` needs to judge it as the search did."""
        narrowed = copy.deepcopy(document)
        expected = narrowed["expect"][claim.number]
        narrowed["expect"] = [expected]
        scenario = self._cases.of(narrowed).scenario
        if "kpi" in expected and catalogue_of(scenario.resolved())[expected["kpi"]].compares_runs:
            expected["in_run"] = True
        return narrowed

    def _controller(self, document: Document, label: str) -> ControllerSpec:
        return self._trials.planner.everyone(self._cases.of(document).scenario)[label]

    def _write(self, document: Document, label: str, name: str, about: str) -> tuple[Path, str]:
        scenario, file = self._cases.of(document).scenario, self._folder / name
        controller = self._controller(document, label)
        words = ["coldloop", "run", "FILE", "--controller", controller.argument]
        if controller.argument in SHIPPED:
            # `run` takes the last, and the first makes the run without faults.
            needs_first = any(each.in_run for each in scenario.expect)
            first = [n for n in scenario.controller_names[:needs_first] if n != controller.name]
            document, words = document | {"controllers": [*first, controller.name]}, words[:3]
        elif len(scenario.expect) == 1:
            # So that `run` asks for it, and passes no other in its place.
            expected = document["expect"][0] | {"controller": controller.name}
            document = document | {"expect": [expected]}
        rivals = {each.against for each in scenario.expect if each.against} - SHIPPED.keys()
        others = (each for each in self._passed if each != controller)
        if own := [each.argument for each in others if any(map(each.matches, rivals))]:
            words = [
                "coldloop",
                "compare",
                "FILE",
                "--controllers",
                ",".join([controller.argument, *own]),
            ]
            words += [
                w for each in self._passed if each.is_subject for w in ("--subject", each.label)
            ][:2]
        words += [
            word
            for each in self._cases.plugins.files
            for word in ("--plugin", os.path.relpath(each))
        ]

        def command(file: Path | str) -> str:
            return shlex.join([*words[:2], str(file), *words[3:]])

        self._cases.write(document, file, f"Searching {self._path.stem}: {about}", command(name))
        return file, command(file)

    def _concluded(self, not_judged: list[Verdict]) -> SearchResult:
        exploration, ranked = self._exploration, self._ranked()
        if not exploration.tried:
            reason = next(iter(exploration.refused.values()), None)
            raise InputError(reason or "--budget is too small for the runs of a single case")
        write_cases(exploration.tried, self._folder / "cases.csv")
        failed = [(t, name, why) for t in exploration.tried for name, why in t.errors.items()]
        commands = {}
        if failed:
            trial, controller, why = failed[0]
            _, commands["The first case whose run failed"] = self._write(
                trial.document, controller, "failed.toml", f"the run failed {why}"
            )

        closest = []
        for claim, trial in ranked:
            verdicts = [t.verdicts[claim] for t in exploration.tried if claim in t.verdicts]
            tested = sum(bool(verdict.passed or is_broken(verdict)) for verdict in verdicts)
            verdict = trial.verdicts[claim]
            name = self._controller(trial.document, claim.controller).name
            closest.append(Closest(name, verdict, trial.values, tested))
            # `run` fails what was never put to the test, and so does a search that could not.
            if not tested and verdict.passed is False and not self._broken:
                self._broken[claim] = self._counterexample(claim, trial, self._trials.runs)
        for each in closest:
            if not (each.tested or self._broken or failed):
                raise InputError(f"{self._path}: {each.verdict.problem}")
        if ranked and not self._broken:
            claim, trial = ranked[0]
            about = f"{claim.controller} came closest to breaking {trial.verdicts[claim].claim}"
            _, commands["The closest case"] = self._write(
                self._narrowed(trial.document, claim), claim.controller, "closest.toml", about
            )
        result = SearchResult(
            list(self._broken.values()),
            closest,
            self._folder,
            self._trials.runs,
            self._trials.reused,
            len(exploration.tried),
            [f"{_where(trial)}: {name} failed {why}" for trial, name, why in failed],
            list(exploration.refused.values()),
            not_judged,
        )
        leading = ranked[0][0] if ranked else None
        text = page(self._path.stem, result, exploration.tried, leading, commands)
        write_text(self._folder / "report.html", text)
        return result


def _where(trial: Trial) -> str:
    return ", ".join(f"{key} = {written(value)}" for key, value in trial.values.items())
