"""A shipped model's variables, read from its source."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

from harness._common.paths import MODELICA
from harness._common.text import read_head
from harness._common.units import DIFFERENCE, quantity
from harness._fmu.fmi.variables import Variable

_DECLARATION = re.compile(
    r"^  (?P<prefix>parameter|output|Interfaces\.RealInput) (?:(?P<type>[\w.]+) )?(?P<name>\w+)"
    r"(?:\[(?P<size>[\w +]+)\])?(?:\((?P<attributes>[^)]*)\))?(?: =\s(?P<value>[^\";]+))?"
    r"\s*\"(?P<description>[^\"]*)\";",
    re.MULTILINE,
)


def shipped_variables(model: str, sizes: Mapping[str, Any] | None = None) -> dict[str, Variable]:
    """The top-level declarations of a model in `ColdLoop`, with its arrays of these `sizes`.

    Reading the source lets `check` answer before any FMU has been built.
    """
    file = MODELICA.parent.joinpath(*model.split(".")).with_suffix(".mo")
    variables: dict[str, Variable] = {}
    for found in _DECLARATION.finditer(read_head(file, 1_000_000).decode()):
        attributes = dict(re.findall(r'(\w+) = "?([^,"]+)', found["attributes"] or ""))
        is_parameter = found["prefix"] == "parameter"
        if is_parameter:
            attributes["start"] = found["value"]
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
        if found["size"]:
            size = sum(_size(term, variables, sizes or {}) for term in found["size"].split(" + "))
            variables |= {f"{found['name']}[{i + 1}]": variable for i in range(size)}
        else:
            variables[found["name"]] = variable
    return variables


def _size(term: str, variables: Mapping[str, Variable], sizes: Mapping[str, Any]) -> int:
    if term.isdecimal():
        return int(term)
    return chosen_sizes(variables, sizes).get(term, int(variables[term].start or 0))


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
