"""The FMU's modelDescription.xml."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from harness._export._embedded._c_model import value_references
from harness._export._embedded._model import FlatModel, Variable
from harness._export._embedded._sorting import System

GENERATION_TOOL = "coldloop embedded exporter"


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
        "canNotUseMemoryManagementFunctions": "true",
    }
    for interface in (
        SubElement(root, "ModelExchange", common),
        SubElement(root, "CoSimulation", common, canHandleVariableCommunicationStepSize="true"),
    ):
        SubElement(SubElement(interface, "SourceFiles"), "File", name="fmu.c")

    if units := sorted({variable.unit for variable in model.variables.values()} - {""}):
        SubElement(root, "UnitDefinitions").extend(Element("Unit", name=unit) for unit in units)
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


def _describe(element: Element, variable: Variable) -> None:
    element.set("causality", variable.role)
    if variable.role in ("parameter", "calculatedParameter"):
        element.set("variability", "fixed")
    if variable.description:
        element.set("description", variable.description)
    real = SubElement(element, "Real", {key: repr(value) for key, value in variable.limits.items()})
    if variable.unit:
        real.set("unit", variable.unit)
    if variable.role in ("parameter", "input"):
        real.set("start", repr(variable.start if isinstance(variable.start, float) else 0.0))
