"""What `handling` made of one case, beside `ignorant` with and without the case's faults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ci.diagnosis.cases import HOUR, Fault

Kpis = Mapping[str, Any]
SENSOR_FAULTS = {"step", "gain", "drift", "insulation", "freeze"}
# By how much a KPI may be worse, in SI, before that is harm, or makes a fault costly.
MARGINS = {"cut_outs": 0, "liquid_time": 600, "goods_warmth": HOUR / 2, "charge_lost": 1}
COP_MARGIN = 0.03


def worse(kpis: Kpis, other: Kpis) -> list[str]:
    """The KPIs that are worse than the other run's, beyond their margins."""
    names = [
        name
        for name, margin in MARGINS.items()
        if (kpis.get(name) or 0) > (other.get(name) or 0) + margin
    ]
    return names + ["cop_run"] * (kpis["cop_run"] < (1 - COP_MARGIN) * other["cop_run"])


@dataclass
class Case:
    group: str
    plant: str
    scenario: str  # a file that repeats it
    hours: float
    faults: list[Fault]
    findings: list[dict[str, Any]]
    handled: Kpis
    ignored: Kpis
    sound: Kpis
    emptied: float = math.inf  # when the receiver was, under `handling`

    @property
    def harm(self) -> list[str]:
        """COP counts only if it is also below that of the run without faults."""
        is_efficient = "cop_run" not in worse(self.handled, self.sound)
        return [
            n for n in worse(self.handled, self.ignored) if not (n == "cop_run" and is_efficient)
        ]

    @property
    def is_costly(self) -> bool:
        return bool(worse(self.ignored, self.sound))

    @property
    def false_findings(self) -> int:
        """Those that suspect nothing that has had a fault."""
        return sum(
            not any(
                f["start"] <= each["time"] and f["target"] in each["suspects"] for f in self.faults
            )
            for each in self.findings
        )

    def naming(self, fault: Fault, within: float = math.inf) -> list[dict[str, Any]]:
        """A sensor has to be the first suspect, and anything else among the first two."""
        rank = 1 if fault["kind"] in SENSOR_FAULTS else 2
        return [
            each
            for each in self.findings
            if fault["target"] in each["suspects"][:rank]
            and 0 <= each["time"] - fault["start"] <= within
        ]

    def is_named(self, within: float = math.inf) -> bool:
        return all(self.naming(fault, within) for fault in self.faults)

    def has_emptied(self) -> bool:
        return self.emptied < math.inf

    def is_cleared(self) -> bool:
        """Of a fault that was named and then repaired: within the hour, and not before its ramp down."""
        fault = self.faults[0]
        until = self.naming(fault)[-1]["until"]
        return until is not None and fault["stop"] - 600 <= until <= fault["stop"] + HOUR

    @property
    def wrongly_cleared(self) -> int:
        """Faults that are still there at the end, though their last finding has been cleared."""
        lasting = [fault for fault in self.faults if "stop" not in fault and "period" not in fault]
        return sum(named[-1]["until"] is not None for named in map(self.naming, lasting) if named)
