"""The FMU's modelDescription.xml."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from harness._fmu.export.embedded.c_model import value_references
from harness._fmu.export.embedded.model import FlatModel, Variable
from harness._fmu.export.embedded.sorting import System
from harness._fmu.export.embedded.units import base_unit

GENERATION_TOOL = "coldloop embedded exporter"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def model_description(model: FlatModel, system: System, identifier: str, guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=model.name,
        guid=guid,
        generationTool=GENERATION_TOOL,
        variableNamingConvention="structured",
        numberOfEventIndicators="0",
    )
    common = {
        "modelIdentifier": identifier,
        "canGetAndSetFMUstate": "true",
        "canSerializeFMUstate": "true",
        "canNotUseMemoryManagementFunctions": "true",
    }
    for interface in (
        SubElement(root, "ModelExchange", common),
        SubElement(root, "CoSimulation", common, canHandleVariableCommunicationStepSize="true"),
    ):
        SubElement(SubElement(interface, "SourceFiles"), "File", name="fmu.c")

    if units := sorted({variable.unit for variable in model.variables.values()} - {""}):
        SubElement(root, "UnitDefinitions").extend(map(_unit, units))
    SubElement(root, "LogCategories").extend(
        Element("Category", name=f"logStatus{status}") for status in ("Warning", "Discard", "Error")
    )
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="100", tolerance="1e-6")

    reference = value_references(model, system)
    state_of = {f"der({name})": name for name in system.states}
    listed = SubElement(root, "ModelVariables")
    for name, number in reference.items():
        element = SubElement(listed, "ScalarVariable", name=name, valueReference=str(number))
        if name in state_of:
            SubElement(element, "Real", derivative=str(reference[state_of[name]] + 1))
        else:
            _describe(element, model.variables[name])

    def named(role: str) -> list[str]:
        return [name for name, variable in model.variables.items() if variable.role == role]

    structure = SubElement(root, "ModelStructure")
    for section, names in {
        "Outputs": named("output"),
        "Derivatives": list(state_of),
        "InitialUnknowns": [
            *named("output"),
            *named("calculatedParameter"),
            *system.states,
            *state_of,
        ],
    }.items():
        if names:
            indices = sorted({reference[name] + 1 for name in names})
            SubElement(structure, section).extend(Element("Unknown", index=str(i)) for i in indices)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)


def _unit(name: str) -> Element:
    unit = Element("Unit", name=name)
    if (attributes := base_unit(name)) is not None:
        SubElement(unit, "BaseUnit", attributes)
    return unit


def _describe(element: Element, variable: Variable) -> None:
    element.set("causality", variable.role)
    if variable.role in ("parameter", "calculatedParameter"):
        element.set("variability", "fixed")
    elif variable.type != "Real":
        element.set("variability", "discrete")
    if variable.description:
        element.set("description", _NOT_IN_XML.sub(" ", variable.description))
    numbers = dict(variable.limits)
    if variable.role in ("parameter", "input"):
        numbers["start"] = variable.default
    typed = SubElement(element, variable.type)
    for key, value in numbers.items():
        if variable.type == "Real":
            typed.set(key, repr(value).replace("inf", "INF"))
        elif variable.type == "Integer":
            typed.set(key, str(round(value)))
        else:
            typed.set(key, "true" if value else "false")
    if variable.unit:
        typed.set("unit", variable.unit)
    if variable.is_difference and variable.type == "Real":
        typed.set("relativeQuantity", "true")
