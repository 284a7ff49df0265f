"""The cases of a search: its scenario with a value for each of the campaign's keys."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from harness._commands.campaign.model import Campaign
from harness._commands.campaign.planning import refusal
from harness._commands.scenario_files import Case, ScenarioFiles
from harness._commands.search.space import Space
from harness._common.errors import InputError
from harness._read.scenario.plugins import Plugins
from harness._read.scenario.reading import as_written, locate

_TRIES = 20  # at a valid case with a given value


class Cases(ScenarioFiles):
    def __init__(
        self, campaign: Campaign, file: Path, fmu: str | Path | None, plugins: Plugins
    ) -> None:
        super().__init__(file, fmu, plugins)
        self._campaign = campaign

    def at(self, values: dict[str, Any]) -> Case:
        campaign = self._campaign
        changes = campaign.set | {"seed": campaign.seeds[0]} | values
        changes |= {"controllers": campaign.controllers} if campaign.controllers else {}
        try:
            case = self.standalone(
                as_written(locate(campaign.scenario, self._file.parent), changes)
            )
        except InputError as error:
            raise refusal(self._file, values, error) from None
        return dataclasses.replace(case, values=values)

    def probe(self, space: Space) -> list[Case]:
        """A case for each choice and each end of a range. One that is in no valid case is refused."""
        others = np.random.default_rng(0).random((_TRIES, len(space.axes)))
        others[0] = 0.5
        found, problems = [], {}
        for number, (key, axis) in enumerate(space.axes.items()):
            for share in axis.probes() if key != "seed" else [0.0]:
                for attempt, position in enumerate(others.copy()):
                    position[number] = share
                    try:
                        found.append(self.at(space.values(position)))
                        break
                    except InputError as error:
                        problems[attempt] = error
                else:
                    raise problems[0]
        return found
