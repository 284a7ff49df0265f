"""`NAME.modbus.toml`: where a box is, and which register holds which signal."""

import difflib
import importlib.util
import math
import struct
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from harness._common.errors import InputError
from harness._common.text import not_among, read_toml
from harness._common.units import si_unit
from harness._common.validation import Format, KeyProblem, Table, Unit, validated
from harness._read.scenario.model import Pace

TIME = "time"  # the input that gets the simulated time
OVERRUNS = "overruns"  # the diagnosis signal that counts them
_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
    "bool": ">H",
}

Address = Annotated[int, Field(ge=0, le=0xFFFF)]
WordOrder = Literal["big", "little"]
DataTable = Literal["holding", "input", "coil", "discrete"]


class Point(Table):
    """One signal in the box. Its value is the number there, times `scale`, plus `offset`, in `unit`."""

    # pydantic's models have a method `register`.
    address: Address = Field(alias="register", description="Its first address, counted from 0.")
    table: DataTable = "holding"
    """Holding or input registers, coils or discrete inputs. Only holding registers and coils can be written."""
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64", "bool"]
    """A coil or a discrete input is a `bool`."""
    unit: str | None = None
    """SI, if left out."""
    scale: float = 1.0
    """The value of one count."""
    offset: float = 0.0
    """The value at a count of 0."""
    word_order: WordOrder | None = None
    """In place of the map's."""
    missing: int | float | None = None
    """The number in the register that means "no value", such as 32767."""
    clip: bool = False
    """Send a value that does not fit as the nearest one that does. Otherwise it fails the run."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        si_unit(unit)
        return unit

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.scale:
            raise KeyProblem(("scale",), "must not be 0")
        if self.table in ("coil", "discrete") and self.type != "bool":
            raise KeyProblem(("type",), 'must be "bool" for a coil or a discrete input')
        if self.addresses[-1] > 0xFFFF:
            raise KeyProblem(("register",), f"leaves no room for the type {self.type}")
        if self.missing is not None:
            low, high = self.limits
            if not low <= self.missing <= high or (self.missing % 1 and not self.is_float):
                raise KeyProblem(("missing",), f"is no number that the type {self.type} holds")
            self.missing = self.rounded(self.missing)
        return self

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + struct.calcsize(_FORMATS[self.type]) // 2)

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    @property
    def limits(self) -> tuple[float, float]:
        """Of the numbers that its type holds."""
        if self.is_float:
            largest = 3.4e38 if self.type == "float32" else 1.7e308
            return -largest, largest
        count = 2 if self.type == "bool" else 0x10000 ** len(self.addresses)
        return (-count // 2, count // 2 - 1) if self.type.startswith("int") else (0, count - 1)

    def rounded(self, number: float) -> float:
        """The nearest number of its type, for one within the `limits`."""
        return self.decode(self.encode(number)) if self.is_float else round(number)

    def encode(self, number: float) -> list[int]:
        packed = struct.pack(_FORMATS[self.type], number)
        words = list(struct.unpack(f">{len(packed) // 2}H", packed))
        return words[::-1] if self.word_order == "little" else words

    def decode(self, words: Sequence[int]) -> float:
        ordered = words[::-1] if self.word_order == "little" else words
        (number,) = struct.unpack(_FORMATS[self.type], struct.pack(f">{len(words)}H", *ordered))
        return bool(number) if self.type == "bool" else number


class Handshake(Table):
    request: Address
    """The holding register to which coldloop writes a new number once a sample's inputs are in place."""
    reply: Address
    """The holding register to which the box copies that number once its outputs are."""


class RegisterMap(Pace):
    """`NAME.modbus.toml`, for a controller over Modbus TCP."""

    format: Format
    """Version of the file format."""
    host: Annotated[str, Field(pattern=r"^[\w.:%-]+$", max_length=253)]
    """The box's name or IP address."""
    port: Annotated[int, Field(ge=1, le=0xFFFF)] = 502
    """Its TCP port."""
    device_id: Annotated[int, Field(ge=0, le=255)] = 1
    """Its unit identifier, or slave address."""
    timeout: Annotated[float, Unit("s", gt=0, le=3600)] = 3.0
    """Real time that the box may take to answer a request, or a handshake."""
    pace: Annotated[float, Field(ge=1e-6)] | None = None
    """Simulated seconds for each real one. If left out: 1, or with a `handshake` as fast as the box answers."""
    handshake: Handshake | None = None
    """Runs the box in lock-step."""
    run_number: Address | None = None
    """A holding register that coldloop changes when a run begins, so that the box can start afresh."""
    word_order: WordOrder = "big"
    """Of a value in several registers: "big" has the high word first, and "little" the low one."""
    inputs: dict[str, Point] = {}
    """What coldloop writes: sensors, actuators for their last command, and `time`."""
    outputs: dict[str, Point] = {}
    """What it reads: actuators, and under any other name the diagnosis."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.outputs:
            raise KeyProblem(("outputs",), "is missing, so nothing of the box would be tested")
        for name, point in self.inputs.items():
            if point.table not in ("holding", "coil"):
                raise KeyProblem(("inputs", name, "table"), "cannot be written in Modbus")
        for name, point in self.outputs.items():
            if not name.isidentifier() or name == OVERRUNS:
                raise KeyProblem(("outputs", name), "cannot be logged under this name")
            if point.clip:
                raise KeyProblem(("outputs", name, "clip"), "is for inputs")
        owners: dict[tuple[str, int], tuple[str, ...]] = {}
        for key, table, address in self._registers():
            if (owner := owners.setdefault((table, address), key)) != key:
                raise KeyProblem(key, f"shares register {address} with {'.'.join(owner)}")
        for point in (*self.inputs.values(), *self.outputs.values()):
            point.word_order = point.word_order or self.word_order
        if not self.handshake:
            self.pace = self.pace or 1.0
        return self

    def _registers(self) -> Iterator[tuple[tuple[str, ...], str, int]]:
        for side, points in (("inputs", self.inputs), ("outputs", self.outputs)):
            for name, point in points.items():
                yield from (((side, name), point.table, each) for each in point.addresses)
        for name, address in self.handshake or ():
            yield ("handshake", name), "holding", address
        if self.run_number is not None:
            yield ("run_number",), "holding", self.run_number

    def longest_step(self, step: float, sample_time: float | None) -> float:
        """The real time after which one step of a run has either ended, or failed by a time-out."""
        sample_time = sample_time or self.sample_time or step
        requests = len(self.inputs) + len(self.outputs) + 7  # with the connection and the handshake
        sample = sample_time / (self.pace or math.inf) + requests * self.timeout
        return sample * math.ceil(step / sample_time)


def read_register_map(file: Path) -> RegisterMap:
    own = validated(RegisterMap, read_toml(file), lambda key: file)
    if not importlib.util.find_spec("pymodbus"):
        raise InputError(
            f"{file}: a controller over Modbus needs pymodbus. Install coldloop with its extra "
            "`modbus`, or run `pip install pymodbus`."
        )
    return own


def check_inputs(file: Path, own: RegisterMap, offered: Collection[str]) -> None:
    known = [*offered, TIME]
    for name in (name for name in own.inputs if name not in known):
        raise InputError(f"{file}: inputs: {not_among('sensor or actuator', name, known)}")


def check_outputs(file: Path, own: RegisterMap, actuators: Collection[str]) -> None:
    """A misspelt actuator would only be logged, and the run would test the `rest` in its place."""
    idle = {name.lower(): name for name in actuators if name not in own.outputs}
    for name in (name for name in own.outputs if name not in actuators):
        if alike := difflib.get_close_matches(name.lower(), idle, 1, 0.85):
            raise InputError(
                f"{file}: outputs.{name}: is no actuator, and would only be logged. Is it meant "
                f"to be {idle[alike[0]]!r}? If not, give it a name that differs more."
            )
