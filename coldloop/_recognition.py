"""Telling a scenario from other projects' TOML files, by its look.

No parser is used: a scenario with a slip in it has to be recognized too, and then reported.
"""

import difflib
import re
from pathlib import Path

from coldloop._packages import HOME

SCENARIO_KEYS = {
    *("format", "description", "extends", "plant", "duration", "step", "seed", "tolerance"),
    *("controllers", "parameters", "ambient", "loads", "sensors", "control", "faults"),
    *("excitation", "expect", "baseline", "analysis", "log", "kpis", "panels"),
}
# Keys that only a campaign, a map or a plant description has.
OF_OUR_OTHER_FILES = {
    *("scenario", "time", "signals", "host", "inputs", "outputs", "modes", "every_mode"),
    *("actuators", "fmu", "model", "source", "ranges", "watched", "loops"),
}
_LONGEST_CHAIN = 40
_READ = 1_000_000  # bytes

_LONG_TEXT = re.compile(r"(\"\"\"|''').*?(?:\1|\Z)", re.DOTALL)
_HEADER = re.compile(r"\[\[? *[\"']?([\w-]+)(?:[\"'. ][^],]*)?\]+ *(?:#.*)?")
_ENTRY = re.compile(r"[\"']?([\w-]+)[\"']? *(?:\.[^=]*)?= *[\"']?([^\"'#]*)")
# Keys within a table that nobody else is likely to have.
_HALLMARKS = {
    "faults": {"kind", "target", "start"},
    "expect": {"kpi"},
    "ambient": {"kind"},
}


def is_scenario(file: Path, *, named: bool = False) -> bool:
    """A file that the user has `named` gets the benefit of the doubt.

    It is one if a file that it extends is, or else if it is together with those files. So the
    `format` may stand in a base that has no `duration`.
    """
    values: dict[str, str] = {}
    tables: dict[str, set[str]] = {}
    for each in reversed(_chain(file)):
        own_values, own_tables = _outline(each)
        values, tables = values | own_values, tables | own_tables
        if _looks_like_one(values, tables, named):
            return True
    return False


def _chain(file: Path) -> list[Path]:
    """The file, the one that it extends, and so on."""
    chain = [file]
    while len(chain) <= _LONGEST_CHAIN and (parent := _parent(_outline(chain[-1])[0])):
        candidates = (chain[-1].parent / name for name in (parent, f"{parent}.toml"))
        found = [each for each in candidates if each != chain[-1] and _outline(each) != ({}, {})]
        if not found:
            break
        chain.append(found[0])
    return chain


def _parent(values: dict[str, str]) -> str:
    return values.get("extends", "").replace("\\", "/")


def _looks_like_one(values: dict[str, str], tables: dict[str, set[str]], named: bool) -> bool:
    keys, parent = values.keys() | tables.keys(), _parent(values)
    if parent in _shipped_scenarios():
        return True
    if not keys & {"duration", "expect"} and (
        keys & OF_OUR_OTHER_FILES or parent in _names_in("harness/_plants/*")
    ):
        return False
    if any(marks <= tables.get(table, set()) for table, marks in _HALLMARKS.items()):
        return "format" in keys or "duration" in keys
    meant = {_meant(key) for key in keys}
    return (
        (values.get("format") == "1" or (named and "format" in keys))
        and bool(meant & {"duration", "extends"})
        and (named or meant <= SCENARIO_KEYS or "controllers" in keys or "plant" in keys)
    )


def _meant(key: str) -> str:
    return next(iter(difflib.get_close_matches(key.lower()[:40], SCENARIO_KEYS, 1, 0.75)), key)


def _names_in(folder: str) -> set[str]:
    return {file.stem for file in HOME.glob(f"{folder}/*.toml")}


def _shipped_scenarios() -> set[str]:
    return _names_in("harness/_shipped/scenarios") or _names_in("scenarios")


def _outline(file: Path) -> tuple[dict[str, str], dict[str, set[str]]]:
    """The values at the top as they are written, and the keys under each table."""
    try:
        if not file.is_file():
            return {}, {}
        with file.open("rb") as stream:
            content = stream.read(_READ)
    except (OSError, ValueError):
        return {}, {}
    # Keys are ASCII, so this undoes byte-order marks, UTF-16 and no-break spaces alike.
    text = content.replace(b"\0", b"").decode(errors="ignore").replace("\ufeff", "")
    values: dict[str, str] = {}
    tables: dict[str, set[str]] = {}
    table = None
    for written in _LONG_TEXT.sub('""', text).splitlines():
        line = " ".join(written[:500].split())
        if header := _HEADER.fullmatch(line):
            table = tables.setdefault(header[1], set())
        elif (entry := _ENTRY.match(line)) and table is not None:
            table.add(entry[1])
        elif entry:
            values[entry[1]] = entry[2].strip()
    return values, tables
