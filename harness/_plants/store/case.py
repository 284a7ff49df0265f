"""A cabinet's controller: defrost schedule, thermostat, superheat loop and pulsed valve."""

from dataclasses import dataclass

from controllers._loops.pi import PI

GAIN, INTEGRAL_TIME = 0.02, 200.0  # of the duty, per K of superheat; s
FIRST_DUTY, LEAST_DUTY = 0.3, 0.1
FLOODING, SAFE = 1.0, 4.0  # K of superheat between which the valve is throttled at once
EMPTY = 2.0  # K; more error than this only says that the coil is still filling
STEPS = 1000.0  # of the mean opening; whole ones keep the log small
DRIP = 120.0  # s after a defrost in which the water runs off


@dataclass(frozen=True)
class CaseSettings:
    hysteresis: float  # K
    pulse_period: float  # s
    defrost_interval: float
    defrost_time: float


class CaseController:
    """`turn`, from 0 to 1, staggers its defrosts and its pulses against the other cabinets'."""

    def __init__(self, sample_time: float, settings: CaseSettings, turn: float) -> None:
        self._sample_time, self._settings = sample_time, settings
        self._first_defrost = turn * settings.defrost_interval
        self._pause = settings.defrost_time and settings.defrost_time + DRIP
        self._pulse_shift = turn * settings.pulse_period
        self._loop = PI(GAIN, INTEGRAL_TIME, sample_time, minimum=LEAST_DUTY, start=FIRST_DUTY)
        self._cooling = True

    def step(
        self, time: float, T_air: float, superheat: float, cut_out: float, reference: float
    ) -> tuple[float, float]:
        """The valve's mean opening over the next sample, and whether to defrost.

        The air is cooled down to `cut_out`, and `reference` is that of the superheat.
        Without an air reading it cools on; without a superheat reading it keeps its duty.
        """
        settings = self._settings
        since = (time - self._first_defrost) % settings.defrost_interval
        if since < self._pause and time >= self._first_defrost:
            return 0.0, float(since < settings.defrost_time)
        self._cooling = not T_air <= (cut_out if self._cooling else cut_out + settings.hysteresis)
        if not self._cooling:
            return 0.0, 0.0
        error = superheat - reference
        duty = self._loop.step(EMPTY if error > EMPTY else error)
        if superheat < SAFE:
            duty *= max(superheat - FLOODING, 0.0) / (SAFE - FLOODING)
        return self._pulsed(time + self._pulse_shift, duty), 0.0

    def _pulsed(self, time: float, duty: float) -> float:
        """The share of the next sample for which the valve is open."""
        period = self._settings.pulse_period
        begin, end = time / period, (time + self._sample_time) / period
        whole, begin, end = end // 1.0 - begin // 1.0, begin % 1.0, end % 1.0
        opened = whole * duty + (end if end < duty else duty) - (begin if begin < duty else duty)
        return (opened * period / self._sample_time * STEPS + 0.5) // 1.0 / STEPS
