"""Which signal a column's name suggests."""

import re
from collections import ChainMap
from collections.abc import Collection

from harness._common.registry import contributions
from harness._read.tables.layout import name_and_unit, words_of

UNIT_SUFFIX = r"(?i)[_ ](deg_?[cf]|bar[ga]?|psi[ga]?|pct)$"
_CLUES = ChainMap(*contributions("logs", "CLUES"))
_NOT_A_MEASUREMENT = (
    r"ref\w*|set\w*|sp|alarm|limit|min|max|offset|status|runtime|manual|true|diagnosis|faults"
)


def likeness(column: str, signal: str, signals: Collection[str]) -> int:
    """3 for the signal's own name, 2 for a customary one, 1 for a description, and 0 for none."""
    name = re.sub(UNIT_SUFFIX, "", name_and_unit(column)[0])
    # A path or a controller's name may come first. A point that ends a word marks an abbreviation.
    words, last = words_of(name), " ".join(words_of(re.split(r"[/:\\]|\.(?=\S)", name)[-1]))
    if any(re.fullmatch(_NOT_A_MEASUREMENT, w) for w in words if w not in words_of(signal)):
        return 0
    if own := [other for other in signals if last == " ".join(words_of(other))]:
        return 3 * (signal in own)
    if customary := [s for s in signals if s in _CLUES and re.fullmatch(_CLUES[s][0], last)]:
        return 2 * (signal in customary)
    description, text = _CLUES.get(signal, ("", ()))[1], " ".join(words)
    return int(bool(description) and all(re.search(rf"\b(?:{w})\b", text) for w in description))
