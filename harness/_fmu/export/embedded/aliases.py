"""Variables that are equal, or opposite, by an equation of their own."""

from harness._fmu.export.embedded.model import Apply, Expression, FlatModel, Symbol


def alias_sets(model: FlatModel) -> list[dict[str, float]]:
    """Each set's members, with their signs."""
    set_of: dict[str, dict[str, float]] = {}
    for equation in model.equations:
        terms = _signed_names(equation.residual, 1.0)
        if len(terms) != 2 or not all(name in model.variables for name, _ in terms):
            continue
        (a, sign_a), (b, sign_b) = terms
        kept, merged = set_of.setdefault(a, {a: 1.0}), set_of.setdefault(b, {b: 1.0})
        if kept is not merged:
            turn = -sign_a * sign_b * kept[a] * merged[b]
            kept |= {name: turn * sign for name, sign in merged.items()}
            set_of |= dict.fromkeys(merged, kept)
    return list({id(members): members for members in set_of.values()}.values())


def _signed_names(expression: Expression, sign: float) -> list[tuple[str, float]]:
    """The terms of a sum; one that is no variable has the name ""."""
    match expression:
        case Symbol(name):
            return [(name, sign)]
        case Apply("-", (inner,)):
            return _signed_names(inner, -sign)
        case Apply("+", (a, b)):
            return _signed_names(a, sign) + _signed_names(b, sign)
    return [("", sign)]
