"""The model as the C header that `runtime/fmu.c` includes."""

from collections.abc import Callable, Iterable, Iterator

from harness._fmu.export.embedded.c_text import c_number, c_place, c_string, c_text, short_place
from harness._fmu.export.embedded.model import (
    IS_INITIAL,
    TIME,
    Apply,
    Check,
    Expression,
    FlatModel,
    Symbol,
    divide,
    was_set,
)
from harness._fmu.export.embedded.operators import RELATIONS
from harness._fmu.export.embedded.sorting import Block, System, needed_for

_ACCESS = {"parameter": "EXACT", "input": "INPUT", "local": "0"}


def value_references(model: FlatModel, system: System) -> dict[str, int]:
    """States first and their derivatives next, so that each is a plain array."""
    derivatives = [f"der({name})" for name in system.states]
    names = dict.fromkeys([*system.states, *derivatives, *model.variables])
    return {name: reference for reference, name in enumerate(names)}


def model_source(model: FlatModel, system: System) -> str:
    reference = value_references(model, system)
    variables = [model.variables.get(name) for name in reference]
    derivatives = [f"der({name})" for name in system.states]
    stored = {name: f"v[{number}]" for name, number in reference.items()}
    stored |= {was_set(name).name: f"was_set[{number}]" for name, number in reference.items()}
    stored |= {TIME.name: "t", IS_INITIAL.name: "is_initial"}

    # The solver's many calls compute only what the derivatives need, and keep it in registers.
    for_derivatives = needed_for(derivatives, system.running)
    temporary = [name for block in for_derivatives for name in block.unknowns]
    local = stored | {name: f"a{reference[name]}" for name in temporary}
    local |= {name: f"x[{i}]" for i, name in enumerate(system.states)}
    local |= {name: f"dx[{i}]" for i, name in enumerate(derivatives)}
    declared = [f"  double {local[name]};" for name in temporary if name not in derivatives]

    def text(expression: Expression) -> str:
        return c_text(expression, stored.__getitem__)

    following_parameters = [
        f"{c_place(v.place)}  if (!{text(was_set(name))}) {stored[name]} = {text(v.start)};"
        for name, v in model.variables.items()
        if v.role == "input" and not isinstance(v.start, float)
    ]
    # A condition can come and go within one step, but hardly without a relation in it changing.
    relations = dict.fromkeys(r for check in model.checks for r in _relations(check.applies))
    nominals = (abs(model.variables[name].limits.get("nominal", 1.0)) for name in system.states)
    flags = (
        "REAL | STATE | INITIAL"
        if name in system.states
        else f"{v.type.upper()} | {_ACCESS.get(v.role, 'INITIAL')}"
        if v
        else "REAL | INITIAL"
        for name, v in zip(reference, variables, strict=True)
    )
    return "\n".join(
        [
            f"#define N_STATES {len(system.states)}",
            f"#define N_VALUES {len(reference)}",
            _array(
                "double", "start_values", (c_number(v.default if v else 0.0) for v in variables)
            ),
            _array("double", "nominal_values", map(c_number, nominals)),
            _array("char", "value_flags", flags),
            f"#define N_CHECKS {len(model.checks)}",
            f"#define N_WATCHED {len(model.checks) + len(relations)}",
            _array("char", "check_effects", (check.effect for check in model.checks)),
            _array("char *const", "value_names", map(c_string, reference)),
            model.declarations,
            "static void model_initialize(double t, double *v, const char *was_set) {",
            "  {",
            *_solve(system.parameters, stored.__getitem__),
            "  }",
            *following_parameters,
            *_solve(system.initial, stored.__getitem__),
            "}",
            "static void model_derivatives(double t, const double *restrict v,",
            "                              const double *restrict x, double *restrict dx) {",
            *declared,
            *_solve(for_derivatives, local.__getitem__),
            "}",
            "static void model_evaluate(double t, double *v, const char *was_set, int is_initial,",
            "                           char *watched) {",
            *_solve(system.running, stored.__getitem__),
            *(
                f"{c_place(check.place)}  watched[{i}] = {text(check.applies)} != 0;"
                for i, check in enumerate(model.checks)
            ),
            "  const char *before = fault; /* a relation may be out of its guard here */",
            *(f"  watched[{i}] = {text(r)};" for i, r in enumerate(relations, len(model.checks))),
            "  fault = before;",
            "}",
            "static void model_message(int check, double t, const double *v, char *text) {",
            *(
                f"  if (check == {i}) snprintf(text, MESSAGE_SIZE, {_printed(check, text)});"
                for i, check in enumerate(model.checks)
            ),
            "}\n",
        ]
    )


def _relations(expression: Expression) -> Iterator[Expression]:
    if isinstance(expression, Apply):
        if expression.operator in RELATIONS:
            yield expression
        for argument in expression.arguments:
            yield from _relations(argument)


def _printed(check: Check, text: Callable[[Expression], str]) -> str:
    """The arguments of printf."""
    parts = [*check.message, f" ({short_place(check.place)})"]
    template = "".join(p.replace("%", "%%") if isinstance(p, str) else p[0] for p in parts)
    numbers = [f"(double){text(part[1])}" for part in parts if not isinstance(part, str)]
    return ", ".join([c_string(template), *numbers])


def _array(kind: str, name: str, items: Iterable[str]) -> str:
    # The last element keeps the array legal in a model without states.
    return f"static const {kind} {name}[] = {{{''.join(item + ', ' for item in items)}0}};"


def _solve(blocks: list[Block], name_of: Callable[[str], str]) -> Iterator[str]:
    records: dict[str, str] = {}
    # Connected components ask for the same properties, each under its own name for the pressure.
    originals: dict[str, str] = {}

    def text(expression: Expression) -> str:
        return c_text(expression, lambda name: originals.get(name) or name_of(name), records)

    for block in blocks:
        yield c_place(block.place).rstrip()
        if len(block.unknowns) == 1:
            value = divide(block.right[0], block.matrix[0][0])
            # One call serves all the fields of a record.
            if isinstance(value, Apply) and value.operator.startswith("."):
                call = text(value.arguments[0])
                if call not in records:
                    yield f"  const __typeof__({call}) r{len(records)} = {call};"
                    records[call] = f"r{len(records)}"
            if isinstance(value, Symbol):
                originals[block.unknowns[0]] = text(value)
            yield f"  {name_of(block.unknowns[0])} = {text(value)};"
        else:
            yield f"  {{ double matrix[] = {{{', '.join(text(e) for r in block.matrix for e in r)}}};"
            yield f"    double right[] = {{{', '.join(map(text, block.right))}}};"
            yield f"    SOLVE({len(block.unknowns)}, matrix, right);"
            yield from (
                f"    {name_of(name)} = right[{i}];" for i, name in enumerate(block.unknowns)
            )
            yield "  }"
