"""Telling scenario files from the other TOML files around them."""

from collections.abc import Iterator
from pathlib import Path

from coldloop._recognition import OF_OUR_OTHER_FILES
from harness._common.errors import InputError
from harness._common.registry import SHIPPED_PLANTS
from harness._common.text import read_toml
from harness._read.inheritance import DEEPEST_EXTENDS
from harness._read.scenario.reading import locate

_OF_OTHER_FILES = OF_OUR_OTHER_FILES | {"project", "tool", "build-system"}
_SCENARIO_KEYS = {"format", "extends", "faults", "expect"}


def is_scenario(file: Path, links: int = 0) -> bool:
    """A broken file counts as one, so that it is reported and not passed over."""
    try:
        data = read_toml(file)
        if "duration" in data or links > DEEPEST_EXTENDS:
            return True
        if isinstance(parent := data.get("extends"), str):  # it is of its parent's kind
            if parent in SHIPPED_PLANTS and not (file.parent / f"{parent}.toml").is_file():
                return False
            return is_scenario(locate(parent, file.parent, besides=file.resolve()), links + 1)
    except InputError:
        return True
    return bool(data.keys() & _SCENARIO_KEYS and not data.keys() & _OF_OTHER_FILES)


def scenarios_in(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir() and not entry.is_symlink() and not (entry / "pyvenv.cfg").exists():
            yield from scenarios_in(entry)
        elif entry.suffix == ".toml" and is_scenario(entry):
            yield entry
