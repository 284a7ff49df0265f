"""Telling scenario files from the other TOML files around them."""

from collections.abc import Iterator
from pathlib import Path

from harness._errors import InputError
from harness._text import read_toml

# Keys that only a campaign, a plant description, a replay map or a tool's settings have.
_OTHER_FILES = {"scenario", "actuators", "fmu", "model", "time", "project", "tool", "build-system"}
_SCENARIO_KEYS = {"format", "duration", "extends", "faults", "expect"}


def is_scenario(file: Path) -> bool:
    """A broken file counts as one, so that it is reported and not passed over."""
    try:
        keys = read_toml(file).keys()
    except InputError:
        return True
    return bool(
        keys & {"duration", "extends"} or (keys & _SCENARIO_KEYS and not keys & _OTHER_FILES)
    )


def scenarios_in(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir() and not entry.is_symlink() and not (entry / "pyvenv.cfg").exists():
            yield from scenarios_in(entry)
        elif entry.suffix == ".toml" and is_scenario(entry):
            yield entry
