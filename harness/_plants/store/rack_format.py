"""The `[rack]` table of a plant description."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._common.validation import KeyProblem, Table, Unit

RATED_FREQUENCY = 50.0  # Hz
MOST_COMPRESSORS = 12  # in one group


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _rising(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("needs two values, the lower one first")
    return ends


def _counted(value: Any) -> Any:
    """A bare count stands for compressors that are sized, of which the first has an inverter."""
    if type(value) is not int:
        return _listed(value)
    if not 0 <= value <= MOST_COMPRESSORS:
        raise ValueError(f"needs from 0 to {MOST_COMPRESSORS} compressors, not {value}")
    return [{"inverter": [25, 70]}, *[{}] * value][:value]


def _unnamed(value: Any) -> Any:
    if type(value) is int:
        return [{}] * min(value, 1000)
    if not isinstance(value, list):
        raise ValueError('needs a count, or a list such as [{ name = "dairy", load = "12 kW" }]')
    return value


Frequency = Annotated[float, Unit("Hz", ge=10, le=120)]
Load = Annotated[float, Unit("W", ge=500, le=2e6)]
Coefficients = Annotated[list[float], Field(min_length=10, max_length=10)]
Temperatures = Annotated[list[Annotated[float, Unit("K")]], AfterValidator(_rising)]
Pressures = Annotated[list[Annotated[float, Unit("Pa", ge=10e5)]], AfterValidator(_rising)]


class Polynomials(Table):
    """One set of polynomials to EN 12900 or AHRI 540."""

    mass_flow: Coefficients
    """Coefficients of 1, x, y, x², xy, y², x³, x²y, xy² and y³."""
    power: Coefficients
    """Likewise."""
    evaporating: Temperatures
    """The range of x, the evaporating temperature."""
    condensing: Temperatures | None = None
    """The range of y, if that is the condensing temperature."""
    high_pressure: Pressures | None = None
    """The range of y, if that is the absolute high pressure."""
    superheat: Annotated[float, Unit(DIFFERENCE, ge=0, le=60)] | None = None
    """The rated superheat."""
    suction_gas: Annotated[float, Unit("K", le=ZERO_CELSIUS + 50)] | None = None
    """In its place, the rated temperature of the suction gas."""
    frequency: Frequency = RATED_FREQUENCY
    """The rated frequency."""
    mass_flow_unit: str = "kg/h"
    """Of the polynomial's result."""
    power_unit: str = "W"
    """Likewise."""
    temperature_unit: str = "degC"
    """Of x, and of y if that is a temperature."""
    pressure_unit: str = "bar"
    """Of y, if that is a pressure."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for one, other in (("condensing", "high_pressure"), ("superheat", "suction_gas")):
            if (getattr(self, one) is None) == (getattr(self, other) is None):
                raise ValueError(f"needs either `{one}` or `{other}`")
        return self


class Compressors(Table):
    """One compressor, or several alike. With neither `data` nor `displacement`, it is sized."""

    data: Annotated[list[Any], BeforeValidator(_listed), Field(max_length=2)] = []
    """A maker's export or a table of polynomials; or two, a subcritical and a transcritical one."""
    displacement: Annotated[float, Unit("m3/s", ge=0.1 / 3600, le=500 / 3600)] | None = None
    """In place of `data`: the swept volume flow at 50 Hz."""
    inverter: Annotated[list[Frequency], AfterValidator(_rising)] | None = None
    """Its lowest and highest frequency."""
    frequency: Frequency | None = None
    """In its place, the one frequency at which it runs; by default that of its data, or 50 Hz."""
    count: Annotated[int, Field(ge=1, le=MOST_COMPRESSORS)] = 1
    """How many there are."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for one, other in (("data", "displacement"), ("inverter", "frequency")):
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"has both `{one}` and `{other}`. Keep one.")
        return self


class Cabinet(Table):
    name: str = ""
    """Labels it in reports, and stands for `cooler_N` or `freezer_N` as a fault's target."""
    load: Annotated[float, Unit("W", ge=100, le=1e6)] | None = None
    """Its rated load."""


class DesignPoint(Table):
    ambient: Annotated[float, Unit("K", ge=ZERO_CELSIUS + 10, le=ZERO_CELSIUS + 45)]
    """The ambient temperature."""
    mt_load: Load | None = None
    """The load of all coolers; by default, the sum of their rated loads."""
    lt_load: Load | None = None
    """Likewise for the freezers."""


class SuctionHeatExchanger(Table):
    effectiveness: Annotated[float, Unit("1", gt=0, le=0.9)]
    """The share of the way to the gas cooler outlet's temperature that the suction gas goes."""


class Ejector(Table):
    efficiency: Annotated[float, Unit("1", gt=0, le=0.5)]
    """Work recovered over the most that could be."""


_DROPPABLE = BeforeValidator(lambda value: None if value is False else value)
Group = Annotated[list[Compressors], BeforeValidator(_counted), Field(validate_default=True)]
Cabinets = Annotated[list[Cabinet], BeforeValidator(_unnamed), Field(validate_default=True)]


class Rack(Table):
    design: DesignPoint
    """What everything that is not given is sized for."""
    mt: Group = 3  # type: ignore[assignment]
    """The MT compressors, or their count."""
    lt: Group = 2  # type: ignore[assignment]
    """The LT compressors, or their count."""
    it: Group = 2  # type: ignore[assignment]
    """The IT compressors, or their count; `[]` for none."""
    coolers: Cabinets = 6  # type: ignore[assignment]
    """The chilled cabinets, or their count."""
    freezers: Cabinets = 3  # type: ignore[assignment]
    """The frozen cabinets, or their count."""
    suction_heat_exchanger: Annotated[SuctionHeatExchanger | None, _DROPPABLE] = None
    """Between the gas cooler's outlet and the MT suction."""
    ejector: Annotated[Ejector | None, _DROPPABLE] = None
    """Beside the high-pressure valve; it lifts MT suction gas to the receiver."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for group, fewest in (("mt", 1), ("lt", 1), ("it", 0)):
            count = sum(each.count for each in getattr(self, group))
            if not fewest <= count <= MOST_COMPRESSORS:
                problem = f"needs from {fewest} to {MOST_COMPRESSORS} compressors, not {count}"
                raise KeyProblem((group,), problem)
        for kind, load, most in (("coolers", "mt_load", 60), ("freezers", "lt_load", 30)):
            rated = [cabinet.load for cabinet in getattr(self, kind)]
            if not 1 <= len(rated) <= most:
                raise KeyProblem((kind,), f"needs from 1 to {most} cabinets")
            if any(rated) and not all(rated):
                problem = "is missing. Give every cabinet a load, or none."
                raise KeyProblem((kind, rated.index(None), "load"), problem)
            if not any(rated) and not getattr(self.design, load):
                problem = f"is missing. Add it, or give each of the {kind} a load."
                raise KeyProblem(("design", load), problem)
        return self
