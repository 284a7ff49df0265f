"""A maker's export of a compressor's polynomials, read into the form in which they are typed."""

import csv
import re
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.text import read_text

_EN_12900 = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)]
_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_QUANTITY = rf"({_NUMBER}) ?(°? ?[CF]\b|K\b|bar ?(?:\(?a\)?)?(?![\w(])|psia?\b|[kM]Pa\b)"
# Labels are looked for in English and in German.
_REFRIGERANT = r"refrigerant|kältemittel"
_SUPERHEAT = r"suct.*superheat|sauggasüberhitzung"
_SUCTION_GAS = r"(suct.*|return) gas temp|sauggastemperatur"
_FREQUENCY = r".*frequen|power supply|netzversorgung"
_CAPACITY = r"capacity control|leistungsregel"


def read_export(file: Path) -> dict[str, Any]:
    """The keys of `Polynomials`. Raises InputError, which names the file and what is wrong."""
    try:
        return _polynomials(_rows(read_text(file)))
    except (ValueError, csv.Error) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{file}: {error}") from None


def _rows(text: str) -> list[list[str]]:
    """The cells that are not empty. The heading of the coefficients shows the delimiter."""
    heading = re.search(r"(?i)\bc1\"?[ ]*([;,\t|])[ ]*\"?c\d\b", text)
    if not heading:
        raise ValueError(
            "has no table of coefficients headed c1 to c10. "
            "Export the polynomials as CSV, or type them in."
        )
    text = text.replace("−", "-").replace("\u00a0", " ")
    # A spreadsheet that splits at commas quotes and pads the lines of a file with semicolons.
    lines = (text if heading[1] == "," else text.replace('"', "")).splitlines()
    rows = csv.reader(lines, delimiter=heading[1], skipinitialspace=True)
    stripped = ([cell.strip(" \t,") for cell in row] for row in rows)
    return [cells for row in stripped if (cells := list(filter(None, row)))]


def _polynomials(rows: list[list[str]]) -> dict[str, Any]:
    refrigerant = _value(rows, _REFRIGERANT)
    if not re.match(r"(?i)(R ?-?744|CO[2₂])\b", refrigerant):
        stated = f"is for {refrigerant}" if refrigerant else "names no refrigerant"
        raise ValueError(f"{stated}, and the rack needs data for R744 (CO2)")
    if not re.match(r"$|100([.,]0*)? ?%|1$", capacity := _value(rows, _CAPACITY)):
        raise ValueError(f"is for a capacity control of {capacity}. Export it at 100 %.")
    is_transcritical = _is_transcritical(rows)
    (evaporating, x_unit), (high, y_unit) = _ranges(rows)
    if is_transcritical == y_unit.startswith("deg"):
        raise ValueError(f"states a range in {y_unit}, which does not fit its polynomial")
    found: dict[str, Any] = {"evaporating": evaporating, "temperature_unit": x_unit}
    found |= (
        {"high_pressure": high, "pressure_unit": y_unit}
        if is_transcritical
        else {"condensing": high}
    )
    for key, symbol in (("mass_flow", "m"), ("power", "P")):
        found[key], found[f"{key}_unit"] = _coefficients(rows, symbol, key.replace("_", " "))
    for key, label in (("superheat", _SUPERHEAT), ("suction_gas", _SUCTION_GAS)):
        if rated := re.match(_QUANTITY, _value(rows, label)):
            found[key] = " ".join(_quantity(*rated.groups()))
            break
    else:
        raise ValueError("states neither the suction gas's superheat nor its temperature")
    supplies = " ".join(" ".join(row) for row in rows if re.match(_FREQUENCY, row[0], re.I))
    if not (frequencies := re.findall(r"(\d+(?:[.,]\d+)?) ?Hz", supplies)):
        raise ValueError("states no frequency, as `Power supply` or `Compressor frequency`")
    # An inverter's frequency, where there is one, overrules that of the supply.
    own = re.match(_NUMBER, _value(rows, r".*frequen"))
    return found | {"frequency": float((own[0] if own else frequencies[0]).replace(",", "."))}


def _value(rows: list[list[str]], label: str) -> str:
    return next(
        (",".join(row[1:]) for row in rows if row[1:] and re.match(label, row[0], re.I)), ""
    )


def _is_transcritical(rows: list[list[str]]) -> bool:
    """From the formula, which has to be that of EN 12900."""
    formulas = [row[0] for row in rows if re.search(r"(?i)= ?c1\b", row[0])]
    if len(formulas) != 1:
        raise ValueError(
            "holds several sets of polynomials. Save each as a file of its own."
            if formulas
            else "states no formula, so the order of its terms is unknown"
        )
    text = formulas[0].partition("=")[2].lower().replace("²", "^2").replace("³", "^3")
    terms = [term.split("*") for term in text.replace(" ", "").split("+")]
    for y, is_transcritical in (("tc", False), ("p_hp", True)):
        wanted = [
            {f"c{k}", *(f"{v}^{n}".removesuffix("^1") for v, n in (("to", i), (y, j)) if n)}
            for k, (i, j) in enumerate(_EN_12900, 1)
        ]
        if list(map(sorted, terms)) == list(map(sorted, wanted)):
            return is_transcritical
    raise ValueError(
        f"has its terms in an unknown order: {formulas[0][:200]}\n"
        "EN 12900 has 1, x, y, x², xy, y², x³, x²y, xy², y³, with x = to, and y = tc or p_HP."
    )


def _coefficients(rows: list[list[str]], symbol: str, what: str) -> tuple[list[float], str]:
    heading = next(row for row in rows if "c1" in map(str.lower, row))
    if [cell.lower() for cell in heading[-10:]] != [f"c{k}" for k in range(1, 11)]:
        raise ValueError(f"has its coefficients in an unknown order: {', '.join(heading)}")
    found = [(row[1:], m[1]) for row in rows if (m := re.fullmatch(rf"{symbol} ?\[(.+)\]", row[0]))]
    if len(found) != 1:
        raise ValueError(f"needs one row `{symbol} [unit]` for the {what}, and has {len(found)}")
    cells, unit = found[0]
    wrong = [cell for cell in cells if not re.fullmatch(_NUMBER, cell)]
    if wrong or len(cells) != 10:
        has = repr(wrong[0][:40]) if wrong else f"{len(cells)} cells"
        raise ValueError(f"needs ten plain numbers for the {what}, and has {has}")
    return [float(cell.replace(",", ".")) for cell in cells], unit


def _ranges(rows: list[list[str]]) -> list[tuple[list[str], str]]:
    """Of x and of y, each with its unit."""
    pattern = rf"{_QUANTITY}[ ,]*(?:\.\.\.?|…)[ ,]*{_QUANTITY}"
    found = [m.groups() for row in rows if (m := re.search(pattern, ",".join(row[1:])))]
    if len(found) != 2:
        raise ValueError(
            "needs a validity range for the evaporating temperature, and one for the condensing "
            "temperature or the absolute high pressure"
        )
    ends = [(_quantity(*each[:2]), _quantity(*each[2:])) for each in found]
    return [([" ".join(low), " ".join(high)], low[1]) for low, high in ends]


def _quantity(number: str, unit: str) -> tuple[str, str]:
    return number.replace(",", "."), f"deg{unit[-1]}" if unit[-1] in "CF" else unit.strip()
