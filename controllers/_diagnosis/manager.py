"""The fault manager: from the hypothesis that is believed to findings that begin and end."""

from collections.abc import Collection

from controllers._diagnosis import wording
from controllers._diagnosis.bank import Bank
from controllers._protocol import Finding

REFINING = 1200.0  # s after a finding, for which its size follows the estimate


class FaultManager:
    """`active` are the findings that have not been cleared, by the target that each stands for."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.active: dict[str, Finding] = {}

    def follow(self, bank: Bank, time: float, silent: Collection[str] = ()) -> None:
        estimate, faults = bank.believed, bank.believed.model.faults
        present = {faults[number].target: faults[number] for number in estimate.present}
        for target in [name for name in self.active if name not in present]:
            finding = self.active.pop(target)
            # It stands if the other of its two leading suspects, both parts, has taken over.
            heirs = [
                present[n] for n in finding.suspects[:2] if n in present and n not in self.active
            ]
            if heirs and heirs[0].kind != "sensor":
                self.active[heirs[0].target] = finding
            else:
                finding.until = time
        for number in estimate.present:
            fault, size = faults[number], estimate.size(number)
            if fault.target in silent:
                self._report(time, [fault.target], None, wording.silence(fault.target), time)
            elif number in estimate.evident or number in bank.declared:
                rivals = [faults[other].target for other in bank.alternatives(number)]
                suspects = [
                    fault.target,
                    *rivals[:1],
                    *fault.twins * (number not in bank.declared),
                    *rivals,
                ]
                onset = estimate.present[number].onset
                self._report(time, suspects, size, wording.evidence(fault, size), onset)

    def _report(
        self, time: float, suspects: list[str], size: float | None, evidence: str, since: float
    ) -> None:
        if suspects[0] not in self.active:
            names = list(dict.fromkeys(filter(None, suspects)))[:3]
            self.findings.append(Finding(time, names, since=since))
            self.active[suspects[0]] = self.findings[-1]
        finding = self.active[suspects[0]]
        # Its size is the one that it settles at, and not what is left while it is repaired.
        if finding.size is None or size is None or time < finding.time + REFINING:
            finding.size, finding.evidence = size, evidence
