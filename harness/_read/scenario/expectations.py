"""What a scenario claims about its runs."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controllers import SHIPPED
from harness._common.controller_names import SUBJECT, is_fmu, is_modbus, unlabelled
from harness._common.text import not_among
from harness._common.units import DIFFERENCE, quantity
from harness._common.validation import KeyProblem, Period, Share, Table, Time, Unit
from harness._judge.kpis.catalogue import KPIS
from harness._log.columns import full_path
from harness._read.scenario.context import plant_of
from harness._read.scenario.faults import Fault
from harness._read.scenario.plugins import HOW_TO_LOAD
from harness._read.scenario.signals import signal_units

_GOES_WITH = (
    ("against", "kpi"),
    ("relative", "against"),
    ("in_run", "kpi"),
    ("longest", "signal"),
    ("after", "signal"),
    ("after", "within"),
    ("within", "after"),
    ("hold", "after"),
)


def _kpi_units(info: ValidationInfo) -> dict[str, str]:
    return {name: kpi.unit for name, kpi in KPIS.items()} | getattr(info.context, "kpi_units", {})


def _bound_unit(info: ValidationInfo) -> str | None:
    if kpi := info.data.get("kpi"):
        unit = "1" if info.data.get("relative") else _kpi_units(info)[kpi]
        return DIFFERENCE if unit == "K" and info.data.get("against") else unit
    if signal := info.data.get("signal"):
        return signal_units(plant_of(info), info.data.get("controller")).get(signal, "1")
    return None


class Trigger(Table):
    """An event: a fault's start or stop, or a signal passing a limit."""

    fault: Annotated[int, Field(ge=0)] | Literal["each"] | None = None
    """A fault's number, from 0, or "each"."""
    at: Literal["start", "stop"] = "start"
    """Which end of the fault."""
    signal: str | None = None
    """In place of `fault`: a signal."""
    above: Annotated[float, Unit(_bound_unit)] | None = None
    """Each time that the signal rises above this is an event."""
    below: Annotated[float, Unit(_bound_unit)] | None = None
    """Each time that the signal falls below this is an event."""
    optional: bool = False
    """Whether the expectation holds, instead of failing, if the event never happens."""

    @field_validator("fault", mode="before")
    @classmethod
    def _numbered(cls, fault: Any) -> Any:
        if fault != "each" and (type(fault) is not int or fault < 0):
            raise ValueError(f'needs the number of a fault, from 0, or "each", not {fault!r}')
        return fault

    @field_validator("signal")
    @classmethod
    def _known_signal(cls, name: str, info: ValidationInfo) -> str:
        if name.lstrip("/").startswith("diagnosis/"):
            return name.lstrip("/")  # the expectation knows whose it is
        return full_path(name, signal_units(plant_of(info), None))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.fault is None) == (self.signal is None):
            raise ValueError("needs either `fault` or `signal`")
        if (self.above is None and self.below is None) != (self.signal is None):
            raise ValueError("needs `signal` together with a limit, `above` or `below`")
        if self.signal and self.at != "start":
            raise KeyProblem(("at",), "goes with `fault`")
        if self.above is not None and self.below is not None and self.above < self.below:
            raise KeyProblem(("above",), "is under `below`, so every value would be beyond them")
        return self


class Expectation(Table):
    requirement: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The requirement that it tests, such as "REQ-020"."""
    always: bool | None = None
    """Every scenario that extends this one keeps it, beside its own expectations."""
    controller: str | None = None
    """A shipped name, "subject", or `file.py:Class`, which is matched and never loaded. All, if left out."""
    kpi: str | None = None
    """A KPI. One that has no value fails."""
    against: str | None = None
    """Another controller. The bounds are then on this one's KPI minus that one's."""
    relative: bool | None = None
    """With `against`: the difference is taken as a share of the other's KPI."""
    in_run: bool | None = None
    """Makes `run` simulate the reference runs that a KPI such as `cop_loss` needs."""
    signal: str | None = None
    """In place of `kpi`: a signal, such as `true/p_rec`."""
    statistic: Literal["each", "mean", "lowest", "highest", "final"] = "each"
    """Which statistic of the signal is bounded."""
    start: Time = 0.0
    """Beginning of the signal's window."""
    stop: Time | None = None
    """End of the signal's window."""
    min: Annotated[float, Unit(_bound_unit)] | None = None
    """Lower bound."""
    max: Annotated[float, Unit(_bound_unit)] | None = None
    """Upper bound."""
    longest: Period | None = None
    """How long at a time the signal may be beyond its bounds."""
    after: Trigger | None = None
    """An event, after which the signal has to come within its bounds; "fault" is each fault's start."""
    within: Time | None = None
    """With `after`: how long that may take."""
    hold: Period | None = None
    """With `after`: how long it then has to stay within them."""

    @model_validator(mode="before")
    @classmethod
    def _plain_percent(cls, data: Any) -> Any:
        if isinstance(data, dict) and "against" in data and "relative" not in data:
            for key in ("min", "max"):
                if re.search("%|percent", str(data.get(key))):
                    raise KeyProblem(
                        (key,),
                        "is a percentage. Add `relative = true` for a share of the other's KPI, "
                        "or `relative = false` for percentage points.",
                    )
        return data

    @field_validator("after", mode="before")
    @classmethod
    def _short_for_each_fault(cls, after: Any) -> Any:
        if after != "fault" and not isinstance(after, dict):
            raise ValueError(
                'needs "fault", or a table such as { fault = 0 } or { signal = "p_rec", above = "40 bar" }'
            )
        return {"fault": "each"} if after == "fault" else after

    @field_validator("after")
    @classmethod
    def _known_trigger(cls, after: Trigger, info: ValidationInfo) -> Trigger:
        if after.signal:
            cls._known_signal(after.signal, info)
        return after

    @field_validator("controller", "against")
    @classmethod
    def _known_controller(cls, name: str) -> str:
        source, known = unlabelled(name), [*SHIPPED, SUBJECT]
        if not (source in known or ":" in source or is_fmu(source) or is_modbus(source)):
            hint = "Your own is file.py:Class, or with its label A=file.py:Class."
            raise ValueError(f"{not_among('controller', name, known)} {hint}")
        return name

    @field_validator("kpi")
    @classmethod
    def _known_kpi(cls, name: str, info: ValidationInfo) -> str:
        if name not in _kpi_units(info):
            raise ValueError(f"{not_among('KPI', name, _kpi_units(info))} {HOW_TO_LOAD}")
        return name

    @field_validator("signal")
    @classmethod
    def _known_signal(cls, name: str, info: ValidationInfo) -> str:
        controller = info.data.get("controller") or ""
        if controller and controller not in SHIPPED and name.lstrip("/").startswith("diagnosis/"):
            return name.lstrip("/")  # only the controller's code knows its signals
        return full_path(name, signal_units(plant_of(info), controller))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.kpi is None) == (self.signal is None):
            raise ValueError("needs either `kpi` or `signal`")
        if self.min is None and self.max is None:
            raise ValueError("needs `min` or `max`, or it could never fail")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyProblem(("max",), "is below `min`. Swap them.")
        if self.stop is not None and self.stop <= self.start:
            raise KeyProblem(
                ("stop",), f"{self.stop:g} s is not after the start at {self.start:g} s"
            )
        if self.kpi and (self.start or self.stop or self.statistic != "each"):
            raise KeyProblem(("kpi",), "takes no window or statistic. Those go with `signal`.")
        return self

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        for key, partner in _GOES_WITH:
            if getattr(self, key) is not None and getattr(self, partner) is None:
                raise KeyProblem((key,), f"needs `{partner}` beside it")
        if self.longest and self.after:
            raise KeyProblem(("longest",), "cannot go with `after`. Write two expectations.")
        if (self.longest or self.after) and self.statistic != "each":
            raise KeyProblem(("statistic",), "cannot go with `longest` or `after`")
        if self.against and self.against == self.controller:
            raise KeyProblem(("against",), "is the controller itself")
        return self

    def check_against(self, faults: Sequence[Fault], duration: float) -> None:
        """Raises KeyProblem if a run with these faults could never test it."""
        window = min(self.stop or duration, duration) - self.start
        if self.longest and self.longest >= window:
            problem = (
                f"is no shorter than the {window:g} s that are looked at, so it could never fail"
            )
            raise KeyProblem(("longest",), problem)
        if not self.after or self.after.signal:
            return
        number = self.after.fault
        if number == "each" and self.after.optional:
            return
        chosen = faults[number : number + 1] if isinstance(number, int) else faults
        if not chosen:
            problem = f"the scenario has {len(faults)} faults, numbered from 0"
            raise KeyProblem(("after", "fault"), problem)
        if any(fault.has_trigger for fault in chosen):
            return
        times = [fault.start if self.after.at == "start" else fault.end for fault in chosen]
        if min(times) == math.inf:
            raise KeyProblem(("after", "at"), "the fault has no `stop`")
        if not any(self.start <= time <= self.start + window for time in times):
            problem = f"the fault's {self.after.at} lies outside the time that is looked at"
            raise KeyProblem(("after",), f"{problem}, so it could never be tested")


class Tolerances(Table):
    """How far `regress` lets a run stray from its baseline."""

    time: Time = 0.0
    """Half the width of a tube in time; a tenth of the spacing of the baseline's points, if 0."""
    stretch: Time = 0.0
    """Least length of the stretches whose means are kept. A plant that cycles needs many cycles in each."""
    factor: Annotated[float, Unit("1", gt=0)] = 1.0
    """On the default tolerances of signals and KPIs."""
    signals: dict[str, Any] = Field(default_factory=dict)
    """Signals and half the height of their tubes, beyond the default ones."""
    kpis: dict[str, Any] = Field(default_factory=dict)
    """KPIs and their tolerances, in place of the default ones."""
    relative: dict[str, Share] = Field(default_factory=dict)
    """KPIs and the share of its baseline by which each may move, if that is more."""
    required: bool = True
    """Whether `regress` is red while there is no baseline. One that exists is held in any case."""

    @field_validator("relative")
    @classmethod
    def _of_kpis(cls, given: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        for name in given.keys() - _kpi_units(info):
            raise KeyProblem((name,), not_among("KPI", name, _kpi_units(info)))
        return given

    @field_validator("signals", "kpis")
    @classmethod
    def _in_si(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, float]:
        is_kpi = info.field_name == "kpis"
        units = _kpi_units(info) if is_kpi else signal_units(plant_of(info), None)
        tolerances = {}
        for name, value in given.items():
            try:
                if is_kpi and name not in units:
                    raise ValueError(not_among("KPI", name, units))
                path = name if is_kpi else full_path(name, units)
                tolerances[path] = quantity(value, units[path], difference=True)
                if tolerances[path] < 0:
                    raise ValueError("must not be negative")
            except ValueError as error:
                raise KeyProblem((name,), str(error)) from None
        return tolerances
