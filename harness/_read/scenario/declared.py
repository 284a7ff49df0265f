"""KPIs and report panels of one's own, as a scenario or a plant description writes them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from harness._common.text import not_among
from harness._common.units import DIFFERENCE, si_unit
from harness._common.validation import KeyProblem, Table, Time, Unit, each_named
from harness._judge.kpis.declared import declared_kpis
from harness._log.columns import full_path
from harness._read.scenario.context import plant_of, plugins_of
from harness._read.scenario.plugins import HOW_TO_LOAD
from harness._read.scenario.signals import signal_units

# Of a campaign's table.
_COLUMNS = ("point", "controller", "seed", "with_faults", "status", "error")


def _path(name: str, info: ValidationInfo) -> str:
    if name.lstrip("/").startswith("diagnosis/"):
        return name.lstrip("/")  # only a controller's code knows its signals
    return full_path(name, signal_units(plant_of(info), None))


def _unit(info: ValidationInfo) -> str | None:
    return info.data.get("unit") if "signal" in info.data else None


Level = Annotated[float, Unit(_unit)]


class DeclaredKpi(Table):
    description: str = ""
    """What it is."""
    signal: str | None = None
    """The signal, such as `true/level`. All elements of an array count equally."""
    unit: str = Field("", validate_default=True)
    """The signal's SI unit, if it is your own controller's."""
    statistic: Literal["mean", "integral", "rms", "lowest", "highest", "count", "time"] = "mean"
    """`count` and `time` are how often and how long it is beyond a limit."""
    above: Level | None = None
    """A limit. The other statistics are then taken of how far the signal is beyond it."""
    below: Level | None = None
    """A lower limit, used in the same way."""
    reference: Level | None = None
    """In place of a limit: what is subtracted from the signal."""
    window: Literal["run", "fault"] = "run"
    """Over the whole run, or from the first fault's start to the last one's stop."""
    start: Time | None = None
    """Leaves out what is earlier."""
    stop: Time | None = None
    """Leaves out what is later."""
    ratio: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """In place of `signal`: two such KPIs, the first over the second."""

    plugin: bool | None = None
    """Set by coldloop for the KPI of a plug-in, so that a stored run keeps its unit."""

    _signal = field_validator("signal")(_path)

    @field_validator("unit")
    @classmethod
    def _of_the_signal(cls, unit: str, info: ValidationInfo) -> str:
        known = signal_units(plant_of(info), None).get(info.data.get("signal") or "")
        if unit and (
            unit != known if known else unit != DIFFERENCE and si_unit(unit)[1:] != (1, 0)
        ):
            raise ValueError(f"must be {known or 'an SI unit'}")
        return unit or known or "1"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.signal is None) == (self.ratio is None) and not self.plugin:
            raise ValueError("needs either `signal` or `ratio`")
        for key in DeclaredKpi.model_fields.keys() - {"description", "ratio", "unit"}:
            if self.ratio and getattr(self, key) != DeclaredKpi.model_fields[key].default:
                raise KeyProblem((key,), "belongs to the two KPIs of the ratio")
        has_limit = self.above is not None or self.below is not None
        if self.statistic in ("count", "time") and not has_limit:
            raise KeyProblem(("statistic",), "needs a limit beside it: `above` or `below`")
        if has_limit and self.reference is not None:
            raise KeyProblem(("reference",), "cannot go with a limit")
        if self.above is not None and self.below is not None and self.above < self.below:
            raise KeyProblem(("above",), "is under `below`, so every value would be beyond them")
        if self.stop is not None and self.stop <= (self.start or 0):
            raise KeyProblem(("stop",), "is not after the start")
        return self


def validate_kpis(data: Any, info: ValidationInfo) -> dict[str, DeclaredKpi]:
    def kpi(name: str, table: Any) -> DeclaredKpi:
        if not name.isidentifier() or name in _COLUMNS:
            raise ValueError("needs a plain name, and not that of a campaign's own column")
        declared = DeclaredKpi.model_validate(table, context=info.context)
        if declared.plugin and name not in plugins_of(info).kpis:
            raise ValueError(f"is not loaded. {HOW_TO_LOAD}")
        return declared

    kpis = each_named("KPI", data, data, kpi)
    of_signals = [name for name, each in kpis.items() if each.signal]
    for name, each in kpis.items():
        for part in set(each.ratio or ()).difference(of_signals):
            raise KeyProblem(
                (name, "ratio"), not_among("declared KPI of a signal", part, of_signals)
            )
    made = declared_kpis({name: each.model_dump(exclude_none=True) for name, each in kpis.items()})
    info.context.kpi_units.update({name: each.unit for name, each in made.items()})  # type: ignore[union-attr]
    return kpis


def validate_panels(data: Any, info: ValidationInfo) -> dict[str, list[str]]:
    def panel(title: str, names: Any) -> list[str]:
        if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
            raise ValueError('needs a list of signals, such as ["true/level", "measured/level"]')
        paths, units = [_path(name, info) for name in names], signal_units(plant_of(info), None)
        if len(mixed := sorted({units[path] for path in paths if path in units})) > 1:
            raise ValueError(f"mixes {' and '.join(mixed)}. Give each unit a panel of its own.")
        return paths

    return each_named("panel", data, data, panel)
