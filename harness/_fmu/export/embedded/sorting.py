"""Ordering equations into blocks that can be solved one after another."""

import graphlib
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from harness._common.errors import InputError
from harness._fmu.export.embedded.aliases import alias_sets
from harness._fmu.export.embedded.model import (
    Apply,
    Equation,
    Expression,
    FlatModel,
    Symbol,
    Unsupported,
    add,
    divide,
    multiply,
    negate,
    subtract,
    symbols,
)

LARGEST_BLOCK = 64


@dataclass(frozen=True)
class Block:
    """The linear system `matrix @ unknowns = right`."""

    unknowns: list[str]
    matrix: list[list[Expression]]
    right: list[Expression]
    reads: frozenset[str]
    place: str


@dataclass(frozen=True)
class System:
    states: list[str]
    parameters: list[Block]
    initial: list[Block]  # just those that lead to the states
    running: list[Block]


def sort(model: FlatModel) -> System:
    def named(*roles: str) -> list[str]:
        return [name for name, variable in model.variables.items() if variable.role in roles]

    used = {name for equation in model.equations for name in symbols(equation.residual)}
    for name in named("input"):
        if f"der({name})" in used:
            raise Unsupported(f"`der()` of the input `{name}`", model.variables[name].place)
    variables = named("output", "local")
    states = [name for name in variables if f"der({name})" in used]
    unknowns = [f"der({name})" if name in states else name for name in variables]

    _refuse_stray_derivatives(model, unknowns)
    aliases = {name: members for members in alias_sets(model) for name in members}

    def at_start(name: str) -> Equation:
        variable = model.variables[name]
        return Equation(subtract(Symbol(name), variable.start), variable.place)

    def at_guess(name: str) -> Equation:
        """Tools merge aliases, so that a state without a start has that of its alias."""
        signs = aliases.get(name, {name: 1.0})
        chosen = next((n for n in (name, *signs) if model.variables[n].has_start), name)
        start = multiply(signs[name] * signs[chosen], model.variables[chosen].start)
        return Equation(subtract(Symbol(name), start), model.variables[name].place)

    running = _blocks(model.equations, unknowns)
    fixed = [at_start(name) for name in variables if model.variables[name].fixed]
    initial = _blocks(
        model.equations + model.initial_equations + fixed,
        unknowns + states,
        fallbacks=[at_guess(name) for name in states if not model.variables[name].fixed],
    )
    parameters = _blocks(model.bindings, named("calculatedParameter"))
    return System(states, parameters, needed_for(states, initial), running)


def _refuse_stray_derivatives(model: FlatModel, unknowns: list[str]) -> None:
    uses = [(equation.residual, equation.place) for equation in model.initial_equations]
    for check in model.checks:
        numbers = [part[1] for part in check.message if not isinstance(part, str)]
        uses += [(expression, check.place) for expression in (check.applies, *numbers)]
    for expression, place in uses:
        for name in symbols(expression):
            if name.startswith("der(") and name not in unknowns:
                raise Unsupported(f"`{name}` of a variable that is not a state", place)


def needed_for(names: list[str], blocks: list[Block]) -> list[Block]:
    """The blocks without which `names` cannot be computed, in their order."""
    wanted, kept = set(names), []
    for block in reversed(blocks):
        if wanted.intersection(block.unknowns):
            wanted |= block.reads
            kept.append(block)
    return kept[::-1]


def _blocks(
    equations: list[Equation], unknowns: list[str], fallbacks: list[Equation] | None = None
) -> list[Block]:
    """`fallbacks` are used only where the equations leave an unknown open."""
    candidates = equations + (fallbacks or [])
    if not candidates and unknowns:
        raise InputError(f"the model has no equation for `{unknowns[0]}`")
    if not candidates:
        return []
    column = {name: j for j, name in enumerate(unknowns)}
    incidence = np.zeros((len(candidates), len(unknowns)), dtype=np.int8)
    for i, equation in enumerate(candidates):
        used = [column[name] for name in symbols(equation.residual) if name in column]
        incidence[i, used] = 1 if i < len(equations) else 2

    row_of = _match(incidence, equations, unknowns)
    graph = csr_array(incidence[row_of])
    count, block_of = csgraph.connected_components(graph, connection="strong")
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(
        dict.fromkeys(range(count), ())
    )
    for later, earlier in zip(*(block_of[side] for side in graph.nonzero()), strict=True):
        if later != earlier:
            order.add(later, earlier)
    members = (np.flatnonzero(block_of == block) for block in order.static_order())
    return [
        _linear([candidates[row_of[j]] for j in js], [unknowns[j] for j in js]) for js in members
    ]


def _match(incidence: np.ndarray, equations: list[Equation], unknowns: list[str]) -> np.ndarray:
    """The equation that determines each unknown; every one of `equations` has to be used."""
    required = csr_array(incidence[: len(equations)])
    column_of = csgraph.maximum_bipartite_matching(required, perm_type="column")
    for i in np.flatnonzero(column_of < 0):
        raise Unsupported(
            "an equation with no unknown left to determine",
            equations[i].place,
            "It constrains states, which needs index reduction, or it is one equation too many.",
        )
    row_of = csgraph.maximum_bipartite_matching(csr_array(incidence), perm_type="row")
    for j in np.flatnonzero(row_of < 0):
        raise Unsupported(f"a model that does not determine `{unknowns[j]}`", equations[0].place)
    return csgraph.min_weight_full_bipartite_matching(csr_array(incidence.T))[1]


def _linear(equations: list[Equation], unknowns: list[str]) -> Block:
    names = ", ".join(f"`{name}`" for name in unknowns[:6])
    if len(unknowns) > LARGEST_BLOCK:
        raise Unsupported(f"a loop of {len(unknowns)} unknowns ({names}, ...)", equations[0].place)
    matrix, right = [], []
    for equation in equations:
        terms = _terms(equation.residual, set(unknowns))
        if terms is None:
            raise Unsupported(
                f"an equation that is nonlinear in {names}",
                equation.place,
                "Solve it for its unknown, or break the loop with a state.",
            )
        matrix.append([terms.get(name, 0.0) for name in unknowns])
        right.append(negate(terms.get("", 0.0)))
    reads = frozenset(name for equation in equations for name in symbols(equation.residual))
    return Block(unknowns, matrix, right, reads, equations[0].place)


def _terms(expression: Expression, unknowns: set[str]) -> dict[str, Expression] | None:
    """Each unknown's coefficient, with the remainder under ""; None if it is not linear."""

    def known(part: Expression) -> bool:
        return unknowns.isdisjoint(symbols(part))

    if known(expression):
        return {"": expression}
    if isinstance(expression, Symbol):
        return {expression.name: 1.0}
    if not isinstance(expression, Apply):
        return None
    parts = [_terms(argument, unknowns) for argument in expression.arguments]
    linear = [part for part in parts if part is not None]
    if len(linear) < len(parts):
        return None

    def combined(name: str) -> Expression | None:
        own = [part.get(name, 0.0) for part in linear]
        match expression:
            case Apply("+", _):
                return add(*own)
            case Apply("-", _):
                return negate(*own)
            case Apply("*", (a, _)) if known(a):
                return multiply(a, own[1])
            case Apply("*", (_, b)) if known(b):
                return multiply(own[0], b)
            case Apply("/", (_, b)) if known(b):
                return divide(own[0], b)
            case Apply("if", (condition, _, _)) if known(condition):
                return own[1] if own[1] == own[2] else Apply("if", (condition, own[1], own[2]))
        return None

    terms = {name: combined(name) for part in linear for name in part}
    solved = {name: term for name, term in terms.items() if term is not None}
    return solved if len(solved) == len(terms) else None
