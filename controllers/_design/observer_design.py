"""The design behind `pi-observer`: making it from a reduced model, and keeping it in a file."""

import dataclasses
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

from controllers._design import lmi

MAX_NESTING = 64  # levels of nesting in a design's file
FORMAT = 1
SHIPPED = Path(__file__).with_name("observer_design.json")
ACTUATORS = ("mt_compressor", "lt_compressor", "cooler_valve", "freezer_valve")
SENSORS = ("p_mt", "p_lt", "sh_cooler", "sh_freezer")
# The standard deviation of each sensor, which also weights its control error.
NOISE = np.array([0.5e5 / 3, 0.5e5 / 3, 1 / 3, 1 / 3])

# Assumed rates of change of a fault, in commands per √s. Each gets an observer, the fastest first.
PACES = (4e-3, 8e-4, 1.6e-4, 3e-5)
KICK = 0.1  # the feedback is designed to reject a disturbance of this size on a command, for 1 s
# The largest contribution of the feedback to each command, under that disturbance.
LIMITS = np.array([0.06, 0.06, 0.06, 0.06])
FASTEST = 1.0  # 1/s; faster poles would not survive sampling at 1 s


@dataclasses.dataclass(frozen=True)
class Design:
    """A reduced model about `commands` and `readings`, with its outputs in units of NOISE."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    commands: np.ndarray
    readings: np.ndarray
    observer_gains: np.ndarray  # one for each of PACES; rows for the states, then the faults
    feedback_gain: np.ndarray
    observer_bounds: np.ndarray
    feedback_bound: float

    def to_json(self) -> str:
        fields = {name: np.asarray(value).tolist() for name, value in vars(self).items()}
        lines = (
            f' "{name}": {json.dumps(value)}'
            for name, value in ({"format": FORMAT} | fields).items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def read(cls, file: Path) -> "Design":
        try:
            content = file.read_bytes()
            brackets = (1 if b in b"[{" else -1 for b in content if b in b"[{]}")
            if max(itertools.accumulate(brackets), default=0) > MAX_NESTING:
                raise ValueError(f"it is nested too deeply. The limit is {MAX_NESTING} levels.")
            data = json.loads(content)
            if data.pop("format") != FORMAT:
                raise ValueError(f"it is not of format {FORMAT}")
            fields: dict[str, Any] = {name: np.array(value, float) for name, value in data.items()}
            fields["feedback_bound"] = float(data["feedback_bound"])
            return cls(**fields)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"{file} is not a design from `coldloop design`: {error}") from None


def extended(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A and C extended by a state for a constant fault on each input."""
    return np.block([[A, B], [np.zeros((B.shape[1], sum(B.shape)))]]), np.hstack([C, D])


def observer_problem(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, rate: float
) -> tuple[np.ndarray, ...]:
    """The matrices for `lmi.design_observer`: from fault changes and noise to the faults' errors."""
    faults = np.eye(sum(B.shape))[len(A) :]
    return *extended(A, B, C, D), faults.T * rate, np.eye(len(C)), faults / (10 * rate)


def design(
    model: tuple[np.ndarray, ...],
    commands: np.ndarray,
    readings: np.ndarray,
    gamma: float | None = None,
) -> Design:
    """From the reduced model of ACTUATORS to SENSORS, in SI units. Raises InfeasibleDesign."""
    A, B, C, D = model
    C, D = C / NOISE[:, None], D / NOISE[:, None]
    gains, bounds = [], []
    for rate in PACES:
        # States in units of their expected errors keep the solver's numbers near 1.
        unit = np.concatenate([np.full(len(A), 3 * rate**0.6), np.full(B.shape[1], 5 * rate)])
        extended_A, extended_C, disturbance, noise, weight = observer_problem(A, B, C, D, rate)
        scaled = (
            extended_A * unit / unit[:, None],
            extended_C * unit,
            disturbance / unit[:, None],
            noise,
            weight * unit,
        )
        gain, bound = lmi.design_observer(*scaled, fastest=FASTEST, gamma=gamma)
        gains.append(unit[:, None] * gain)
        bounds.append(bound)
    feedback, feedback_bound = lmi.design_feedback(A, B, C, KICK * B, LIMITS, fastest=FASTEST)
    return Design(
        A, B, C, D, commands, readings, np.array(gains), feedback, np.array(bounds), feedback_bound
    )
