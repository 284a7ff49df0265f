"""What a regression finds."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from harness._commands.regress.changes import Change
from harness._commands.regress.differences import Difference
from harness._commands.regress.requirements import Requirement
from harness._judge.kpis.terms import Kpis
from harness._judge.verdict import Verdict

Status = Literal["invalid", "failed", "changed", "not judged", "passed"]  # the worst first


@dataclass
class Case:
    """One scenario with one controller. It has `changed` if a verdict, or its baseline's, is red."""

    scenario: str
    controller: str
    status: Status = "passed"
    problems: list[str] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # what `accept` has taken into the baseline
    seconds: float = 0.0
    _differences: list[Difference] = field(default_factory=list, repr=False)
    verdicts: list[Verdict] = field(default_factory=list)  # on the expectations
    baseline: Verdict | None = None  # its margin is the share of a tolerance that is left
    kpis: Kpis = field(default_factory=dict, repr=False)
    log: Path | None = None  # kept if it is red
    commands: dict[str, str] = field(default_factory=dict, repr=False)  # `run` and `accept`
    notes: str = ""  # of its run

    @property
    def is_red(self) -> bool:
        return self.status not in ("passed", "not judged")


@dataclass(frozen=True)
class Regression:
    """`folder` holds `report.html`, `summary.md`, `junit.xml`, `results.json` and `requirements.csv`."""

    cases: list[Case]
    folder: Path
    # Expectations and baselines of controllers that did not run. A red one is among the `cases`.
    not_judged: list[Case] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    against: list[Case] = field(
        default_factory=list
    )  # of the other controller; they decide nothing
    changes: list[Change] = field(default_factory=list)  # from that one to the subject
    tested: dict[str, Any] = field(default_factory=dict)  # versions, hashes and seeds

    @property
    def passed(self) -> bool:
        return not any([each.is_red for each in self.cases] + [r.is_red for r in self.requirements])

    @property
    def comparison(self) -> str:
        """A against B, in a sentence or two."""
        counts = Counter((each.kind, each.direction) for each in self.changes if each.counts)
        text = (
            f"Expectations that now fail: {counts['verdict', 'worse']}; that now hold: "
            f"{counts['verdict', 'better']}. Margins that shrank: {counts['margin', 'worse']}; that "
            f"grew: {counts['margin', 'better']}. KPIs that got worse: {counts['KPI', 'worse']}; "
            f"better: {counts['KPI', 'better']}."
        )
        seeds = max((len(each["seeds"]) for each in self.tested.get("scenarios", ())), default=1)
        if seeds > 1:
            text += (
                f" Where both ran on {seeds} seeds, as on a plant that cycles, a difference counts only "
                f"beyond the spread between seeds; {sum(not each.counts for each in self.changes)} do not."
            )
        return text

    @property
    def verdicts(self) -> list[tuple[str, Verdict]]:
        """Each with the name of its scenario."""
        cases = self.cases + self.not_judged
        return [(case.scenario, verdict) for case in cases for verdict in case.verdicts]
