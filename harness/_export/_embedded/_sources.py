"""Reading Modelica files through rumoca, and naming places in them."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rumoca

from harness._errors import InputError
from harness._export._embedded._model import Unsupported

Node = Any  # a piece of rumoca's JSON

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\])*"', re.DOTALL)
_REFUSED_WORDS = re.compile(
    r"\b(when|while|return|break|external|discrete|(?:reinit|delay|sample|pre|edge)(?=\s*\())\b"
)


def _fnv1a(text: str) -> int:
    """rumoca identifies a file by this hash of its path."""
    digest = 0xCBF29CE484222325
    for byte in text.encode():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return digest


class Sources:
    """Packages (each by its `package.mo`) and single files; the last one defines the model."""

    def __init__(self, files: list[Path]) -> None:
        self._main = files[-1]
        self._roots = [file.parent for file in files if file.name == "package.mo"]
        self._files = [self._main, *(f for root in self._roots for f in sorted(root.rglob("*.mo")))]
        self._by_id = {_fnv1a(str(file)): file for file in self._files}
        self._content: dict[Path, bytes] = {}

    def flat_json(self, name: str) -> Node:
        try:
            session = rumoca.Session(roots=[str(root) for root in self._roots])
            return json.loads(session.load(self._main, model=name).to_json("flat"))
        except rumoca.RumocaError as error:
            raise self._explain(str(error)) from None

    def place(self, span: Node) -> str:
        file = self._by_id.get(span["source"])
        if file is None:
            return str(self._main)
        if file not in self._content:
            self._content[file] = file.read_bytes()
        line = self._content[file].count(b"\n", 0, span["start"]) + 1
        return f"{file}:{line}"

    def _explain(self, message: str) -> InputError:
        """rumoca seldom says where, so look for the cause in the text."""
        for file in self._files:
            for diagnostic in rumoca.validate(file):
                if diagnostic.level == "error":
                    return InputError(f"{file} is not valid Modelica:\n{diagnostic.message}")
        if "todae" in message and "unbalanced" not in message:
            for word, place in self._find(_REFUSED_WORDS):
                return Unsupported(f"`{word}`", place)
        place = str(self._main)
        if quoted := re.search(r"['`]([\w.]+)['`]", message):
            name = re.compile(rf"\b{re.escape(quoted[1].rpartition('.')[2])}\b")
            place = next((found for _, found in self._find(name)), place)
        return InputError(f"{place}: {message}")

    def _find(self, pattern: re.Pattern[str]) -> Iterator[tuple[str, str]]:
        for file in self._files:
            text = file.read_text(encoding="utf-8", errors="replace")
            code = _COMMENT_OR_STRING.sub(lambda found: "\n" * found[0].count("\n"), text)
            for found in pattern.finditer(code):
                line = code.count("\n", 0, found.start()) + 1
                yield found[0], f"{file}:{line}"
