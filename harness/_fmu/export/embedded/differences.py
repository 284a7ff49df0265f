"""Finding `annotation(absoluteValue = false)`, which rumoca does not pass on."""

from pathlib import Path

from harness._fmu.export.embedded.sources import Node, Sources
from harness._fmu.export.tokens import Token, find

_LONGEST_DECLARATION = 2000  # bytes


def _says_difference(tokens: list[Token]) -> bool | None:
    words = [token.text for token in tokens]
    return (
        words[words.index("absoluteValue") + 2] == "false"
        if "absoluteValue" in words[:-2]
        else None
    )


def _last_name(tokens: list[Token], start: int) -> str:
    """Of the dotted name that follows any prefixes."""
    while tokens[start].text in ("input", "output", "flow", "stream", "."):
        start += 1
    while start + 2 < len(tokens) and tokens[start + 1].text == ".":
        start += 2
    return tokens[start].text


class Differences:
    """A type is looked up by the last part of its name, in the file that uses it first."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._types: dict[str, dict[Path, tuple[str, bool | None]]] = {}
        for file, tokens in sources.tokens.items():
            for i, token in enumerate(tokens[:-4]):
                if token.text not in ("type", "connector"):
                    continue
                name, end = tokens[i + 1].text, find(tokens, i, ";")
                base = find(tokens, i, "=", "extends", ";")
                if tokens[base].text == "extends":
                    end = find(tokens, i, "end")
                elif base != i + 2:
                    continue
                definition = _last_name(tokens, base + 1), _says_difference(tokens[i:end])
                self._types.setdefault(name, {})[file] = definition

    def is_declared(self, variable: Node) -> bool:
        span = variable["source_span"]
        own = self._sources.text(span | {"start": span["end"]}, _LONGEST_DECLARATION)
        answer = _says_difference(own[: find(own, 0, ",", ";")])
        name, file = _last_name(self._sources.text(span), 0), self._sources.file(span)
        seen = set()
        while answer is None:
            found = {f: d for f, d in self._types.get(name, {}).items() if (name, f) not in seen}
            if not found:
                return False
            file = file if file in found else next(iter(found))
            seen.add((name, file))
            name, answer = found[file]
        return answer
