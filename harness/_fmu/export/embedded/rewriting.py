"""Rewriting Modelica that rumoca would misread into Modelica of the same meaning that it reads well.

Each line keeps its number.
"""

from collections.abc import Iterator

from harness._fmu.export.embedded.modifiers import nest_modifiers
from harness._fmu.export.embedded.streams import DISGUISES
from harness._fmu.export.tokens import (
    Token,
    arguments,
    find,
    joined,
    level,
    on_one_line,
    replace,
    tokenize,
)

# A message that begins with one of these stands for something other than an assertion.
TERMINATE = "<terminate>"
REFUSED = "<refused>"

_SECTION_ENDS = {
    "public",
    "protected",
    "algorithm",
    "equation",
    "end",
    "annotation",
    "external",
    "",
}
_BRANCH_ENDS = {"elseif", "else", "elsewhen"}


def rewritten(text: str) -> str:
    # Each pass may put several tokens in the place of one.
    for change in (nest_modifiers, _rename_indices, _spell_out_calls, _keep_checks):
        tokens = tokenize(text)
        change(tokens)
        text = joined(tokens)
    return text


def _by_name(tokens: list[Token], opening: int, names: list[str]) -> list[str]:
    """A call's arguments in the order of `names`."""
    given = {}
    for number, argument in enumerate(arguments(tokens, opening)):
        if len(argument) > 2 and tokens[argument[1]].text == "=":
            number, argument = names.index(tokens[argument[0]].text), argument[2:]
        given[number] = on_one_line(tokens, argument)
    return [given[number] for number in range(len(given))]


def _rename_indices(tokens: list[Token]) -> None:
    """In `cells[i].T`, rumoca prefers a parameter `i` to the loop's index."""
    opened: list[int] = []
    loops: list[tuple[int, int]] = []
    for i, token in enumerate(tokens):
        if token.text in ("(", "[", "{"):
            opened.append(i)
        elif token.text in (")", "]", "}"):
            opened.pop()
        elif token.text == "for" and opened:
            _rename(tokens, i, find(tokens, i), range(opened[-1], i))
        elif token.text == "for" and tokens[i - 1].text != "end":
            loops.append((i, find(tokens, i, "loop")))
        elif token.text == "for":
            keyword, body = loops.pop()
            _rename(tokens, keyword, body, range(body, i))


def _rename(tokens: list[Token], keyword: int, header_end: int, body: range) -> None:
    for index in [i - 1 for i in range(keyword, header_end) if tokens[i].text == "in"]:
        if index not in level(tokens, keyword):
            continue
        name = tokens[index].text
        later_ranges = range(min(find(tokens, index, ",", "loop"), header_end), header_end)
        for i in (index, *later_ranges, *body):
            before, after = tokens[i - 1].text, tokens[i + 1].text
            is_label = before in ("(", ",") and after == "="
            if tokens[i].text == name and before != "." and not is_label:
                tokens[i].text = f"{name[:-1]}_'" if name[0] == "'" else f"{name}__{index}"


def _spell_out_calls(tokens: list[Token]) -> None:
    for i in reversed(range(len(tokens) - 1)):
        word, is_call = tokens[i].text, tokens[i + 1].text == "(" and tokens[i - 1].text != "."
        if word == "homotopy" and is_call:
            # rumoca takes named arguments by position.
            ordered = ", ".join(_by_name(tokens, i + 1, ["actual", "simplified"]))
            replace(tokens, range(i, find(tokens, i + 2) + 1), f"homotopy({ordered})")
        elif word == "fill" and is_call and _is_spread_over_components(tokens, i):
            # rumoca would put in the parameters' present values.
            value, size = _by_name(tokens, i + 1, [])
            replace(tokens, range(i, find(tokens, i + 2) + 1), f"{{{value} for each_ in 1:{size}}}")
        elif word in DISGUISES and is_call:
            tokens[i].text, tokens[i + 1].text = "smooth", f"({DISGUISES[word]}, "
        elif word == "{" and tokens[keyword := find(tokens, i + 1, "for", ",")].text == "for":
            # rumoca makes a vector of {x for j in J, i in I}, which is {{x for j in J} for i in I}.
            commas = [k for k in level(tokens, keyword) if tokens[k].text == ","]
            tokens[i].before += "{ " * len(commas)
            for comma in commas:
                tokens[comma].before += "} for"
                tokens[comma].text = " "


def _is_spread_over_components(tokens: list[Token], call: int) -> bool:
    """Whether this may be `cells[n](k = fill(p, n))`."""
    value, *sizes = arguments(tokens, call + 1)
    is_modifier = tokens[call - 1].text == "=" and tokens[call - 3].text in ("(", ",", "final")
    is_attribute = tokens[call - 2].text in ("start", "min", "max", "nominal", "fixed")
    is_named = any(tokens[i].is_name for i in value)
    return is_modifier and not is_attribute and is_named and list(map(len, sizes)) == [1]


def _keep_checks(tokens: list[Token]) -> None:
    for i in [i for i, token in enumerate(tokens) if token.text == "equation"]:
        _Section(tokens, i + 1).equations([])


class _Section:
    """Turns each call in an equation section into an assertion outside any `if`.

    rumoca drops, without a word, other calls than `assert`, and any inside an `if` that varies.
    """

    def __init__(self, tokens: list[Token], start: int) -> None:
        self._tokens = tokens
        self._at = start

    def equations(self, guards: list[str], in_when: bool = False) -> list[str]:
        """Reads to the end of a block, and returns the assertions that have to leave an `if`."""
        lifted: list[str] = []
        while not self._at_block_end():
            start = self._at
            found = list(self._equation(guards, in_when))
            if guards:
                lifted += found
            else:
                self._tokens[start].before += "".join(found)
        return lifted

    def _at_block_end(self) -> bool:
        word = self._tokens[self._at].text
        if word == "initial":
            word = self._tokens[self._at + 1].text
        return word in _SECTION_ENDS or word in _BRANCH_ENDS

    def _equation(self, guards: list[str], in_when: bool) -> Iterator[str]:
        tokens, start = self._tokens, self._at
        word = tokens[start].text
        if word == "if":
            earlier = ""
            while tokens[self._at].text in ("if", "elseif", "else"):
                condition = self._header()
                guard = f"{earlier}if not ({condition}) then true else "
                yield from self.equations([*guards, guard], in_when)
                earlier += f"if ({condition}) then true else "
        elif word == "for":
            self._at = find(tokens, start, "loop") + 1
            header = on_one_line(tokens, range(start, self._at))
            if inner := self.equations(guards, in_when):
                yield f"{header} {''.join(inner)} end for; "
        elif word == "when":
            while tokens[self._at].text in ("when", "elsewhen"):
                self._header()
                self.equations([], in_when=True)
            if guards:
                yield _assertion(guards, "false", f'"{REFUSED}`when` inside `if`"')
        elif call := self._call(guards):
            if in_when and not guards and word in ("terminate", "reinit"):
                pass  # rumoca keeps these
            else:
                replace(tokens, range(start, find(tokens, start, ";") + 1), "")
                self._at = start
                while not tokens[self._at].text.strip() and self._at < len(tokens) - 1:
                    self._at += 1
                yield call
                return
        self._at = find(tokens, self._at, ";") + 1

    def _header(self) -> str:
        """Reads past `then` or `else`, and returns the condition, which may hold an `if` itself."""
        start = self._at = self._at + 1
        if self._tokens[start - 1].text == "else":
            return "true"
        open_conditions = 1
        while open_conditions:
            self._at = find(self._tokens, self._at, "if", "elseif", "then") + 1
            open_conditions += -1 if self._tokens[self._at - 1].text == "then" else 1
        return on_one_line(self._tokens, range(start, self._at - 1))

    def _call(self, guards: list[str]) -> str | None:
        """The assertion that stands for the equation at hand, if that is a call."""
        tokens = self._tokens
        opening = find(tokens, self._at, "(", "=", ";")
        if tokens[find(tokens, self._at, "=", ";")].text == "=" or tokens[opening].text != "(":
            return None
        name = "".join(token.text for token in tokens[self._at : opening])
        if name == "assert":
            return _assertion(guards, *_by_name(tokens, opening, ["condition", "message", "level"]))
        if name == "terminate":
            (message,) = _by_name(tokens, opening, ["message"])
            return _assertion(guards, "false", f'"{TERMINATE}" + ({message})')
        if name == "connect":
            return None
        return _assertion(guards, "false", f'"{REFUSED}the call of `{name}` as an equation"')


def _assertion(guards: list[str], condition: str, *rest: str) -> str:
    # Mentioning the time keeps rumoca from settling it with the parameters' present values.
    return f"assert(time >= time and ({''.join(guards)}{condition}), {', '.join(rest)}); "
