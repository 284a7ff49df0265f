"""What a regression finds."""

from dataclasses import dataclass, field
from pathlib import Path

from harness._commands.regress.differences import Difference


@dataclass
class Case:
    """One scenario with one controller. `status` is passed, changed, failed or invalid."""

    scenario: str
    controller: str
    status: str = "passed"
    problems: list[str] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # what `accept` has taken into the baseline
    seconds: float = 0.0
    _differences: list[Difference] = field(default_factory=list, repr=False)


@dataclass(frozen=True)
class Regression:
    """`folder` holds `report.html`, `summary.md` and `junit.xml`."""

    cases: list[Case]
    folder: Path

    @property
    def passed(self) -> bool:
        return all(case.status == "passed" for case in self.cases)
