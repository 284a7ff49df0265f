"""`new --suite`."""

import warnings
from pathlib import Path

from harness._common.errors import InputError
from harness._common.outputs import choose, write_text

_TEMPLATE = Path(__file__).with_name("suite_template")


def new_suite(folder: str | Path, *, force: bool = False) -> Path:
    """Write a suite of requirement scenarios for a booster controller, and return its folder.

    `folder` is the top of your repository. It gets `scenarios/`, `requirements.csv`, and a job each
    for GitHub and GitLab. If one of those files exists, nothing is written without `force`.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    pipeline = folder / ".gitlab-ci.yml"
    has_own_pipeline = pipeline.is_file() and pipeline.read_bytes() != _template("gitlab.yml")
    scenarios = [f"scenarios/{file.name}" for file in (_TEMPLATE / "scenarios").glob("*.toml")]
    files = {folder / name: name for name in ("requirements.csv", *sorted(scenarios))} | {
        folder / ".github/workflows/coldloop.yml": "github.yml",
        folder / "coldloop.gitlab-ci.yml" if has_own_pipeline else pipeline: "gitlab.yml",
    }
    for path in files:
        choose(path, path, force)
    for path, name in files.items():
        write_text(path, _template(name).decode())

    if has_own_pipeline:
        warnings.warn(f"{pipeline} is kept. Add `include: coldloop.gitlab-ci.yml`.", stacklevel=2)
    place = folder.resolve()
    top = next((each for each in (place, *place.parents) if (each / ".git").exists()), place)
    if top != place:
        warnings.warn(
            f"CI finds its jobs only at the top of the repository. Move them to {top}, and set "
            f"their SUITE to {place.relative_to(top).as_posix()}.",
            stacklevel=2,
        )
    return folder


def _template(name: str) -> bytes:
    return (_TEMPLATE / name).read_bytes()
