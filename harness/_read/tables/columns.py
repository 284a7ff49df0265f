"""From a column's unit to SI."""

import contextlib
import math
import re

from harness._common.errors import InputError
from harness._common.units import conversion
from harness._read.tables.sheet import Heading

SENTINELS = frozenset({-98000.0, -99999.0, -9999.0, -9900.0, -999.0, -32768.0})
_BY_LOWER_CASE = {unit.lower(): unit for unit in ("Pa", "hPa", "kPa", "kPag", "MPa", "mbar")}


def spelt_out(unit: str) -> str:
    """Over a column, C and F are temperatures, and so is what a wrong code page made of °C."""
    if unit.isupper() or unit.islower():
        unit = _BY_LOWER_CASE.get(unit.lower(), unit)
    found = re.fullmatch(
        r"(?i)(?:Â°|\ufffd|\?|o|deg(?:rees?)?[ _.]*|grad )?(c|f)(?:elsius|ahrenheit)?", unit
    )
    return f"deg{found[1].upper()}" if found else unit


def column_conversion(heading: Heading, given: str | None, unit: str) -> tuple[float, float] | None:
    """To the SI `unit`, from the unit `given` or else the one that the file states; None if neither."""
    stated = {}
    for text in heading.units:
        with contextlib.suppress(ValueError):
            stated[text] = conversion(spelt_out(text), unit)
    if given is None:
        return next(iter(stated.values()), None)
    factor, offset = conversion(given, unit)
    for text, (other_factor, other_offset) in stated.items():
        # Loggers write plain "bar" over gauge pressures, so there the map may know better.
        if not math.isclose(factor, other_factor) or (
            offset != other_offset and (other_offset or unit == "K")
        ):
            raise InputError(
                f"{heading.file}: the column {heading.name!r} is in {text}, but {given} was stated for it"
            )
    return factor, offset
