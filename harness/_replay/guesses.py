"""Which signal a column's name suggests."""

import re
from collections.abc import Collection

from harness._tables.layout import forms

_T, _P = r"(?:t|temp\w*)", r"(?:p|pres\w*|druck)"
_GAS_COOLER, _RECEIVER = r"(?:gc|gas ?cooler|gask\w*)", r"(?:rec|receiver|flash ?tank)"
_MT, _LT = r"(?:mt|medium)", r"(?:lt|low)"
_COMPRESSOR, _VALVE = r"(?:comp\w*|capacity)", r"(?:valve|eev|od|opening)"

# For each signal: the short names that pack controllers give it, and the words that describe it.
_CLUES: dict[str, tuple[str, tuple[str, ...]]] = {
    "T_gc_out": ("sgc|tgc|outlet", (_GAS_COOLER, r"out(?:let)?|exit")),
    "T_gc_in": ("sd|sd ?mt|discharge", (_GAS_COOLER, r"in(?:let)?")),
    "T_amb": ("sc3|tamb|oat|air", (r"amb(?:ient)?|outdoor|outside|aussen\w*",)),
    "p_gc": ("pgc|hp", (rf"{_GAS_COOLER}|high|hp", _P)),
    "p_rec": ("prec", (_RECEIVER, _P)),
    "level_rec": ("level", (_RECEIVER, "level")),
    "p_mt": ("p[o0] ?mt|pmt", (_MT, rf"{_P}|p[o0]")),
    "p_lt": ("p[o0] ?lt|plt", (_LT, rf"{_P}|p[o0]")),
    "T_mt_suction": ("ss ?mt", (_MT, "suc\\w*", _T)),
    "T_lt_suction": ("ss ?lt", (_LT, "suc\\w*", _T)),
    "fan": ("fans?", ("fans?",)),
    "hp_valve": ("vhp|hpv", (r"vhp|hp|high", _VALVE)),
    "receiver_valve": ("vrec|fgv|gbv", (rf"vrec|{_RECEIVER}|flash", _VALVE)),
    "mt_compressor": ("", (_MT, _COMPRESSOR)),
    "lt_compressor": ("", (_LT, _COMPRESSOR)),
    "it_compressor": ("", (r"it|parallel", _COMPRESSOR)),
}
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
