"""A shipped model's variables, read from its source."""

import contextlib
import functools
import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness._common.paths import MODELICA
from harness._common.text import read_head
from harness._common.units import DIFFERENCE, quantity
from harness._fmu.fmi.variables import Variable

_DECLARATION = re.compile(
    r"^  (?P<prefix>parameter|output|Interfaces\.RealInput) (?:(?P<type>[\w.]+) )?(?P<name>\w+)"
    r"(?:\[(?P<sizes>[\w +,]+)\])?(?:\((?P<attributes>[^)]*)\))?(?: =\s(?P<value>[^\";]+))?"
    r"\s*\"(?P<description>[^\"]*)\";",
    re.MULTILINE,
)
_NUMBER = r"-?\d[\d.]*(?:e-?\d+)?"
_BASE = re.compile(r"^  extends ([\w.]+)\(([^;]*)\);", re.MULTILINE)


def shipped_variables(model: str, sizes: Mapping[str, Any] | None = None) -> dict[str, Variable]:
    """The top-level declarations of a model in `ColdLoop`, with its arrays of these `sizes`.

    Reading the source lets `check` answer before any FMU has been built.
    """
    declared = _declared(MODELICA.parent.joinpath(*model.split(".")).with_suffix(".mo"))
    variables: dict[str, Variable] = {}
    for name, (variable, dimensions) in declared.items():
        if dimensions:
            shape = [_size(each, variables, sizes or {}) for each in dimensions.split(", ")]
            for index in itertools.product(*(range(1, size + 1) for size in shape)):
                variables[f"{name}[{','.join(map(str, index))}]"] = variable
        elif variable.start is not None or not variable.settable:  # or else it follows from others
            variables[name] = variable
    return variables


@functools.cache
def _declared(file: Path) -> Mapping[str, tuple[Variable, str | None]]:
    """Each variable with its dimensions as written, and first those of the model that it extends."""
    text = read_head(file, 1_000_000).decode()
    declared: dict[str, tuple[Variable, str | None]] = {}
    if base := _BASE.search(text):
        declared |= _declared(file.parent.joinpath(*base[1].split(".")).with_suffix(".mo"))
        starts = re.findall(rf"(\w+)\(start = ({_NUMBER})\)", base[2])
        modifiers = base[2]
        while "(" in modifiers:  # drop those of components
            modifiers = re.sub(r"\([^()]*\)", "", modifiers)
        for name, start in starts + re.findall(rf"(\w+) = ({_NUMBER})\s*(?:,|$)", modifiers):
            declared[name] = replace(declared[name][0], start=float(start)), declared[name][1]
    for found in _DECLARATION.finditer(text):
        attributes = dict(re.findall(r'(\w+) = "?([^,"]+)', found["attributes"] or ""))
        is_parameter = found["prefix"] == "parameter"
        if value := re.match(rf"(?:fill\()?({_NUMBER})", found["value"] or ""):
            attributes["start"] = value[1]
        numbers: dict[str, Any] = {
            key: float(attributes[key]) for key in ("start", "min", "max") if key in attributes
        }
        variable = Variable(
            found["prefix"].replace("Interfaces.RealInput", "input"),
            attributes.get("unit") or _unit_of(found["type"]),
            found["description"],
            "Integer" if found["type"] == "Integer" else "Real",
            settable=is_parameter,
            structural=found["type"] == "Integer",
            **numbers,
        )
        declared[found["name"]] = variable, found["sizes"]
    return declared


def _size(dimension: str, variables: Mapping[str, Variable], sizes: Mapping[str, Any]) -> int:
    chosen = chosen_sizes(variables, sizes)
    return sum(
        int(term) if term.isdecimal() else chosen.get(term, int(variables[term].start or 0))
        for term in dimension.split(" + ")
    )


def chosen_sizes(variables: Mapping[str, Variable], given: Mapping[str, Any]) -> dict[str, int]:
    """The structural parameters among those `given`. A wrong value is left to validation."""
    sizes = {}
    for name in given.keys() & variables.keys():
        with contextlib.suppress(ValueError):
            variable, number = variables[name], quantity(given[name], "1")
            if variable.structural and (variable.min or 0) <= number <= (variable.max or number):
                sizes[name] = int(number)
    return {name: size for name, size in sorted(sizes.items()) if size != variables[name].start}


def _unit_of(type_name: str) -> str:
    if type_name == "Units.TemperatureDifference":
        return DIFFERENCE
    if not type_name.startswith("Units."):
        return "1"
    definition = (MODELICA / "Units" / f"{type_name.removeprefix('Units.')}.mo").read_text("utf-8")
    return re.findall(r'unit = "([^"]*)"', definition)[0]
