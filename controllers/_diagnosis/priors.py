"""What is known of a healthy rack before it has run.

Sizes are relative to the swept volume flow of all MT compressors, so they suit a rack of any
capacity. A positive size has a log-normal prior, and its entry is its logarithm.
"""

import math
from typing import NamedTuple

from controllers._diagnosis.layout import Layout
from controllers._settings import DataSheet

BAR = 1e5
MINUTE, HOUR = 60.0, 3600.0
SEASON = 500 * HOUR  # the memory of a curve's shape, which suits one range of operation at a time
AIR_HEAT = 1200.0  # J/(m³ K)
SHEET = 0.08  # by which a size may differ from its data sheet
PLAUSIBLE = 3.5  # standard deviations


class Prior(NamedTuple):
    """A stationary Gauss-Markov process. With an infinite `memory` it is a constant."""

    mean: float
    deviation: float
    memory: float = math.inf  # s
    elements: int | None = None  # if it has several
    lowest: float = -math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        """Without them, the linearized filter could explain a fault by a rack that cannot be."""
        reach = PLAUSIBLE * self.deviation
        return max(self.mean - reach, self.lowest), self.mean + reach


def _size(usual: float, deviation: float, elements: int | None = None) -> Prior:
    return Prior(math.log(usual), deviation, elements=elements)


def priors(layout: Layout, sheet: DataSheet) -> dict[str, Prior]:
    known = {
        "lt swept": sheet.lt_swept,
        "it swept": sheet.it_swept,
        "air": AIR_HEAT * sheet.air_flow,
        "hp area": sheet.hp_valve,
        "receiver area": sheet.receiver_valve,
    }
    given = {name: _size(size / sheet.mt_swept, SHEET) for name, size in known.items() if size}
    return _of_any_rack(layout) | given


def _of_any_rack(layout: Layout) -> dict[str, Prior]:
    cabinets = len(layout.cabinets)
    return {
        # The errors of sensors that are within their tolerance
        "T_gc_out": Prior(0, 0.35),
        "T_amb": Prior(0, 0.7, HOUR),
        "p_gc": Prior(0, 0.35 * BAR),
        "p_rec": Prior(0, 0.15 * BAR),
        "p_mt": Prior(0, 0.15 * BAR),
        "p_lt": Prior(0, 0.15 * BAR),
        "superheats": Prior(0, 0.6, elements=cabinets),
        "outlet noise": Prior(0, 0.06, 0),  # K, of a block's mean
        # Compressors
        "shares": _size(1, 0.5, len(layout.units)),  # of a group's swept volume
        "lt swept": _size(0.27, 0.7),
        "it swept": _size(0.37, 0.5),
        "clearance": Prior(0.09, 0.04, SEASON),  # over the swept volume
        "efficiency": _size(0.65, 0.1),  # isentropic
        "efficiency by ratio": Prior(0, 0.15, SEASON),  # with the log of the pressure ratio
        "efficiency by ratio squared": Prior(-0.15, 0.2, SEASON),
        "efficiencies": _size(1, 0.07, 3),  # of each group, over the common one
        "unit efficiencies": _size(1, 0.06, len(layout.units)),
        "discharge lag": Prior(30, 100, lowest=0),  # s
        # Valves, by their flow areas
        "hp area": _size(2.7e-3, 0.6),
        "hp cone": Prior(0.3, 0.25, SEASON, lowest=-0.2),  # 0 is linear, and 1 quadratic
        "receiver area": _size(4e-3, 0.6),
        "receiver cone": Prior(0.3, 0.25, SEASON, lowest=-0.2),
        "valve lag": Prior(3, 4),  # s
        "valve play": Prior(0.003, 0.005),  # half the backlash
        "valve seat": Prior(0, 0.01, SEASON),  # the opening at which it begins to pass
        "hp noise": Prior(0, 0.001, 0),
        "ejector area": _size(1e-3, 0.6),
        "ejector efficiency": _size(0.22, 0.5),
        "entrainment": Prior(0, 0.1, 3 * MINUTE),  # its relative error
        "heat exchanger": Prior(0.1, 0.25, SEASON, lowest=-0.1),  # its effectiveness
        # The gas cooler
        "air": _size(1.05e6, 0.35),  # heat capacity rate at full speed
        "draught": Prior(math.log(0.13), 0.2, SEASON),  # air flow with the fans at rest
        "transfer units": Prior(math.log(1.6), 0.15, SEASON),
        "vapour": Prior(0, 50e3, 40 * MINUTE, lowest=0),  # J/kg in an outlet that is saturated
        # What the vessels store
        "gas cooler volume": Prior(7, 5, lowest=0),
        "gas cooler metal": Prior(25, 15, lowest=0),  # s in which the air would cool it
        "metal at the boil": Prior(0.8, 0.5, lowest=0),  # share that follows the pressure
        "mass by surges": Prior(0, 0.25, elements=4),  # see `Cycle.surges`
        "heat by surges": Prior(0, 0.25, elements=4),
        "receiver volume": Prior(8e-4, 4e-4, lowest=4e-4),  # mass for each Pa, at once
        "receiver liquid": Prior(5e-4, 3e-4, lowest=0),  # and with a lag
        "suction volumes": Prior(40, 40, elements=2, lowest=0),
        "header times": Prior(25, 25, elements=2, lowest=0),  # s to renew a suction line's gas
        "usual level": Prior(0.5, 0.15),
        "level by holdup": Prior(4e-4, 3e-4),
        # Cabinets
        "valve areas": _size(1, 0.45, cabinets),
        "cooler area": _size(1.7e-3, 0.5),
        "freezer area": _size(9e-4, 0.5),
        "oversize": _size(1, 0.5, 2),  # of the coolers' and the freezers' valves
        "coils": Prior(math.log(0.05), 0.5, 30 * HOUR, cabinets),  # conductance; it frosts
        "loads": _size(0.3, 0.4, cabinets),  # as an opening
        "capacities": _size(20, 0.7, cabinets),  # of the air, in s/K
        "boiling at once": Prior(0.1, 0.15, elements=2),  # shares of the feed
        "boiling late": Prior(0.1, 0.2, elements=2),
        "drying late": Prior(0.5, 0.3, elements=2),
        "coil lag": Prior(70, 40, elements=2),  # s
        "line drop": Prior(0.3 * BAR, 0.3 * BAR, 20 * MINUTE),
        "trade": Prior(0, 0.35, 2 * HOUR, 2),  # the log of a factor on a group's loads
        "line gains": Prior(0.06, 0.05, SEASON, elements=2, lowest=0),
        "line offsets": Prior(1, 2, SEASON, 2),  # K
        # J/kg that a flooded coil's outlet lacks, and wet gas at the compressors
        "spills": Prior(0, 40e3, 5 * MINUTE, 2, lowest=0),
        "suction liquid": Prior(0, 30e3, 5 * MINUTE, 2, lowest=0),
        "suction drops": Prior(1, 0.8, SEASON, elements=2),  # K, at the usual flow
        "suction errors": Prior(0, 0.3, 5 * MINUTE, 2),
        "unlogged it": Prior(0.2, 0.2, 10 * MINUTE),  # its flow over that of MT
    }
