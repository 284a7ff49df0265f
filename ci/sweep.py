"""Run random valid scenarios. None may fail, leave the plant's range, or lose mass or energy."""

import argparse
import datetime
import sys
from pathlib import Path

import numpy as np
import tomli_w

import harness
from ci.random_scenarios import PLANTS, random_scenario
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


def main() -> int:
    today = int(f"{datetime.datetime.now(datetime.UTC):%Y%m%d}")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=today, help="by default, the date")
    parser.add_argument("--plant", choices=PLANTS, help="by default, each in turn")
    options = parser.parse_args()
    plants = [options.plant] if options.plant else list(PLANTS)
    options.out.mkdir(parents=True, exist_ok=True)
    files = [options.out / f"random-{options.seed}-{k}.toml" for k in range(options.count)]
    for k, file in enumerate(files):
        scenario = random_scenario(
            np.random.default_rng([options.seed, k]), plants[k % len(plants)]
        )
        file.write_text(tomli_w.dumps(scenario), "utf-8")
    problems = []
    with Pool() as pool:
        for problem in filter(None, pool.map(problem_with, files)):
            print(problem, flush=True)
            problems.append(problem)
    held = len(files) - len(problems)
    print(f"{held} of {len(files)} random scenarios held, with --seed {options.seed}")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
