"""The confusion matrix: which fault there was, and what the first finding after its start said."""

from collections import Counter

from harness._judge.outcome import Outcome
from harness._read.scenario.model import Scenario

NO_FAULT, NO_FINDING = "no fault", "no finding"

Matrix = dict[str, dict[str, int]]  # runs, by fault and first suspect


def labels_of(scenario: Scenario, outcome: Outcome) -> dict[str, str]:
    """A run's cells of the table."""
    faults, findings = scenario.faults if scenario.with_faults else [], outcome.findings
    start = min((start for _, start, _ in outcome.faults), default=0.0)
    first = next((f["suspects"] for f in findings or () if f["time"] >= start), [NO_FINDING])
    names = dict.fromkeys(f"{fault.target}: {fault.kind}" for fault in faults)
    return {
        "fault": ", ".join(names) or NO_FAULT,
        "suspects": "" if findings is None else ", ".join(first),
    }


def matrix(faults: list[str], suspects: list[str]) -> Matrix:
    """Every row has every column. They are ordered so that right answers lie along the diagonal."""
    counts = Counter(
        (fault, named.partition(", ")[0])
        for fault, named in zip(faults, suspects, strict=True)
        if named
    )
    rows = sorted({fault for fault, _ in counts}, key=lambda fault: (fault == NO_FAULT, fault))
    columns = sorted({named for _, named in counts}, key=lambda name: (name == NO_FINDING, name))
    return {row: {column: counts[row, column] for column in columns} for row in rows}
