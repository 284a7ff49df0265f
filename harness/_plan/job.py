"""One run, as it is planned."""

import math
from dataclasses import dataclass
from pathlib import Path

from harness._common.controller_names import ControllerSpec, is_own
from harness._judge.verdict import Verdict
from harness._plan.controller_files import ControllerFiles
from harness._read.scenario.model import Scenario


@dataclass(frozen=True, eq=False)
class Job:
    """Jobs with one `key` give the same outcome, so only one of them is carried out."""

    key: str
    setup: str  # the same for jobs that differ only in their faults, their length and their judging
    scenario: Scenario
    controller: ControllerSpec
    fmu: Path
    controller_files: ControllerFiles
    log: Path | None = None  # its HDF5 file, if one is kept
    is_judged: bool = True  # a fault-free reference is not held to the expectations
    until: float = math.inf  # s; it may end there, before its scenario does
    not_judged: tuple[Verdict, ...] = ()  # to be listed with its own verdicts
    beginning: str | None = None  # the same for jobs that can share their first `healthy_steps`
    healthy_steps: int = 0

    @property
    def steps(self) -> int:
        return math.ceil(min(self.scenario.steps, self.until / self.scenario.step))

    @property
    def is_portable(self) -> bool:
        """Whether another process can carry it out. A class or a function stays in this one."""
        has_name = isinstance(self.controller.source, str)
        return has_name and self.scenario.context.plugins.are_portable

    @property
    def runs_users_code(self) -> bool:
        """Such code may keep state in its modules or in C, so it gets a process of its own."""
        return is_own(self.controller.source) or self.has_own_fault

    @property
    def has_own_fault(self) -> bool:
        return not all(fault.is_shipped() for fault in self.scenario.faults)
