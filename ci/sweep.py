"""Run random valid scenarios. None may fail, leave the plant's range, or lose mass or energy."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import tomli_w

import harness
from ci.random_scenarios import random_scenario
from harness._runs.pool import core_count


def problem_with(file: Path) -> str | None:
    """The scenario and its log are kept only if there is one."""
    try:
        result = harness.run(file, out=file.with_suffix(".h5"), force=True)
    except (harness.InputError, harness.SimulationError) as error:
        return f"{file}: {error}"
    if unmet := [f"{v.claim}, found {v.found}" for v in result.verdicts if not v.passed]:
        return f"{file}: expected {'; '.join(unmet)}"
    result.file.unlink()
    file.unlink()
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    files = [options.out / f"random-{options.seed}-{k}.toml" for k in range(options.count)]
    for k, file in enumerate(files):
        scenario = random_scenario(np.random.default_rng([options.seed, k]))
        file.write_text(tomli_w.dumps(scenario), "utf-8")
    with ThreadPoolExecutor(core_count()) as threads:
        problems = list(filter(None, threads.map(problem_with, files)))
    print(
        *problems, f"{len(files) - len(problems)} of {len(files)} random scenarios held", sep="\n"
    )
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
