"""Running cases within a budget, and ruling on their expectations."""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from controllers import SHIPPED
from harness._commands.campaign.executors import Outcome, in_pool
from harness._commands.campaign.journal import Journal
from harness._commands.campaign.model import Campaign
from harness._commands.campaign.planning import Planner, Run
from harness._commands.companions import companions
from harness._commands.search.cases import Case
from harness._common.errors import InputError
from harness._execute.processes.pool import Pool, Progress
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.tally import kpis_of
from harness._judge.rulings import Ruling
from harness._judge.verdicts import beside, concerns, label, on_kpi, on_signal
from harness._log.reader import Log
from harness._log.writer import CHUNK
from harness._read.scenario.model import Logging, Scenario


class Claim(NamedTuple):
    """One of a scenario's expectations, of one controller."""

    controller: str
    number: int


@dataclass
class Trial:
    document: dict[str, Any]
    values: dict[str, Any]
    rulings: dict[Claim, Ruling] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # by the controller whose run has failed


class _Needs(NamedTuple):
    """What a controller's expectations need in one case."""

    own: Run
    others: dict[str, Run]


def digest(*things: Any) -> str:
    return hashlib.sha256(json.dumps(things, default=str).encode()).hexdigest()[:12]


def _on_signals(scenario: dict[str, Any], controller: str) -> dict[str, Any]:
    return {
        str(number): expected
        for number, expected in enumerate(scenario.get("expect", []))
        if "signal" in expected and concerns(expected, controller)
    }


def _judged(file: Path) -> Outcome:
    log = Log(file)
    expected = _on_signals(log.scenario, log.attributes["controller"])
    rulings = {
        number: dataclasses.asdict(on_signal(each, log)) for number, each in expected.items()
    }
    return {"kpis": kpis_of(log), "rulings": rulings}


class Casting:
    """Which runs a case needs. A controller that no expectation concerns is not run."""

    def __init__(self, campaign: Campaign, controllers: Sequence[str]) -> None:
        self._planner = Planner(campaign)
        self._named = [*controllers, *(campaign.controllers or ())]

    def subjects(self, scenario: Scenario) -> list[str]:
        expected = scenario.resolved().get("expect", [])
        return [c for c in self._everyone(scenario) if any(concerns(e, c) for e in expected)]

    def needs(self, scenario: Scenario, controller: str, with_faults: bool = True) -> _Needs:
        others = companions(scenario, controller, unasked=True)
        passed = {label(name): name for name in self._everyone(scenario)}
        for expected in scenario.resolved().get("expect", []):
            rival = expected.get("against")
            if rival and rival not in SHIPPED and concerns(expected, controller):
                if label(rival) not in passed:
                    raise InputError(
                        f"an expectation is against {rival}. Pass it with --controller."
                    )
                others[label(rival)] = scenario, passed[label(rival)]
        return _Needs(
            self._run(scenario, controller, with_faults),
            {name: self._run(*other, with_faults) for name, other in others.items()},
        )

    def _everyone(self, scenario: Scenario) -> list[str]:
        return list(self._planner.cast(scenario, self._named or scenario.controller_names).values())

    def _run(self, scenario: Scenario, controller: str, with_faults: bool) -> Run:
        # KPIs are exact however thin the log is.
        every = 1 if _on_signals(scenario.resolved(), controller) else CHUNK
        logged = scenario.model_copy(update={"log": Logging(every=every)})
        variant = logged if with_faults else logged.without_faults()
        return self._planner.run(0, {}, variant, controller, label(controller))


class Trials:
    """A run counts once against the budget, whether it is made now or was by an earlier call."""

    def __init__(
        self,
        casting: Casting,
        journal: Journal,
        prefix: str,
        pool: Pool,
        budget: int,
        progress: Progress | None,
    ) -> None:
        self._casting, self._journal, self._prefix = casting, journal, f"{prefix}run "
        self._pool, self._progress = pool, progress
        self._earlier = {key for key in journal.keys() if key.startswith(self._prefix)}  # noqa: SIM118
        self.budget = max(budget, len(self._earlier))
        self._used: set[str] = set()

    @property
    def runs(self) -> int:
        return len(self._used)

    @property
    def reused(self) -> int:
        return len(self._used & self._earlier)

    def of(
        self, cases: Sequence[Case], only: str | None = None, *, with_faults: bool = True
    ) -> list[Trial]:
        """Of as many of the cases as the budget allows; with all controllers, or `only` one."""
        planned = []
        missing: dict[str, Run] = {}
        for case in cases:
            subjects = [only] if only else self._casting.subjects(case.scenario)
            needs = [self._casting.needs(case.scenario, name, with_faults) for name in subjects]
            runs = {self._key(r): r for each in needs for r in (each.own, *each.others.values())}
            if len(self._used | runs.keys()) > self.budget:
                break
            self._used |= runs.keys()
            missing |= {key: run for key, run in runs.items() if key not in self._journal.keys()}  # noqa: SIM118
            planned.append((case, needs))
        self._carry_out(missing)
        return [self._trial(case, needs) for case, needs in planned]

    def _key(self, run: Run) -> str:
        resolved = run.scenario.resolved()
        expected = _on_signals(resolved, run.controller)
        # Even without its faults, a run may be judged by when they would have come.
        triggers = resolved.get("faults") if any("after" in e for e in expected.values()) else None
        return f"{self._prefix}{run.key()} {digest(expected, triggers)}"

    def _carry_out(self, missing: dict[str, Run]) -> None:
        with contextlib.closing(in_pool(missing.items(), self._pool, _judged)) as outcomes:
            for done, outcome in enumerate(outcomes, self.runs - len(missing) + 1):
                self._journal.add(outcome)
                if self._progress:
                    self._progress(done, self.budget)

    def _trial(self, case: Case, needs: list[_Needs]) -> Trial:
        trial, resolved = Trial(case.document, case.values), case.scenario.resolved()
        for own, others in needs:
            outcome = self._journal[self._key(own)]
            outcomes = {name: self._journal[self._key(run)] for name, run in others.items()}
            if "error" in outcome:
                trial.errors[own.controller] = outcome["error"]
                continue
            for name, failed in ((n, each) for n, each in outcomes.items() if "error" in each):
                trial.errors[own.controller] = f"{name}, which it is set against, {failed['error']}"
            rest = {name: each["kpis"] for name, each in outcomes.items() if "kpis" in each}
            kpis = beside(
                catalogue_of(resolved), outcome["kpis"], {own.label: outcome["kpis"]} | rest
            )
            for number, expected in enumerate(resolved.get("expect", [])):
                if concerns(expected, own.controller):
                    trial.rulings[Claim(own.controller, number)] = (
                        on_kpi(expected, resolved, kpis, rest)
                        if "kpi" in expected
                        else Ruling(**outcome["rulings"][str(number)])
                    )
        return trial
