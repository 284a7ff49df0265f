"""An FMU's variables, read without loading its code."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from harness._common.errors import InputError
from harness._common.units import DIFFERENCE
from harness._fmu.fmi.base_units import Scale, scale_of

MOST_ELEMENTS = 1_000_000  # of one array
NUMERIC = ("Real", "Integer", "Boolean", "Enumeration")

_ELEMENT = re.compile(r"(.+)\[\s*(-?\d+(?:\s*,\s*-?\d+)*)\s*\]")


@dataclass(frozen=True)
class Address:
    """Where a value is in the FMU. `length` and `index` place it in an array of FMI 3."""

    type: str = "Real"  # as the FMU's version of FMI spells it
    reference: int = 0
    length: int = 1
    index: int = 0


@dataclass(frozen=True)
class Variable:
    """A scalar, or an array's element. `unit` is SI; the FMU's value is `(si - offset) / factor`."""

    causality: str
    unit: str = "1"
    description: str = ""
    type: str = "Real"  # one of NUMERIC, or String, Binary or Clock
    start: float | None = None
    min: float | None = None
    max: float | None = None
    factor: float = 1.0
    offset: float = 0.0
    settable: bool = False  # before initialization
    structural: bool = False  # changing it needs a new export
    constant: bool = False
    is_in_fmu: bool = True  # or else it belongs to the plant's devices
    items: Mapping[str, int] = field(default_factory=dict)  # of an enumeration
    address: Address = Address()

    def in_unit(self, unit: str, factor: float, offset: float) -> "Variable":
        """A copy whose values in the FMU convert to SI by this factor and offset."""

        def converted(value: float | None) -> float | None:
            return None if value is None else (value - self.offset) / self.factor * factor + offset

        start, low, high = converted(self.start), converted(self.min), converted(self.max)
        low, high = (low, high) if factor * self.factor > 0 else (high, low)
        return replace(
            self, unit=unit, factor=factor, offset=offset, start=start, min=low, max=high
        )


def arrays(variables: Mapping[str, Variable]) -> dict[str, list[str]]:
    """The elements of each array, in order. Elements of differing kinds make no array."""
    found: dict[str, dict[tuple[int, ...], str]] = {}
    for name in variables:
        if element := _ELEMENT.fullmatch(name):
            found.setdefault(element[1], {})[tuple(map(int, element[2].split(",")))] = name
    return {
        array: [elements[index] for index in sorted(elements)]
        for array, elements in found.items()
        if array not in variables
        and len({(variables[name].unit, variables[name].type) for name in elements.values()}) == 1
    }


def fmu_variables(description: Any) -> dict[str, Variable]:
    """An array of FMI 3 appears as its elements, numbered from 1 as in Modelica."""
    bases = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    sizes = {d.valueReference for v in description.modelVariables for d in v.dimensions}
    variables: dict[str, Variable] = {}
    for declared in description.modelVariables:
        try:
            unit = _attribute(declared, "unit") or "1"
            scale = scale_of(unit, bases.get(unit))
            variables.update(_elements(declared, scale, declared.valueReference in sizes))
        except (ValueError, ZeroDivisionError) as error:
            raise InputError(
                f"the FMU's variable {declared.name!r} is malformed: {error}"
            ) from None
    return variables


def element_names(declared: Any) -> list[str]:
    """The names of a declared variable's elements, in the order in which the FMU passes them."""
    if not declared.shape:
        return [declared.name]
    if math.prod(declared.shape) > MOST_ELEMENTS:
        raise ValueError(f"it has more than {MOST_ELEMENTS:,} elements")
    indices = itertools.product(*(range(1, size + 1) for size in declared.shape))
    return [f"{declared.name}[{','.join(map(str, index))}]" for index in indices]


def _attribute(declared: Any, name: str) -> Any:
    own = getattr(declared, name, None)
    return getattr(declared.declaredType, name, None) if own is None else own


def _elements(declared: Any, scale: Scale, is_size: bool) -> Iterator[tuple[str, Variable]]:
    kind = re.sub(r"U?Int\d+", "Integer", re.sub(r"Float\d+", "Real", declared.type))
    unit, factor, offset = scale
    type_name = getattr(declared.declaredType, "name", "")
    if _attribute(declared, "relativeQuantity") or type_name.endswith("TemperatureDifference"):
        unit, offset = DIFFERENCE if unit == "K" else unit, 0.0

    def number(text: str | None) -> float | None:
        if text is None or kind not in NUMERIC:
            return None
        return float({"true": 1, "false": 0}.get(text.strip(), text))

    low, high = (number(_attribute(declared, limit)) for limit in ("min", "max"))
    items = {item.name: int(item.value) for item in getattr(declared.declaredType, "items", ())}
    common = Variable(
        declared.causality,
        description=declared.description or declared.name,
        type=kind,
        min=low,
        max=high,
        settable=(
            declared.causality in ("parameter", "structuralParameter", "local", "output")
            and declared.variability != "constant"
            and declared.initial in ("exact", None)
            and declared.start is not None
            and (kind in NUMERIC or (kind == "String" and not declared.shape))
            and not is_size
        ),
        constant=declared.variability in ("constant", "fixed"),
        items=items,
    )
    names = element_names(declared)
    starts = (declared.start or "").split() or [None]
    for index, (name, start) in enumerate(zip(names, itertools.cycle(starts))):
        address = Address(declared.type, declared.valueReference, len(names), index)
        element = replace(common, start=number(start), address=address)
        yield name, element.in_unit(unit, factor, offset)
