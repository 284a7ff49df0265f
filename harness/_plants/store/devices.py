"""The store's own devices, their settings, and the commands that they take."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._fmu.fmi.variables import Variable
from harness._plants.store.case import CaseController, CaseSettings
from harness._plants.store.ejector import EjectorStaging
from harness._plants.store.sequencer import Sequencer, Timers

HOUR, DAY = 3600.0, 86400.0
UNMOVED_BY_POWER_CUT = ("night_cover",)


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
    "hp_capacity": _request("Opening that the ejector and the valve are asked for together", 0.2),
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
    "start_ramp": _setting(
        0.0, "s", "After a group's start, until its inverters may reach full speed"
    ),
}


# What a model that was changed by hand says of its compressors, once it is initialized.
CALCULATED = re.compile(r"(mt|lt|it)\[\d+\]\.displacement|(mt|lt|it)Drives?(\[\d+\])?\.lowest")


def _compressors(group: str, actuators: Iterable[str]) -> list[str]:
    numbered = (re.fullmatch(rf"{group}_compressor_(\d+)", name) for name in actuators)
    return [found[0] for found in sorted(filter(None, numbered), key=lambda found: int(found[1]))]


def _each(given: Mapping[str, float], count: int, *forms: str) -> list[float]:
    """The values of the first of these arrays that has all its elements; none if none has."""
    for form in forms:
        names = [form.format(i + 1) for i in range(count)]
        if len(set(names) & given.keys()) == count:
            return [given[name] for name in names]
    return []


def _capacities(
    group: str, count: int, given: Mapping[str, float]
) -> tuple[list[float], list[float]]:
    """Each compressor's share of the group's capacity, and its lowest speed over its highest."""
    if sizes := _each(given, count, group + "_displacements[{}]"):
        lowest, highest = (
            _each(given, count, f"{group}_{end}est[{{}}]") for end in ("low", "high")
        )
        sizes = [size * top for size, top in zip(sizes, highest, strict=True)]
        lowest = [min(low / top, 1) for low, top in zip(lowest, highest, strict=True)]
    else:
        first = given.get(f"share_{group}", 1 / count)
        sizes = _each(given, count, group + "[{}].displacement")
        sizes = sizes if any(sizes) else [first, *[(1 - first) / max(count - 1, 1)] * (count - 1)]
        lowest = _each(given, count, group + "Drives[{}].lowest", group + "Drive.lowest")
        inverter = given.get("lowest_speed_it" if group == "it" else "lowest_speed", 1)
        lowest = lowest or [inverter, *[1.0] * (count - 1)]
    return [round(size / sum(sizes), 12) for size in sizes], lowest


def cautions(variables: Mapping[str, Variable], actuators: Iterable[str]) -> Iterator[str]:
    """For a model that was changed by hand: the compressors that the sequencers may get wrong."""
    commanded = 0
    for group, in_store in (("mt", 3), ("lt", 2), ("it", 1)):
        units = _compressors(group, actuators)
        commanded += len(units)
        last = len(units)
        has_size = {
            f"{group}[{last}].displacement",
            f"{group}_displacements[{last}]",
        } & variables.keys()
        if last not in (0, in_store) and not has_size:
            yield (
                f"the model has no {group}[{last}].displacement, so the sequencer takes "
                f"{', '.join(units[1:] or units)} to be of one size, and without an inverter"
            )
    if f"speeds[{commanded + 1}]" in variables:
        yield (
            f"the model's `speeds` has more compressors than the {commanded} that are commanded. "
            "Only actuators named like mt_compressor_4 or it_compressor_2 are staged."
        )


class Devices:
    """`step` gives a command for each of the actuators that are `commanded`, in that order."""

    def __init__(
        self, sample_time: float, given: Mapping[str, float], actuators: Sequence[str]
    ) -> None:
        self._opens, self._closes = given["opens"], given["closes"]
        timers = Timers(
            given["least_on"], given["least_off"], given["between_starts"], given["start_ramp"]
        )
        self.commanded = ["night_cover"]
        self._racks = []
        for group, suction in (("mt", "mt"), ("lt", "lt"), ("it", "rec")):
            if units := _compressors(group, actuators):
                sequencer = Sequencer(*_capacities(group, len(units), given), timers)
                low = given.get(f"p_low_{suction}", 0)
                self._racks.append((f"{group}_compressor", sequencer, f"p_{suction}", low))
                self.commanded += units
        self._ejector, self._p_low_mt = None, given["p_low_mt"]
        if "hp_valve_1" in actuators and "A_ejector" in given:
            areas = given["A_ejector"], given["A_hp_valve"]
            self._ejector = EjectorStaging(*areas, given["curvature"])
            self.commanded += ["ejector", "hp_valve_1"]
        self._cases = []
        self.setpoints: dict[str, float] = {}  # by the sensor that each is for
        self.controls: list[tuple[str, str]] = []  # each of those, and the actuator that serves it
        for kind in ("cooler", "freezer"):
            settings = CaseSettings(
                given["hysteresis"],
                given["pulse_period"],
                given[f"defrost_interval_{kind}"],
                given[f"defrost_time_{kind}"],
            )
            cabinets = [m[1] for a in actuators if (m := re.fullmatch(rf"({kind}_\d+)_valve", a))]
            for i, name in enumerate(cabinets):
                case = CaseController(sample_time, settings, (i + 0.5) / len(cabinets))
                air, superheat, valve = f"T_{name}", f"sh_{name}", f"{name}_valve"
                self._cases.append((case, air, superheat))
                self.commanded += [valve, f"{name}_defrost"]
                self.setpoints[air] = given[f"T_cut_out_{kind}"]
                self.setpoints[superheat] = given["case_superheat"]
                self.controls += [(air, valve), (superheat, valve)]

    def step(
        self, time: float, measured: Mapping[str, float], requests: Mapping[str, float]
    ) -> list[float]:
        commands = [0.0 if self._opens <= time % DAY < self._closes else 1.0]
        for rack, sequencer, suction, low in self._racks:
            request = 0.0 if measured[suction] < low else requests.get(rack, 0.0)
            commands += sequencer.step(time, request)
        if self._ejector:
            may_lift = not measured["p_mt"] < self._p_low_mt
            commands += self._ejector.step(requests["hp_valve"], may_lift)
        setpoints = self.setpoints
        for case, air, superheat in self._cases:
            commands += case.step(
                time, measured[air], measured[superheat], setpoints[air], setpoints[superheat]
            )
        return commands
