"""Real weather, and long logs."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pvlib
import tomli_w

import coldloop
from ci.benchmarks.measuring import Cost, Figure, Figures, at_most, cost

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"  # a TMY3 file
BOOSTER = {
    "loads": {"cooler": {"night": 0.7}, "freezer": {"night": 0.8}},
    "control": {"references": "seasonal"},
}
# The outlet sensor loses its insulation on the second day, and nobody repairs it.
STORE = {
    "plant": "store",
    "step": "2 s",
    "log": {"every": 300},
    "faults": [{"kind": "insulation", "target": "T_gc_out", "weight": 0.5, "start": "1 d"}],
}
CONTROLLERS = "ignorant", "handling"
MWH = 3.6e9  # J


def _weather(keys: dict[str, Any], days: int, start: str) -> Path:
    ambient = {"kind": "file", "path": str(GREENSBORO), "start": start}
    file = Path(f"{days}-days.toml")
    scenario = {"format": 1, "duration": f"{days} d", "ambient": ambient} | keys
    file.write_text(tomli_w.dumps(scenario), "utf-8")
    return file


def week() -> Figures:
    day, seven = (cost("run", _weather(BOOSTER, days, "05-01 00:00")) for days in (1, 7))
    yield at_most("A week of May, every step logged", seven.seconds, 240, "s")
    yield Figure(
        "Memory for a day and a week", f"{day.megabytes:.0f} and {seven.megabytes:.0f} MB", "flat"
    )


def year(days: int = 365, start: str = "01-01 00:00", workers: int = 2) -> Figures:
    """The store with one fault, under both controllers side by side."""

    def run(controller: str, file: Path) -> Cost:
        return cost("run", file, "--controller", controller, "--json")

    short, file = run("handling", _weather(STORE, 2, start)), _weather(STORE, days, start)
    started = time.perf_counter()
    with ThreadPoolExecutor(workers) as threads:
        ignorant, handling = runs = list(threads.map(run, CONTROLLERS, [file] * 2))
    minutes = (time.perf_counter() - started) / 60
    yield at_most(f"{days} days of `store` under both controllers", minutes, 40, "min")
    memory = f"{short.megabytes:.0f} and {handling.megabytes:.0f} MB"
    yield Figure(f"Memory of `handling` for 2 and {days} days", memory, "flat")
    for name, kpis in zip(CONTROLLERS, (each.kpis for each in runs), strict=True):
        yield Figure(
            f"`{name}`: energy; COP; gas loop; warm goods; cut-outs",
            f"{kpis['energy'] / MWH:.4g} MWh; {kpis['cop_run']:.3f}; "
            f"{kpis['gas_loop_time'] / 3600:.0f} h; {kpis['goods_warmth'] / 3600:.0f} K h; "
            f"{kpis['cut_outs']:.0f}",
        )
        errors = f"{kpis['charge_error']:.0e}, {kpis['energy_error']:.0e}"
        yield Figure("Its errors of charge and energy", errors)
    saved = ignorant.kpis["energy"] - handling.kpis["energy"]
    share = 100 * saved / ignorant.kpis["energy"]
    yield Figure("Energy that `handling` saves", f"{saved / MWH:.3g} MWh, {share:.1f} %")


def million_rows() -> Figures:
    run = coldloop.run("healthy", set={"duration": 9999})
    paths = [path for path in run.signals if path.startswith(("measured/", "command/"))]
    units = {row["name"]: row["unit"] for row in coldloop.catalogue("signals")["signals"]}
    signals = {p.partition("/")[2]: {"column": p, "unit": units[p].lstrip("Δ")} for p in paths}
    Path("map.toml").write_text(
        tomli_w.dumps({"format": 1, "time": {"column": "t"}, "signals": signals})
    )
    block = np.column_stack([run.time, *(run[path] for path in paths)])
    for repeats in (10, 100):
        with Path("log.csv").open("w") as log:
            log.write(",".join(["t", *paths]) + "\n")
            for k in range(repeats):
                block[:, 0] = run.time + k * len(block)
                np.savetxt(log, block, "%.7g", ",")
        replay = cost("replay", "log.csv", "--map", "map.toml")
        measured = f"{replay.seconds:.3g} s, {replay.megabytes:.0f} MB"
        yield Figure(f"`replay` of {repeats * len(block):,} rows", measured, "bounded memory")
