"""The TCP connection to a box. Whatever goes wrong on it ends the run."""

import itertools
import logging
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from harness._execute.controller.guard import ControllerFailure
from harness._execute.controller.modbus.register_map import DataTable, Point, RegisterMap

_MOST_REGISTERS = 123  # in one request
_NAMES = {
    "holding": "holding register",
    "input": "input register",
    "coil": "coil",
    "discrete": "discrete input",
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address; registers are counted from 0",
    3: "illegal data value",
    4: "device failure",
    6: "device busy",
    10: "gateway path unavailable",
    11: "no answer behind the gateway; check `device_id`",
}

Block = dict[str, Point]


def blocks(points: Mapping[str, Point]) -> list[Block]:
    """Neighbours share a request. It never spans a gap, whose registers are not ours to touch."""
    found: list[Block] = []
    first = last = None
    for name, point in sorted(points.items(), key=lambda item: (item[1].table, item[1].address)):
        if not (
            first
            and last
            and (last.table, last.addresses.stop) == (point.table, point.address)
            and point.addresses.stop - first.address <= _MOST_REGISTERS
        ):
            found.append({})
            first = point
        found[-1][name] = last = point
    return found


class Link:
    def __init__(self, own: RegisterMap) -> None:
        from pymodbus.client import ModbusTcpClient

        # pymodbus would print each error that it also raises.
        logging.getLogger("pymodbus").addHandler(logging.NullHandler())
        self.box, self._own = f"the box at {own.host}:{own.port}", own
        self._client = ModbusTcpClient(own.host, port=own.port, timeout=own.timeout, retries=0)
        try:  # pymodbus's own `connect` keeps the cause of a failure to itself
            self._client.socket = socket.create_connection((own.host, own.port), own.timeout)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ControllerFailure(f"{self.box} cannot be reached: {cause}") from None

    def close(self) -> None:
        self._client.close()

    def read_block(self, block: Block) -> Iterator[tuple[str, float]]:
        first, *_ = points = list(block.values())
        words = iter(
            self.read(first.address, points[-1].addresses.stop - first.address, first.table)
        )
        for name, point in block.items():
            yield name, point.decode(list(itertools.islice(words, len(point.addresses))))

    def write_block(self, block: Block, numbers: Mapping[str, float]) -> None:
        first = next(iter(block.values()))
        words = [word for name, point in block.items() for word in point.encode(numbers[name])]
        self.write(first.address, words, first.table)

    def read(self, address: int, count: int = 1, table: DataTable = "holding") -> list[int]:
        functions: dict[str, Callable[..., Any]] = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }
        what = f"reading {_span(table, address, count)}"
        response = self._request(what, functions[table], address, count=count)
        words = response.bits[:count] if table in ("coil", "discrete") else response.registers
        if len(words) != count:
            raise ControllerFailure(f"{self.box} gave {len(words)} values on {what}")
        return words

    def write(self, address: int, words: Sequence[int], table: DataTable = "holding") -> None:
        what = f"writing {_span(table, address, len(words))}"
        if table == "coil":
            self._request(what, self._client.write_coils, address, list(map(bool, words)))
        else:
            self._request(what, self._client.write_registers, address, words)

    def _request(
        self, what: str, function: Callable[..., Any], *arguments: Any, **keys: Any
    ) -> Any:
        from pymodbus import ModbusException
        from pymodbus.exceptions import ConnectionException

        started, timeout = time.monotonic(), self._own.timeout
        try:
            # pymodbus would connect again, to a box that may have restarted meanwhile.
            if not self._client.connected:
                raise ConnectionError
            response = function(*arguments, **keys, device_id=self._own.device_id)
        except (OSError, ModbusException) as error:
            if time.monotonic() - started >= 0.9 * timeout:
                problem = f"{self.box} timed out: no answer within {timeout:g} s"
            elif isinstance(error, OSError | ConnectionException):
                problem = f"the link to {self.box} was dropped"
            else:
                problem = f"{self.box} gave an answer that is not valid Modbus"
            raise ControllerFailure(f"{problem}, on {what}") from None
        if response.isError():
            code = response.exception_code
            meaning = f" ({_EXCEPTIONS[code]})" if code in _EXCEPTIONS else ""
            raise ControllerFailure(f"{self.box} refused {what}, with exception {code}{meaning}")
        return response


def _span(table: str, address: int, count: int) -> str:
    name = _NAMES[table]
    return f"{name} {address}" if count == 1 else f"{name}s {address} to {address + count - 1}"
