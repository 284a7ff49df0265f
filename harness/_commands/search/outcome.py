"""What a search hands back."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness._commands.campaign.planning import written
from harness._commands.search.trials import Trial
from harness._common.outputs import replacing
from harness._judge.verdict import Verdict, are_green
from harness._log.spreadsheet import as_text


@dataclass(frozen=True)
class Closest:
    """The case that came nearest to breaking one expectation of one controller, or went furthest."""

    controller: str
    verdict: Verdict
    values: dict[str, Any]  # of the campaign's keys
    tested: int  # cases that put the expectation to the test


@dataclass(frozen=True)
class Counterexample:
    """A scenario file that fails, and the command that shows it."""

    file: Path
    command: str
    controller: str
    verdict: Verdict
    found_after: int  # runs
    is_shrunk: bool  # False if the budget ran out first


@dataclass(frozen=True)
class SearchResult:
    """`closest` begins with the nearest to failing. To have nothing `broken` proves nothing."""

    broken: list[Counterexample]
    closest: list[Closest]
    folder: Path
    runs: int
    reused: int  # of those, finished by an earlier call
    cases: int
    failed: list[str]  # why, for each case in which a simulation has failed
    invalid: list[str]  # why, for each combination of values that is no valid scenario
    not_judged: list[Verdict] = field(
        default_factory=list
    )  # expectations of no controller that ran

    @property
    def passed(self) -> bool:
        return not (self.broken or self.failed) and are_green(self.not_judged)

    @property
    def worst(self) -> Path | None:
        return self.broken[0].file if self.broken else None


def write_cases(trials: Sequence[Trial], file: Path) -> None:
    with replacing(file) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        columns = ["claim", "found", "passed", "margin", "unit"]
        writer.writerow(map(as_text, ["case", *trials[0].values, "controller", *columns, "error"]))
        for number, trial in enumerate(trials):
            case = [number, *(v if type(v) is float else written(v) for v in trial.values.values())]
            for claim, verdict in trial.verdicts.items():
                cells = map(verdict.as_json().get, columns)
                writer.writerow(map(as_text, [*case, claim.controller, *cells, None]))
            for controller, error in trial.errors.items():
                writer.writerow(map(as_text, [*case, controller, *[None] * len(columns), error]))
