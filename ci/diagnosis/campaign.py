"""Running random cases, and holding their scores against the targets."""

import functools
import math
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import coldloop
from ci import markdown
from ci.diagnosis.cases import HOUR, background, faults_of
from ci.diagnosis.scoring import Case
from controllers import Handling, Ignorant

PLANTS = ("store", "rack")
GROUPS = (*["single"] * 4, *["double"] * 2, "repaired", *["early"] * 2, "leak")
HOURS = {"healthy": 12.0, "single": 2.5, "double": 3.2, "repaired": 3.4, "early": 3.4, "leak": 3.4}
MOST_HARMED, LEAST_NAMED = 0.05, 0.6
EMPTY = 0.05  # the level from which the liquid line draws gas


def _run(scenario: dict[str, Any], controller: type, file: Path) -> coldloop.Result:
    return coldloop.run(scenario, controller, out=file.with_suffix(".h5"), force=True)


@dataclass(frozen=True)
class Campaign:
    """Each rack gets a case of each of the `groups`. The `plants` take turns."""

    folder: Path
    seed: int
    plants: Sequence[str] = PLANTS
    groups: Sequence[str] = GROUPS
    threshold: float = 1.0  # the factor on the diagnosis's own

    def run(self, racks: int, jobs: int | None = None) -> list[Case]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with ProcessPoolExecutor(jobs) as pool:
            racks_cases = pool.map(functools.partial(_cases_of, self), range(racks))
            return [case for cases in racks_cases for case in cases]


def _cases_of(campaign: Campaign, number: int) -> list[Case]:
    """A rack's results are kept, so that a campaign that was interrupted can go on."""
    folder, seed, plants, groups = (
        campaign.folder.resolve(),
        campaign.seed,
        campaign.plants,
        campaign.groups,
    )
    kept = folder / f"{number}.pickle"
    if kept.exists():
        return list(pickle.loads(kept.read_bytes()))
    plant, random = plants[number % len(plants)], np.random.default_rng([seed, number, 1])
    healthy = background(seed, number, plant, max(HOURS[group] for group in groups), folder)
    healthy["control"]["diagnosis"] = {"threshold": campaign.threshold}
    log = folder / f"{number}.h5"

    @functools.cache
    def sound(hours: float) -> dict[str, Any]:
        return dict(_run(healthy | {"duration": hours * HOUR}, Ignorant, log).kpis)

    cases = []
    for index, group in enumerate(groups):
        faults = [] if group == "healthy" else faults_of(group, random, healthy)
        scenario = healthy | {"duration": HOURS[group] * HOUR, "faults": healthy["faults"] + faults}
        file = folder / f"{number}-{index}-{group}.toml"
        file.write_text(tomli_w.dumps(scenario), "utf-8")
        run = _run(scenario, Handling, log)
        findings, handled = run.findings or [], dict(run.kpis)
        emptied = run["time"][run["true/level_rec"] < EMPTY].min(initial=math.inf)
        ignored = dict(_run(scenario, Ignorant, log).kpis) if faults else handled
        references = ignored, sound(HOURS[group]) if faults else handled
        cases.append(
            Case(
                group,
                plant,
                str(file),
                HOURS[group],
                faults,
                findings,
                handled,
                *references,
                emptied,
            )
        )
    log.unlink()
    kept.write_bytes(pickle.dumps(cases))
    return cases


def has_regressed(cases: list[Case]) -> bool:
    """By far more than a campaign's luck explains. The manual has the shares that are usual."""
    harmed = [bool(case.harm) for case in cases if case.faults]
    named = [case.is_named(HOUR) for case in cases if case.group == "single" and case.is_costly]
    return sum(harmed) > MOST_HARMED * len(harmed) or sum(named) < LEAST_NAMED * len(named)


def summary(cases: list[Case]) -> str:
    def share(group: str, counts: Callable[[Case], bool], holds: Callable[[Case], bool]) -> str:
        counted = [case for case in cases if case.group == group and counts(case)]
        held = sum(map(holds, counted))
        return f"{held} of {len(counted)} ({held / len(counted):.0%})" if counted else ""

    def named(group: str, within: float = math.inf) -> str:
        return share(group, lambda case: case.is_costly, lambda case: case.is_named(within))

    def in_faulty(count: Callable[[Case], object]) -> str:
        return f"{sum(bool(count(case)) for case in faulty)} of {len(faulty)}" if faulty else ""

    def is_in_time(case: Case) -> bool:
        return case.is_named(case.emptied - case.faults[0]["start"])

    faulty, healthy = ([c for c in cases if bool(c.faults) == side] for side in (True, False))
    hours, findings = sum(c.hours for c in healthy), sum(len(c.findings) for c in healthy)
    rows = {
        "Runs with harm": in_faulty(lambda case: case.harm),
        "A costly single fault, named within 1 h": named("single", HOUR),
        "Two faults that are costly together, each named within 1 h": named("double", HOUR),
        "A costly fault from the start, or creeping, named": named("early"),
        "A leak named before the receiver is empty": share("leak", Case.has_emptied, is_in_time),
        "A leak named by the run's end": share("leak", Case.has_emptied, Case.is_named),
        "A named fault cleared within 1 h of its repair": share("repaired", Case.is_named, Case.is_cleared),
        "Runs in which a fault that is still there is cleared": in_faulty(lambda c: c.wrongly_cleared),
        "Runs with a fault, and a finding against sound parts only": in_faulty(lambda c: c.false_findings),
        "Findings on healthy racks": f"{findings} in {hours:.0f} h" if healthy else "",
    }  # fmt: skip
    return markdown.table(["", "Measured"], [row for row in rows.items() if row[1]])
