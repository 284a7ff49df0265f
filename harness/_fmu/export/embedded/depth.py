"""How deeply Modelica may nest. Far past that, rumoca runs out of stack and takes the process down."""

from pathlib import Path

from harness._common.errors import InputError
from harness._fmu.export.tokens import tokenize

DEEPEST = 200  # each term of a sum lies one deeper than the next
_OPERATORS = {*"+-*/^", ".+", ".-", ".*", "./", ".^", "and", "or", "not", "if", "elseif", "."}
_OPENERS = {"model", "block", "class", "package", "record", "connector", "function", "type"}


def too_deep(where: object) -> InputError:
    return InputError(
        f"{where}: is nested too deeply. The limit is {DEEPEST} levels, and each operator in a row "
        "is one; use sum() or more variables."
    )


def check_depth(text: str, file: Path) -> None:
    words = ["", *(token.text for token in tokenize(text)), "", ""]
    blocks, depth, floors, in_expression = 0, 0, [0], False
    for before, word, _, next_but_one in zip(words, words[1:], words[2:], words[3:], strict=False):
        if word in ("(", "[", "{"):
            floors.append(depth := depth + 1)
        elif word in (")", "]", "}") and floors[1:]:
            depth = floors.pop() - 1
        elif word in (",", ";"):
            depth, in_expression = floors[-1], False
        elif not floors[1:] and word in ("=", ":="):
            in_expression = True
        elif not floors[1:] and not in_expression and word in ("if", "for", "when", "while"):
            blocks += before != "end"
        elif word in _OPERATORS:
            depth += 1
        elif not floors[1:]:
            blocks += (word in _OPENERS and next_but_one != "=") - (word == "end")
        if blocks + depth > DEEPEST:
            raise too_deep(file)
