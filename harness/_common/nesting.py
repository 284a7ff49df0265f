"""How deeply a file may nest. Past that, parsers need quadratic memory or run out of stack."""

import re
from typing import Any

from harness._common.errors import InputError

DEEPEST = 64  # levels of tables and lists, however they are written

# A string or a comment is one token. Its end is optional, so that no text is scanned twice.
_TOKEN = re.compile(
    r'"""(?:[^"\\]+|\\.|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*"
    r"|[][{}.,=:\n]",
    re.DOTALL,
)


def too_deep(where: object) -> InputError:
    return InputError(f"{where}: is nested too deeply. The limit is {DEEPEST} levels.")


def check_text(text: str, where: object, *, is_value: bool = False) -> None:
    """Refuses TOML, or with `is_value` a TOML value or JSON, before a parser has to read it."""
    table = 0  # the depth of the last header
    opened: list[tuple[str, int]] = []  # each bracket, and the depth of what it holds
    depth, in_key, in_header = int(not is_value), not is_value, False
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == "." and in_key:
            depth += 1
        elif token in ("=", ":"):
            in_key = False
        elif token == "[" and in_key and not opened:
            depth, in_header = 1, True
        elif token == "]" and in_header:
            table, in_header = depth, False
        elif token in ("[", "{"):
            depth, in_key = depth + 1, token == "{"
            opened.append((token, depth))
        elif token == "," and opened:
            depth, in_key = opened[-1][1], opened[-1][0] == "{"
        elif token in ("]", "}") and opened:
            depth, in_key = opened.pop()[1] - 1, False
        elif token == "\n" and not opened and not is_value:
            depth, in_key = table + 1, True
            continue  # no key may follow
        if depth > DEEPEST + 1:  # one to spare for an empty list; `check_data` is exact
            line = text.count("\n", 0, found.start()) + 1
            raise too_deep(f"{where}: line {line}" if "\n" in text else where)


def check_data(data: Any, where: object, above: int = 0) -> None:
    """Refuses tables and lists that reach too deep from `above` levels down."""
    level = [data]
    for _ in range(above, DEEPEST + 1):
        holders = {id(held): held for held in level if isinstance(held, dict | list | tuple)}
        level = [v for h in holders.values() for v in (h.values() if isinstance(h, dict) else h)]
        if not level:
            return
    raise too_deep(where)


def check_change(dotted_key: str, value: Any, where: object) -> None:
    """Refuses a key such as `faults.0.size` that, with its value, reaches too deep."""
    shown = dotted_key if len(dotted_key) <= 60 else f"{dotted_key[:60]}…"
    check_data(value, f"{where} {shown}", len(re.findall(r"[^.\[\]]+", dotted_key)))
