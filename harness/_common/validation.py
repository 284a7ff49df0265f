"""The pydantic pieces that every input file shares, and their errors in plain words."""

import ast
import contextlib
import dataclasses
import functools
import inspect
import itertools
import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo
from pydantic_core import ErrorDetails, core_schema

from harness._common.errors import InputError
from harness._common.text import did_you_mean, not_among
from harness._common.units import quantity, shown

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)


@functools.cache
def _field_docstrings(cls: type) -> dict[str, str]:
    docstrings = {}
    with contextlib.suppress(OSError, TypeError):  # a generated class has no source
        body = ast.parse(inspect.getsource(cls)).body[0].body  # type: ignore[attr-defined]
        for field, below in itertools.pairwise(body):
            match field, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    docstrings[name.rstrip("_")] = text
    return docstrings


def _describe_keys(schema: dict[str, Any], table: type[BaseModel]) -> None:
    """Adds the docstring below each field. pydantic could, but at every start and for 0.2 s."""
    for base in reversed(table.__mro__):
        for name, text in _field_docstrings(base).items():
            schema["properties"].get(name, {})["description"] = text


class Table(BaseModel):
    """A TOML table, in which nothing is ignored or coerced."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        json_schema_extra=_describe_keys,
        defer_build=True,
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise KeyProblem((key,), not_among("key", key, known))
        return data


class KeyProblem(ValueError):
    """Something wrong at a key below the table that is being validated."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclasses.dataclass(frozen=True)
class Unit:
    """Marks a float that may be written with a unit.

    `unit` may be a function of the keys validated so far and the context, for a value whose unit
    is that of a signal. It returns None if the signal's own key is wrong.
    """

    unit: str | Callable[[ValidationInfo], str | None]
    difference: bool = False
    gt: float | None = None
    ge: float | None = None
    le: float | None = None

    def parse(self, value: Any, info: ValidationInfo) -> float:
        unit = self.unit(info) if callable(self.unit) else self.unit
        if unit is None:
            return 0.0
        number = quantity(value, unit, difference=self.difference)
        for bound, broken, words in (
            (self.gt, self.gt is not None and number <= self.gt, "above"),
            (self.ge, self.ge is not None and number < self.ge, "at least"),
            (self.le, self.le is not None and number > self.le, "at most"),
        ):
            if broken:
                limit = shown(bound, unit, difference=self.difference)
                bare = (
                    " (a bare number is SI)" if unit != "1" and not isinstance(value, str) else ""
                )
                raise ValueError(f"must be {words} {limit}, not {value!r}{bare}")
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self.parse, serialization=core_schema.simple_ser_schema("float")
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        unit = self.unit if isinstance(self.unit, str) else "of the signal"
        return {"type": ["number", "string"], "unit": unit}


Time = Annotated[float, Unit("s", ge=0)]
Period = Annotated[float, Unit("s", gt=0)]
Share = Annotated[float, Unit("1", ge=0, le=1)]
Factor = Annotated[float, Unit("1", ge=0, le=100)]


def _supported_format(value: Any) -> Any:
    if value != 1 or isinstance(value, bool):
        raise ValueError(f"this version of coldloop reads `format = 1`, not {value!r}")
    return 1


Format = Annotated[Literal[1], pydantic.BeforeValidator(_supported_format)]


def by_kind(
    what: str,
    classes: list[Any],
    more: Callable[[ValidationInfo], Mapping[str, Any]] = lambda info: {},
    advice: str = "",
) -> pydantic.PlainValidator:
    """Validates a table whose key `kind` picks one of the classes, or of `more`."""

    def validate(data: Any, info: ValidationInfo) -> Any:
        kinds = {cls.model_fields["kind"].default: cls for cls in classes} | dict(more(info))
        if not isinstance(data, dict):
            raise ValueError("needs a table")
        if "kind" not in data:
            near = [key for key in data if did_you_mean(key, ["kind"])]
            hint = f" Is {near[0]!r} meant to be it?" if near else ""
            raise KeyProblem(("kind",), f"is missing.{hint} Choose from: {', '.join(kinds)}.")
        if not isinstance(data["kind"], str) or data["kind"] not in kinds:
            problem = not_among(f"kind of {what}", data["kind"], kinds)
            raise KeyProblem(("kind",), f"{problem} {advice}".strip())
        return kinds[data["kind"]].model_validate(data, context=info.context)

    union = functools.reduce(operator.or_, classes)
    return pydantic.PlainValidator(validate, json_schema_input_type=union)


def each_named(
    what: str, data: Any, known: Collection[str], validate: Callable[[str, Any], Any]
) -> dict[str, Any]:
    """Validate a table whose keys are names from `known`."""
    if not isinstance(data, dict):
        raise ValueError(f"needs a table with an entry for each {what}")
    entries = {}
    for name, entry in data.items():
        try:
            if name not in known:
                raise ValueError(not_among(what, name, known))
            entries[name] = validate(name, entry)
        except pydantic.ValidationError as error:
            key, problem = _explain(error.errors()[0])
            raise KeyProblem((name, *key), problem) from None
        except ValueError as error:
            raise KeyProblem((name, *getattr(error, "key", ())), str(error)) from None
    return entries


def table_for(name: str, defaults: Any) -> type[Table]:
    """A table that validates changes to a dataclass of `controllers` settings."""
    fields: dict[str, Any] = {}
    for field in dataclasses.fields(defaults):
        default, about = getattr(defaults, field.name), field.metadata["about"]
        annotation: Any = field.type
        if dataclasses.is_dataclass(default):
            annotation = table_for(f"{name}_{field.name}", default)
            fields[field.name] = annotation, Field(default_factory=annotation, description=about)
            continue
        if unit := field.metadata["unit"]:
            bounds: dict[str, Any] = {key: field.metadata.get(key) for key in ("gt", "ge", "le")}
            annotation = Annotated[float, Unit(unit, **bounds)]
        if isinstance(default, tuple):
            annotation, default = list[annotation], list(default)
        fields[field.name] = annotation, Field(default, description=about)
    return pydantic.create_model(name, __base__=Table, **fields)


def settings_from(table: BaseModel, defaults: Any) -> Any:
    """The dataclass that a table from `table_for` describes."""
    changes = {}
    for field in dataclasses.fields(defaults):
        value = getattr(table, field.name)
        if isinstance(value, BaseModel):
            value = settings_from(value, getattr(defaults, field.name))
        changes[field.name] = tuple(value) if isinstance(value, list) else value
    return dataclasses.replace(defaults, **changes)


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def validated(
    model: type[Model],
    data: Mapping[str, Any],
    origin: Callable[[Key], object],
    context: Any = None,
) -> Model:
    """Validate, or raise an InputError with a line `file: key: problem` for each problem."""
    try:
        return model.model_validate(data, context=context)
    except pydantic.ValidationError as error:
        lines = [
            f"{origin(key)}: {dotted(key)}: {problem}" if key else f"{origin(key)}: {problem}"
            for key, problem in _without_consequences(list(map(_explain, error.errors()[:10])))
        ]
        raise InputError("\n".join(lines)) from None


def _without_consequences(problems: list[tuple[Key, str]]) -> list[tuple[Key, str]]:
    """While the declared KPIs are refused, whatever names one of them is refused as well."""
    if not any(key[:1] == ("kpis",) for key, _ in problems):
        return problems
    return [(key, text) for key, text in problems if key[0] == "kpis" or "no KPI" not in text]


def _explain(error: ErrorDetails) -> tuple[Key, str]:
    key, cause = error["loc"], error.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return key + cause.key, str(cause)
    if cause is not None:
        return key, str(cause)
    if error["type"] == "missing":
        return key, "is missing. Add it."
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        return key, f"needs double brackets: [[{dotted(key)}]]"
    if error["type"] in ("model_type", "dict_type"):
        return key, f"needs a table: [{dotted(key)}]"
    return key, f"{error['msg'].removeprefix('Input ')}, not {str(error['input'])[:60]!r}"


def flattened(data: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value that is neither a table nor a list, with its key."""
    if isinstance(data, dict | list):
        for part, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from flattened(value, (*key, part))
    else:
        yield key, data
