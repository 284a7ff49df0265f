"""The design behind `pi-observer`: making it from a reduced model, and keeping it in a file."""

import dataclasses
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

from controllers._design import lmi

DEEPEST = 64  # levels of nesting in a design's file
FORMAT = 1
SHIPPED = Path(__file__).with_name("observer_design.json")
ACTUATORS = ("mt_compressor", "lt_compressor", "cooler_valve", "freezer_valve")
SENSORS = ("p_mt", "p_lt", "sh_cooler", "sh_freezer")
# Of each sensor, which also weighs its error.
NOISE = np.array([0.5e5 / 3, 0.5e5 / 3, 1 / 3, 1 / 3])

# How fast faults are taken to change, in commands per √s: one observer for each, the quickest first.
PACES = (4e-3, 8e-4, 1.6e-4, 3e-5)
KICK = 0.1  # of a command, for a second: the disturbance that the feedback is to withstand
# On the feedback's share of each command, for such a kick.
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
    observer_gains: np.ndarray  # for each pace: of the states, then of the faults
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
            if max(itertools.accumulate(brackets), default=0) > DEEPEST:
                raise ValueError(f"it is nested too deeply. The limit is {DEEPEST} levels.")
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
    """A and C with a constant fault on each input as further states."""
    return np.block([[A, B], [np.zeros((B.shape[1], sum(B.shape)))]]), np.hstack([C, D])


def observer_problem(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, pace: float
) -> tuple[np.ndarray, ...]:
    """The matrices of `lmi.design_observer`: changes of faults and noise in, the faults' errors out."""
    of_faults = np.eye(sum(B.shape))[len(A) :]
    return *extended(A, B, C, D), of_faults.T * pace, np.eye(len(C)), of_faults / (10 * pace)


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
    for pace in PACES:
        # States in units of their expected errors keep the solver's numbers near 1.
        unit = np.concatenate([np.full(len(A), 3 * pace**0.6), np.full(B.shape[1], 5 * pace)])
        long_A, long_C, disturbance, noise, weight = observer_problem(A, B, C, D, pace)
        scaled = (
            long_A * unit / unit[:, None],
            long_C * unit,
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
