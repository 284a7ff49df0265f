"""The variables of a plant's model, read without loading or building any code."""

import contextlib
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._errors import InputError
from harness._paths import MODELICA
from harness._text import read_head
from harness._units import DIFFERENCE, si_unit

LARGEST_FMU = 4_000_000_000  # bytes, unpacked
LARGEST_DESCRIPTION = 200_000_000

_DECLARATION = re.compile(
    r"^  (?P<prefix>parameter|output|Interfaces\.RealInput) (?:(?P<type>[\w.]+) )?(?P<name>\w+)"
    r"(?:\[(?P<size>\w+)\])?(?:\((?P<attributes>[^)]*)\))?(?: = (?P<value>[^\";]+))?"
    r"\s*\"(?P<description>[^\"]*)\";",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Variable:
    """An FMU's variable. `unit` is SI; the FMU's own value is `(si - offset) / factor`."""

    causality: str
    unit: str = "1"
    description: str = ""
    type: str = "Real"
    start: float | None = None
    min: float | None = None
    max: float | None = None
    factor: float = 1.0
    offset: float = 0.0
    settable: bool = False  # before initialization
    structural: bool = False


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


def read_description(fmu: Path) -> Any:
    """FMPy's model description of an FMU that can run here, in a safe archive."""
    import fmpy

    read_head(fmu, 0)
    try:
        with zipfile.ZipFile(fmu) as archive:
            members = archive.infolist()
            description_size = archive.getinfo("modelDescription.xml").file_size
    except (zipfile.BadZipFile, KeyError, OSError):
        raise InputError(f"{fmu}: is not an FMU, a zip file with a modelDescription.xml") from None
    for member in members:
        parts = re.split(r"[/\\]", member.filename)
        if ".." in parts or not parts[0] or ":" in parts[0]:
            raise InputError(f"{fmu}: its member {member.filename!r} points outside the archive")
    if sum(m.file_size for m in members) > LARGEST_FMU or description_size > LARGEST_DESCRIPTION:
        raise InputError(f"{fmu}: unpacks to more than the limit of {LARGEST_FMU // 10**9} GB")
    try:
        description = fmpy.read_model_description(fmu, validate=False)
    except Exception as error:  # FMPy raises plain exceptions, and lxml its own
        raise InputError(f"{fmu}: its modelDescription.xml cannot be read: {error}") from None
    if description.fmiVersion[0] not in "23" or description.coSimulation is None:
        raise InputError(
            f"{fmu}: is not an FMI 2.0 or 3.0 FMU for Co-Simulation. Export it as one."
        )
    platform = fmpy.platform if description.fmiVersion[0] == "2" else fmpy.platform_tuple
    binary = f"{description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    if f"binaries/{platform}/{binary}" not in {member.filename for member in members}:
        others = ", ".join(fmpy.supported_platforms(str(fmu))) or "none"
        raise InputError(
            f"{fmu}: has no binary for this platform ({platform}); it has: {others}. "
            "Export it on this platform, or compile its sources with `fmpy compile`."
        )
    return description


def fmu_variables(description: Any) -> dict[str, Variable]:
    return {v.name: _variable(v) for v in description.modelVariables if not v.dimensions}


def _variable(variable: Any) -> Variable:
    def attribute(name: str) -> Any:
        return getattr(variable, name, None) or getattr(variable.declaredType, name, None)

    unit, factor, offset = attribute("unit") or "1", 1.0, 0.0
    if variable.causality != "local":
        with contextlib.suppress(ValueError):  # a unit of the user's own stays as it is
            unit, factor, offset = si_unit(unit)
    if unit == "K" and attribute("relativeQuantity") in (True, "true"):
        unit, offset = DIFFERENCE, 0.0
    kind = {"Float64": "Real", "Int32": "Integer"}.get(variable.type, variable.type)
    numbers: dict[str, Any] = {
        name: float(attribute(name)) * factor + offset
        for name in ("start", "min", "max")
        if kind in ("Real", "Integer") and attribute(name) is not None
    }
    settable = (
        variable.causality in ("parameter", "local", "output")
        and variable.variability != "constant"
        and variable.initial in ("exact", None)
        and variable.start is not None
        and kind in ("Real", "Integer", "Boolean")
    )
    about = variable.description or variable.name
    return Variable(
        variable.causality,
        unit,
        about,
        kind,
        **numbers,
        factor=factor,
        offset=offset,
        settable=settable,
    )
