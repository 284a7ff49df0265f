"""The FMEA's report."""

from harness._commands.fmea.result import Fmea
from harness._common.units import shown
from harness._judge.effects import effects
from harness._judge.kpis.catalogue import catalogue_of
from harness._present.rendering import render
from harness._read.scenario.model import Scenario


def page(scenario: Scenario, start: float, result: Fmea) -> str:
    catalogue = catalogue_of(scenario.resolved())
    columns = [(e.kpi, e.title[0].upper() + e.title[1:], e.text) for e in effects()]
    columns = [column for column in columns if column[0] not in result.own_kpis]
    columns += [
        (name, name, lambda v, n=name: shown(v, catalogue[n].unit)) for name in result.own_kpis
    ]
    return render(
        "fmea.html",
        title=f"FMEA of {scenario.file.stem}",
        description="" if scenario.faults else scenario.description,  # which tells of those faults
        start=start,
        end=scenario.duration,
        result=result,
        shown=shown,
        columns=[c for c in columns if any(row.kpis.get(c[0]) for row in result.rows)],
    )
