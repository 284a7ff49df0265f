"""Numbers in the notation of any locale."""

import math
import re
import unicodedata
from collections.abc import Iterable

_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}\b)")
_MARKED = re.compile(r"[+-]?\d*([.,])(\d+)(?:[eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def _plain(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell)
    text = _GROUPING.sub(
        "", cell.strip().lstrip("'=").strip('"').replace("−", "-").replace("–", "-")
    )
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") and text[:1].isdigit() else text


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that the cells show to be in use. Raises ValueError if `1,234` is all there is."""
    votes, doubtful = {".": 0, ",": 0}, ""
    for text in map(_plain, cells):
        if "." in text and "," in text:
            votes[max(".,", key=text.rfind)] += any(
                form.fullmatch(text) for form in _GROUPED.values()
            )
        elif found := _MARKED.fullmatch(text.rstrip("% ")):
            could_be_grouped = _GROUPED["." if found[1] == "," else ","].fullmatch(text)
            votes[found[1]] += not could_be_grouped
            doubtful = text if could_be_grouped and found[1] == "," else doubtful
    if doubtful and not any(votes.values()):
        raise ValueError(f"{doubtful!r} may have a decimal comma or a separator of thousands")
    return "," if votes[","] > votes["."] else "."


def to_number(cell: str, mark: str) -> float:
    """NaN for an empty cell or for text."""
    if mark == "." or "." not in cell:
        try:
            return float(cell if mark == "." else cell.replace(",", "."))
        except ValueError:
            pass
    text = _plain(cell).rstrip("% ")
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
