"""Reading Modelica files through rumoca, and naming places in them."""

import functools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rumoca

from harness._common.errors import InputError
from harness._common.paths import MODELICA
from harness._fmu.export.embedded.depth import check_depth
from harness._fmu.export.embedded.model import Unsupported
from harness._fmu.export.embedded.rewriting import rewritten
from harness._fmu.export.files import PACKAGE, modelica_files, names_in, top_classes
from harness._fmu.export.tokens import Token, read_modelica, tokenize

Node = Any  # a piece of rumoca's JSON

STANDARD_LIBRARY = Path(__file__).parent / "Modelica.mo"

_REFUSED_WORDS = {"while", "return", "break", "external"}
_REFUSED_CALLS = {"reinit", "delay", "sample", "pre", "edge"}


def nodes_of_kind(node: Node, kind: str) -> Iterator[Node]:
    """At any depth."""
    if isinstance(node, dict) and kind in node:
        yield node[kind]
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from nodes_of_kind(child, kind)


def _fnv1a(text: str) -> int:
    """rumoca identifies a file by this hash of its path."""
    digest = 0xCBF29CE484222325
    for byte in text.encode():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return digest


class Sources:
    """Packages (each by its `package.mo`) and single files; the last one defines the model.

    rumoca reads rewritten copies in `folder`, and so no other file that lies beside them.
    """

    def __init__(self, files: list[Path], model: str, folder: Path) -> None:
        self._model = model
        self._main = files[-1]
        self._roots: list[str] = []
        self._copies: dict[Path, Path] = {}
        self._content: dict[Path, bytes] = {}
        for number, file in enumerate(reversed(_with_libraries(files, model))):
            if file.name == PACKAGE:
                root = folder / str(number) / file.parent.name
                self._roots.append(str(root))
                for member in modelica_files(file):
                    self._copy(member, root / member.relative_to(file.parent))
            else:
                self._copy(file, folder / "single" / f"file{number}.mo")
        # rumoca loads just the packages that the main file names.
        with self._copies[self._main].open("a", encoding="utf-8") as main:
            main.write("\n// " + " ".join(Path(root).name for root in self._roots))
        self._by_id = {_fnv1a(str(copy)): file for file, copy in self._copies.items()}

    def _copy(self, file: Path, copy: Path) -> None:
        text = read_modelica(file)
        check_depth(text, file)
        try:
            content = rewritten(text).encode()
        except (LookupError, TypeError, ValueError):
            _validate(file)
            raise InputError(
                f"{file}: cannot be read. See to the arguments of assert, terminate and homotopy, "
                "and to any modifier that is given twice, or both with and without `each`."
            ) from None
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
        self._copies[file], self._content[file] = copy, content

    def flat_json(self) -> Node:
        try:
            session = rumoca.Session(roots=self._roots)
            loaded = session.load(self._copies[self._main], model=self._model)
            return json.loads(loaded.to_json("flat"))
        except rumoca.RumocaError as error:
            raise self._explain(str(error)) from None
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # which cannot be imported
                raise
            raise Unsupported(f"this model (rumoca failed: {error})", str(self._main)) from None

    @functools.cached_property
    def tokens(self) -> dict[Path, list[Token]]:
        return {file: tokenize(content.decode()) for file, content in self._content.items()}

    def file(self, span: Node) -> Path:
        return self._by_id.get(span["source"], self._main)

    def place(self, span: Node) -> str:
        if span["source"] not in self._by_id:
            return str(self._main)
        file = self.file(span)
        line = self._content[file].count(b"\n", 0, span["start"]) + 1
        return f"{file}:{line}"

    def text(self, span: Node, beyond: int = 0) -> list[Token]:
        """The tokens of a span, and those in some bytes `beyond` it."""
        content = self._content[self.file(span)] if span["source"] in self._by_id else b""
        return tokenize(content[span["start"] : span["end"] + beyond].decode(errors="replace"))

    def _explain(self, message: str) -> InputError:
        """rumoca seldom says where, so look for the cause in the text."""
        for file, copy in self._copies.items():
            if f"{copy} [Resolve]" in message:
                _validate(file)
            message = message.replace(str(copy), str(file))
        if STANDARD_LIBRARY in self._copies and "unresolved" in message:
            for name, place in self._missing_from_the_standard_library():
                return Unsupported(
                    f"`{name}`",
                    place,
                    "Of the Modelica Standard Library it has Constants and most of Units.SI.",
                )
        if "todae" in message and "unbalanced" not in message:
            for tokens, i, place in self._words():
                word = tokens[i].text
                is_call = word in _REFUSED_CALLS and tokens[i + 1].text == "("
                if is_call or word in _REFUSED_WORDS or (word == "when" and word in message):
                    return Unsupported(f"`{word}`", place)
        place = str(self._main)
        if quoted := re.search(r"['`]([\w.]+)['`]", message):
            name = quoted[1].rpartition(".")[2]
            place = next((at for tokens, i, at in self._words() if tokens[i].text == name), place)
        return InputError(
            f"{place}: {message}\nIf this is valid Modelica, export it with OpenModelica."
        )

    def _words(self) -> Iterator[tuple[list[Token], int, str]]:
        """Each name: its file's tokens, its position among them, and its place."""
        for file, tokens in self.tokens.items():
            line = 1
            for i, token in enumerate(tokens):
                line += token.before.count("\n")
                if token.is_name:
                    yield tokens, i, f"{file}:{line}"
                line += token.text.count("\n")

    def _missing_from_the_standard_library(self) -> Iterator[tuple[str, str]]:
        supplied = {token.text for token in self.tokens[STANDARD_LIBRARY]} | {"{"}
        for tokens, i, place in self._words():
            if tokens[i].text in ("Modelica", "SI") and tokens[i - 1].text != ".":
                path = [tokens[i].text]
                while tokens[i + 1].text == ".":
                    i += 2
                    path.append(tokens[i].text)
                if not supplied.issuperset(path):
                    yield ".".join(path), place


def _with_libraries(files: list[Path], model: str) -> list[Path]:
    """`ColdLoop` and the standard library, each only if it is named."""
    shipped = MODELICA / PACKAGE
    own = [file for file in files if file != shipped]
    names = {model.partition(".")[0]}.union(*map(names_in, own))
    has_own_library = any("Modelica" in top_classes(file) for file in own)
    return [
        *([STANDARD_LIBRARY] if "Modelica" in names and not has_own_library else []),
        *(file for file in files if file != shipped or MODELICA.name in names or not own),
    ]


def _validate(file: Path) -> None:
    for diagnostic in rumoca.validate_source(read_modelica(file), filename=str(file)):
        if diagnostic.level == "error":
            raise InputError(f"{file} is not valid Modelica:\n{diagnostic.message}")
