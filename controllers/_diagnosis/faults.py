"""The faults that are tried. Each is a parameter of the model that is zero in health.

Where a parameter enters the balances is its signature.
"""

from typing import Literal, NamedTuple

from controllers._diagnosis.layout import GROUPS, Layout
from controllers._diagnosis.priors import BAR


class Fault(NamedTuple):
    """A sensor's error, an actuator's offset, or a share that is lost.

    One without a `target` is an upset of a healthy rack, which is estimated but not reported.
    """

    parameter: str
    target: str
    kind: Literal["sensor", "actuator", "loss"]
    size: float  # its usual size, which is the standard deviation of its prior
    least: float  # that is reported
    rarity: float = 0.0  # log-odds against it, beside a common fault
    twins: tuple[str, ...] = ()  # targets that look much the same

    @property
    def may_be_old(self) -> bool:
        """Whether it could be told from a healthy rack's sizes, if it were there from the start."""
        is_size = self.target in ("receiver", "liquid_line", "ejector")
        return self.kind != "actuator" and self.rarity < 2 and not is_size

    @property
    def bounds(self) -> tuple[float, float]:
        if self.kind != "sensor":
            return (0.0, 0.98) if self.kind == "loss" else (-1.0, 1.0)
        # An inlet sensor that reads low cannot be told from heat recovery.
        return -20 * self.size * (self.target != "T_gc_in"), 20 * self.size


def faults(layout: Layout) -> dict[str, Fault | list[Fault]]:
    """By parameter. A list is one with an element for each compressor or cabinet."""
    hp_valve = "hp_valve_1" if layout.has_ejector else "hp_valve"
    single = [
        Fault("T_gc_out error", "T_gc_out", "sensor", 5, 1.0, -1, ("p_gc",)),
        Fault("T_amb error", "T_amb", "sensor", 6, 3.2),
        Fault("p_gc error", "p_gc", "sensor", 7 * BAR, 2 * BAR),
        Fault("p_rec error", "p_rec", "sensor", 4 * BAR, 1.3 * BAR),
        Fault("p_mt error", "p_mt", "sensor", 2 * BAR, 1.1 * BAR),
        Fault("p_lt error", "p_lt", "sensor", 2 * BAR, 1.0 * BAR),
        Fault("T_gc_in error", "T_gc_in", "sensor", 25, 15, 4),
        Fault("T_mt_suction error", "T_mt_suction", "sensor", 12, 8, 3),
        Fault("T_lt_suction error", "T_lt_suction", "sensor", 20, 15, 4),
        Fault("level_rec error", "level_rec", "sensor", 0.3, 0.15, 2),
        Fault("fan offset", "fan", "actuator", 0.4, 0.2),
        Fault("hp_valve offset", hp_valve, "actuator", 0.3, 0.1, 0, ("hp_valve",)),
        Fault("receiver_valve offset", "receiver_valve", "actuator", 0.3, 0.08),
        Fault("fan loss", "fan", "loss", 0.5, 0.25, 0, ("gas_cooler",)),
        Fault("fouling", "gas_cooler", "loss", 0.5, 0.25, 0, ("fan",)),
        Fault("liquid lost", "receiver", "loss", 0.5, 0.25),
        Fault("gas in the liquid", "receiver", "loss", 0.2, 0.12, 0, ("liquid_line",)),
        Fault("starving", "liquid_line", "loss", 0.5, 0.3, 0, ("receiver",)),
        Fault("heat recovered", "", "loss", 0.5, 0.05, -1, ("p_gc",)),
    ]
    if layout.has_ejector:
        single += [
            Fault("request offset", "hp_valve", "actuator", 0.3, 0.1),
            Fault("ejector blocked", "ejector", "loss", 0.5, 0.2),
            Fault("ejector leak", "ejector", "loss", 0.5, 0.15),
        ]
    # In these, {} is the part's name, and {group} its group's.
    compressor = "{}" if layout.knows_capacity else ""
    repeated = {
        Fault("group offset", compressor, "actuator", 0.3, 0.2, 1): GROUPS,
        Fault("group wear", compressor, "loss", 0.3, 0.13): GROUPS,
        Fault("unit wear", compressor, "loss", 0.5, 0.2, 0.5, ("{group}",)): layout.units,
        Fault("sh error", "sh_{}", "sensor", 8, 3.5, 1): layout.cabinets,
        Fault("air error", "T_{}", "sensor", 6, 3, 1): layout.cabinets,
        Fault("valve offset", "{}_valve", "actuator", 0.4, 0.28, 1, ("{}",)): layout.cabinets,
        Fault("coil loss", "{}", "loss", 0.6, 0.55, 1, ("{}_valve",)): layout.cabinets,
        Fault("door", "{}", "loss", 0.6, 0.42, 1, ("{}_valve",)): layout.cabinets,
    }
    return {fault.parameter: fault for fault in single} | {
        fault.parameter: [_of_part(fault, name) for name in names]
        for fault, names in repeated.items()
    }


def _of_part(fault: Fault, name: str) -> Fault:
    twins = tuple(twin.format(name, group=name.rstrip("_0123456789")) for twin in fault.twins)
    return fault._replace(target=fault.target.format(name), twins=twins)
