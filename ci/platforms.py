"""Runs the Windows binary of `build --platforms` under Wine, against the Linux one's numbers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import fmpy
import numpy as np

import coldloop
from harness._common.paths import cache_folder
from harness._fmu.compiler import zig_command
from harness._fmu.fmi.archive import read_description, unpacked
from harness._read.plant.description import load_plant

# As a share of a signal's largest value. The two systems' logarithms and powers differ in the last
# digit, which may change the solver's steps, so they can only agree within the solver's tolerance.
TOLERANCE = 1e-6


def _driver_input(fmu: Path, folder: Path) -> tuple[str, list[str]]:
    """The driver's input for a gas loop, and the names of the outputs."""
    run = coldloop.run("gas-cooler-step", "ignorant", fmu=fmu, out=folder / "run.h5", force=True)
    inputs = [*load_plant("booster", Path()).description.actuators, "T_amb"]
    variables = {v.name: v for v in read_description(fmu).modelVariables}
    outputs = [name for name, v in variables.items() if v.causality == "output"]
    rows = [[len(ns), *(variables[n].valueReference for n in ns)] for ns in (inputs, outputs)]
    rows += np.column_stack([run[name] for name in inputs]).tolist()
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows), outputs


def _run_driver(
    target: str, runner: list[str], library: Path, guid: str, driver_input: str
) -> np.ndarray:
    driver, headers = library.with_name("driver.exe"), Path(fmpy.__file__).parent / "c-code"
    source = Path(__file__).with_name("step_fmu.c")
    environment = os.environ | {
        "WINEPREFIX": str(cache_folder() / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree=;mshtml=",  # or Wine offers to download them
        "ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"),
    }
    build = [*zig_command(), "-target", target, "-O2", f"-I{headers}", str(source)]
    subprocess.run([*build, "-o", driver], env=environment, check=True)
    done = subprocess.run(
        [*runner, driver, f"./{library.name}", guid],
        cwd=library.parent,
        env=environment,
        input=driver_input,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return np.loadtxt(done.stdout.splitlines())


def main(folder: Path) -> int:
    if not shutil.which("wine"):
        raise SystemExit("This check needs Wine: apt-get install wine wine64")
    fmu = coldloop.build(platforms=True)
    driver_input, names = _driver_input(fmu, folder)
    guid = read_description(fmu).guid
    with unpacked(fmu) as contents:
        binaries = contents / "binaries"
        linux = _run_driver(
            "x86_64-linux-gnu", [], binaries / "linux64/plant.so", guid, driver_input
        )
        windows = _run_driver(
            "x86_64-windows-gnu", ["wine"], binaries / "win64/plant.dll", guid, driver_input
        )
    errors = np.abs(windows - linux).max(axis=0) / np.maximum(np.abs(linux).max(axis=0), 1e-3)
    print(
        f"{len(linux)} steps of {len(names)} outputs. Windows differs from Linux by at most "
        f"{errors.max():.1e}, in {names[errors.argmax()]}; the limit is {TOLERANCE:g}."
    )
    return int(not errors.max() <= TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
