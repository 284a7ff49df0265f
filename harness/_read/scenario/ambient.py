"""The ambient temperature over time."""

import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, model_validator

from harness._common.errors import InputError
from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._common.validation import KeyProblem, Period, Table, Time, Unit
from harness._read.tables.keys import WeatherKeys

COLDEST, HOTTEST = ZERO_CELSIUS - 50, ZERO_CELSIUS + 60
Temperature = Annotated[float, Unit("K", ge=COLDEST, le=HOTTEST)]
Swing = Annotated[float, Unit(DIFFERENCE, ge=-40, le=40)]


class Ambient(Table):
    kind: str
    noise: Annotated[float, Unit(DIFFERENCE, ge=0, le=5)] = 0.0
    """Standard deviation of white noise in the air's own temperature."""

    def at(self, time: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Constant(Ambient):
    """One temperature throughout."""

    kind: Literal["constant"] = "constant"
    temperature: Temperature
    """The temperature."""

    def at(self, time: np.ndarray) -> np.ndarray:
        return np.full(len(time), self.temperature)


class Sine(Ambient):
    """A swing about a mean, rising first."""

    kind: Literal["sine"] = "sine"
    mean: Temperature
    """The mean."""
    amplitude: Swing
    """Half the swing."""
    period: Period
    """Time from one peak to the next."""
    delay: Time = 0.0
    """When it rises through the mean; "9 h" makes a day warmest at 15:00."""

    def at(self, time: np.ndarray) -> np.ndarray:
        return self.mean + self.amplitude * np.sin(2 * np.pi * (time - self.delay) / self.period)


def _cycles(time: np.ndarray, first: float, last: float, sweep: float) -> np.ndarray:
    """The phase, in radians, of a frequency that moves linearly for a while and then stays."""
    swept = np.minimum(time, sweep)
    return (
        2 * np.pi * (swept * (first + (last - first) * swept / (2 * sweep)) + last * (time - swept))
    )


class Chirp(Ambient):
    """A swing that starts at its peak and changes its period and size. The defaults are the thesis's."""

    kind: Literal["chirp"] = "chirp"
    mean: Temperature = ZERO_CELSIUS + 20
    """The mean."""
    amplitude: Swing = 2.5
    """Half the swing, at first."""
    final_amplitude: Swing = 10.0
    """Half the swing, in the end."""
    growth_start: Time = 6000.0
    """When the amplitude starts to change."""
    growth_time: Period = 4000.0
    """How long it takes to change."""
    period: Period = 1250.0
    """The period at first."""
    final_period: Period = 5000.0
    """The period after the sweep."""
    sweep_time: Period = 15000.0
    """How long the frequency takes to change."""
    ripple: Swing = 1.0
    """Amplitude of a second sine, whose frequency rises from zero over the sweep."""
    ripple_period: Period = 110.0
    """Its period after the sweep."""

    def at(self, time: np.ndarray) -> np.ndarray:
        growth = [self.growth_start, self.growth_start + self.growth_time]
        amplitude = np.interp(time, growth, [self.amplitude, self.final_amplitude])
        swing = np.cos(_cycles(time, 1 / self.period, 1 / self.final_period, self.sweep_time))
        ripple = np.sin(_cycles(time, 0, 1 / self.ripple_period, self.sweep_time))
        return self.mean + amplitude * swing + self.ripple * ripple


def _date_as_text(value: object) -> object:
    """TOML has dates of its own, written without quotes."""
    return value.isoformat() if isinstance(value, datetime.date) else value


class File(WeatherKeys, Ambient):
    """Weather from a file, such as EPW, TMY3, `.mos` or any table, interpolated linearly."""

    kind: Literal["file"] = "file"
    path: str
    """The file, relative to the scenario."""
    start: Annotated[str | float, BeforeValidator(_date_as_text)] = 0.0
    """Where the run begins: a time after the file's beginning, or a date on its clock, such as "07-15 06:00"."""

    _time: np.ndarray = PrivateAttr()
    _temperature: np.ndarray = PrivateAttr()
    _end: float = PrivateAttr()
    _gap: str = PrivateAttr("")

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        from harness._read.tables.stamps import DAY
        from harness._read.tables.weather import read_weather
        from harness._read.tables.weather_start import seconds_to

        assert info.context is not None
        file: Path = (info.context.folder / self.path.replace("\\", "/")).resolve()
        try:
            weather = read_weather(file, self, (COLDEST, HOTTEST))
        except InputError as error:
            raise KeyProblem(("path",), str(error)) from None
        try:
            start = seconds_to(self.start, weather.calendar, weather.time[-1])
        except ValueError as error:
            raise KeyProblem(("start",), str(error)) from None
        self.path, self._temperature = str(file), weather.temperature
        self._time, self._end = weather.time - start, float(weather.time[-1] - start)
        if gap := next((gap for gap in weather.gaps if gap[1] > start), None):
            self._end = float(gap[0] - start)
            self._gap = (
                f"{file.name} has no temperature for {(gap[1] - gap[0]) / DAY:.3g} days on end"
            )
            if self._end <= 0:
                raise KeyProblem(("start",), f"{self._gap} there. Fill that, or start elsewhere.")
        return self

    @property
    def end(self) -> float:
        """How far into the run the weather lasts, up to any gap that is too long to be bridged."""
        return self._end

    @property
    def why_it_ends(self) -> str:
        return self._gap and f" From there, {self._gap}."

    def at(self, time: np.ndarray) -> np.ndarray:
        return np.interp(time, self._time, self._temperature)


KINDS = [Constant, Sine, Chirp, File]
