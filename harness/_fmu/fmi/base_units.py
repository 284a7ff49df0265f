"""From the unit that an FMU states to SI."""

import contextlib
import math
import re
from typing import Any

from harness._common.units import COMMON_UNITS, si_unit

_BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_SYMBOL = r"(?:kg|m|s|A|K|mol|cd|rad|sr|N|Pa|J|W|V|Hz|C|F|Ohm|S|Wb|T|H)(?:-?\d)?"
_COHERENT = re.compile(rf"(?:1|{_SYMBOL})(?:[./]\(?{_SYMBOL}\)?)*")
_NAMED = {  # by the exponents of kg, m, s and K
    (1, -1, -2, 0): "Pa",
    (1, 2, -3, 0): "W",
    (1, 2, -2, 0): "J",
    (1, 1, -2, 0): "N",
    (0, 2, -2, 0): "J/kg",
    (1, 2, -2, -1): "J/K",
    (1, 2, -3, -1): "W/K",
    (0, 2, -2, -1): "J/(kg.K)",
    (1, -1, -3, 0): "Pa/s",
}

Scale = tuple[str, float, float]  # the SI unit, and the factor and the offset that lead to it


def scale_of(name: str, base: Any) -> Scale:
    """The conversion that the unit's `BaseUnit` defines, or else the one that its name implies."""
    exponents = {symbol: int(getattr(base, symbol, 0)) for symbol in _BASES}
    factor, offset = float(getattr(base, "factor", 1)), float(getattr(base, "offset", 0))
    is_coherent = (factor, offset) == (1, 0)
    if is_coherent and not any(exponents.values()):
        return _by_name(name)
    unit = _unit_text(exponents)
    if is_coherent and unit != "K" and _COHERENT.fullmatch(name):
        return name, 1.0, 0.0
    named_unit, named_factor, named_offset = COMMON_UNITS.get(name.replace("°", "deg"), ("", 0, 0))
    if not offset and unit == named_unit and math.isclose(factor, named_factor, rel_tol=1e-5):
        offset = named_offset  # exporters leave out the zero of degC, and of gauge pressures
    return unit, factor, offset


def _by_name(name: str) -> Scale:
    if not _COHERENT.fullmatch(name):  # an SI unit needs no conversion, nor the import of pint
        with contextlib.suppress(ValueError):  # a unit of the user's own stays as it is
            return si_unit(name)
    return name, 1.0, 0.0


def _unit_text(exponents: dict[str, int]) -> str:
    thermal = tuple(exponents[symbol] for symbol in ("kg", "m", "s", "K"))
    if thermal in _NAMED and sum(map(abs, thermal)) == sum(map(abs, exponents.values())):
        return _NAMED[thermal]

    def powers(sign: int) -> list[str]:
        signed = {symbol: sign * exponent for symbol, exponent in exponents.items()}
        return [f"{symbol}{n if n > 1 else ''}" for symbol, n in signed.items() if n > 0]

    above, below = ".".join(powers(1)) or "1", powers(-1)
    return above + ("" if not below else f"/({'.'.join(below)})" if below[1:] else f"/{below[0]}")
