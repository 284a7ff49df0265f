"""What a rack consists of, as far as its signals show."""

import math
import re
from dataclasses import dataclass

from controllers._protocol import Values

SENSORS = (
    *("T_gc_out", "T_amb", "p_gc", "p_rec", "p_mt", "p_lt"),
    *("T_gc_in", "T_mt_suction", "T_lt_suction", "level_rec"),
)
GROUPS = ("mt_compressor", "lt_compressor", "it_compressor")
COMMANDS = ("fan", "hp_valve", "receiver_valve", "bypass_valve", "hp_valve_1", "ejector", *GROUPS)
_CABINET = re.compile(r"(?:T_|sh_)?((?:cooler|freezer)(?:_\d+)?)(?:_valve|_defrost)?")
_UNIT = re.compile(r"[mli]t_compressor_\d+")


@dataclass(frozen=True)
class Layout:
    """`units` are the compressors, group by group. A group that is not staged is its own unit."""

    units: tuple[str, ...]
    cabinets: tuple[str, ...]  # the coolers, and then the freezers
    has_expansion_valves: bool  # among its signals
    has_ejector: bool
    has_unlogged_ejector: bool  # which is how compressors can run against a shut valve
    has_unknown_valves: bool  # which may feed either suction line

    @classmethod
    def of(cls, measured: Values) -> "Layout":
        present = [name for name, value in measured.items() if not math.isnan(value)]
        staged = list(filter(_UNIT.fullmatch, present))
        # Where compressors are listed one by one, a group with none is not fitted.
        units = [unit for group in GROUPS for unit in staged if unit.startswith(group)]
        cabinets = dict.fromkeys(found[1] for found in map(_CABINET.fullmatch, present) if found)
        unknown = [n for n in present if n not in COMMANDS and not _CABINET.fullmatch(n)]
        return cls(
            tuple(units if {unit[:2] for unit in units} >= {"mt", "lt"} else GROUPS),
            tuple(sorted(cabinets, key=lambda name: name.startswith("freezer"))),
            any(f"{name}_valve" in present for name in cabinets),
            "ejector" in present,
            "ejector" not in present and measured.get("hp_valve") == 0 < measured.get(GROUPS[0], 0),
            any(name.endswith("_valve") for name in unknown),
        )

    @property
    def is_staged(self) -> bool:
        return self.units != GROUPS

    @property
    def knows_capacity(self) -> bool:
        """A group's command is only a request, unless it is one machine on one evaporator."""
        return self.is_staged or "cooler" in self.cabinets

    @property
    def signals(self) -> list[str]:
        forms = "T_{}", "sh_{}", "{}_valve", "{}_defrost"
        of_cabinets = [form.format(name) for form in forms for name in self.cabinets]
        return [*SENSORS, *COMMANDS, *(self.units if self.is_staged else ()), *of_cabinets]
