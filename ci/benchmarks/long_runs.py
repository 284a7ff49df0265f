"""Real weather, and long logs."""

from pathlib import Path

import numpy as np
import pvlib
import tomli_w

import coldloop
from ci.benchmarks.measuring import Figure, Figures, at_most, cost

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"  # a TMY3 file


def _weather(days: int, start: str | float = 0, every: int = 1) -> Path:
    scenario = {
        "format": 1,
        "duration": f"{days} d",
        "ambient": {"kind": "file", "path": str(GREENSBORO), "start": start},
        "loads": {"cooler": {"night": 0.7}, "freezer": {"night": 0.8}},
        "control": {"references": "seasonal"},
        "log": {"every": every},
    }
    file = Path(f"{days}-days.toml")
    file.write_text(tomli_w.dumps(scenario), "utf-8")
    return file


def week() -> Figures:
    day, seven = (cost("run", _weather(days, "05-01 00:00")) for days in (1, 7))
    yield at_most("A week of May, every step logged", seven.seconds, 240, "s")
    yield Figure(
        "Memory for a day and a week", f"{day.megabytes:.0f} and {seven.megabytes:.0f} MB", "flat"
    )


def year() -> Figures:
    run = cost("run", _weather(365, every=600), "--json")
    kpis = run.kpis
    yield Figure(
        "A weather year", f"{run.seconds / 60:.0f} min, {run.megabytes:.0f} MB", "completes"
    )
    yield Figure("Its COP and energy", f"{kpis['cop_run']:.3f}, {kpis['energy'] / 3.6e9:.1f} MWh")
    yield Figure(
        "Its errors of charge and energy", f"{kpis['charge_error']:.0e}, {kpis['energy_error']:.0e}"
    )
    yield Figure("Its latches and cut-outs", f"{kpis['latches']:.0f}, {kpis['cut_outs']:.0f}")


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
