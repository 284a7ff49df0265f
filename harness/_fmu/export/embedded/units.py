"""Modelica's unit expressions, such as `J/(kg.K)`, in the base units of FMI."""

import math
import re
from collections import Counter

_BASE = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_DERIVED: dict[str, tuple[float, str]] = {
    "g": (1e-3, "kg"),
    "sr": (1, "rad2"),
    "Hz": (1, "1/s"),
    "N": (1, "kg.m/s2"),
    "Pa": (1, "N/m2"),
    "J": (1, "N.m"),
    "W": (1, "J/s"),
    "C": (1, "A.s"),
    "V": (1, "W/A"),
    "F": (1, "C/V"),
    "Ohm": (1, "V/A"),
    "S": (1, "A/V"),
    "Wb": (1, "V.s"),
    "T": (1, "Wb/m2"),
    "H": (1, "Wb/A"),
    "lm": (1, "cd.sr"),
    "lx": (1, "lm/m2"),
    "var": (1, "W"),
    "bar": (1e5, "Pa"),
    "l": (1e-3, "m3"),
    "L": (1e-3, "m3"),
    "Wh": (3600, "J"),
}
_WITHOUT_PREFIX: dict[str, tuple[float, str]] = {
    "min": (60, "s"),
    "h": (3600, "s"),
    "d": (86400, "s"),
    "deg": (math.pi / 180, "rad"),
    "rpm": (math.pi / 30, "rad/s"),
    "degC": (1, "K"),
    "degF": (5 / 9, "K"),
    "degRk": (5 / 9, "K"),
    "%": (0.01, "1"),
}
_OFFSETS = {"degC": 273.15, "degF": 273.15 - 32 * 5 / 9}
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "h": 100, "d": 0.1, "c": 0.01, "m": 1e-3, "u": 1e-6}


def base_unit(unit: str) -> dict[str, str] | None:
    """The attributes of its `BaseUnit`; None for a unit that is not known."""
    # Refrigeration engineers mean degrees by these, and Modelica coulomb and farad.
    if unit in ("C", "F"):
        return None
    try:
        factor, exponents = _quotient(unit)
    except (LookupError, OverflowError):
        return None
    attributes = {name: str(exponents[name]) for name in _BASE if exponents[name]}
    if factor != 1:
        attributes["factor"] = repr(factor)
    if unit in _OFFSETS:
        attributes["offset"] = repr(_OFFSETS[unit])
    return attributes


def _quotient(unit: str) -> tuple[float, Counter[str]]:
    above, slash, below = unit.partition("/")
    if "." in below and not below.startswith("("):  # `J/kg.K` can be read in two ways
        raise LookupError(unit)
    factor, exponents = 1.0, Counter[str]()
    for product, sign in ((above, 1), (below if slash else "1", -1)):
        for term in re.sub(r"^\((.*)\)$", r"\1", product).split("."):
            if term == "1":
                continue
            ((symbol, written),) = re.findall(r"^(.*?)([+-]?\d+)?$", term, re.DOTALL)[:1]
            power = sign * int(written or 1)
            scale, dimensions = _symbol(symbol)
            factor *= scale**power
            exponents.update({name: power * count for name, count in dimensions.items()})
    return factor, exponents


def _symbol(symbol: str, may_have_prefix: bool = True) -> tuple[float, Counter[str]]:
    if symbol in _BASE:
        return 1.0, Counter([symbol])
    known = _DERIVED | _WITHOUT_PREFIX if may_have_prefix else _DERIVED
    if symbol in known:
        scale, (factor, exponents) = known[symbol][0], _quotient(known[symbol][1])
    elif may_have_prefix:
        scale, (factor, exponents) = _PREFIXES[symbol[:1]], _symbol(symbol[1:], False)
    else:
        raise LookupError(symbol)
    return scale * factor, exponents
