"""Deep copies that also reach the memory of a fault's effect, which is a closure."""

import copy
import types
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Copied = TypeVar("Copied")


class Effects(list[tuple[int, int, Callable[..., float]]]):
    """For each fault: its number, its target's, and its effect."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Effects":
        return Effects((fault, target, _closure(effect, memo)) for fault, target, effect in self)


def _closure(function: Any, memo: dict[int, Any]) -> Callable[..., float]:
    contents = (copy.deepcopy(cell.cell_contents, memo) for cell in function.__closure__ or ())
    cells = tuple(map(types.CellType, contents))
    return types.FunctionType(function.__code__, function.__globals__, None, None, cells)


def copied(value: Copied, sharing: Iterable[object]) -> Copied:
    return copy.deepcopy(value, {id(each): each for each in sharing})
