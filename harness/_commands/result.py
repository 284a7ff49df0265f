"""A finished run, as the Python API hands it out."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from harness._common.controller_names import FAULT_FREE
from harness._common.units import DIFFERENCE
from harness._judge.outcome import Outcome
from harness._judge.run import Run, log_of, stored_references
from harness._log.writer import amend
from harness._plan.plan import Outcomes, Plan

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects


class Result(Run):
    """A run, read from its HDF5 file on demand. `result["p_gc"]` is a signal in SI units.

    A bare name is looked up under `true`, `command` and `diagnosis`; write `measured/p_gc` for
    the reading.
    """

    def plot(self, *signals: str) -> "plotly.graph_objects.Figure":
        """The report's plots, or the signals named, on one time axis."""
        from harness._present.timelines import figure

        return figure([self], list(signals))

    def to_pandas(self) -> "pandas.DataFrame":
        """Every signal, by time, in SI units. An array gets a column for each element.

        `attrs["units"]` and `attrs["descriptions"]` have an entry for each column, and for the time.
        """
        import pandas

        logged = list(log_of(self).columns.values())
        columns: dict[str, object] = {}
        for column in logged[1:]:
            values = self[column.path].reshape(len(self.time), column.width or 1)
            columns.update(zip(column.elements, values.T, strict=True))
        table = pandas.DataFrame(columns, index=pandas.Index(self.time, name="time"))
        named = {name: column for column in logged for name in column.elements}
        table.attrs["units"] = {n: c.unit.replace(DIFFERENCE, "K") for n, c in named.items()}
        table.attrs["descriptions"] = {name: column.description for name, column in named.items()}
        return table


def results_of(plan: Plan, outcomes: Outcomes) -> dict[str, Result]:
    """Of the plan's jobs that have a log, the fault-free one first. Each file gets its references."""
    results: dict[str, Result] = {}
    for label, job in plan.runs.items():
        twin = plan.references(label, outcomes).get(FAULT_FREE)
        if twin and twin.log and not results:
            results[FAULT_FREE] = result_of(twin.log, outcomes[twin.key])
        judgement = plan.judgement(label, outcomes)
        assert job.log
        if judgement.outcome.is_complete and (stored := stored_references(judgement.references)):
            amend(job.log, stored)
        results[label] = result_of(job.log, judgement.outcome)
    return results


def result_of(file: Path, outcome: Outcome) -> Result:
    """It passes on what the FMU has warned of. The outcome saves reading the file through."""
    result = Result(file)
    if outcome.kpis:
        result._outcome = outcome
    pass_on_warnings(outcome, f"{result.attributes['name']}, {result.name}")
    return result


def pass_on_warnings(outcome: Outcome, run: str) -> None:
    for line in outcome.warnings.splitlines():
        warnings.warn(f"{run}: the FMU warned {line}", stacklevel=5)
