"""Prints pip constraints that hold each dependency at the lowest version that coldloop accepts."""

import re
import tomllib
from pathlib import Path

USERS_EXTRAS = ("cluster", "design", "modbus")


def floors() -> list[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [line for extra in USERS_EXTRAS for line in project["optional-dependencies"][extra]]
    pins = []
    for requirement in project["dependencies"] + extras:
        if not (found := re.match(r"([\w.-]+)(?:\[.*\])? *[>=]= *([\w.]+)", requirement)):
            raise SystemExit(f"pyproject.toml: {requirement} states no lowest version")
        pins.append(f"{found[1]}=={found[2]}")
    return pins


if __name__ == "__main__":
    print(*floors(), sep="\n")
