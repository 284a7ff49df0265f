"""Which signal a column's name suggests."""

import re
from collections import ChainMap
from collections.abc import Collection

from harness._common.registry import contributions
from harness._read.tables.layout import forms

_CLUES = ChainMap(*contributions("logs", "CLUES"))
_NO_READING = r"ref\w*|set\w*|sp|alarm|limit|min|max|true|diagnosis|faults"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def likeness(column: str, signal: str, signals: Collection[str]) -> int:
    """3 for the signal's own name, 2 for a customary one, 1 for a description, and 0 for none."""
    name = forms(column)[-1]
    words, last = _words(name), _words(re.split(r"[/.:\\]", name)[-1])
    is_own = last == _words(signal)
    if any(re.fullmatch(_NO_READING, word) for word in words if word not in _words(signal)):
        return 0
    if is_own or any(last == _words(other) for other in signals):
        return 3 * is_own
    short, description = _CLUES.get(signal, ("", ()))
    if last and re.fullmatch(short, " ".join(last)):
        return 2
    text = " ".join(words)
    return int(bool(description) and all(re.search(rf"\b(?:{w})\b", text) for w in description))
