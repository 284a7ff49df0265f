"""The insulation fault in logs that lack signals or rows: runs under `ignorant`, replayed."""

import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import coldloop

Columns = dict[str, np.ndarray]
SEEDS = range(1, 13)
_FEW = r"level_rec|(cooler|freezer)\w*_valve"
_STORE = {"V_rec": 0.2, "UA_gc_air": 28e3, "displacement_it": 6.6e-5, "A_hp_valve": 2.6e-5}


@dataclass(frozen=True)
class Logger:
    """`sizes` are the plant's own, and each is varied by ±20 %."""

    plant: str
    scenario: str
    fault_at: int
    duration: int
    every: int
    omits: str  # a pattern of signals
    settings: dict[str, Any]
    sizes: dict[str, float]


LOGGERS = {
    "booster-few-signals": Logger(
        "booster",
        "healthy",
        4000,
        5000,
        1,
        _FEW,
        {"control.references": "seasonal"},
        {"V_rec": 0.133, "UA_gc_air": 24.8e3, "displacement_it": 6.6e-5, "A_hp_valve": 1.85e-5},
    ),
    "store-each-minute": Logger(
        "store",
        "store-day",
        6000,
        9000,
        60,
        "level_rec",
        {},
        _STORE,
    ),
    "store-few-signals": Logger("store", "store-day", 6000, 8000, 1, _FEW, {}, _STORE),
}


def _changes(logger: Logger, seed: int) -> dict[str, Any]:
    draw: Callable[[float, float], float] = np.random.default_rng(seed).uniform
    fault = {"kind": "insulation", "target": "T_gc_out", "ramp": 500, "start": logger.fault_at}
    air = {"mean": f"{draw(-13, 33)} degC", "amplitude": draw(0, 2), "period": draw(3600, 86400)}
    sizes = {"scale": 1.0} | logger.sizes
    return {
        "duration": logger.duration,
        "expect": [],
        "faults": [fault],
        "ambient": {"kind": "sine", "noise": 0.3, **air},
        **{f"parameters.{name}": size * draw(0.8, 1.2) for name, size in sizes.items()},
        **logger.settings,
    }


def _unit(name: str) -> str:
    return {"p": "Pa", "T": "K", "sh": "K"}.get(name.partition("_")[0], "1")


def _replayed(logger: Logger, seed: int) -> dict[str, float | None]:
    with tempfile.TemporaryDirectory() as scratch:
        log, described = Path(scratch, "log.csv"), Path(scratch, "map.toml")
        changes = _changes(logger, seed)
        out = log.with_suffix(".h5")
        run = coldloop.run(logger.scenario, "ignorant", seed=seed, set=changes, out=out)
        paths = [path for path in run.signals if path.startswith(("measured/", "command/"))]
        columns = {path.partition("/")[2]: run[path] for path in paths}
        columns = {
            name: values for name, values in columns.items() if not re.fullmatch(logger.omits, name)
        }
        rows = np.column_stack([run["time"], *columns.values()])[:: logger.every]
        np.savetxt(log, rows, "%.9g", ",", header=",".join(["t", *columns]), comments="")
        lines = [
            f'format = 1\nplant = "{logger.plant}"\ntime = {{ column = "t", unit = "s" }}',
            f"faults = [{{ start = {logger.fault_at} }}]\n[signals]",
            *(f'{name} = {{ column = "{name}", unit = "{_unit(name)}" }}' for name in columns),
        ]
        described.write_text("\n".join(lines), "utf-8")
        kpis = coldloop.replay(log, described, out=Path(scratch, "replay.h5")).kpis
        return {name: kpis[name] for name in ("latch_delay", "false_findings")}


def table_of(name: str) -> Columns:
    """With the columns of a campaign's table that a target reads."""
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_replayed, [LOGGERS[name]] * len(SEEDS), SEEDS))
    table = {kpi: np.array([row[kpi] for row in rows], float) for kpi in rows[0]}
    return table | {
        "seed": np.array(SEEDS),
        "controller": np.full(len(SEEDS), "handling"),
        "with_faults": np.ones(len(SEEDS)),
    }
