"""Every KPI that a run may have. `list`, expectations, reports and the docs follow from here."""

from collections.abc import Mapping
from typing import Any

from harness._common.registry import contributions
from harness._judge.kpis import detection, findings
from harness._judge.kpis.declared import declared_kpis
from harness._judge.kpis.terms import Kpi, Measure

KPIS: dict[str, Kpi] = {
    name: kpi
    for kpis in (*contributions("kpis", "KPIS"), detection.DETECTION, findings.FINDINGS)
    for name, kpi in kpis.items()
}
MEASURES: list[Measure] = sum(
    contributions("kpis", "MEASURES"), detection.MEASURES + findings.MEASURES
)


def catalogue_of(scenario: Mapping[str, Any]) -> dict[str, Kpi]:
    """For a resolved scenario. What it declares takes the place of a shipped KPI of that name."""
    return KPIS | declared_kpis(scenario.get("kpis", {}))
