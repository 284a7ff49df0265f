"""The number and the unit in a cell, in the notation of any locale."""

import math
import re
import unicodedata
from collections.abc import Iterable

SENTINELS = frozenset({-98000.0, -99999.0, -9999.0, -9900.0, -999.0, -32768.0})
# A cell without a reading becomes one of these, or NaN if it is empty or unreadable.
IMPOSSIBLE, UNAVAILABLE = math.inf, -math.inf

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}\b)")
_MARKED = re.compile(r"[+-]?\d*([.,])(\d+)(?:[eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_WITH_UNIT = re.compile(r"(.{0,30}\d)\s*([^\d\s.,:)\"+-]{1,12}(?:[23]?/\w+| \(?[^\W\d]\)?)?)")
_UNITS_BY_LOWER_CASE = {unit.lower(): unit for unit in ("Pa", "hPa", "kPa", "kPag", "MPa", "mbar")}


def split_cell(cell: str) -> tuple[str, str, str]:
    """The number, the unit and the flags of a cell such as "30.1 °C {ok}"."""
    text, brace, flags = cell.partition("{")
    found = _WITH_UNIT.fullmatch(text.strip())
    return (found[1], found[2], brace + flags) if found else (text, "", brace + flags)


def unit_spelling(unit: str) -> str:
    """In a table, C and F are temperatures, and so is what a wrong code page made of °C."""
    if unit.isupper() or unit.islower():
        unit = _UNITS_BY_LOWER_CASE.get(unit.lower(), unit)
    degrees = r"(?i)(?:Â°|\ufffd|\?|o|deg(?:rees?)?[ _.]*|grad )?(c|f)(?:elsius|ahrenheit)?"
    return f"deg{found[1].upper()}" if (found := re.fullmatch(degrees, unit)) else unit


def _normalized(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'=").strip('"')
    text = _SPACED_THOUSANDS.sub("", text.replace("−", "-").replace("–", "-"))
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-") and text[:1].isdigit():
        text = f"-{text[:-1]}"
    return text.rstrip("% ")


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most cells use. Raises ValueError if cells such as `1,234` are all there is."""
    votes, ambiguous = {".": 0, ",": 0}, ""
    for text in (_normalized(split_cell(cell)[0]) for cell in cells if "." in cell or "," in cell):
        if abs(votes["."] - votes[","]) > 2000:  # the rest cannot be expected to differ
            break
        is_grouped = any(form.fullmatch(text) for form in _GROUPED.values())
        if "." in text and "," in text:
            votes[max(".,", key=text.rfind)] += is_grouped
        elif found := _MARKED.fullmatch(text):
            votes[found[1]] += not is_grouped
            ambiguous = text if is_grouped and found[1] == "," else ambiguous
    if ambiguous and not any(votes.values()):
        raise ValueError(f"{ambiguous!r} may have a decimal comma or a separator of thousands")
    return "," if votes[","] > votes["."] else "."


def to_number(cell: str, mark: str = ".") -> float:
    """NaN for an empty cell or for text."""
    if mark == "." or "." not in cell:
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    text = _normalized(cell)
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    return math.isfinite(to_number(cell))


def is_reading(cell: str) -> bool:
    """Whether it is a number, with or without a unit and flags."""
    return is_number(cell) or is_number(split_cell(cell)[0])
