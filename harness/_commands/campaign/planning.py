"""From a campaign to its plans, one at a time, so that none has to be kept."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness._commands.campaign.model import Campaign
from harness._common.controller_names import ControllerSpec
from harness._common.errors import InputError
from harness._plan.jobs import Jobs
from harness._plan.plan import Plan
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import load_scenario, locate


@dataclass(frozen=True)
class Point:
    """One combination of the varied keys' values, with one seed."""

    number: int
    varied: dict[str, Any]  # as the campaign file writes them
    plan: Plan

    def values(self) -> dict[str, float | str]:
        """Of the varied keys: SI where one is a number, and otherwise as written."""
        resolved, values = self.plan.scenario.resolved(), {}
        for key, given in self.varied.items():
            value: Any = resolved
            is_parameter = key.startswith("parameters.")
            for part in key.split(".", 1) if is_parameter else re.findall(r"[^.\[\]]+", key):
                value = value[int(part)] if isinstance(value, list) else value.get(part, given)
            values[key] = float(value) if isinstance(value, int | float) else written(given)
        return values


def written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def refusal(file: Path, varied: dict[str, Any], error: InputError) -> InputError:
    where = "".join(f", {key} = {written(value)}" for key, value in varied.items())
    return InputError(f"{file}{where}: {error}")


@dataclass(frozen=True)
class Points:
    """All the points of a campaign. Each pass through them reads and plans them anew."""

    campaign: Campaign
    file: Path
    passed: Sequence[ControllerSpec] = ()
    fmu: str | Path | None = None
    plugins: Plugins = field(default_factory=Plugins)
    strict: bool = False
    jobs: Jobs = field(default_factory=Jobs)

    def __iter__(self) -> Iterator[Point]:
        campaign, twins = self.campaign, self.campaign.fault_free
        policy = Policy(self.strict, all_kpis=twins, has_fault_free=twins, fault_free_by="own")
        for number, (varied, seeds) in enumerate(campaign.points()):
            try:
                scenario = self._scenario(varied)
                listed = map(ControllerSpec.of, campaign.controllers or scenario.controller_names)
                controllers = [*listed, *self.passed]
                plans = (
                    Plan(self.jobs, scenario.model_copy(update={"seed": seed}), controllers, policy)
                    for seed in seeds
                )
                yield from (Point(number, varied, plan) for plan in plans)
            except InputError as error:
                raise refusal(self.file, varied, error) from None

    def _scenario(self, varied: dict[str, Any]) -> Scenario:
        source = locate(self.campaign.scenario, self.file.parent)
        return load_scenario(source, self.campaign.set | varied, fmu=self.fmu, plugins=self.plugins)
