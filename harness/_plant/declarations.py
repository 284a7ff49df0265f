"""A shipped model's variables, read from its source."""

import re
from typing import Any

from harness._fmi.variables import Variable
from harness._paths import MODELICA
from harness._text import read_head
from harness._units import DIFFERENCE

_DECLARATION = re.compile(
    r"^  (?P<prefix>parameter|output|Interfaces\.RealInput) (?:(?P<type>[\w.]+) )?(?P<name>\w+)"
    r"(?:\[(?P<size>\w+)\])?(?:\((?P<attributes>[^)]*)\))?(?: = (?P<value>[^\";]+))?"
    r"\s*\"(?P<description>[^\"]*)\";",
    re.MULTILINE,
)


def shipped_variables(model: str) -> dict[str, Variable]:
    """The top-level declarations of a model in `ColdLoop`. An array appears as one variable.

    Reading the source lets `check` answer before any FMU has been built.
    """
    file = MODELICA.parent.joinpath(*model.split(".")).with_suffix(".mo")
    variables = {}
    for found in _DECLARATION.finditer(read_head(file, 1_000_000).decode()):
        attributes = dict(re.findall(r'(\w+) = "?([^,"]+)', found["attributes"] or ""))
        is_parameter = found["prefix"] == "parameter"
        if is_parameter:
            attributes["start"] = found["value"]
        numbers: dict[str, Any] = {
            key: float(attributes[key]) for key in ("start", "min", "max") if key in attributes
        }
        variables[found["name"]] = Variable(
            found["prefix"].replace("Interfaces.RealInput", "input"),
            attributes.get("unit") or _unit_of(found["type"]),
            found["description"],
            "Integer" if found["type"] == "Integer" else "Real",
            settable=is_parameter,
            structural=found["type"] == "Integer",
            **numbers,
        )
    return variables


def _unit_of(type_name: str) -> str:
    if type_name == "Units.TemperatureDifference":
        return DIFFERENCE
    if not type_name.startswith("Units."):
        return "1"
    definition = (MODELICA / "Units" / f"{type_name.removeprefix('Units.')}.mo").read_text()
    return re.findall(r'unit = "([^"]*)"', definition)[0]
