"""Check `calibrate` against plants whose parameters are known.

`recovery` fails unless six of the booster's parameters are found within 5 %. `coverage` counts how
often the intervals contain the true value, on a tank whose outflow varies and is not logged.
"""

import argparse
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import tomli_w

import coldloop
from ci.markdown import table
from harness._judge.run import log_of

TANK = Path(__file__).parents[1] / "examples" / "tank" / "Tank.mo"
TOLERANCE = 0.05
BOOSTER = {
    "UA_gc_air": 19e3,
    "A_hp_valve": 2.2e-5,
    "displacement_mt": 2.0e-4,
    "efficiency_mt": 0.70,
    "V_rec": 0.17,
    "UA_cooler": 4200.0,
}


def logged(run: coldloop.Result) -> pandas.DataFrame:
    """What a logger would have: readings and commands."""
    return run.to_pandas().filter(regex="^(measured|command)/")


def fit(
    log: pandas.DataFrame, run: coldloop.Result, names: list[str], folder: Path, **options: Any
) -> coldloop.Calibration:
    units = {path: log_of(run).columns[path].unit.removeprefix("Δ") for path in log}
    signals = {p.partition("/")[2]: {"column": p, "unit": unit} for p, unit in units.items()}
    described = {"format": 1, "time": {"column": "time", "unit": "s"}, "signals": signals}
    folder.mkdir(parents=True, exist_ok=True)
    log.to_csv(folder / "log.csv")
    (folder / "map.toml").write_text(tomli_w.dumps(described), "utf-8")
    return coldloop.calibrate(
        folder / "log.csv", folder / "map.toml", names, out=folder, force=True, **options
    )


def _set(parameters: Mapping[str, float]) -> dict[str, Any]:
    return {f"parameters.{name}": value for name, value in parameters.items()}


def recovery(out: Path) -> bool:
    """Fits a log that starts in mid-run, with a charge and loads that the fit is not given."""
    hidden = {
        "parameters.level_start": 0.4,
        "loads.cooler.value": 1.15,
        "loads.freezer.value": 0.9,
    }
    changes = _set(BOOSTER) | hidden | {"duration": 8000}
    run = coldloop.run("identification", set=changes, out=out / "booster.h5", force=True)
    result = fit(logged(run).loc[2000:], run, list(BOOSTER), out / "booster")
    rows, errors = [], []
    for name, e in result.parameters.items():
        start, error, low, high = np.array([e.start, e.value, e.low, e.high]) / BOOSTER[name] - 1
        rows.append([f"`{name}`", f"{start:+.0%}", f"{error:+.2%}", f"{low:+.2%} to {high:+.2%}"])
        errors.append(abs(error))
    print(table(["Against the truth", "Start", "Estimate", "Interval"], rows))
    print(f"{result.runs} runs; {result.report}")
    return max(errors) <= TOLERANCE


def coverage(out: Path, count: int) -> bool:
    """Each log has its own noise, test signal and tap, and starts in mid-run."""
    truth = {"area": 2.6, "hole": 0.0052}
    coldloop.build("Tank", source=TANK, out=out / "tank.fmu", force=True)
    plant = out / "tank.plant.toml"
    plant.write_text(TANK.with_name(plant.name).read_text("utf-8"), "utf-8")
    scenario = out / "tank.toml"
    loop = {
        "sensor": "level",
        "actuator": "pump",
        "setpoint": 1.2,
        "gain": 0.5,
        "integral_time": 300,
    }
    text = {
        "format": 1,
        "plant": plant.name,
        "duration": 4200,
        "step": 5,
        "control": {"loops": [loop]},
    }
    text["excitation"] = [{"target": "pump", "amplitude": 0.15, "hold": 100}]
    scenario.write_text(tomli_w.dumps(text), "utf-8")
    results: dict[tuple[str, str], list[tuple[bool, float, float]]] = {}
    for seed in range(count):
        random, tap, steps = np.random.default_rng(seed), 0.004, []
        for time in range(0, 4200, 50):  # a correlation time of about 200 s
            tap += 0.22 * (0.004 - tap) + 1.5e-4 * random.standard_normal()
            steps.append({"at": time, "to": tap, "ramp": 50})
        changes = _set(truth) | {"loads.tap": {"value": 0.004, "steps": steps}}
        with tempfile.TemporaryDirectory() as scratch:
            run = coldloop.run(scenario, seed=seed, set=changes, out=Path(scratch) / "run.h5")
            log = logged(run).loc[600:].drop(columns="measured/T_water")
            known = {"step": 5, "ambient.kind": "constant", "ambient.temperature": "20 degC"}
            cases = {"estimated": known, "taken as steady": known | {"loads.tap.value": 0.004}}
            for case, given in cases.items():
                result = fit(log, run, list(truth), Path(scratch), plant=plant, set=given, jobs=1)
                for name, e in result.parameters.items():
                    true = truth[name]
                    entry = e.low <= true <= e.high, e.value / true - 1, (e.high - e.low) / 2 / true
                    results.setdefault((case, name), []).append(entry)
    rows, shares = [], []
    for (case, name), entries in results.items():
        covered, errors, widths = np.array(entries).T
        rms, width = np.sqrt(np.mean(errors**2)), np.median(widths)
        rows.append(
            [case, f"`{name}`", f"{covered.sum():.0f} of {count}", f"{rms:.1%}", f"±{width:.1%}"]
        )
        shares.append(covered.mean())
    print(table(["The tap is", "Parameter", "Covered", "Rms error", "Median interval"], rows))
    return min(shares) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / count)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["recovery", "coverage"])
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=30, help="logs, for the coverage")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    if options.check == "recovery":
        return not recovery(options.out)
    return not coverage(options.out, options.count)


if __name__ == "__main__":
    sys.exit(main())
