"""Modelica text as a list of tokens, for a quick look at files that need not be valid."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness._common.errors import InputError
from harness._common.text import encoding_of

CLASS_WORDS = {"class", "model", "record", "block", "connector", "type", "package", "function"}

_TOKEN = re.compile(
    r"""((?:\s+|//[^\n]*|/\*.*?\*/)*+)
    ("(?:\\.|[^"\\])*+" | '(?:\\.|[^'\\])*+' | \d+\.?\d*(?:[eE][+-]?\d+)? | \w+
    | \.\d+(?:[eE][+-]?\d+)? | [<>=:]= | <> | \.[-+*/^] | . | \Z)""",
    re.DOTALL | re.VERBOSE,
)


@dataclass(slots=True)
class Token:
    before: str  # space and comments
    text: str

    @property
    def is_name(self) -> bool:
        """Keywords count as names."""
        return self.text[:1].isalpha() or self.text[:1] in ("_", "'")


def read_modelica(file: Path) -> str:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    return re.sub(r"\r\n?", "\n", content.decode(encoding_of(content), errors="replace"))


def tokenize(text: str) -> list[Token]:
    """The last token is empty."""
    return [Token(*found) for found in _TOKEN.findall(text)]


def joined(tokens: list[Token]) -> str:
    return "".join(token.before + token.text for token in tokens)


def level(tokens: list[Token], start: int) -> Iterator[int]:
    """The positions from `start` that no further bracket encloses, up to the one that closes."""
    depth = 0
    for position in range(start, len(tokens)):
        text = tokens[position].text
        if depth == 0:
            yield position
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        if depth < 0:
            return


def find(tokens: list[Token], start: int, *words: str) -> int:
    """The first of `words` at the level of `start`, or else where that level ends."""
    position = start
    for position in level(tokens, start):
        if tokens[position].text in words:
            break
    return position
