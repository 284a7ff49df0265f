"""`@coldloop.fault`: a fault of a sensor or an actuator, written as a function of the signal."""

import inspect
import numbers
import re
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import pydantic
from pydantic import ValidationInfo

from harness._common.errors import InputError
from harness._common.units import number_and_unit, si_unit
from harness._common.validation import Unit
from harness._read.plant.description import Plant
from harness._read.scenario.context import target_unit
from harness._read.scenario.faults import Fault
from harness._read.scenario.plugins import marked

Behaviour = TypeVar("Behaviour", bound=Callable[..., Any])
Targets = Sequence[str] | Callable[[Plant], list[str]]

Offset = Annotated[float, Unit(target_unit, difference=True)]  # a change of the fault's target
Level = Annotated[float, Unit(target_unit)]  # a value of the fault's target

# An argument with a default of any other type, such as a dataclass's factory, is no key.
_WRITABLE = (numbers.Real, str, list, tuple, dict, type(None))


class SignalFault(Fault):
    """The table of a fault that is a function, or a class whose instance is called."""

    behaviour: ClassVar[Callable[..., Any]]
    is_blended: ClassVar[bool]
    suits: ClassVar[Targets | None]

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        if callable(cls.suits):
            return cls.suits(plant)
        described = plant.description
        names = described.sensors if cls.acts_on == "sensor" else described.actuators
        return [name for name in names if cls.suits is None or name in cls.suits]

    def new_function(self) -> tuple[Callable[..., float], dict[str, Any]]:
        """For one run: what to call with the value and the moment, and its keyword arguments."""
        behaviour: Any = type(self).behaviour
        first, each_step = (
            {parameter.name: getattr(self, parameter.name) for parameter in parameters}
            for parameters in _keys_of(behaviour)
        )
        function: Any = behaviour(**first) if inspect.isclass(behaviour) else behaviour
        return function, each_step


def fault(
    name: str,
    *,
    acts_on: Literal["sensor", "actuator"] = "sensor",
    targets: Targets | None = None,
    blend: bool = True,
) -> Callable[[Behaviour], Behaviour]:
    """Make `function(value, now, **keys)` a kind of fault. It returns the faulty value.

    It is called at each step in which the fault acts. Its keyword arguments are the fault's keys.
    A fault that needs memory is a class: each run makes one instance, and calls that. `targets`
    limits the sensors or actuators that it suits. During a ramp, the result is blended with the
    healthy value, unless `blend` is false and the function goes by `now.strength` itself.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
        raise InputError('a fault needs a plain name, as in @coldloop.fault("wet")')
    if acts_on not in ("sensor", "actuator"):
        raise InputError(
            f'the fault {name!r}: `acts_on` is "sensor" or "actuator", not {acts_on!r}'
        )

    def declare(behaviour: Behaviour) -> Behaviour:
        about = inspect.getdoc(behaviour) or ""
        fields: dict[str, Any] = {"kind": (Literal[name], name)}
        for parameters in _keys_of(behaviour):
            fields |= {key.name: _field(name, key, about) for key in parameters}
        table = pydantic.create_model(
            name.title().replace("-", "") + "Fault",
            __base__=SignalFault,
            __module__=behaviour.__module__,
            __doc__=about.partition("\n\n")[0] or "From a plug-in.",
            **fields,
        )
        table.acts_on, table.behaviour = acts_on, behaviour
        table.is_blended, table.suits = blend, targets
        return marked(behaviour, table)

    return declare


def _keys_of(
    behaviour: Callable[..., Any],
) -> tuple[list[inspect.Parameter], list[inspect.Parameter]]:
    """Those of a class's constructor, and those of the call after the value and the moment."""

    def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
        found = inspect.signature(function, eval_str=True).parameters.values()
        return [each for each in found if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]

    is_class = inspect.isclass(behaviour)
    is_called = not is_class or any("__call__" in vars(base) for base in behaviour.__mro__)  # type: ignore[attr-defined]
    called = parameters(behaviour.__call__)[1:] if is_class else parameters(behaviour)  # type: ignore[operator]
    if not is_called or len(called) < 2:
        form = "a method __call__(self, value, now)" if is_class else "the arguments (value, now)"
        raise InputError(f"the fault {behaviour.__name__} needs {form}")
    first, each_step = (
        [each for each in side if each.default is each.empty or isinstance(each.default, _WRITABLE)]
        for side in (parameters(behaviour) if is_class else [], called[2:])
    )
    return first, each_step


def _field(kind: str, key: inspect.Parameter, about: str) -> tuple[Any, Any]:
    """A key's type and default. A line `key: text` of the docstring describes it."""
    if key.name in Fault.model_fields or hasattr(SignalFault, key.name):
        raise InputError(f"the fault {kind!r}: the key `{key.name}` is taken. Choose another name.")
    annotation, default = key.annotation, ... if key.default is key.empty else key.default
    number: Any = Annotated[float, pydantic.BeforeValidator(_in_si)]
    if key.name == "size":
        number = Offset
    elif annotation is key.empty and type(default) is int:  # which may be a count
        number = Annotated[number, pydantic.AfterValidator(_int_if_whole)]
    if annotation is key.empty:
        is_number = default in (..., None) or (
            type(default) is not bool and isinstance(default, numbers.Real)
        )
        annotation = float if is_number else type(default)
    if annotation is float and default is not None:
        annotation = number
    elif annotation in (float, float | None):
        annotation = number | None
    elif typing.get_origin(annotation) is Annotated and isinstance(annotation.__metadata__[0], str):
        unit, written = si_unit(annotation.__metadata__[0])[0], annotation.__metadata__[0]
        if unit != written:
            raise InputError(f"the fault {kind!r}: `{key.name}` arrives in SI. Write {unit!r}.")
        annotation = Annotated[float, Unit(unit)]
    elif tuple in (annotation, typing.get_origin(annotation)):  # which TOML writes as a list
        annotation = Annotated[annotation, pydantic.Strict(False)]
    described = re.search(rf"^{key.name}: (.*)", about, re.MULTILINE)
    about_key = described[1] if described else None
    return annotation, pydantic.Field(default, description=about_key, validate_default=True)


def _int_if_whole(value: float) -> float:
    return int(value) if value.is_integer() else value


def _in_si(value: Any, info: ValidationInfo) -> Any:
    """A key that states no unit takes any, and arrives in SI."""
    if not isinstance(value, str):
        return value
    number, written = number_and_unit(value)
    _, factor, offset = si_unit(written or "1")
    if offset:
        raise ValueError(
            f"{value!r} may be a level or a difference. In the plug-in, annotate the key as "
            "coldloop.Level or coldloop.Offset."
        )
    return number * factor
