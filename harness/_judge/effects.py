"""The damage that a fault does, and whether one controller lets it do more than another."""

from typing import NamedTuple

from harness._common.registry import contributions
from harness._common.units import shown
from harness._judge.kpis.catalogue import KPIS
from harness._judge.kpis.terms import Kpis


class Effect(NamedTuple):
    """A KPI of which more is worse. A plant's folder lists its own in `effects.py`."""

    kpi: str
    title: str
    notable: float  # in SI; a smaller difference between two runs may be chance
    is_harm: bool = True  # False for what a controller may rightly trade for something else

    def text(self, value: float | None) -> str:
        if value is not None and KPIS[self.kpi].shown == "in percent":
            return f"{round(100 * value, 1) + 0.0:.1f} %"
        return shown(value, KPIS[self.kpi].unit)

    def excess(self, kpis: Kpis, reference: Kpis) -> float:
        """Over the reference, in units of what is notable. What a fault gains it does not count."""
        own, other = kpis.get(self.kpi), reference.get(self.kpi)
        return 0.0 if own is None or other is None else (own - max(other, 0)) / self.notable

    def contrast(self, kpis: Kpis, reference: Kpis) -> str:
        return f"{self.title} {self.text(kpis[self.kpi])} against {self.text(reference[self.kpi])}"


def effects() -> list[Effect]:
    return [effect for listed in contributions("effects", "EFFECTS") for effect in listed]


def worse(kpis: Kpis, reference: Kpis) -> list[Effect]:
    """The ways in which a run has done harm beside a reference run with the same faults."""
    return [each for each in effects() if each.is_harm and each.excess(kpis, reference) > 1]
