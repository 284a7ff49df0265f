"""`inStream` and `actualStream`, by chapter 15 of the specification.

rumoca cannot resolve them inside an array of components, so they reach it in a disguise that it
leaves alone. Its sums of flows say which connectors are joined.
"""

import functools
from collections.abc import Iterator
from typing import Any

from harness._fmu.export.embedded.model import Expression, Symbol, add, multiply
from harness._fmu.export.embedded.operators import apply

DISGUISES = {"inStream": 15020, "actualStream": 15030}  # as in smooth(15020, h)
_TRICKLE = 1e-7  # each connector counts as bringing at least this, so that a mix always exists


def _flows(node: Any, is_inside: bool = True) -> Iterator[tuple[str, bool]]:
    """Of a sum, in which an outside connector's flow has a minus."""
    ((kind, body),) = node.items()
    if kind == "Binary":
        yield from _flows(body["lhs"], is_inside)
        yield from _flows(body["rhs"], is_inside == (body["op"] == "Add"))
    elif kind == "Unary":
        yield from _flows(body["rhs"], not is_inside)
    elif kind == "VarRef":
        yield body["name"]["name"], is_inside


class Streams:
    def __init__(self, flat: Any) -> None:
        flows = [name for name, node in flat["variables"].items() if node.get("flow")]
        self._flow_of = {name.rpartition(".")[0]: name for name in flows}
        self._peers: dict[str, list[tuple[str, bool]]] = {}
        for equation in flat["equations"]:
            if "FlowSum" in equation["origin"]:
                joined = list(_flows(equation["residual"]))
                for flow in (flow for flow, is_inside in joined if is_inside):
                    self._peers[flow] = [peer for peer in joined if peer[0] != flow]

    def actual(self, stream: str) -> Expression:
        enters = apply(">", Symbol(self._flow(stream)), 0.0)
        return apply("if", enters, self.inflowing(stream), Symbol(stream))

    def inflowing(self, stream: str) -> Expression:
        values, weights = [], []
        for flow, is_inside in self._peers.get(self._flow(stream), ()):
            peer = f"{flow.rpartition('.')[0]}.{stream.rpartition('.')[2]}"
            values.append(Symbol(peer) if is_inside else self.inflowing(peer))
            weights.append(
                apply("MAX", multiply(-1.0 if is_inside else 1.0, Symbol(flow)), _TRICKLE)
            )
        if len(values) < 2:
            return values[0] if values else Symbol(stream)
        carried = functools.reduce(add, map(multiply, weights, values))
        return apply("/", carried, functools.reduce(add, weights))

    def _flow(self, stream: str) -> str:
        return self._flow_of[stream.rpartition(".")[0]]
