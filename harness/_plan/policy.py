"""The ways in which the commands' plans differ."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Policy:
    strict: bool = False  # whatever is not judged is red
    all_kpis: bool = (
        False  # make the references for every KPI, not only for those that are expected
    )
    on_request: bool = False  # make those for a KPI such as `cop_loss` only with `in_run`
    has_references: bool = True  # whether any run but the controllers' own is made
    has_fault_free: bool = True  # whether a run without the faults may be made at all
    # Who makes that run: the scenario's first controller, the plan's first, or each its own.
    fault_free_by: Literal["scenario", "plan", "own"] = "scenario"
    is_chosen: bool = False  # the user picked the controllers, and may leave out the scenario's own
