"""Reading and writing an FMU's variables as SI floats, whatever their type, unit and shape."""

import ctypes
import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from harness._fmu.fmi.instance import WARNING, FmuFailure, Instance
from harness._fmu.fmi.variables import Address, Variable

_FMI2_TYPES = {"Real": "float64", "Integer": "intc", "Boolean": "intc"}

# The FMU's own values of each array that may be written in part, by value reference.
Arrays = Mapping[int, np.ndarray]


class _Transfer:
    """The variables of one type, which share a call. An array of FMI 3 is passed whole."""

    def __init__(self, instance: Instance, kind: str, addresses: Sequence[Address]) -> None:
        lengths = {address.reference: address.length for address in addresses}
        first = dict(zip(lengths, np.cumsum([0, *lengths.values()]).tolist(), strict=False))
        self.positions = np.array([first[a.reference] + a.index for a in addresses])
        self.arrays = {r: slice(first[r], first[r] + n) for r, n in lengths.items() if n > 1}
        self.is_boolean = kind == "Boolean"
        dtype = kind.lower().replace("boolean", "bool") if instance.is_fmi3 else _FMI2_TYPES[kind]
        self.values = np.zeros(sum(lengths.values()), dtype)
        self.get, self.set = instance.native(f"Get{kind}"), instance.native(f"Set{kind}")
        self.arguments = (
            instance.handle,
            (ctypes.c_uint * len(lengths))(*lengths),
            ctypes.c_size_t(len(lengths)),
            ctypes.c_void_p(self.values.ctypes.data),
            *([ctypes.c_size_t(len(self.values))] if instance.is_fmi3 else []),
        )

    def fitted(self, own: np.ndarray) -> np.ndarray:
        """The nearest values that the type holds."""
        if self.is_boolean:
            return own >= 0.5
        if self.values.dtype.kind == "f":
            return own
        limits = np.iinfo(self.values.dtype)
        return np.clip(np.floor(own + 0.5), limits.min, np.nextafter(limits.max + 1.0, 0))


class Port:
    """Variables that are read or written together, with their references resolved once."""

    def __init__(
        self, instance: Instance, named: Sequence[tuple[str, Variable]], arrays: Arrays
    ) -> None:
        variables = [variable for _, variable in named]
        self._instance, self._arrays = instance, arrays
        by_type: dict[str, list[int]] = {}
        for i, variable in enumerate(variables):
            enumeration = "Int64" if instance.is_fmi3 else "Integer"
            kind = variable.address.type.replace("Enumeration", enumeration)
            by_type.setdefault(kind, []).append(i)
        self._transfers = [
            (np.array(members), _Transfer(instance, kind, [variables[i].address for i in members]))
            for kind, members in by_type.items()
        ]
        self._not_real = {i: pair for i, pair in enumerate(named) if pair[1].type != "Real"}
        self._factors = np.array([variable.factor for variable in variables])
        self._offsets = np.array([variable.offset for variable in variables])
        # The usual case, distinct doubles in SI units, is passed without any conversion.
        only = self._transfers[0][1] if by_type.keys() in ({"Real"}, {"Float64"}) else None
        is_plain = all((v.factor, v.offset, v.address.length) == (1, 0, 1) for v in variables)
        self._plain = only if only and is_plain and len(only.values) == len(variables) else None
        if self._plain:
            self._buffer = self._plain.values.data.cast("B")
            self._pack = struct.Struct(f"{len(variables)}d").pack

    def read(self) -> np.ndarray:
        """The values, in an array that the next call may reuse."""
        for _, transfer in self._transfers:
            if (status := transfer.get(*transfer.arguments)) > WARNING:
                raise self._instance.failure(status, "it could not compute its outputs")
        if self._plain:
            return self._plain.values
        own = np.empty(len(self._factors))
        for members, transfer in self._transfers:
            values = transfer.values[transfer.positions]
            own[members] = values != 0 if transfer.is_boolean else values
        return own * self._factors + self._offsets

    def write(self, values: Sequence[float]) -> None:
        if self._plain:
            self._buffer[:] = self._pack(*values)
        else:
            self._fill((np.asarray(values, float) - self._offsets) / self._factors)
        for _, transfer in self._transfers:
            if (status := transfer.set(*transfer.arguments)) > WARNING:
                raise self._instance.failure(status, "it refused its inputs")

    def _fill(self, own: np.ndarray) -> None:
        for i, (name, variable) in self._not_real.items():
            if math.isnan(own[i]):
                raise FmuFailure(f"its {variable.type} {name!r} cannot take the value NaN")
        for members, transfer in self._transfers:
            for reference, part in transfer.arrays.items():
                transfer.values[part] = self._arrays[reference]
            transfer.values[transfer.positions] = transfer.fitted(own[members])
            for reference, part in transfer.arrays.items():
                self._arrays[reference][:] = transfer.values[part]


def start_arrays(variables: Mapping[str, Variable]) -> Arrays:
    arrays: dict[int, np.ndarray] = {}
    for variable in variables.values():
        address = variable.address
        if address.length > 1 and variable.start is not None:
            if address.reference not in arrays:
                arrays[address.reference] = np.zeros(address.length)
            own = (variable.start - variable.offset) / variable.factor
            arrays[address.reference][address.index] = own
    return arrays
