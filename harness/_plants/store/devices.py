"""The store's own devices, their settings, and the commands that they take."""

import re
from collections.abc import Mapping, Sequence

from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._fmu.fmi.variables import Variable
from harness._plants.store.case import CaseController, CaseSettings
from harness._plants.store.sequencer import Sequencer, Timers

HOUR, DAY = 3600.0, 86400.0


def _request(about: str, start: float) -> Variable:
    return Variable("input", "1", about, start=start, is_in_fmu=False)


def _setting(start: float, unit: str, about: str, least: float = 0.0) -> Variable:
    return Variable(
        "parameter", unit, about, start=start, min=least, settable=True, is_in_fmu=False
    )


VARIABLES = {
    "mt_compressor": _request("MT capacity that the sequencer is asked for", 0.4),
    "lt_compressor": _request("LT capacity that the sequencer is asked for", 0.55),
    "it_compressor": _request("IT capacity that the sequencer is asked for", 0.25),
    "T_cut_out_cooler": _setting(ZERO_CELSIUS + 0.5, "K", "Air at which a cooler stops cooling"),
    "T_cut_out_freezer": _setting(ZERO_CELSIUS - 23.5, "K", "Air at which a freezer stops cooling"),
    "hysteresis": _setting(2.0, DIFFERENCE, "By which the air then warms before it cools again"),
    "case_superheat": _setting(7.0, DIFFERENCE, "Superheat reference of every cabinet", 4.0),
    "pulse_period": _setting(6.0, "s", "Period of the expansion valves' pulses", 1.0),
    "defrost_interval_cooler": _setting(6 * HOUR, "s", "Between two defrosts of a cooler", HOUR),
    "defrost_interval_freezer": _setting(12 * HOUR, "s", "Between two defrosts of a freezer", HOUR),
    "defrost_time_cooler": _setting(900.0, "s", "Length of a cooler's defrost; 0 for none"),
    "defrost_time_freezer": _setting(1500.0, "s", "Length of a freezer's defrost; 0 for none"),
    "opens": _setting(7 * HOUR, "s", "When the night covers go up; a run begins at midnight"),
    "closes": _setting(21 * HOUR, "s", "When they come down"),
    "p_low_mt": _setting(19e5, "Pa", "MT suction reading below which its compressors stop at once"),
    "p_low_lt": _setting(9.5e5, "Pa", "Likewise for LT"),
    "least_on": _setting(120.0, "s", "Shortest run of a compressor"),
    "least_off": _setting(90.0, "s", "Shortest rest of a compressor"),
    "between_starts": _setting(330.0, "s", "Least time between two starts of a compressor"),
}


class Devices:
    def __init__(
        self, sample_time: float, given: Mapping[str, float], actuators: Sequence[str]
    ) -> None:
        self._opens, self._closes = given["opens"], given["closes"]
        timers = Timers(given["least_on"], given["least_off"], given["between_starts"])
        self._racks = []
        for rack, count, share, lowest, suction in (
            ("mt_compressor", 3, given["share_mt"], given["lowest_speed"], "mt"),
            ("lt_compressor", 2, given["share_lt"], given["lowest_speed"], "lt"),
            ("it_compressor", 1, 1.0, given["lowest_speed_it"], "rec"),
        ):
            units = [f"{rack}_{i + 1}" for i in range(count)]
            sequencer = Sequencer(count, share, lowest, timers)
            self._racks.append(
                (rack, units, sequencer, f"p_{suction}", given.get(f"p_low_{suction}", 0))
            )
        self._cases = []
        for kind in ("cooler", "freezer"):
            cut_out = given[f"T_cut_out_{kind}"]
            settings = CaseSettings(
                cut_out,
                cut_out + given["hysteresis"],
                given["case_superheat"],
                given["pulse_period"],
                given[f"defrost_interval_{kind}"],
                given[f"defrost_time_{kind}"],
            )
            cabinets = [m[1] for a in actuators if (m := re.fullmatch(rf"({kind}_\d+)_valve", a))]
            for i, name in enumerate(cabinets):
                case = CaseController(sample_time, settings, (i + 0.5) / len(cabinets))
                self._cases.append(
                    (case, f"T_{name}", f"sh_{name}", f"{name}_valve", f"{name}_defrost")
                )

    def step(
        self, time: float, measured: Mapping[str, float], requests: Mapping[str, float]
    ) -> dict[str, float]:
        commands = {"night_cover": float(not self._opens <= time % DAY < self._closes)}
        for rack, units, sequencer, suction, low in self._racks:
            request = 0.0 if measured[suction] < low else requests.get(rack, 0.0)
            commands.update(zip(units, sequencer.step(time, request), strict=False))
        for case, air, superheat, valve, defrost in self._cases:
            commands[valve], commands[defrost] = case.step(time, measured[air], measured[superheat])
        return commands
