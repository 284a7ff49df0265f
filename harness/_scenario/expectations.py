"""What a scenario claims about its runs."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controllers import SHIPPED
from harness._kpis.catalogue import KPIS
from harness._log.columns import full_path
from harness._scenario.context import plant_of
from harness._scenario.signals import signal_units
from harness._text import not_among
from harness._units import quantity
from harness._validation import KeyProblem, Share, Table, Time, Unit


def _kpi_units(info: ValidationInfo) -> dict[str, str]:
    return {name: kpi.unit for name, kpi in KPIS.items()} | getattr(info.context, "kpi_units", {})


def _bound_unit(info: ValidationInfo) -> str | None:
    if kpi := info.data.get("kpi"):
        return _kpi_units(info)[kpi]
    if signal := info.data.get("signal"):
        return signal_units(plant_of(info), info.data.get("controller")).get(signal, "1")
    return None


class Expectation(Table):
    controller: str | None = None
    """A shipped name, or `file.py:Class`, which is matched and never loaded. All, if left out."""
    kpi: str | None = None
    """A KPI. One that has no value fails."""
    signal: str | None = None
    """In place of `kpi`: a signal, such as `true/p_rec`."""
    statistic: Literal["each", "mean", "lowest", "highest", "final"] = "each"
    """What of the signal is bounded."""
    start: Time = 0.0
    """Beginning of the signal's window."""
    stop: Time | None = None
    """End of the signal's window."""
    min: Annotated[float, Unit(_bound_unit)] | None = None
    """Lower bound."""
    max: Annotated[float, Unit(_bound_unit)] | None = None
    """Upper bound."""

    @field_validator("controller")
    @classmethod
    def _known_controller(cls, name: str) -> str:
        if name not in SHIPPED and ":" not in name and not name.endswith(".fmu"):
            raise ValueError(not_among("controller", name, SHIPPED) + " Your own is file.py:Class.")
        return name

    @field_validator("kpi")
    @classmethod
    def _known_kpi(cls, name: str, info: ValidationInfo) -> str:
        if name not in _kpi_units(info):
            raise ValueError(not_among("KPI", name, _kpi_units(info)))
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
