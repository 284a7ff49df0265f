"""Which expectations a plan's controllers can be held to, and the verdicts on the others."""

from collections.abc import Sequence
from dataclasses import replace

from controllers import SHIPPED
from harness._common.controller_names import SUBJECT, ControllerSpec
from harness._judge.claims import claim_of, concerns, expectations_of
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.verdict import Expected, Verdict
from harness._plan.policy import Policy
from harness._read.scenario.model import Scenario
from harness._read.scenario.signals import signal_units

ANY = "any"  # stands for the controller of an expectation that names none


class Coverage:
    """`running` controllers are judged. One that is only `available` can serve as a reference."""

    def __init__(
        self,
        scenario: Scenario,
        running: Sequence[ControllerSpec],
        available: Sequence[ControllerSpec],
        policy: Policy,
        is_judged: bool,
    ) -> None:
        self._scenario, self.data = scenario, scenario.resolved()
        self._running, self._everyone = running, [*running, *available]
        self._policy, self._is_judged = policy, is_judged
        self.catalogue = catalogue_of(self.data)
        self._is_untested = not any(map(self.judged, running))

    def judged(self, controller: ControllerSpec) -> list[Expected]:
        expectations = self._expectations(controller).values()
        return [each for each in expectations if not self._obstacle(each, controller)]

    def not_judged(self, controller: ControllerSpec) -> list[Verdict]:
        """The controller's own expectations whose reference run will not be made."""
        is_by_choice = self._policy.on_request or not self._policy.has_fault_free
        return [
            self._verdict(number, controller.label, why, self._is_untested or not is_by_choice)
            for number, expected in self._expectations(controller).items()
            if (why := self._obstacle(expected, controller))
        ]

    def left_out(self) -> list[Verdict]:
        """The expectations that concern no controller that runs."""
        verdicts = []
        for number, expected in enumerate(self.data.get("expect", [])):
            name = expected.get("controller", ANY)
            if not self._is_judged:
                verdicts.append(self._verdict(number, name, "the faults were left out", False))
            elif not any(concerns(expected, each) for each in self._running):
                why, is_misspelt = self.why_absent(name)
                is_red = (self._is_untested or is_misspelt) and not self._is_excused(name)
                why += ", and no other expectation was judged" * (is_red and not is_misspelt)
                verdicts.append(self._verdict(number, name, why, is_red))
        return verdicts

    def why_absent(self, name: str) -> tuple[str, bool]:
        """Why no run is of that controller, and whether its name looks like a misspelling."""
        if name == ANY:
            return "only the controller that it is against was run", False
        if name == SUBJECT:
            return "no controller was named as the subject (--subject NAME)", False
        for alike in (each for each in self._everyone if each.nearly_matches(name)):
            return f"{name} was not run. Is it meant to be {alike.name}?", True
        return f"{name} was not run", False

    def rival(self, expected: Expected, controller: ControllerSpec) -> ControllerSpec | None:
        """A shipped one can always be run. A file never runs code, so any other has to be passed."""
        if not (name := expected.get("against")):
            return None
        exact = [each for each in self._everyone if each.is_exactly(name)]
        # By its class name alone it is never its own rival: the older version was not passed.
        alike = [each for each in self._everyone if each != controller and each.matches(name)]
        itself_last = sorted(exact or alike, key=lambda each: each == controller)
        return next(iter(itself_last), ControllerSpec.of(name) if name in SHIPPED else None)

    def _expectations(self, controller: ControllerSpec) -> dict[int, Expected]:
        return expectations_of(self.data, controller) if self._is_judged else {}

    def _obstacle(self, expected: Expected, controller: ControllerSpec) -> str:
        """Why an expectation of a controller that runs cannot be judged, if it cannot."""
        policy = self._policy
        if not policy.has_references and ("against" in expected or self._compares_runs(expected)):
            return "it needs another run, which a run that you step yourself does not have"
        if "against" in expected and not self.rival(expected, controller):
            return f"it is against {expected['against']}, which was not run"
        if not self._compares_runs(expected):
            return ""
        if not self._scenario.faults:
            return "the scenario has no fault to compare with"
        if not policy.has_fault_free:
            return "it needs a run without the faults, and `fault_free` is false"
        is_requested = expected.get("in_run") or "against" in expected or policy.strict
        has_others = not all(map(self._compares_runs, self._expectations(controller).values()))
        if policy.on_request and has_others and not is_requested:
            return "`run` makes the run without the faults only with `in_run = true` or --strict"
        return ""

    def _compares_runs(self, expected: Expected) -> bool:
        return "kpi" in expected and self.catalogue[expected["kpi"]].compares_runs

    def _is_excused(self, name: str) -> bool:
        """Whether leaving that controller out is no mistake of the user's."""
        is_deselected = self._policy.is_chosen and name in self._scenario.controller_names
        return is_deselected or (
            name in SHIPPED and self._scenario.context.has_shipped_expectations
        )

    def _verdict(self, number: int, controller: str, why: str, is_red: bool) -> Verdict:
        units = signal_units(self._scenario.plant_model, None)
        verdict = claim_of(self.data, number, controller, units).not_judged(why)
        return replace(verdict, is_required=is_red or self._policy.strict)
