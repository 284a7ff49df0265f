"""Drawing a rack, its weather and its upsets, and the faults that are tried on it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ci.random_racks import random_layout, random_rack
from harness._read.plant.description import load_plant

Fault = dict[str, Any]
Random = np.random.Generator
HOUR, BAR = 3600.0, 1e5
LAYOUTS = 4  # of random racks for each seed; each is one export
SIZES = {
    "store": {"V_rec": 0.2, "UA_gc_air": 28e3, "displacement_it": 6.6e-5, "A_hp_valve": 2.6e-5},
    "booster": {"V_rec": 0.133, "UA_gc_air": 25e3, "displacement_it": 6.6e-5, "A_hp_valve": 1.9e-5},
}
# The largest error of a healthy sensor, by the start of its name.
TOLERANCES = {"T_": 0.5, "sh_": 0.7, "p_gc": 0.5 * BAR, "p_": 0.2 * BAR}


def background(seed: int, number: int, plant: str, hours: float, folder: Path) -> dict[str, Any]:
    """A healthy scenario. `plant` is `store`, `booster` or `rack`, which is drawn too."""
    random = np.random.default_rng([seed, number])
    draw, duration = random.uniform, hours * HOUR
    parameters = {name: size * draw(0.8, 1.2) for name, size in SIZES.get(plant, {}).items()}
    control: dict[str, Any] = {}
    if plant == "booster":
        control["references"] = "seasonal"
    else:
        parameters["opens"] = 0.0 if random.random() < 0.6 else draw(0, duration)
        if random.random() < 0.25:  # it hunts
            control["hp_valve"] = {"gain": draw(6e-7, 12e-7), "integral_time": draw(20, 60)}
    warmest = 33.0
    if plant == "rack":
        rack = random_rack(random, random_layout(np.random.default_rng([seed, number % LAYOUTS])))
        warmest = min(warmest, rack["rack"]["design"]["ambient"] - 273.15 - 3)
        file = folder / f"rack-{number}.plant.toml"
        file.write_text(tomli_w.dumps(rack), "utf-8")
        plant = str(file)
    ranges = {"cooler": (0.7, 1.25), "freezer": (0.7, 1.4), "heat_recovery": (0.3, 1.0)}
    loads = {
        name: {"steps": [{"at": draw(0, duration), "to": draw(*span), "ramp": draw(0, 300)}]}
        for name, span in ranges.items()
        if random.random() < 0.4
    }
    errors = [
        {"kind": "step", "target": name, "size": draw(-1, 1) * _tolerance(name)}
        for name in load_plant(plant, folder).description.sensors
        if _tolerance(name)
    ]
    if random.random() < 0.3:
        start = draw(0, duration - HOUR)
        sun = {"size": draw(1, 2), "start": start, "stop": start + HOUR, "ramp": draw(120, 900)}
        errors.append({"kind": "step", "target": "T_amb", **sun})
    weather = folder / f"weather-{number}.csv"
    _write_weather(weather, random, duration, draw(-8, warmest))
    return {
        "format": 1,
        "plant": plant,
        "duration": duration,
        "seed": int(random.integers(2**31)),
        "ambient": {"kind": "file", "path": str(weather), "noise": 0.2},
        "parameters": parameters,
        "control": control,
        "loads": loads,
        "faults": errors,
        "log": {"every": 10},
    }


def _tolerance(sensor: str) -> float:
    return next((size for start, size in TOLERANCES.items() if sensor.startswith(start)), 0.0)


def _write_weather(file: Path, random: Random, duration: float, mean: float) -> None:
    """A day's swing, and in some a shower that cools the air within minutes."""
    time, draw = np.arange(0, duration + 120, 60), random.uniform
    air = mean + draw(0, 3) * np.sin(2 * np.pi * (time / (24 * HOUR) + draw()))
    if random.random() < 0.3:
        edges = draw(0, duration) + np.cumsum([0, draw(180, 600), draw(600, 1800), 1800])
        air -= draw(3, 7) * np.interp(time, edges, [0, 1, 1, 0])
    np.savetxt(file, np.c_[time, air], "%.2f", ",", header="time [s],T_amb [degC]", comments="")


def random_fault(random: Random, scenario: dict[str, Any], *, creeping: bool = False) -> Fault:
    """Without its times. One that creeps is of a kind that can grow."""
    described = load_plant(scenario["plant"], Path()).description
    draw, names = random.uniform, [*described.sensors, *described.actuators]

    def one(*starts: str, ending: str = "") -> str:
        return str(random.choice([n for n in names if n.startswith(starts) and n.endswith(ending)]))

    def fault(kind: str, target: str, **keys: Any) -> Fault:
        return {"kind": kind, "target": target, **keys}

    def bias(target: str, low: float, high: float) -> Fault:
        return fault("step", target, size=float(random.choice([-1, 1])) * draw(low, high))

    def part(kind: str, **keys: Any) -> Fault | None:
        targets = list(described.faults.get(kind, ()))
        return fault(kind, str(random.choice(targets)), **keys) if targets else None

    growing: list[Callable[[], Fault | None]] = [
        lambda: bias("T_gc_out", 3, 10),
        lambda: fault("insulation", "T_gc_out", weight=draw(0.3, 0.8)),
        lambda: bias("p_gc", 5 * BAR, 12 * BAR),
        lambda: bias("T_amb", 5, 10),
        lambda: bias("p_rec", 3 * BAR, 6 * BAR),
        lambda: bias(one("p_mt", "p_lt"), 1.5 * BAR, 3 * BAR),
        lambda: bias(one("sh_"), 6, 12),
        lambda: bias(one("T_cooler", "T_freezer"), 4, 8),
        lambda: fault("lost-gain", "fan", loss=draw(0.4, 0.8)),
        lambda: fault("fouling", "gas_cooler", loss=draw(0.4, 0.7)),
        lambda: part("wear", loss=draw(0.2, 0.45)),
        lambda: part("icing", loss=draw(0.5, 0.8)),
        lambda: part("blocked-filter", loss=draw(0.85, 0.95)),
        lambda: part("blocked", loss=draw(0.4, 0.9)),
    ]
    sudden: list[Callable[[], Fault | None]] = [
        lambda: fault("freeze", one("T_gc_out", "p_", "sh_")),
        lambda: fault("stuck", "fan", position=draw(0, 1)),
        lambda: fault("stuck", "hp_valve"),
        lambda: fault("stuck", "hp_valve", period=draw(900, 2400), duty=draw(0.4, 0.7)),
        lambda: fault("stuck", "receiver_valve", position=draw(0.25, 0.7)),
        lambda: fault("stuck", one("cooler", "freezer", ending="_valve"), position=round(draw())),
        lambda: part("no-start"),
        lambda: part("door-open"),
        lambda: part("fan-failure"),
        lambda: part("check-valve-leak"),
    ]
    kinds = growing if creeping else growing + sudden
    while not (drawn := kinds[index := int(random.integers(len(kinds)))]()):
        pass
    return drawn | {"ramp": draw(0, 600)} if index < len(growing) else drawn


def faults_of(group: str, random: Random, scenario: dict[str, Any]) -> list[Fault]:
    """The faults of one case of a group. All but `early` ones begin after an hour or so."""
    draw = random.uniform
    start = round(draw(1.0, 1.4) * HOUR)
    if group == "early":
        fault = random_fault(random, scenario, creeping=True)
        if random.random() < 0.5:
            return [fault | {"start": 0.0, "ramp": 0.0}]
        return [fault | {"start": draw(0, HOUR), "ramp": draw(1.5, 2) * HOUR}]
    if group == "leak":
        described = load_plant(scenario["plant"], Path()).description
        volume = (described.parameters | scenario["parameters"]).get("V_rec", 0.2)
        rate = 450 * volume / (draw(1.2, 2) * HOUR)  # half full at first, and empty after that long
        return [{"kind": "leak", "target": "receiver", "start": start, "rate": rate}]
    first = random_fault(random, scenario) | {"start": start}
    if group == "repaired":
        return [first | {"stop": start + round(draw(0.6, 0.9) * HOUR)}]
    if group == "double":
        while (second := random_fault(random, scenario))["target"] == first["target"]:
            pass
        return [first, second | {"start": start + round(draw(600, 2700))}]
    return [first]
