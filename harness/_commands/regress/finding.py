"""Finding the scenarios to run, among the other TOML files around them."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from coldloop._recognition import OF_OUR_OTHER_FILES
from harness._common.errors import InputError
from harness._common.paths import IS_CHECKOUT, SCENARIOS
from harness._common.registry import SHIPPED_PLANTS
from harness._common.text import read_toml
from harness._read.inheritance import DEEPEST_EXTENDS
from harness._read.scenario.reading import Given, as_written, locate

_OF_OTHER_FILES = OF_OUR_OTHER_FILES | {"project", "tool", "build-system"}
_SCENARIO_KEYS = {"format", "extends", "faults"}


def is_scenario(file: Path, links: int = 0) -> bool:
    """A broken file counts as one, so that it is reported and not passed over."""
    try:
        data = read_toml(file)
        if data.keys() & {"duration", "expect"} or links > DEEPEST_EXTENDS:
            return True
        if isinstance(parent := data.get("extends"), str):  # it is of its parent's kind
            if parent in SHIPPED_PLANTS and not (file.parent / f"{parent}.toml").is_file():
                return False
            return is_scenario(locate(parent, file.parent, besides=file.resolve()), links + 1)
    except InputError:
        return True
    return bool(data.keys() & _SCENARIO_KEYS and not data.keys() & _OF_OTHER_FILES)


def is_base(file: Path, neighbours: Iterable[Path] | None = None) -> bool:
    """Whether it has no `duration`, and other scenarios extend it: by default, those near it."""

    def extends_it(other: Path) -> bool:
        try:
            return file.resolve() in map(Path.resolve, list(as_written(other).files)[1:])
        except InputError:
            return False

    try:
        if "duration" in as_written(file).data:
            return False
    except InputError:
        return False
    above = file.resolve().parent.parent
    near = itertools.chain(scenarios_in(file.parent), above.glob("*.toml"), above.glob("*/*.toml"))
    with warnings.catch_warnings(action="ignore"):  # about files that the user did not name
        return any(map(extends_it, near if neighbours is None else neighbours))


def _default_folder() -> Path:
    if Path("scenarios").is_dir():
        return Path("scenarios")
    warnings.warn(
        "there is no folder ./scenarios, so all shipped scenarios are taken. "
        "To test your own, name their files or their folder.",
        stacklevel=4,
    )
    return SCENARIOS


def refuse_installed(scenarios: Mapping[str, Given]) -> None:
    """A baseline is written beside its scenario, which must not be inside an installed wheel."""
    for name, file in scenarios.items():
        if not IS_CHECKOUT and isinstance(file, Path) and file.is_relative_to(SCENARIOS):
            raise InputError(
                f"--accept would rewrite the baseline of {name!r} inside coldloop's installation. "
                f'Name a scenario of your own, which may have `extends = "{name}"`.'
            )


def scenarios_named(paths: Given | Iterable[Given]) -> dict[str, Given]:
    """By the name that each is reported under. A folder's files that only serve as a base are left out."""
    listed = [paths] if isinstance(paths, str | Path | Mapping) else list(paths)
    files: dict[Path, str] = {}
    for path in listed or [_default_folder()]:
        if isinstance(path, Mapping):
            continue
        if Path(path).is_dir():
            found = {
                f: f.relative_to(path).with_suffix("").as_posix() for f in scenarios_in(Path(path))
            }
            if not found and len(listed) > 1:  # alone, it makes the regression red
                warnings.warn(f"{path}: holds no scenario", stacklevel=3)
        else:
            found = {locate(path): locate(path).stem}
        for file, name in found.items():
            files.setdefault(file.resolve(), name if name not in files.values() else str(file))
    named: dict[str, Given] = {
        name: file for file, name in files.items() if not is_base(file, files)
    }
    for base in (file for file in files if files[file] not in named):
        _warn_of_lost_expectations(base, named.values())
    dicts = [each for each in listed if isinstance(each, Mapping)]
    if len(dicts) > 1:
        raise InputError(
            "only one scenario can be a dict, since its baseline is scenario.baseline.json"
        )
    return named | dict(zip(["scenario"], dicts, strict=False))


def _warn_of_lost_expectations(base: Path, scenarios: Iterable[Given]) -> None:
    """A base is not run, so an expectation that none of the scenarios keeps is never judged."""

    def expectations(scenario: Given) -> list[object]:
        try:
            written = as_written(scenario).data.get("expect")
        except InputError:  # which its own case reports
            return []
        return written if isinstance(written, list) else []

    kept = [each for scenario in scenarios for each in expectations(scenario)]
    for number, expected in enumerate(expectations(base)):
        if expected not in kept:
            warnings.warn(
                f"{base}: expect[{number}] is not judged, since this base is not run and no "
                "scenario keeps it. Add `always = true` to it.",
                stacklevel=4,
            )


def scenarios_in(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir() and not entry.is_symlink() and not (entry / "pyvenv.cfg").exists():
            yield from scenarios_in(entry)
        elif entry.suffix == ".toml" and is_scenario(entry):
            yield entry
