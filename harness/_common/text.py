"""Reading text files as people and their tools save them."""

import codecs
import difflib
import json
import re
import tomllib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.nesting import check_change, check_data, check_text

LARGEST_TOML = 1_000_000  # bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_KANA = re.compile(rb"(?:[\x82\x83][\x40-\xf1]){2}")  # in Shift JIS


def encoding_of(head: bytes) -> str:
    """From the byte-order mark or the zero bytes; else UTF-8 if it is valid, else Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) / 4:
        return "utf-16-le" if head[1:200:2].count(0) > head[:200:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # East Asian code pages show themselves by how they write a temperature.
        for encoding in ("cp932", "gbk", "cp949"):
            if any(sign.encode(encoding) in head for sign in ("°C", "℃")):
                return encoding
        return "cp932" if _KANA.search(head) else "cp1252"
    return "utf-8"


def read_head(path: Path, size: int) -> bytes:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "no such file"
        neighbours = (file.name for file in path.parent.glob(f"*{path.suffix}"))
        raise InputError(f"{path}: {problem}.{did_you_mean(path.name, neighbours)}")
    try:
        with path.open("rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, limit: int = LARGEST_TOML) -> str:
    content = read_head(path, limit + 1)
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 10**6} MB")
    try:
        text = content.decode(encoding := encoding_of(content))
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.") from None
    if encoding == "cp1252" and re.search(r"[^\x00-\x7f°º²³µ–]", text):
        message = "is not UTF-8, and was read as Windows-1252. If its letters look wrong, save it as UTF-8."
        warnings.warn(f"{path}: {message}", stacklevel=2)
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def read_toml(path: Path) -> dict[str, Any]:
    # Pasting from a web page or a mail puts no-break spaces around the keys.
    text = re.sub(r"(?m)^[^\n\"']*", lambda found: found[0].replace("\u00a0", " "), read_text(path))
    return parse_toml(text, path)


def parse_toml(text: str, where: object) -> dict[str, Any]:
    """`where` names the text in a message."""
    check_text(text, where)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{where}: is not valid TOML: {error}.{_syntax_hint(text, error)}"
        ) from None
    except ValueError:
        raise InputError(f"{where}: holds an endless number") from None
    check_data(data, where)
    return data


def parse_json(text: str, where: object) -> Any:
    """Raises InputError if it is nested too deeply, and another ValueError if it is no JSON."""
    check_text(text, where, is_value=True)
    data = json.loads(text)
    check_data(data, where)
    return data


def _syntax_hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    line, advice = line.strip()[:200], ""
    if re.search("[“”„‘’]", line):
        advice = '\nUse straight quotes: "'
    elif bare := re.match(r"\s*([\w.-]+)\s*=\s*([^\s\"'\[{#][^\"#]*)", line):
        advice = f'\nPut text and quantities in quotes: {bare[1]} = "{bare[2].strip()}"'
    elif "\\" in line:
        advice = "\nWrite a path with / or in 'single quotes'."
    return f"\n    {line}{advice}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower()[:100], by_lower, 1, 0.5)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def not_among(what: str, word: str, choices: Iterable[str]) -> str:
    """The message for a name that does not exist."""
    names = list(choices)
    listed = f" Choose from: {', '.join(names)}." if 0 < len(names) <= 40 else ""
    return f"there is no {what} {word!r}.{did_you_mean(word, names) or listed}"


def parse_names(text: str | None) -> list[str]:
    """The names in `A,B`."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def parse_changes(assignments: list[str] | None) -> dict[str, Any]:
    """`KEY=VALUE` texts. A value is read as TOML if it can be, and else as text."""
    changes = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f'--set {assignment}: write KEY=VALUE, such as --set "duration=2 h"')
        as_toml = f"value = {text}"
        check_text(as_toml, f"--set {key[:60]}")
        try:
            changes[key] = tomllib.loads(as_toml)["value"]
        except ValueError:
            changes[key] = text
        check_change(key, changes[key], "--set")
    return changes
