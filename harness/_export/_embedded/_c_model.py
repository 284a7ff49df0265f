"""The model as the C header that `runtime/fmu.c` includes."""

from collections.abc import Callable, Iterable, Iterator

from harness._export._embedded._c_text import c_string, c_text
from harness._export._embedded._model import TIME, Apply, Expression, FlatModel, divide
from harness._export._embedded._sorting import Block, System, needed_for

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

    def stored(name: str) -> str:
        return "t" if name == TIME.name else f"v[{reference[name]}]"

    # The solver's many calls compute only what the derivatives need, and keep it in registers.
    for_derivatives = needed_for(derivatives, system.running)
    temporary = [name for block in for_derivatives for name in block.unknowns]
    local = {name: f"a{reference[name]}" for name in temporary}
    local |= {name: f"x[{i}]" for i, name in enumerate(system.states)}
    local |= {name: f"dx[{i}]" for i, name in enumerate(derivatives)}
    declared = [f"  double {local[name]};" for name in temporary if name not in derivatives]

    checks = [
        f"  watched[{i}] = !{c_text(check.condition, stored)};"
        for i, check in enumerate(model.assertions)
    ]
    starts = (v.start if v and isinstance(v.start, float) else 0.0 for v in variables)
    nominals = (abs(model.variables[name].limits.get("nominal", 1.0)) for name in system.states)
    flags = (
        "REAL | STATE | INITIAL"
        if name in system.states
        else "REAL | " + _ACCESS.get(v.role if v else "", "INITIAL")
        for name, v in zip(reference, variables, strict=True)
    )
    return "\n".join(
        [
            f"#define N_STATES {len(system.states)}",
            f"#define N_VALUES {len(reference)}",
            _array("double", "start_values", map(repr, starts)),
            _array("double", "nominal_values", map(repr, nominals)),
            _array("char", "value_flags", flags),
            f"#define N_CHECKS {len(checks)}",
            f"#define N_WATCHED {len(checks)}",
            _array("char", "check_effects", ["FAIL"] * len(checks)),
            _array("char *const", "value_names", map(c_string, reference)),
            model.declarations,
            "static void model_initialize(double t, double *v) {",
            *_solve(system.parameters + system.initial, stored),
            "}",
            "static void model_derivatives(double t, const double *restrict v,",
            "                              const double *restrict x, double *restrict dx) {",
            *declared,
            *_solve(for_derivatives, lambda name: local.get(name) or stored(name)),
            "}",
            "static void model_evaluate(double t, double *v, int is_initial, char *watched) {",
            *_solve(system.running, stored),
            *checks,
            "}",
            "static void model_message(int check, double t, const double *v, char *text) {",
            *(
                f'  if (check == {i}) snprintf(text, MESSAGE_SIZE, "%s", {c_string(check.message)});'
                for i, check in enumerate(model.assertions)
            ),
            "}\n",
        ]
    )


def _array(kind: str, name: str, items: Iterable[str]) -> str:
    # The last element keeps the array legal in a model without states.
    return f"static const {kind} {name}[] = {{{''.join(item + ', ' for item in items)}0}};"


def _solve(blocks: list[Block], name_of: Callable[[str], str]) -> Iterator[str]:
    records: dict[Expression, str] = {}

    def text(expression: Expression) -> str:
        return c_text(expression, name_of, records)

    for block in blocks:
        if len(block.unknowns) == 1:
            value = divide(block.right[0], block.matrix[0][0])
            # One call serves all the fields of a record.
            if isinstance(value, Apply) and value.operator.startswith("."):
                (call,) = value.arguments
                if call not in records:
                    yield f"  const __typeof__({text(call)}) r{len(records)} = {text(call)};"
                    records[call] = f"r{len(records)}"
            yield f"  {name_of(block.unknowns[0])} = {text(value)};"
        else:
            yield f"  {{ double matrix[] = {{{', '.join(text(e) for r in block.matrix for e in r)}}};"
            yield f"    double right[] = {{{', '.join(map(text, block.right))}}};"
            yield f"    solve_linear({len(block.unknowns)}, matrix, right);"
            yield from (
                f"    {name_of(name)} = right[{i}];" for i, name in enumerate(block.unknowns)
            )
            yield "  }"
