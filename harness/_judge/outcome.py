"""What one run shows by itself, before it is set against any other."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from harness._common.controller_names import ControllerSpec, label
from harness._common.text import parse_json
from harness._judge.claims import Units, claim_of, condition, expectations_of
from harness._judge.kpis.findings import Entry, listed, scores
from harness._judge.kpis.tally import PaddedRows, Tally, facts_of, restored
from harness._judge.kpis.terms import Kpis
from harness._judge.monitors import monitor_for
from harness._judge.spells import Crossings, Rows
from harness._judge.verdict import Verdict, without_value
from harness._log.columns import FLAGS
from harness._log.reader import Log, scenario_in

Attributes = Mapping[str, Any]  # of a run's file, whether or not it has one
_MOST_SPELLS = 200  # that are kept of each flag


@dataclass
class Outcome:
    """A run is `invalid` if its controller or its FMU refused it, and `error` then says why."""

    status: Literal["complete", "failed", "interrupted", "invalid"] = "complete"
    error: str = ""
    kpis: Kpis = field(default_factory=dict)
    verdicts: list[Verdict] = field(default_factory=list)  # on signals, and on triggers
    findings: list[Entry] | None = None
    # For `alarm` and `accommodating`: when each came on and went off again, in the fault window.
    spells: dict[str, list[list[float]]] = field(default_factory=dict)
    faults: list[list[Any]] = field(default_factory=list)  # target, start and stop, as they came
    window: tuple[float, float] | None = None
    warnings: str = ""  # of the FMU
    failed_at: float | None = None
    seconds: float = 0.0  # of wall time
    notes: str = ""  # such as how a box has kept its pace

    @property
    def is_complete(self) -> bool:
        return self.status == "complete"

    @property
    def untriggered(self) -> list[Verdict]:
        """The verdicts on the faults that never came."""
        return [verdict for verdict in self.verdicts if verdict.number is None]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Outcome":
        return cls(**{**data, "verdicts": [Verdict(**each) for each in data.get("verdicts", [])]})


def controller_of(attributes: Attributes) -> ControllerSpec:
    name = attributes.get("controller", "")
    return ControllerSpec(
        name,
        attributes.get("label", label(name)),
        bool(attributes.get("subject")),
        tuple(attributes.get("namesakes", "").splitlines()),
    )


class Evaluation:
    """Takes the KPIs and follows the expectations on signals, one block of rows at a time."""

    def __init__(self, attributes: Attributes, *, is_judged: bool = True) -> None:
        self._scenario = scenario = scenario_in(attributes)
        self._controller, facts = controller_of(attributes), facts_of(attributes, scenario)
        self._is_judged, self._tally = is_judged, Tally(facts)
        expectations = expectations_of(scenario, self._controller) if is_judged else {}
        self._monitors = {
            number: monitor_for(expected, scenario)
            for number, expected in expectations.items()
            if "signal" in expected
        }
        self._flags = {
            path: Crossings(path, (None, 0.5), facts.window, nan_is_beyond=False) for path in FLAGS
        }

    def add(self, rows: Rows) -> None:
        self._tally.add(rows)
        padded = PaddedRows(rows)
        for monitor in self._monitors.values():
            monitor.add(padded)
        for flag in self._flags.values():
            flag.add(padded)

    def outcome(self, attributes: Attributes, units: Units) -> Outcome:
        """`attributes` are those at the run's end, and `units` those of all that it has logged."""
        facts = facts_of(attributes, self._scenario)
        own = parse_json(attributes.get("plugin_kpis", "{}"), "the run's own KPIs")
        verdicts = [self._on_signal(number, units) for number in self._monitors]
        if self._is_judged:
            verdicts += [self._untriggered(f, units) for f in self._scenario.get("untriggered", [])]
        return Outcome(
            attributes.get("status", "interrupted"),
            attributes.get("message", ""),
            self._tally.kpis() | scores(facts) | own,
            verdicts,
            listed(attributes, "findings"),
            {path: _spells(crossings) for path, crossings in self._flags.items()},
            [[target, *span] for target, span in zip(facts.targets, facts.faults, strict=True)],
            facts.window,
            attributes.get("warnings", ""),
            notes=attributes.get("notes", ""),
        )

    def _on_signal(self, number: int, units: Units) -> Verdict:
        claim = claim_of(self._scenario, number, self._controller.label, units)
        for path in self._monitors[number].signals:
            if path not in units:
                return without_value(claim, f"{path} is not logged by this controller")
        return self._monitors[number].verdict(claim)

    def _untriggered(self, fault: Mapping[str, Any], units: Units) -> Verdict:
        triggers = " and ".join(condition(fault[k], units) for k in ("when", "while") if k in fault)
        what = f"fault {fault['number']} ({fault['kind']} on {fault['target']})"
        claim = Verdict(
            f"{what} is set off by {triggers}", "", None, controller=self._controller.label
        )
        return without_value(claim, "its trigger never fired, so it was not tested", "untested")


def _spells(flag: Crossings) -> list[list[float]]:
    spells = flag.any_beyond()
    pairs = [[float(on), float(off)] for on, off in zip(spells.begins, spells.ends, strict=True)]
    if len(pairs) > _MOST_SPELLS:  # one that chatters counts as on from there
        pairs[_MOST_SPELLS - 1 :] = [[pairs[_MOST_SPELLS - 1][0], math.inf]]
    return pairs


def stored_with_thinned_log(outcome: Outcome) -> dict[str, str]:
    """The attributes that keep what was taken from every step."""
    judged = {key: outcome.as_dict()[key] for key in ("verdicts", "spells")}
    return {"kpis": json.dumps(outcome.kpis), "judged": json.dumps(judged)}


def outcome_of(log: Log) -> Outcome:
    """A log of every step is read through. A thinned one carries what all its steps have shown."""
    attributes, scenario = log.attributes, log.scenario
    evaluation = Evaluation(attributes, is_judged=is_judged(scenario, attributes))
    for block in log.blocks():
        evaluation.add(block)
    outcome = evaluation.outcome(attributes, {path: c.unit for path, c in log.columns.items()})
    if "kpis" in attributes:
        stored = parse_json(attributes["kpis"], f"{log.path}: its KPIs")
        stored |= scores(facts_of(attributes, scenario))
        outcome.kpis = restored(stored, (outcome.window or (0,))[0], scenario["step"])
    if "judged" in attributes:
        judged = Outcome.from_dict(parse_json(attributes["judged"], f"{log.path}: its verdicts"))
        outcome.verdicts, outcome.spells = judged.verdicts, judged.spells
    elif (every := scenario.get("log", {}).get("every", 1)) > 1:
        outcome.verdicts = [_of_few_samples(verdict, every) for verdict in outcome.verdicts]
    return outcome


def is_judged(scenario: Mapping[str, Any], attributes: Attributes) -> bool:
    """Expectations describe the scenario with its faults."""
    return bool(attributes.get("with_faults", True)) or not scenario.get("faults")


def _of_few_samples(verdict: Verdict, every: int) -> Verdict:
    """A thinned log that does not carry its verdicts can only show a sample that is out of bounds."""
    if verdict.failure in ("low", "high") and verdict.failed_at is not None:
        return verdict
    return verdict.not_judged(f"the log keeps only one step in {every}; in those, {verdict.found}")
