"""What the harness expects of a controller."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable


class Signal(NamedTuple):
    """How a diagnosis signal is labelled in the log."""

    unit: str
    description: str


@runtime_checkable
class Controller(Protocol):
    """Anything with a `step` method. A new instance is made for each run.

    The constructor is given `sample_time` (seconds) and `settings` (the scenario's `[control]`
    table) if it names them, and each key of `[control.options]` as a keyword.

    Four attributes are optional. `reads` names the signals that a run has to offer, and
    `diagnoses` those that a replayed log has to.
    `diagnosis`, a dict of numbers, is logged after every step under
    the keys that it has after the first. `signals` maps those keys to a `Signal`.
    """

    def step(self, time: float, measured: Mapping[str, float]) -> Mapping[str, float]:
        """Commands for the next step. One that is left out keeps its value.

        `measured` holds each sensor's reading in SI units (NaN in a dropout), and under each
        actuator's name the command that was last sent to it.
        """
