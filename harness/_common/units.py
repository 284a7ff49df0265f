"""Quantities as people write them, to SI and back to engineering units."""

import functools
import math
import re
import unicodedata
from typing import Any

DIFFERENCE = "ΔK"  # stands for K where a value is a difference, so that "5 °C" means 5 K
ZERO_CELSIUS = 273.15
ATMOSPHERE = 101325.0
SLACK = 1e-7  # s by which times may differ and be the same: a tenth of the shortest step
_PSI = 6894.757293168
_COLDEST = 150.0  # K; a bare number below this was surely meant in other units

# Unit: its SI unit, factor and offset. pint handles any other, but takes a second to load.
COMMON_UNITS: dict[str, tuple[str, float, float]] = {
    **{
        si: (si, 1.0, 0.0)
        for si in [
            "1",
            "s",
            "K",
            "Pa",
            "W",
            "J",
            "kg",
            "m",
            "m2",
            "m3",
            "Hz",
            "kg/s",
            "m3/s",
            "J/kg",
            "J/K",
            "W/K",
            "1/K",
            "1/Pa",
            "K/s",
            "Pa/s",
            "1/s",
        ]
    },
    "%": ("1", 0.01, 0),
    "min": ("s", 60, 0),
    "h": ("s", 3600, 0),
    "d": ("s", 86400, 0),
    "degC": ("K", 1, ZERO_CELSIUS),
    "degF": ("K", 5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
    "kPa": ("Pa", 1e3, 0),
    "MPa": ("Pa", 1e6, 0),
    "bar": ("Pa", 1e5, 0),
    "barg": ("Pa", 1e5, ATMOSPHERE),
    "kPag": ("Pa", 1e3, ATMOSPHERE),
    "psi": ("Pa", _PSI, 0),
    "psig": ("Pa", _PSI, ATMOSPHERE),
    "kW": ("W", 1e3, 0),
    "kWh": ("J", 3.6e6, 0),
    "mm": ("m", 1e-3, 0),
    "cm": ("m", 1e-2, 0),
    "L": ("m3", 1e-3, 0),
    "m3/h": ("m3/s", 1 / 3600, 0),
    "kg/h": ("kg/s", 1 / 3600, 0),
    "kg/d": ("kg/s", 1 / 86400, 0),
    "kJ/kg": ("J/kg", 1e3, 0),
    "kJ/K": ("J/K", 1e3, 0),
    "kW/K": ("W/K", 1e3, 0),
    "K.h": ("K.s", 3600, 0),
    "K.s": ("K.s", 1, 0),
    "K/h": ("K/s", 1 / 3600, 0),
    "bar/h": ("Pa/s", 1e5 / 3600, 0),
    "1/bar": ("1/Pa", 1e-5, 0),
}
_SPELLINGS = {"": "1", "percent": "%", "day": "d", "days": "d", "bara": "bar", "psia": "psi"}
_EXAMPLES = {"K": "20 degC", DIFFERENCE: "5 K", "Pa": "38 bar", "s": "500 s", "1": "0.5"}
_ENGINEERING = {"K": "degC", "Pa": "bar", "W": "kW", "J": "kWh", "J/kg": "kJ/kg", "K.s": "K.h"}

_NUMBER = re.compile(r"([+-]?) ?((?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?(.*)")
_ATOM = r"(?:[^\W\d]+|%)(?:(?:\^|\*\*)?-?[1-4])?"
# pint evaluates arithmetic, so it sees nothing but names with small powers.
_UNIT = re.compile(rf"(?:1|{_ATOM})?(?:\)? ?[/*. ] ?\(?{_ATOM})*\)?")


def quantity(value: Any, unit: str, *, difference: bool = False) -> float:
    """A number (SI) or a text such as "20 °C", in the SI `unit`. Raises ValueError."""
    difference = difference or unit == DIFFERENCE
    example = _EXAMPLES.get(DIFFERENCE if difference and unit == "K" else unit, f"1.5 {unit}")
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f'needs a quantity such as "{example}", not {value!r}')
    number, written = _split(value, example) if isinstance(value, str) else (value, "")
    if abs(number) > 1e100 or math.isnan(number):
        raise ValueError(f'needs a finite number, such as "{example}"')
    if written:
        factor, offset = conversion(written, unit)
        number = number * factor + (0.0 if difference else offset)
    if unit == "K" and not difference and number < _COLDEST:
        if not written:
            raise ValueError(f'a bare {number:g} means {number:g} K. Write "{number:g} degC".')
        raise ValueError(
            f'"{value}" is too cold to be meant. Write it like "{example}"; or, if the signal is a '
            "difference, give it `difference = true` in the plant's description."
        )
    # Times are compared with the samples', so "0.7 h" has to be 2520 s and not a hair less.
    return float(f"{number:.14g}" if unit == "s" else number)


def number_and_unit(value: Any) -> tuple[float, str]:
    """A quantity's number as written, and its unit; "" if it has none. Raises ValueError."""
    number, written = _split(value, "1.5 K") if isinstance(value, str) else (float(value), "")
    return number, written and _normal(written)


def _split(text: str, example: str) -> tuple[float, str]:
    plain = _plain(text)
    found = _NUMBER.fullmatch(plain)
    if not found:
        raise ValueError(f'"{text[:60]}" is not a finite number with a unit, such as "{example}"')
    if re.match(r"[,.']\d|\d(?! ?/)", found[3]):
        raise ValueError(
            f'"{text[:60]}" is ambiguous. Write one number, with a decimal point and no separator '
            "of thousands."
        )
    return float(found[1] + found[2]), found[3]


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return " ".join(re.sub("[−–]", "-", text).replace("·", "*").split())


def _normal(unit: str) -> str:
    unit = re.sub(
        r"(?i)(?:°|\bdeg(?:rees?)?) ?([CF])\b", lambda m: "deg" + m[1].upper(), _plain(unit)
    )
    unit = re.sub(r"(?i)^(bar|psi) ?\(?([ga])?\)?$", lambda m: (m[1] + (m[2] or "")).lower(), unit)
    unit = unit.replace("°K", "K")
    return _SPELLINGS.get(unit, "1" + unit if unit.startswith("/") else unit)


def conversion(written: str, unit: str) -> tuple[float, float]:
    """The factor and offset that take a value in `written` to the SI `unit`. Raises ValueError."""
    unit = "K" if unit == DIFFERENCE else unit
    normal = _normal(written)
    if normal == unit:
        return 1.0, 0.0
    if normal in COMMON_UNITS and COMMON_UNITS[normal][0] == unit:
        return COMMON_UNITS[normal][1:]
    if normal in ("C", "F") and unit == "K":
        raise ValueError(f'{normal} is an electrical unit. Write "deg{normal}".')
    known = normal in COMMON_UNITS and unit in COMMON_UNITS
    if known or _by_pint(normal)[0] != _by_pint(unit)[0]:
        wanted = "a plain number or a percentage" if unit == "1" else f"a unit like {unit}"
        raise ValueError(f"{written!r} has the wrong dimension: this needs {wanted}")
    return _by_pint(normal)[1] / _by_pint(unit)[1], _by_pint(normal)[2]


def si_unit(written: str) -> tuple[str, float, float]:
    """The SI unit of a unit, with the factor and offset to it. Raises ValueError."""
    normal = _normal(written)
    if normal in COMMON_UNITS:
        return COMMON_UNITS[normal]
    base, factor, offset = _by_pint(normal)
    if math.isclose(factor, 1) and not offset:
        return normal, 1.0, 0.0
    named = (si for si, _, _ in COMMON_UNITS.values() if _by_pint(si)[0] == base)
    return next(named, base), factor, offset


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.cache
def _by_pint(unit: str) -> tuple[str, float, float]:
    """The base units, and the factor and offset to them."""
    try:
        if len(unit) > 40 or not _UNIT.fullmatch(unit):
            raise ValueError(unit)
        expression = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", unit.replace(".", "*"))
        parsed = _registry().parse_units("" if unit == "1" else expression)
        zero, one = (_registry().Quantity(x, parsed).to_base_units() for x in (0.0, 1.0))
    except Exception:  # pint's parser raises errors of many kinds
        raise ValueError(f"{unit[:40]!r} is not a known unit") from None
    return f"{one.units:~C}" or "1", one.magnitude - zero.magnitude, zero.magnitude


def engineering(unit: str, *, difference: bool = False) -> tuple[str, float, float]:
    """The label to show for an SI unit, and the factor and offset that lead to it."""
    if unit == DIFFERENCE or (difference and unit == "K"):
        return "K", 1.0, 0.0
    if unit not in _ENGINEERING:
        return ("" if unit == "1" else unit), 1.0, 0.0
    _, factor, offset = COMMON_UNITS[_ENGINEERING[unit]]
    return _ENGINEERING[unit].replace("degC", "°C"), 1 / factor, -offset / factor


def shown(value: float | None, unit: str, *, difference: bool = False) -> str:
    """An SI value as an engineer reads it, to four digits."""
    if value is None or math.isnan(value):
        return "–"
    label, factor, offset = engineering(unit, difference=difference)
    number = value * factor + offset
    return f"{number:{'.0f' if 1e4 <= abs(number) < 1e12 else '.4g'}} {label}".rstrip()
