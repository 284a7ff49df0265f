"""Run random valid scenarios. None may fail, leave the plant's range, or lose mass or energy."""

import argparse
import datetime
import itertools
import sys
from pathlib import Path

import numpy as np
import tomli_w

import harness
from ci.random_racks import random_layout, random_rack
from ci.random_scenarios import DURATION, PLANTS, random_scenario
from harness._common.controller_names import ControllerSpec
from harness._execute.local import carry_out
from harness._execute.processes.pool import Pool, Slot
from harness._plan.jobs import Jobs
from harness._read.scenario.reading import load_scenario


def problem_with(slot: Slot, file: Path) -> str | None:
    """The scenario and its log are kept only if there is one."""
    out = file.with_suffix(".h5")
    out.unlink(missing_ok=True)
    try:
        scenario = load_scenario(file)
        job = Jobs().job(scenario, ControllerSpec.of(scenario.controller_names[0]), log=out)
    except harness.InputError as error:
        return f"{file}: {error}"
    if failure := carry_out(job, slot).error:
        return f"{file}: {failure}"
    result = harness.Result(out)
    if unmet := [f"{v.claim}, found {v.found}" for v in result.verdicts if not v.passed]:
        return f"{file}: expected {'; '.join(unmet)}"
    result.file.unlink()
    file.unlink()
    return None


def write_racks(folder: Path, seed: int, count: int, layouts: int) -> list[str]:
    random = np.random.default_rng(seed)
    counts = [random_layout(random) for _ in range(layouts)]
    files = [folder.resolve() / f"rack-{seed}-{k}.plant.toml" for k in range(count)]
    for k, file in enumerate(files):
        file.write_text(tomli_w.dumps(random_rack(random, counts[k % layouts])), "utf-8")
    return list(map(str, files))


def main() -> int:
    today = int(f"{datetime.datetime.now(datetime.UTC):%Y%m%d}")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=today, help="by default, the date")
    parser.add_argument("--plant", choices=[*PLANTS, "rack"], help="by default, each in turn")
    parser.add_argument("--racks", type=int, default=50, help="how many racks to draw")
    parser.add_argument("--layouts", type=int, default=6, help="among them; each is one export")
    parser.add_argument("--duration", type=float, default=DURATION, help="of each run, in s")
    parser.add_argument("--jobs", type=int, help="by default, one for each core")
    options = parser.parse_args()
    plants = [options.plant] if options.plant else [*PLANTS, "rack"]
    options.out.mkdir(parents=True, exist_ok=True)
    racks = itertools.cycle(write_racks(options.out, options.seed, options.racks, options.layouts))
    files = [options.out / f"random-{options.seed}-{k}.toml" for k in range(options.count)]
    for k, file in enumerate(files):
        plant, random = plants[k % len(plants)], np.random.default_rng([options.seed, k])
        scenario = random_scenario(
            random, next(racks) if plant == "rack" else plant, options.duration
        )
        file.write_text(tomli_w.dumps(scenario), "utf-8")
    problems = []
    with Pool(options.jobs) as pool:
        for problem in filter(None, pool.map(problem_with, files)):
            print(problem, flush=True)
            problems.append(problem)
    held = len(files) - len(problems)
    print(f"{held} of {len(files)} random scenarios held, with --seed {options.seed}")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
