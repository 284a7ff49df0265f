"""What the harness expects of a controller, and a controller of its monitors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, Protocol, runtime_checkable

Values = Mapping[str, float]  # by name, in SI units


class Signal(NamedTuple):
    """How a diagnosis signal is labelled in the log."""

    unit: str
    description: str


@dataclass
class Finding:
    """A suspected fault. `size` and `evidence` may be refined after it has been reported."""

    time: float  # s; when it was found
    suspects: Sequence[str]  # at most three, the likeliest first, spelt as a fault's target is
    size: float | None = None  # SI
    evidence: str = ""
    since: float | None = None  # s; when it seems to have begun
    until: float | None = None  # s; when it was cleared


@dataclass
class Check:
    """A test that a controller runs, and for how much of the time it could."""

    name: str
    share: float = 0.0
    lacking: Sequence[str] = ()  # signals, or whatever else it went without


NOTHING: Values = MappingProxyType({})
DETECTION = {
    "alarm": Signal("1", "1 while a fault is being reported"),
    "decision": Signal("1", "The detector's decision function"),
}
OUTLET = {
    "alarm": DETECTION["alarm"],
    "T_gc_out_bias": Signal("ΔK", "Estimated error of the outlet sensor"),
} | DETECTION


@runtime_checkable
class Controller(Protocol):
    """Anything with a `step` method. A new instance is made for each run, and for each restart.

    The constructor is given `sample_time` (seconds) and `settings` (the scenario's `[control]`
    table) if it names them, and each key of `[control.options]` as a keyword.

    Eight attributes are optional. `reads` names the signals that a run has to offer, and
    `diagnoses` those that a replayed log has to. `diagnosis`, a dict of numbers, is logged after
    every step. `signals` maps its keys to a `Signal`. `findings` is a list to which it appends a
    `Finding` for each fault that it suspects, and `checks` a list with a `Check` for each test.
    `setpoints` is a dict that it reads at every step, and that a `set-point` fault writes to.
    `momentary_commands` is a dict of commands for one step alone, after which a device of the plant
    has its actuator back.
    """

    def step(self, time: float, measured: Values) -> Values:
        """Commands for the next step. One that is left out keeps its value.

        `measured` holds each sensor's reading in SI units (NaN in a dropout), and under each
        actuator's name the command that was last sent to it.
        """


class Monitor(Protocol):
    """A part that watches, and commands nothing. The shipped ones take `(sample_time, settings)`."""

    signals: dict[str, Signal]

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        """The values of its `signals`.

        `used` has what differs from `measured` inside the controller: a reading that it has
        replaced, or a command as its loop asked for it, before any excitation.
        """


class OutletWatch(Monitor, Protocol):
    """A monitor that latches a fault of the outlet sensor, and then estimates the temperature."""

    estimate: float  # K; the reading, while that is believed

    @property
    def latched(self) -> bool: ...

    def reset(self) -> None:
        """What a technician does after the repair: release the latch."""


class RackWatch(OutletWatch, Protocol):
    """One that also knows the other sensors' errors, and whether the rack is in a gas loop."""

    errors: dict[str, float]
    stand_ins: dict[str, float]  # for sensors that read nothing of use
    findings: list[Finding]
    active: dict[str, Finding]  # the findings that have not been cleared, by their target
    bias: float  # K; the outlet sensor's error
    looping: bool
    warmth: float  # K by which the warmest cabinet is warmer than it has been
    may_be_pressure: bool  # a high pressure that reads high may be what the outlet is blamed for

    def corrected(self, measured: Values) -> Values: ...
