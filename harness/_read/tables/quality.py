"""The flags by which OPC, Niagara, BACnet, WinCC and historians mark a value as no valid reading."""

import functools
import itertools
import re
import statistics
from collections.abc import Callable

from harness._read.tables.cells import to_number
from harness._read.tables.layout import words_of
from harness._read.tables.sheet import Column

QUALITY_NAME = (
    r"(?:(?:opc|data|trend).?)?(?:quality|qualität|status|valid(?:ity)?|good|reliability|flags?)"
    r"(?:.?(?:flags?|code))?(?:[._ ]?\d+)?"
)
# Both are matched without spaces and punctuation.
_GOOD = re.compile(r"good|ok$|normal|start$|no(?:fault|error)|$")
_BAD = re.compile(
    "bad|(?<!de)fault|fail|err(?:or|$)|down|stale|disabled|hidden|offline|invalid|unreliable"
    "|unavail|notavail|unknown|timeout|dataloss|outofserv|(?:over|under|outof)range|openloop"
    "|shorted|no(?:data|sensor|comm|tconn|resp)|lastusable|interrupted|störung|fehler|ungültig"
)


def is_bad(flag: str) -> bool | None:
    """None if the flag is unknown."""
    text = flag.lower()
    # BACnet's status flags are four bits: in alarm, fault, overridden and out of service.
    bits = re.findall(r"true|false|\b[tf]\b|\d", text)
    if len(bits) == 4 and not re.search("[2-9]", text):
        return bits[1][0] in "t1" or bits[3][0] in "t1"
    if _GOOD.match(letters := re.sub(r"[\W_]", "", text)):
        return False
    return True if _BAD.search(letters) or re.search(r"\{.*null", text) else None


def flag_columns(column: Column, is_only_value: bool) -> list[Column]:
    """Those named after a column of values, and those named only "Quality" or the like."""
    columns, stem = column.sheet.columns, words_of(column.name)
    suffixed = ((c, re.fullmatch(rf"(?i)(.+?)[\W_]*{QUALITY_NAME}", c.name)) for c in columns)
    named = [c for c, found in suffixed if found and words_of(found[1]) == stem]
    plain = [c for c in columns if c.is_named(QUALITY_NAME)]
    if len({c.name.rstrip("._ 0123456789") for c in plain}) < len(plain):  # each value has its own
        come_last = not any(c.name for c in columns[plain[-1].index + 1 :])
        beside = columns[column.index + 1 :] if come_last else columns[: column.index][::-1]
        plain = list(itertools.takewhile(plain.__contains__, beside))
    elif not is_only_value:
        # Beside several signals, a "Status" in other words than a logger's is the plant's own.
        is_flag = re.compile(r"(?i)\{|good|bad").match
        plain = [c for c in plain if not c.is_named("status") or c.mostly(is_flag)]
    return [c for c in (*named, *plain) if c.index != column.index]


def flag_reader(column: Column, notes: dict[str, None]) -> Callable[[str], bool]:
    """Whether a flag in this column makes its value unavailable. An unknown, rare one is noted."""
    usual = statistics.mode(row[column.index].strip() for row in column.sheet.sample)
    is_opc = column.is_named(".*qual.*") and any(128 <= _code(c) < 220 for c in set(column.cells))

    @functools.lru_cache(maxsize=256)
    def read(flag: str) -> bool:
        if column.is_named(".*(?:valid|validity|good)") and flag.lower() in (
            "0",
            "1",
            "false",
            "true",
        ):
            return flag.lower() in ("0", "false")
        if is_opc and _code(flag) >= 0:  # OPC DA is bad below 64
            return _code(flag) < 64
        verdict = 2**31 <= _code(flag) < 2**32 or is_bad(flag)  # OPC UA sets the highest bit
        if verdict is None and flag != usual and len(notes) < 10:
            notes[f"Used the values whose {column.name!r} is {flag[:40]!r}."] = None
        return bool(verdict)

    return read


def _code(flag: str) -> float:
    return int(flag, 16) if re.fullmatch(r"(?i)0x[\da-f]{1,8}", flag) else to_number(flag)
